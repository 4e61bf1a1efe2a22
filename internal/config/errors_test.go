package config

import (
	"fmt"
	"strings"
	"testing"
)

const (
	secret   = "s3cret-s3cret!"
	withURL  = "url: https://api.example.com\n"
	inRoute  = withURL + "routes:\n- match: POST /gifts\n  "
	inLookup = inRoute + "remote_id: response.body.id\n  reconcile:\n    matches: response.body\n    "
)

// In each case a § marks the place of the one fault.
var faultyDestinations = []struct{ keys, words string }{
	{withURL + "§timout: 1s", `did you mean "timeout"?`},
	{withURL + "retry: {§max_attemps: 3}", `did you mean "max_attempts"?`},
	{withURL + "§url: https://b.example.com", "repeated"},
	{withURL + "timeout: §30", "no unit"},
	{withURL + "concurrency: §0", "1 or more"},
	{withURL + "retry: §3", "must be a mapping"},
	{withURL + "retry: {schedule: §[]}", "is empty"},
	{withURL + "retry: {schedule: [5s, §30]}", "no unit"},
	{withURL + "retry: {jitter: §50}", "a fraction"},
	{withURL + "retry: {jitter: §-0.1}", "a fraction"},
	{withURL + "breaker: {scope: §tenant}", "lane, destination"},
	{withURL + "rate_limit: §{requests: 30}", "has no per"},
	{withURL + "idempotency:§", "write false"},
	{withURL + "idempotency: {header: §Idempotency Key}", "header's name"},
	{withURL + "idempotency: {methods: §[]}", "methods is empty"},
	{withURL + "dedup: {retention: §always}", "not a duration"},
	{withURL + "response: {format: §xml}", "json, any"},
	{withURL + "rules: [{when: 'true', class: transient, final: §true}]", "class: permanent"},
	{withURL + "rules: [{when: 'true', applied: true, final: §true}]", "may have applied"},
	{withURL + "rules: [{when: 'true', reconcile: false, final: §true}]", "may have applied"},
	{withURL + "rules: [{when: 'true', class: permanent, reconcile: §false}]", "class: uncertain"},
	{withURL + "rules: [{when: 'true', class: uncertain, applied: false, reconcile: §false}]", "class: uncertain"},
	{withURL + "rules: [§{when: 'true', final: false}]", "no effect"},
	{withURL + "headers: {§authorization: " + secret + "}", "use auth"},
	{withURL + "headers: {§Host: a}", "HTTP client"},
	{withURL + "headers: {X-A: 1, §x-a: 2}", "repeated"},
	{withURL + `headers: {X-A: §"a\nb"}`, "line break"},

	{"url: §api.example.com", "https://"},
	{"url: §ftp://example.com", "https://"},
	{"url: §https://me:" + secret + "@example.com", "move them to auth"},
	{"url: §https://example.com/%zz?key=" + secret, "not a valid URL"},
	{"url: §https://example.com:99999", "not a valid URL"},
	{"url: §https:///v1", "not a valid URL"},
	{"url: §https://example.com/#top", "fragment"},
	{"url: §https://example.com/{tenant}", "not a template"},
	{"url: https://§${UNSET_HOST}/v1", "UNSET_HOST is not set"},

	{withURL + "auth: §" + secret, "must be a mapping"},
	{withURL + "auth: §{}", "auth is empty"},
	{withURL + `auth: {bearer: §"${EMPTY}"}`, "bearer is empty"},
	{withURL + `auth: {bearer: §"  "}`, "bearer is empty"},
	{withURL + "auth:\n  bearer:§", "no value"},
	{withURL + `auth: {bearer: §"${SECRET}\n${SECRET}"}`, "line break"},
	{withURL + "auth: {bearer: " + secret + ", §bearer_file: /a}", "exclude each other"},
	{withURL + `auth: {basic: {username: a, password: §""}}`, "password is empty"},
	{withURL + "auth: {basic: §{username: 'a:" + secret + "'}}", "colon"},
	{withURL + "auth: {header: §{name: X-Key}}", "value_file"},
	{withURL + "auth: {oauth2: §{client_id: a, client_secret: " + secret + "}}", "no token_url"},
	{withURL + "sign: {secret: §" + secret + "}", "not base64"},
	{withURL + "tls: §{ca_file: testdata/absent.pem}", "absent.pem"},
	{withURL + "tls: {ca_file: §'/ca/{tenant}'}", "cannot hold {tenant}"},

	{withURL + "rules: §{when: 'true', class: success}", "must be a list"},
	{withURL + "rules:\n- §class: transient", "has no when"},
	{withURL + "rules:\n- §when: 'true'", "no effect"},
	{withURL + "rules:\n- when: 'true'\n  class: §transiant", `did you mean "transient"?`},
	{withURL + "rules:\n- when: 'true'\n  wait: §5", "no unit"},
	{withURL + "rules:\n- class: transient\n  when: response.status == 409 && §respons.body.a", "undeclared reference"},
	{withURL + "rules:\n- class: transient\n  when: \"response.body.a == \\\"é\\\" && §b\"", "undeclared reference"},
	{withURL + "rules:\n- class: transient\n  when: |\n    response.status == 409 &&\n      §b", "undeclared reference"},
	{withURL + "rules:\n- class: transient\n  when: >-\n    response.status == 409 &&\n    §b", "undeclared reference"},
	{withURL + "rules:\n- class: transient\n  when: response.status ==§", "Syntax error"},
	{withURL + "rules:\n- class: transient\n  when: §response.status", "true or false"},
	{withURL + "rules:\n- class: transient\n  when: §'{{ true }}'", "not a template"},
	{withURL + "rules:\n- class: transient\n  when: §!has(response.body.a) && true", "quotes"},
	{withURL + "expect: [§4004]", "100 to 599"},

	{withURL + "routes:\n- §name: a", "has no match"},
	{withURL + "routes:\n- match: §POST gifts", "starts with /"},
	{withURL + "routes:\n- match: §GET /gifts/*", "{name}"},
	{withURL + "routes:\n- match: §GET /gifts/{id", "wildcard"},
	{withURL + "routes:\n- match: GET /a/{x}\n- match: §get /a/{y}", "repeats the one on line 5"},
	{withURL + "routes:\n- match: GET /a/{x}\n- match: §GET /{y}/b", "conflicts"},
	{inRoute + "§url: https://b.example.com", "unknown key"},
	{inRoute + "idempotent: §response.status == 200", "undeclared reference"},
	{inRoute + "reconcile: §{path: /gifts, matches: response.body}", "needs remote_id"},
	{inRoute + "remote_id: response.body.id\n  reconcile: §{path: /gifts}", "has no matches"},
	{inLookup + `path: "/gifts/{{ op.id }}/{{ §oops }}"`, "undeclared reference"},
	{inLookup + "path: §https://example.com/gifts", "leave out the scheme"},
	{inLookup + "path: /a\n    query: {a: [x, 'y {{ §response.status }}']}", "undeclared reference"},
	{inLookup + "path: /a\n    query:\n      a: §{{ op.id }}", "quotes"},
	{inLookup + "path: /a\n    body: §{a: 1}", "needs a method"},
	{inLookup + "path: /a\n    method: POST\n    body: {a: 1}\n    §form: {a: 1}", "exclude each other"},

	{"preset: §strype", `did you mean "stripe"?`},
	{withURL + "preset: §webhook", "no secret"},
	{withURL + "params: §{a: 1}", "name one with preset"},
	{"preset: virtuous-raise\nparams: {operator_equals: 1, conjunct_and: 0, operator_greater_than: 2, §margin: 1s}", "clock_margin"},
	{"preset: virtuous-raise\nparams: {operator_equals: 1, conjunct_and: 0, operator_greater_than: 2, clock_margin: §5}", "no unit"},
	{"preset: §virtuous-raise\nparams: {operator_equals: 1, conjunct_and: 0}", "needs params.operator_greater_than; set it to the number"},
}

