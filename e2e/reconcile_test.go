package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/standin"
)

const giftsConfig = `
destinations:
  crm:
    url: %s
    timeout: 2s
    concurrency: 8
    retry: {max_attempts: 100, base: 50ms, max: 200ms}
    breaker: {failures: 8, open_for: 200ms}
    routes:
      - match: POST /v1/gifts
        remote_id: response.body.id
        reconcile:
          path: /v1/gifts
          query: {payer: "{{ op.body.payer }}", amount: "{{ op.body.amount }}"}
          matches: response.body.items.map(g, g.id)
          complete: "!response.body.has_more"
          after: 600ms
          every: 200ms
`

func identicalGifts(firstDonor, donors int) (ops []events.Operation) {
	for donor := firstDonor; donor < firstDonor+donors; donor++ {
		for n := range 3 {
			ops = append(ops, events.Operation{
				ID: fmt.Sprintf("gift-%d-%d", donor, n), Destination: "crm", Tenant: fmt.Sprint("charity-", donor%4), Path: "/v1/gifts",
				Body: fmt.Appendf(nil, `{"payer": "donor-%d", "amount": 2500}`, donor),
			})
		}
	}
	return ops
}

func TestIdenticalGiftsAreEachChargedOnceThroughKills(t *testing.T) {
	t.Parallel()
	const donors, kills = 300, 6
	harness.EachBroker(t, func(t *testing.T, brokers string) {
		api := standin.NewPayments(standin.Behaviour{
			Seed: 1, Latency: 30 * time.Millisecond, IndexLag: 400 * time.Millisecond,
			Odds: standin.Odds{
				standin.LoseBefore: 0.12, standin.LoseAfter: 0.12, standin.FailBefore: 0.04, standin.FailAfter: 0.04,
				standin.FailLookup: 0.1, standin.CutLookup: 0.1,
			},
		})
		server, err := standin.Serve(api)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(server.Close)
		engine := harness.Start(t, harness.Options{Brokers: brokers, Config: fmt.Sprintf(giftsConfig, server.URL)})

		for round := range kills {
			charged := len(api.Ledger())
			engine.Send(identicalGifts(round*donors/kills, donors/kills)...)
			harness.Eventually(t, "more charges", func() bool { return len(api.Ledger()) >= charged+30 })
			engine.Kill()
			if round%3 == 2 {
				engine.DeleteViews()
			}
			engine.Start()
		}
		engine.WaitOutcomes(3 * donors)

		outcomes, ids := engine.AllOutcomes(), map[string]bool{}
		for _, o := range outcomes {
			ids[o.ID] = true
			expectEqual(t, o.ID+" "+o.Message, o.Status, events.StatusSucceeded)
		}
		expectEqual(t, "outcomes and their ids", [2]int{len(outcomes), len(ids)}, [2]int{3 * donors, 3 * donors})
		expectEqual(t, "dead letters", len(engine.Letters()), 0)
		charges := map[string]int{}
		for _, charge := range api.Ledger() {
			charges[charge.Payer]++
		}
		for donor := range donors {
			expectEqual(t, fmt.Sprint("charges of donor ", donor), charges[fmt.Sprint("donor-", donor)], 3)
		}
		expectEveryPathOfReconciliation(t, engine.Events())
	})
}

// expectEveryPathOfReconciliation shows that a run was as hard as it was meant to be.
func expectEveryPathOfReconciliation(t *testing.T, log []*events.Event) {
	t.Helper()
	for what, test := range map[string]func(*events.Event) bool{
		"call cut off by a kill": func(e *events.Event) bool { return e.Type == events.AttemptFailed && e.Interrupted },
		"record found":           func(e *events.Event) bool { return e.Type == events.OperationReconciled },
		"absence proven":         func(e *events.Event) bool { return e.Type == events.AbsenceProven },
		"failed lookup":          func(e *events.Event) bool { return e.Type == events.LookupFailed },
		"incomplete lookup":      func(e *events.Event) bool { return e.Findings != nil && !e.Findings.Complete },
	} {
		if !slices.ContainsFunc(log, test) {
			t.Errorf("the log has no %s", what)
		}
	}
}

