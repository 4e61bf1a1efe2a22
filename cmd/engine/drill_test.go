package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/internal/drill"
)

func TestDrillJudgesEachRouteAndTouchesNothingReal(t *testing.T) {
	realAPI := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		t.Errorf("the real API was called: %s %s", r.Method, r.URL)
	}))
	defer realAPI.Close()
	t.Setenv("REHEARSAL_URL", realAPI.URL)
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", realAPI.URL)
	destinations, err := os.ReadFile(rehearsalConfig)
	if err != nil {
		t.Fatal(err)
	}
	dataDir, taken := filepath.Join(t.TempDir(), "data"), realAPI.Listener.Addr().String()
	config := tempFile(t, "recourse.yaml", fmt.Sprintf(`
data_dir: %q
listen: %[2]q
kafka: {brokers: %[2]q}
alerts: {url: "${REHEARSAL_URL}"}
webhooks: {listen: %[2]q, sources: {donations: {verify: {scheme: standard, secret: "${REHEARSAL_UNSET}"}}}}
%s`, dataDir, taken, destinations))

	got := runEngine(t, `
		{"id": "whole", "destination": "pay", "path": "/gifts", "body": {"email": "a@b"}, "deadline": "2001-01-01T00:00:00Z"}
		{"id": "untried", "destination": "pay", "path": "/gifts", "body": {"email": "a@b"}}
		{"id": "missed", "destination": "pay", "path": "/gifts", "body": {"email": "a@b"}}
		{"id": "unread", "destination": "pay", "path": "/gifts", "body": {"email": "a@b"}}
		{"id": "partial", "destination": "pay", "path": "/gifts", "body": {}}`,
		"drill", "--config", config, "--operations", "-", "--json",
		"--lookup-response", "whole=@"+tempFile(t, "gifts.json", `{"items": [{"id": 7}]}`),
		"--lookup-response", `missed={"items": []}`, "--lookup-response", `unread={"data": [{"id": 7}]}`)
	if _, err := os.Stat(dataDir); got.status != 0 || err == nil || !strings.Contains(got.errors, "Waits are cut") {
		t.Fatalf("got %+v; data_dir: %v", got, err)
	}
	findings := map[string]drill.Finding{}
	for line := range strings.Lines(got.out) {
		var f drill.Finding
		if err := json.Unmarshal([]byte(line), &f); err != nil {
			t.Fatal(err)
		}
		findings[strings.TrimSpace(f.Destination+" "+f.Route+" "+f.Sample)] = f
	}
	for name, want := range map[string]struct {
		verdict drill.Verdict
		why     string
	}{
		"pay POST /charges":            {drill.Recovers, ""},
		"pay POST /brief":              {drill.Recovers, ""},
		"pay POST /late":               {drill.NeedsPerson, "With its real waits"},
		"pay POST /once":               {drill.NeedsPerson, "exhausted"},
		"pay POST /transactions":       {drill.Unproven, "has(op.body.id)"},
		"pay POST /gifts whole":        {drill.Recovers, ""},
		"pay POST /gifts partial":      {drill.NeedsPerson, "lookup cannot be built"},
		"pay POST /gifts untried":      {drill.Unproven, "matches was not run"},
		"pay POST /gifts missed":       {drill.NeedsPerson, "took effect twice"},
		"pay POST /gifts unread":       {drill.NeedsPerson, "no such key: items"},
		"pay POST /refunds":            {drill.Unproven, "matches was not run"},
		"pay POST /invoices/{id}/send": {drill.Recovers, ""},
		"pay PUT /donors/{id}":         {drill.Recovers, ""},
		"pay":                          {drill.NeedsPerson, "After a 500 or a lost answer"},
		"ledger":                       {drill.Recovers, ""},
	} {
		if f := findings[name]; f.Verdict != want.verdict || !strings.Contains(f.Why, want.why) {
			t.Fatalf("%s: got %+v, want %+v", name, f, want)
		}
	}
	expectStory(t, findings["pay POST /gifts whole"], `
		network_blocked transient [retried] succeeded applied=1
		throttled throttled [held the lane retried] succeeded applied=1
		rejected permanent [gave up] dead_lettered applied=0
		unauthorized persistent_recoverable [paused the lane probed] succeeded applied=1
		server_error uncertain [sent the lookup, assumed no match retried] succeeded applied=1
		answer_lost uncertain [looked it up: found] succeeded applied=1`)
	expectStory(t, findings["pay POST /gifts untried"], "answer_lost uncertain [sent the lookup, assumed a match] succeeded applied=1")
	expectStory(t, findings["pay POST /gifts missed"], "answer_lost uncertain [looked it up: absent retried] succeeded applied=2")
	expectStory(t, findings["pay POST /gifts unread"], "answer_lost uncertain [looked it up: proves nothing] pending applied=1")
	expectStory(t, findings["pay POST /invoices/{id}/send"], "answer_lost uncertain [looked it up: found] succeeded applied=1")
	expectStory(t, findings["ledger"], `
		unauthorized persistent_recoverable [got a new token retried under the same key] succeeded applied=1
		answer_lost transient [retried under the same key] succeeded applied=2`)
}

