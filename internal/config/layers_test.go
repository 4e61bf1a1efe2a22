package config

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
)

const ms = time.Millisecond

func load(t *testing.T, keys string) *destination.Set {
	t.Helper()
	return mustParse(t, inDestination(keys)).Destinations
}

func TestRetryShapes(t *testing.T) {
	const day = 24 * time.Hour
	type waits = []time.Duration
	for keys, want := range map[string]policy.Retry{
		withURL + "retry: {max_attempts: 3}":          {MaxAttempts: 3, Total: day, Base: time.Second, Max: time.Minute, Jitter: 0.5},
		withURL + "retry: {base: 1ms, jitter: 0}":     {MaxAttempts: 5, Total: day, Base: ms, Max: time.Minute},
		withURL + "retry: {base: 5m, jitter: 0s}":     {MaxAttempts: 5, Total: day, Base: 5 * time.Minute, Max: 5 * time.Minute},
		withURL + "retry: {max: 9ms, jitter: 2ms}":    {MaxAttempts: 5, Total: day, Base: time.Second, Max: 9 * ms, FixedJitter: 2 * ms},
		withURL + "retry: {step: 5s, total: 2d}":      {MaxAttempts: 5, Total: 2 * day, Base: time.Second, Step: 5 * time.Second, Max: time.Minute, Jitter: 0.5},
		withURL + "retry: {schedule: [1ms, 2m]}":      {MaxAttempts: 5, Total: day, Schedule: waits{ms, 2 * time.Minute}},
		withURL + "retry: {schedule: 1ms, jitter: 1}": {MaxAttempts: 5, Total: day, Schedule: waits{ms}, Jitter: 1},

		withURL + "retry: {schedule: [1ms, 1ms, 1ms, 1ms, 1ms]}": {MaxAttempts: 6, Total: day, Schedule: waits{ms, ms, ms, ms, ms}},

		"preset: inbox-check\nretry: {max_attempts: 3}": {MaxAttempts: 3, Total: 5 * time.Minute, Base: time.Second, Max: 30 * time.Second, FixedJitter: time.Second},
		"preset: inbox-check\nretry: {schedule: [1ms]}": {MaxAttempts: 5, Total: 5 * time.Minute, Schedule: waits{ms}},
		"preset: inbox-check\nretry: {base: 40s}":       {MaxAttempts: 5, Total: 5 * time.Minute, Base: 40 * time.Second, Max: 40 * time.Second, FixedJitter: time.Second},
		"preset: wepay\nretry: {base: 1ms}":             {MaxAttempts: 1000000, Total: day, Base: ms, Max: time.Minute, Jitter: 0.5},
		"preset: wepay\nretry: {max: 1ms}":              {MaxAttempts: 1000000, Total: day, Schedule: waits{ms, ms, ms, ms, ms, ms}},
	} {
		wantEqual(t, keys, load(t, keys).Route("api", "POST", "/").Retry, want)
	}
}

func TestRouteOverridesKeyByKey(t *testing.T) {
	set := load(t, withURL+`
timeout: 5s
retry: {max_attempts: 1000000000, base: 1ms}
breaker: {failures: 1000000000}
rate_limit: {requests: 30, per: 10s, scope: destination}
idempotency: {}
dedup: {retention: 2d}
routes:
- match: POST /shared
  retry: {jitter: 0}
- match: post /own/{id}
  name: own
  concurrency: 1
  breaker: {open_for: 1ms}
  rate_limit: {requests: 2}
  dedup: {retention: forever}
- match: /off/
  idempotency: false
  rate_limit: none`)
	shared := policy.Route{
		Name: "POST /shared", Timeout: 5 * time.Second, Pool: policy.Pool{Size: 64}, MaxHold: time.Hour,
		Retry:     policy.Retry{MaxAttempts: 1e9, Total: 24 * time.Hour, Base: ms, Max: time.Minute},
		Breaker:   policy.Breaker{Scope: policy.ScopeLane, Failures: 1e9, OpenFor: time.Minute, Probes: 1},
		Limit:     &policy.Limit{Scope: policy.ScopeDestination, Requests: 30, Per: 10 * time.Second},
		KeyWindow: 24 * time.Hour, KeyHeader: "Idempotency-Key", Retention: 48 * time.Hour, Origin: "https://api.example.com:443",
	}
	shared.LookupLimit = shared.Limit
	wantEqual(t, "shared", *set.Route("api", "POST", "/shared"), shared)

	own := set.Route("api", "POST", "/own/1")
	wantEqual(t, "pool", own.Pool, policy.Pool{Name: "own", Size: 1})
	wantEqual(t, "breaker", own.Breaker, policy.Breaker{Name: "own", Scope: policy.ScopeLane, Failures: 1e9, OpenFor: ms, Probes: 1})
	wantEqual(t, "limit", own.Limit, &policy.Limit{Name: "own", Scope: policy.ScopeDestination, Requests: 2, Per: 10 * time.Second})
	wantEqual(t, "retention", own.Retention, 0)

	if off := set.Route("api", "POST", "/off/1"); off.KeyWindow != 0 || off.Limit != nil {
		t.Errorf("still on: %+v", off)
	}
}