// byReference reconciles /charges through /found, whose requests the test API knows as "find-" and the id.
const byReference = `routes:
  - match: POST /charges
    remote_id: response.body.id
    reconcile:
      path: /found
      headers: {` + harness.OpHeader + `: "find-{{ op.id }}"}
      matches: response.body.ids
      after: 100ms
      every: 100ms`

func finds(ids ...string) harness.Reply {
	body, _ := json.Marshal(map[string][]string{"ids": append([]string{}, ids...)})
	return harness.Status(http.StatusOK).Body(string(body))
}

func TestOrderHoldsThroughRetriesReconciliationAndARestart(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{
		"retried":     harness.Sequence(harness.Status(408), harness.Throttle("0.1"), harness.OK()),
		"absent":      harness.Sequence(harness.Drop(), harness.OK()),
		"find-absent": harness.Sequence(finds()),
		"found":       harness.Sequence(harness.Drop().Applied()),
		// Until the restart, its doubt cannot be settled.
		"find-found": harness.Sequence(harness.Status(500)),
	}))
	// The script has lookups only for the operations in doubt.
	const unchecked = byReference + "\n      verify: false"
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", quickRetries, noBreaker, "timeout: 5s", unchecked)})
	order := []string{"retried", "absent", "found", "refused", "last"}
	for _, id := range order {
		op := harness.Op("pay", id)
		op.OrderKey = "donor-1"
		engine.Send(op)
	}
	api.WaitRequests("find-found", 2)
	other := harness.Op("pay", "other")
	other.OrderKey = "donor-2"
	engine.Send(other)
	expectVerdict(t, engine.Outcome("other"), "succeeded attempts=1")

	engine.Restart()
	api.WaitRequests("find-found", len(api.Requests("find-found"))+2)
	expectWire(t, api, "refused", 0, 0)
	api.SetScript(harness.ByOp(map[string]harness.Script{
		"find-found": harness.Sequence(finds("gift-9")), "refused": harness.Sequence(harness.Status(400)),
	}))

	expectVerdict(t, engine.Outcome("last"), "succeeded attempts=1")
	expectVerdict(t, engine.Outcome("found"), "succeeded/reconciled attempts=1")
	var arrived, applied []string
	for _, r := range api.Requests("") {
		if slices.Contains(order, r.Op) {
			arrived = append(arrived, r.Op)
		}
	}
	for _, r := range api.Applied("") {
		applied = append(applied, r.Op)
	}
	expectEqual(t, "requests", fmt.Sprint(arrived), "[retried retried retried absent absent found refused last]")
	expectEqual(t, "ledger", fmt.Sprint(applied), "[retried absent found other last]")
}

func TestAFailingExpressionProvesNothingAndIsVisible(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{
		"rule":        harness.Sequence(harness.OK().Body(`{"id": 1, "parts": 0}`)),
		"find-rule":   harness.Sequence(finds("1")),
		"lookup":      harness.Sequence(harness.Drop().Applied()),
		"find-lookup": harness.Sequence(harness.Status(200).Body(`{"ids": 7}`)),
	}))
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", quickRetries, noBreaker, byReference,
		"rules: [{name: split, when: 10 / response.body.parts > 1, class: permanent}]")})

	engine.Send(harness.Op("pay", "rule"))
	expectVerdict(t, engine.Outcome("rule"), "succeeded/reconciled attempts=1")
	failure := harness.Select(engine.Events(), "rule", events.FailureClassified)[0]
	if failure.Class != events.ClassUncertain || !harness.ContainsAll(failure.ExpressionError, "split", "division by zero") {
		t.Errorf("the 200 was classified as %+v", failure)
	}
	expectEqual(t, "expression errors", engine.Metric("recourse_expression_errors_total", "destination=pay"), 1)

	engine.Send(harness.Op("pay", "lookup"))
	api.WaitRequests("find-lookup", 5)
	expectWire(t, api, "lookup", 1, 1)
	if failure := harness.Select(engine.Events(), "lookup", events.FailureClassified)[1]; !harness.ContainsAll(failure.ExpressionError, "matches") {
		t.Errorf("the lookup was classified as %+v", failure)
	}
	if count := engine.Metric("recourse_expression_errors_total", "destination=pay"); count < 5 {
		t.Errorf("%v expression errors are counted, want at least 5", count)
	}
}
