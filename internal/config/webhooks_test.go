package config

import (
	"strings"
	"testing"
)

const (
	openSource = "verify: none\nkey: event.body.id\n"
	inHandler  = openSource + "handlers:\n- name: a\n  "
	inConfirm  = "preset: stripe\nverify: {secret: a}\nconfirms:\n- "
	hmacSource = "key: hash\nverify:\n  scheme: hmac\n  secret: '${SECRET}'\n  header: X-Sig\n  "
)

func inSource(keys string) string {
	return oneDestination + "webhooks:\n  sources:\n    shop:\n      " + strings.ReplaceAll(strings.TrimSpace(keys), "\n", "\n      ") + "\n"
}

func TestEachWebhookFaultHasItsPlaceAndRemedy(t *testing.T) {
	t.Setenv("EMPTY", "")
	t.Setenv("SECRET", secret)
	for _, test := range []struct{ keys, words string }{
		{"§key: event.body.id", "has no verify"},
		{"§preset: virtuous-raise", "has no verify"},
		{"§preset: stripe", "needs a secret"},
		{"§verify: none", "has no key"},
		{"key: hash\nverify: §{secret: a}", "has no scheme"},
		{"key: hash\nverify: {scheme: §strpe, secret: a}", `did you mean "stripe"?`},
		{"key: hash\nverify: {scheme: none, secret: §a}", "no use for secret"},
		{"verify: {scheme: github, secret: a, tolerance: §1m}", "no use for tolerance"},
		{"verify: {scheme: github, secret: §'${EMPTY}'}", "is empty"},
		{"verify: {scheme: standard, secrets: [a2V5, §'${SECRET}']}", "base64"},
		{"key: hash\nverify: §{scheme: token, secret: a}", "has no header"},
		{hmacSource + "tolerance: §1m", "timestamp_header"},
		{hmacSource + "signed: §'{timestamp}'", "{body} once"},
		{"verify: none\nkey: §type_and_contxt", `did you mean "type_and_context"?`},
		{"verify: none\nkey: §delivery_id", "name its header"},
		{"verify: none\nkey: {strategy: hash, header: §X-Id}", "belongs to the strategy delivery_id"},
		{"verify: {scheme: token, secret: a, header: X-T}\nkey: {strategy: delivery_id, header: §x-t}", "never stored"},
		{openSource + "max_body: §2MiB", "at most 1MiB"},
		{openSource + "handlers:\n- {name: §a/b, destination: api}", "letters, digits"},
		{openSource + "handlers:\n- §{name: a}", "has no destination"},
		{inHandler + "destination: api\n- {name: §a, destination: api}", "has this name"},
		{inHandler + "destination: §apj", `did you mean "api"?`},
		{inHandler + "destination: §_publish", "not configured"},
		{inHandler + "destination: api\n  §bdy: 1", `did you mean "body"?`},
		{inHandler + "destination: api\n  path: §/a/../b", "segment"},
		{inHandler + "destination: api\n  body: 1\n  §body_text: a", "exclude each other"},
		{inHandler + "publish: gifts\n  path: §/a", "makes no call"},
		{inHandler + "publish: §recourse.operations", "the engine's own"},
		{inHandler + "publish: §recourse_retry.7s", "the engine's own"},
		{inHandler + "publish: §a b", "not a topic's name"},
		{openSource + "confirms: §[{destination: api, id: event.body.id}]", "only a verified webhook"},
		{inConfirm + "§{id: event.body.id}", "has no destination"},
		{inConfirm + "{destination: §apj, id: event.body.id}", `did you mean "api"?`},
		{inConfirm + "{destination: §mailer, id: event.body.id}", "not configured"},
		{inConfirm + "§{destination: api}", "neither idempotency_key nor id"},
		{inConfirm + "{destination: api, id: event.body.id, §idempotency_key: event.body.key}", "exclude each other"},
		{inConfirm + "{destination: api, id: §'{{ event.body.id }}'}", "not a template"},
		{inConfirm + "{destination: api, id: event.body.id, tenant: §acme}", "two pairs of quotes"},
		{inConfirm + "{destination: api, id: event.body.id, §remoteid: event.body.id}", `did you mean "remote_id"?`},
	} {
		wantOneFault(t, inSource(test.keys), test.words)
	}
	wantOneFault(t, "destinations: {§_mine: {url: 'https://api.example.com'}}", "the engine's own")
	wantOneFault(t, oneDestination+"webhooks: §{listen: '127.0.0.1:9464'}", "port of their own")
}

func TestWebhooksThatOnlyPublishNeedNoDestination(t *testing.T) {
	config := mustParse(t, strings.TrimPrefix(inSource(inHandler+"publish: recourse.gifts"), oneDestination))
	wantEqual(t, "sources", config.Webhooks.Sources.Names(), []string{"shop"})
	wantEqual(t, "destinations", len(config.Destinations.Names()), 0)
}

func TestHandlerWithAnAbsentDestinationIsAWarning(t *testing.T) {
	wantEqual(t, "warnings", mustParse(t, inSource(inHandler+"destination: mailer")).Warnings, []string{
		"test.yaml:9:22: this destination is not configured, so the handler's operations will be dead letters; add it under destinations",
	})
}

func TestConfirmsThatMayNotWorkAreWarnings(t *testing.T) {
	const (
		byKey, byID = "when: 'true', idempotency_key: event.body.key", "when: 'true', id: event.body.id"
		perTenant   = "auth: {bearer_file: '/run/{tenant}'}"
		secret      = "verify: {secret: a}"
	)
	for _, test := range []struct{ destination, source, entry, want string }{
		{"", secret, byID, ""},
		{"", secret, "id: event.body.id", "has no when"},
		{"", secret, byKey, "is sent no idempotency key"},
		{"preset: stripe", secret, byKey, ""},
		{"routes: [{match: POST /a, idempotency: true}]", secret, byKey, ""},
		{perTenant, secret, byID, "a delivery with none confirms none"},
		{perTenant, secret, byID + ", tenant: event.tenant", ""},
		{perTenant, secret + ", tenant: event.body.account", byID, ""},
		{perTenant, "verify: {secret_file: '/run/hooks/{tenant}'}", byID, ""},
	} {
		warnings := mustParse(t, "destinations: {other: {url: 'https://example.com'}, api: {url: 'https://example.com', "+test.destination+"}}\n"+
			"webhooks: {sources: {shop: {preset: stripe, "+test.source+", confirms: [{destination: api, "+test.entry+"}]}}}").Warnings
		if got := strings.Join(warnings, "\n"); len(warnings) > 1 || !strings.Contains(got, test.want) || (got == "") != (test.want == "") {
			t.Errorf("%+v: got %q", test, got)
		}
	}
}