func TestAnchorsShareSettings(t *testing.T) {
	set := mustParse(t, `
x-common: &common {url: "https://api.example.com", timeout: 1s, concurrency: 2}
destinations:
  a: *common
  b: {<<: *common, timeout: 2s}`).Destinations
	a, b := set.Route("a", "GET", "/"), set.Route("b", "GET", "/")
	wantEqual(t, "timeouts", []time.Duration{a.Timeout, b.Timeout}, []time.Duration{time.Second, 2 * time.Second})
	wantEqual(t, "pool", b.Pool.Size, 2)
}

func TestUsersRulesComeBeforeThePresets(t *testing.T) {
	timeout := `400 {"detail":"Gateway timeout"}`
	check(t, raise+"rules: [{when: response.status == 400, class: transient, wait: 1ms}]", []answer{
		{"POST /api/Raise/give", timeout, "transient wait=1ms rule=rules[0]"},
	})
	check(t, `
preset: virtuous-crm
rules: [{name: mine, when: response.status == 409, class: permanent, applied: true}]
routes:
- match: GET /api/Contact/{id}
  expect: [404]
  rules: [{when: response.status == 409, class: throttled, wait: response.body.seconds}]`, []answer{
		{"PUT /api/Contact/1", `409 {"code":"concurrent_modification"}`, "permanent applied rule=mine"},
		{"GET /api/Contact/1", `409 {"seconds":3}`, "throttled wait=3s rule=routes[0].rules[0]"},
		{"GET /api/Contact/1", "404", "success rule=routes[0].expect"},
		{"GET /api/Gift/1", "404", "transient wait=10s budget=4"},
	})
}

func TestUsersRouteMergesIntoThePresets(t *testing.T) {
	set := load(t, raise+`
routes:
- {match: POST /api/Raise/give, reconcile: {after: 1ms}}`)
	give := set.Route("api", "POST", "/api/Raise/give")
	wantEqual(t, "name", give.Name, "give")
	wantEqual(t, "timing", settingsOf(give.Reconcile), policy.Reconcile{After: ms, Every: 2 * time.Minute, AbsentChecks: 2, Verify: true})

	set = load(t, "preset: virtuous-crm\nroutes: [{match: 'PUT /api/Contact/{other}', timeout: 1s}]")
	if put := set.Route("api", "PUT", "/api/Contact/1"); !put.Refresh || put.Timeout != time.Second {
		t.Errorf("not merged: %+v", put)
	}
}

func TestOverriddenPartsNeedNoParams(t *testing.T) {
	for reconcile, wantLookups := range map[string]bool{
		"false":                             false,
		"{body: {a: 1}}":                    true,
		"{form: {a: 1}}":                    true,
		"{method: GET, path: /api/Gift/ls}": true,
	} {
		set := load(t, "preset: virtuous-raise\nroutes: [{match: POST /api/Raise/give, reconcile: "+reconcile+"}]")
		wantEqual(t, reconcile, set.Route("api", "POST", "/api/Raise/give").Reconcile != nil, wantLookups)
	}
}

func TestDestinationCanBeIdempotent(t *testing.T) {
	check(t, withURL+"idempotent: true\nroutes: [{match: /a, timeout: 1s}, {match: /b, idempotent: false}]", []answer{
		{"POST ", "500", "transient applied"},
		{"POST /a", "500", "transient applied"},
		{"POST /b", "500", "uncertain applied"},
	})
}

// sent is a request as the API saw it.
type sent struct {
	target, body string
	header       http.Header
}

