package main

import (
	"strings"
	"testing"
)

func TestCheckWarnsOfALookupThatCannotTellTenantsApart(t *testing.T) {
	const shared, byID = "bearer: secret", "path: /gifts, matches: 'response.body.map(g, g.id)'"
	for _, test := range []struct {
		auth, lookup string
		warns        bool
	}{
		{shared, byID, true},
		{"bearer_file: /run/token", byID, true},
		{shared, byID + ", unique: true, query: {ref: '{{ op.id }}'}", true},
		{shared, byID + ", query: {a: op.tenant, b: '{{ op.body.tenant }}', c: '{{ \"op.tenant\" }}'}", true},
		{"bearer_file: '/run/{tenant}'", byID, false},
		{"basic: {username: a, password_file: '/run/{tenant}'}", byID, false},
		{shared, "path: '/{{ op.tenant }}/gifts', matches: response.body", false},
		{shared, byID + ", query: {org: '{{ op.tenant }}'}", false},
		{shared, byID + ", headers: {X-Org: 'org {{ op.tenant }}'}", false},
		{shared, byID + ", method: POST, body: {where: [1, {org: '{{ op.tenant }}'}]}", false},
		{shared, byID + ", method: POST, form: {org: '{{ op.tenant }}'}", false},
		{shared, "path: /gifts, matches: 'response.body.filter(g, g.org == op.tenant).map(g, g.id)'", false},
		{shared, byID + ", unique: true, query: {ref: '{{ op.idempotency_key }}'}", false},
	} {
		got := runEngine(t, "", "check", "--config", tempFile(t, "recourse.yaml", `destinations:
  pay:
    url: http://127.0.0.1:1
    auth: {`+test.auth+`}
    routes:
      - match: POST /other
      - match: POST /gifts
        remote_id: response.body.id
        reconcile: {`+test.lookup+`}`))
		warned := strings.Contains(got.errors, "recourse.yaml:9:20: the lookup of POST /gifts does not read op.tenant")
		if got.status != 0 || warned != test.warns || !warned && got.errors != "" {
			t.Errorf("%+v: got %+v", test, got)
		}
	}
}

func TestCheckPlacesAPresetsLookupInTheUsersFile(t *testing.T) {
	got := runEngine(t, "", "check", "--config", tempFile(t, "recourse.yaml", "destinations:\n  gifts: {preset: virtuous-crm, url: 'http://127.0.0.1:1'}"))
	if got.status != 0 || !strings.Contains(got.errors, "recourse.yaml:2:3: the lookup of POST /api/Contact") {
		t.Errorf("got %+v", got)
	}
}
