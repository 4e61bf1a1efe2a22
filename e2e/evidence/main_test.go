// Package evidence tests that the real binary takes as proof only what is proof,
// with no crash to blame. What took effect is judged by the test API's own ledger.
package evidence

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

func TestMain(m *testing.M) { harness.Main(m) }

// Outcomes, as expectOutcome spells them.
const (
	succeeded  = "succeeded"
	reconciled = "succeeded/reconciled"
	inDoubt    = "dead_lettered/uncertain may_have_applied=true"
	refused    = "dead_lettered/permanent may_have_applied=false"
)

const withKeys = "idempotency: {window: 24h}"

// configure makes the API the one destination, "api", with these settings.
func configure(api *harness.API, settings ...string) string {
	return api.Destination("api", append([]string{"breaker: false"}, settings...)...)
}

func start(t *testing.T, api *harness.API, settings ...string) *harness.Engine {
	t.Helper()
	return harness.Start(t, harness.Options{Config: configure(api, settings...)})
}

// route describes a route with remote_id, and a lookup that is quick and has these further keys.
func route(match, lookup string) string {
	return fmt.Sprintf("{match: %q, remote_id: response.body.id, reconcile: {after: 200ms, every: 100ms, %s}}", match, lookup)
}

func routes(list ...string) string { return "routes: [" + strings.Join(list, ", ") + "]" }

func post(id, path, body string) events.Operation {
	op := harness.Op("api", id)
	op.Path, op.Body = path, json.RawMessage(body)
	return op
}

// each runs a table's rows in parallel.
func each[Row any](t *testing.T, rows map[string]Row, test func(*testing.T, Row)) {
	t.Parallel()
	for name, row := range rows {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, row)
		})
	}
}

// settle sends an operation and checks its first outcome.
func settle(t *testing.T, engine *harness.Engine, op events.Operation, want string) events.Outcome {
	t.Helper()
	engine.Send(op)
	return expectOutcome(t, engine, op.ID, 1, want)
}

// expectOutcome waits for an operation's nth outcome, and checks it.
func expectOutcome(t *testing.T, engine *harness.Engine, id string, nth int, want string) events.Outcome {
	t.Helper()
	o := engine.OutcomesOf(id, nth)[nth-1]
	got := string(o.Status)
	if o.Reason != "" {
		got += "/" + string(o.Reason)
	}
	if o.MayHaveApplied != nil {
		got += fmt.Sprint(" may_have_applied=", *o.MayHaveApplied)
	}
	if got != want {
		t.Errorf("outcome %d of %q is %s (%s), want %s", nth, id, got, o.Message, want)
	}
	return o
}

// expectLedger checks which operations took effect, in their order.
func expectLedger(t *testing.T, api *harness.API, want ...string) {
	t.Helper()
	var got []string
	for _, request := range api.Applied("") {
		got = append(got, request.Op)
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Fatalf("the API applied %q, want %q", got, want)
	}
}

func expectMentions(t *testing.T, text string, parts ...string) {
	t.Helper()
	if !harness.ContainsAll(strings.ToLower(text), parts...) {
		t.Errorf("want all of %q in:\n%s", parts, text)
	}
}

func expectNoOpenLetter(t *testing.T, engine *harness.Engine) {
	t.Helper()
	if open := engine.Operate("dlq", "list", "--json"); open != "" {
		t.Errorf("a dead letter is open: %s", open)
	}
}