// perform makes a call to a server that answers 200 with reply. In keys, API stands for its URL.
func perform(t *testing.T, keys string, call policy.Call, reply string) (sent, policy.Verdict) {
	t.Helper()
	requests := make(chan sent, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.URL.Path == "/token" {
			user, password, _ := r.BasicAuth()
			w.Header().Set("Content-Type", "application/json")
			_, _ = io.WriteString(w, `{"token_type":"bearer","access_token":"`+user+"."+password+"."+string(body)+`"}`)
			return
		}
		requests <- sent{r.Method + " " + r.RequestURI, string(body), r.Header}
		_, _ = io.WriteString(w, reply)
	}))
	defer server.Close()
	verdict := load(t, "url: "+server.URL+"\n"+strings.ReplaceAll(keys, "API/", server.URL+"/")).Perform(t.Context(), call)
	select {
	case request := <-requests:
		return request, verdict
	default:
		return sent{}, verdict
	}
}

func attempt(request string) policy.Call {
	parts := append(strings.SplitN(request, " ", 3), "")
	op := &events.Operation{ID: "1", Destination: "api", Tenant: "acme", Method: parts[0], Path: parts[1]}
	if parts[2] != "" {
		op.Body = []byte(parts[2])
	}
	return policy.Call{Kind: policy.KindAttempt, Operation: op, Attempt: 1, StartedAt: noon, Key: "the-key"}
}

func lookup(request string) policy.Call {
	call := attempt(request)
	call.Kind = policy.KindLookup
	return call
}

func TestAuthReachesTheAPI(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "acme"), []byte("from-file\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("FILE", filepath.Join(dir, "{tenant}"))
	t.Setenv("TOKEN", "a: b # ${c}\n")
	for auth, want := range map[string]string{
		`{bearer: "${TOKEN}"}`:                                   "Bearer a: b # ${c}",
		`{bearer: 0012}`:                                         "Bearer 0012",
		`{bearer_file: "${FILE}"}`:                               "Bearer from-file",
		`{basic: {username: a, password: "b "}}`:                 "Basic YTpiIA==",
		`{basic: {username: a, password_file: "${FILE}"}}`:       "Basic YTpmcm9tLWZpbGU=",
		`{basic: {username: key}}`:                               "Basic a2V5Og==",
		`{header: {name: Authorization, value: Token a}}`:        "Token a",
		`{header: {name: Authorization, value_file: "${FILE}"}}`: "from-file",
		`none`: "",

		`{oauth2: {token_url: "API/token", client_id: me, client_secret_file: "${FILE}", scopes: [a, b], params: {audience: c}}}`: "Bearer " +
			"me.from-file.audience=c&grant_type=client_credentials&scope=a+b",
	} {
		request, verdict := perform(t, "auth: "+auth, attempt("GET /"), "")
		wantEqual(t, auth, request.header.Get("Authorization"), want)
		wantEqual(t, auth, verdict.Class, events.ClassSuccess)
	}
}

func TestHeadersMergeByName(t *testing.T) {
	request, _ := perform(t, `
preset: wepay
headers: {App-Id: 007, X-Who: destination}
routes: [{match: /payments, headers: {x-who: [a, b]}}]`, attempt("POST /payments"), "")
	wantEqual(t, "headers",
		[][]string{request.header["Api-Version"], request.header["App-Id"], request.header["X-Who"]},
		[][]string{{"3.0"}, {"007"}, {"a", "b"}})
}

func TestLookupBodyKeepsTypesAndDigits(t *testing.T) {
	request, verdict := perform(t, `
routes:
- match: POST /gifts
  remote_id: response.body.id
  reconcile:
    method: post
    path: /search/{{ op.tenant }}
    query: {tag: [a, "{{ op.id }}"]}
    headers: {X-For: "{{ op.id }}"}
    body: {n: 10.10, big: 9007199254740993, s: "1", zip: 01234, t: True, no: no, nil: ~, l: [], a: "{{ op.body.a }}"}
    matches: response.body`, lookup(`POST /gifts {"a":5}`), "[7]")
	wantEqual(t, "target", request.target, "POST /search/acme?tag=a&tag=1")
	wantEqual(t, "header", request.header.Get("X-For"), "1")
	wantEqual(t, "body", request.body, `{"n":10.10,"big":9007199254740993,"s":"1","zip":"01234","t":true,"no":"no","nil":null,"l":[],"a":5}`)
	wantEqual(t, "matches", verdict.Matches, []string{"7"})
}