func expectStory(t *testing.T, f drill.Finding, want string) {
	t.Helper()
	var story string
	for _, r := range f.Results {
		story += fmt.Sprintf("%s %s %v %s applied=%d\n", r.Fault, r.Class, r.Steps, r.Status, r.Applied)
	}
	for line := range strings.Lines(want) {
		if !strings.Contains(story, strings.TrimSpace(line)) {
			t.Errorf("want %q in\n%s", strings.TrimSpace(line), story)
		}
	}
}

func TestDrillSaysWhatItCouldNotExercise(t *testing.T) {
	got := runEngine(t, "", "drill", "--config", rehearsalConfig, "--strict")
	for _, want := range []string{
		"These would end in a person's hands", "pay: a POST that matches no route", "set remote_id and reconcile",
		"The drill could not judge these", "lookup, which was not exercised", "REHEARSAL_TOKEN",
	} {
		if got.status != 1 || !strings.Contains(got.out, want) {
			t.Fatalf("want failure with %q, got %d:\n%s%s", want, got.status, got.out, got.errors)
		}
	}
}

func TestDrillFollowsFinalAndUnprovableRules(t *testing.T) {
	got := runEngine(t, "", "drill", "--config", tempFile(t, "recourse.yaml", `destinations:
  pay:
    url: http://127.0.0.1:1
    idempotency: true
    rules:
      - {when: response.status == 400, final: true}
      - {when: "response.status == 200 && !has(response.body.ok)", class: permanent}
    routes:
      - match: POST /gifts
        idempotency: false
        rules: [{name: gateway, when: response.status == 500, reconcile: false}]
        reconcile: {unique: true, path: /gifts, matches: response.body.ids}`))
	for _, want := range []string{"dead_lettered, final", "took it as final", "No absence clears the doubt that gateway raises", "assumed a match"} {
		if got.status != 0 || !strings.Contains(got.out, want) || strings.Contains(got.out, "found") {
			t.Fatalf("want %q and nothing found, got %d:\n%s%s", want, got.status, got.out, got.errors)
		}
	}
}

func TestDrillNamesBadSamples(t *testing.T) {
	args := []string{"drill", "--config", rehearsalConfig, "--operations", "-"}
	runEngine(t, `{"id": 1, "destination": "pya"}`, args...).mustFail(t, `did you mean "pay"`)
	runEngine(t, "\n{", args...).mustFail(t, "line 2")
	const gift = `{"id": "%s", "destination": "pay", "path": "/gifts"}` + "\n"
	for answer, want := range map[string]string{`{"next": "?page=2"}`: "as in --lookup-response a=@FILE", "c={}": "use one of a, b", "a=@absent": "absent"} {
		runEngine(t, fmt.Sprintf(gift+gift, "a", "b"), append(args, "--lookup-response", answer)...).mustFail(t, want)
	}
	runEngine(t, "", "drill", "--config", rehearsalConfig, "--lookup-response", "{}").mustFail(t, "give one with --operations")
}