var faultyFiles = []struct{ text, words string }{
	{"§listen: 127.0.0.1:1\n", "has no destinations"},
	{"destinations: §{}\n", "no destinations"},
	{"destinations: §[a]\n", "must be a mapping"},
	{"destinations:\n  §api:\n", "api has no url"},
	{"destinations:\n  §api: {preset: adyen}\n", "api has no url"},
	{"destinations:\n  api: §https://api.example.com\n", "must be a mapping"},
	{"§- a\n", "must be a mapping"},
	{oneDestination + "§datadir: x\n", `did you mean "data_dir"?`},
	{oneDestination + "listen: §9464\n", "host and port"},
	{oneDestination + "listen: §127.0.0.1:65536\n", "host and port"},
	{oneDestination + "log: {level: §loud}\n", "debug, info, warn, error"},
	{oneDestination + "kafka: {embedded_listen: §'0.0.0.0:9092'}\n", "loopback"},
	{oneDestination + "kafka: {embedded_listen: §':9092'}\n", "loopback"},
	{oneDestination + "kafka: {brokers: [§'PLAINTEXT://a:9092']}\n", "no scheme"},
	{oneDestination + "kafka: {brokers: §'${EMPTY}'}\n", "brokers is empty"},
	{oneDestination + "kafka: {topic_prefix: §a/b}\n", "letters, digits"},
	{oneDestination + "kafka: {shards: §0}\n", "from 1 to"},
}

func TestEachFaultHasItsPlaceAndRemedy(t *testing.T) {
	t.Setenv("EMPTY", "")
	t.Setenv("SECRET", secret)
	for _, test := range faultyDestinations {
		wantOneFault(t, inDestination(test.keys), test.words)
	}
	for _, test := range faultyFiles {
		wantOneFault(t, test.text, test.words)
	}
}

func wantOneFault(t *testing.T, marked, words string) {
	t.Helper()
	before, after, _ := strings.Cut(marked, "§")
	lines := strings.Split(before, "\n")
	place := fmt.Sprintf("test.yaml:%d:%d: ", len(lines), len([]rune(lines[len(lines)-1]))+1)
	_, err := Parse("test.yaml", []byte(before+after))
	got := fmt.Sprint(err)
	if !strings.HasPrefix(got, place) || !strings.Contains(got, words) || !strings.Contains(got, "; ") ||
		strings.Contains(got, "\n") || strings.Contains(got, secret) {
		t.Errorf("%sgot  %s\nwant %sone line with %q, a remedy and no secret", marked, got, place, words)
	}
}

func TestAllFaultsComeAtOnceInOrder(t *testing.T) {
	_, err := Parse("test.yaml", []byte(inDestination(`
timeout: 5
url: nowhere
routes:
- match: /a
- match: /b
  remote_id: oops`)+"listen: 1\n"))
	var places []string
	for line := range strings.Lines(fmt.Sprint(err)) {
		place, _, _ := strings.Cut(line, ": ")
		places = append(places, place)
	}
	wantEqual(t, "places", places, []string{"test.yaml:3:14", "test.yaml:4:10", "test.yaml:8:18", "test.yaml:9:9"})
}
