package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

// lookedUpRoute is the route of harness.Op, with a lookup that has the settings given.
func lookedUpRoute(settings string) string {
	return fmt.Sprintf("routes: [{match: POST /charges, remote_id: response.body.id, reconcile: {path: /search, after: 100ms, every: 100ms, %s}}]", settings)
}

// searchAnswers gives lookups a listing, and every other request the reply.
func searchAnswers(listing string, reply harness.Reply) harness.Script {
	return func(r harness.Request) harness.Reply {
		if r.Method == http.MethodGet {
			return harness.Status(http.StatusOK).Body(listing)
		}
		return reply
	}
}

func TestOperatorSeesWorkStuckOnLookups(t *testing.T) {
	t.Parallel()
	receiver, api := harness.NewAPI(t, nil), harness.NewAPI(t, searchAnswers(`{"data":[{"id":"ch_1","ref":"a"}]}`, harness.Status(502).Applied()))
	config := func(field string) string {
		return alertsTo(receiver) + "access: {redact: [email]}\n" + api.Destination("pay", noBreaker, lookedUpRoute(
			`query: {ref: "{{ op.id }}", who: "{{ op.body.email.upperAscii() }}", account: "${ACCOUNT}"}, `+
				`matches: "response.body.data.filter(c, c.`+field+` == op.id).map(c, c.id)"`))
	}
	engine := harness.Start(t, harness.Options{Config: config("misspelt"), Env: []string{"ACCOUNT=hunter2"}})
	op := harness.Op("pay", "a")
	op.Body = []byte(`{"email":"ada@example.com"}`)
	engine.Send(op)

	engine.WaitMetric(1, "recourse_stuck_operations", "destination=pay")
	expectAlerts(t, receiver, "firing lookups_stuck pay")
	expectMentions(t, waitForAlerts(t, receiver, 1)[0].Detail, `"a"`, "misspelt")
	expectMentions(t, operate(t, engine, "status"), "Needs attention", "pay: 1 operation stuck", "such as a:", "misspelt")
	askV1(engine, "/v1/operations?stuck=true", "").expect(t, http.StatusOK, `"id":"a"`, `"stuck":true`)
	shown := operate(t, engine, "show", "a") + operate(t, engine, "show", "a", "--json")
	expectMentions(t, shown, "It is stuck", "GET /search?account=[redacted]&ref=a&who=", "failed: ", "misspelt", `"lookups":[{`)
	if lower := strings.ToLower(shown); strings.Contains(lower, "hunter2") || strings.Contains(lower, "example.com") {
		t.Errorf("a hidden value shows in:\n%s", shown)
	}

	engine.Configure(config("ref"))
	engine.Signal(syscall.SIGHUP)
	expectEqual(t, "the reason", engine.Outcome("a").Reason, events.ReasonReconciled)
	expectAlerts(t, receiver, "firing lookups_stuck pay", "resolved lookups_stuck pay")
	engine.WaitMetric(0, "recourse_stuck_operations", "destination=pay")
	expectMentions(t, operate(t, engine, "show", "a"), "misspelt", "found 1 record (ch_1)")
	askV1(engine, "/v1/operations?stuck=true", "").expect(t, http.StatusOK, `"items":[]`)
	if status := operate(t, engine, "status"); strings.Contains(status, "Needs attention") {
		t.Errorf("nothing is stuck, but the status is:\n%s", status)
	}
}

// sendUntilBlind gives the checks successes to look for, with ids from op-1.
func sendUntilBlind(t *testing.T, engine *harness.Engine, destination string) {
	t.Helper()
	sent := 0
	harness.Eventually(t, "a second miss", func() bool {
		sent++
		engine.Send(harness.Op(destination, fmt.Sprint("op-", sent)))
		engine.Outcome(fmt.Sprint("op-", sent))
		return engine.Metric("recourse_lookup_blind", "destination="+destination, "route=POST /charges") == 1
	})
}

func TestOperatorSeesABlindLookup(t *testing.T) {
	t.Parallel()
	receiver, api := harness.NewAPI(t, nil), harness.NewAPI(t, nil)
	api.SetScript(func(r harness.Request) harness.Reply {
		return searchAnswers(`{"ids":[]}`, harness.OK().Body(fmt.Sprintf(`{"id":%q}`, r.Op)))(r)
	})
	config := func(verify bool) string {
		return alertsTo(receiver) + api.Destination("pay", lookedUpRoute(fmt.Sprint("matches: response.body.ids, verify: ", verify)))
	}
	engine := harness.Start(t, harness.Options{Config: config(true)})
	sendUntilBlind(t, engine, "pay")
	expectAlerts(t, receiver, "firing lookup_blind pay")
	expectMentions(t, waitForAlerts(t, receiver, 1)[0].Detail, "POST /charges", "likely cause", "filter")
	expectMentions(t, operate(t, engine, "status"), "the lookup of POST /charges is blind", "likely cause", "filter")
	expectMentions(t, operate(t, engine, "show", "op-1"), "check of the lookup", "found nothing")

	engine.Configure(config(false))
	engine.Signal(syscall.SIGHUP)
	expectAlerts(t, receiver, "firing lookup_blind pay", "resolved lookup_blind pay")
}

func TestOperatorResolvesWithARemoteID(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, searchAnswers(`{}`, harness.Status(502).Applied()))
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", noBreaker, "retry: {total: 2s}", lookedUpRoute("matches: response.body.ids"))})
	engine.Send(harness.Op("pay", "a"), harness.Op("pay", "b"))
	engine.WaitOutcomes(2)
	expectMentions(t, operate(t, engine, "dlq", "show", "a"), "GET /search", "attempt 1", "lookup", "failed: ", "ids")
	expectMentions(t, operate(t, engine, "dlq", "export", "--id", "a"), `"lookups":[{`)
	expectMentions(t, operate(t, engine, "dlq", "export", "--format", "csv"), "last_lookup", "failed: ")

	expectDeclined(t, engine, "is for one dead letter", "dlq", "resolve", "--all", "--remote-id", "ch_1")
	expectDeclined(t, engine, "blank", "dlq", "resolve", "--id", "a", "--remote-id", " ")
	operate(t, engine, "dlq", "resolve", "--id", "a", "--remote-id", "ch_1 ")
	expectEqual(t, "the remote id", engine.OutcomesOf("a", 2)[1].RemoteID, "ch_1")
	expectMentions(t, operate(t, engine, "dlq", "show", "a"), "resolved as record ch_1 by")

	expectDeclined(t, engine, "--force", "dlq", "resolve", "--id", "b", "--remote-id", "ch_1")
	operate(t, engine, "dlq", "resolve", "--id", "b", "--remote-id", "ch_1", "--force")
	expectEqual(t, "the status", engine.OutcomesOf("b", 2)[1].Status, events.StatusResolved)
}
