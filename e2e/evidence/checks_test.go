package evidence

import (
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

func waitCheck(t *testing.T, engine *harness.Engine, result events.CheckResult) {
	t.Helper()
	harness.Eventually(t, "a check that has "+string(result), func() bool {
		return slices.ContainsFunc(engine.Events(), func(e *events.Event) bool { return e.Check != nil && e.Check.Result == result })
	})
}

func TestALookupThatMissedAKnownRecordProvesNoAbsence(t *testing.T) {
	type row struct {
		body           string
		lagging, early bool
	}
	each(t, map[string]row{
		"blind":                        {body: `{"email": "Ada@Example.com"}`},
		"blind, in its first check":    {body: `{"email": "Ada@Example.com"}`, early: true},
		"too slow":                     {body: fromAda, lagging: true},
		"too slow, in its first check": {body: fromAda, lagging: true, early: true},
	}, func(t *testing.T, row row) {
		api := newBooks(t, faults{"second": loseAnswer})
		api.lagging.Store(row.lagging)
		engine := start(t, api.API, "retry: {base: 20ms}", giftsByEmail)
		settle(t, engine, post("first", "/gifts", row.body), succeeded)
		if !row.early {
			waitCheck(t, engine, events.CheckMissed)
		}
		engine.Send(post("second", "/gifts", strings.Replace(row.body, "da@", "lan@", 1)))
		outwaitAbsence(t, engine, "second")
		expectLedger(t, api.API, "first", "second")
		if absent := harness.Select(engine.Events(), "second", events.AbsenceProven); len(absent) > 0 {
			t.Fatalf("the second gift was proven absent at %v", absent[0].At)
		}
		if row.lagging {
			api.lagging.Store(false)
			expectOutcome(t, engine, "second", 1, reconciled)
		}
	})
}

func TestALookupThatPassedItsCheckProvesAbsence(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"second": loseRequest})
	engine := start(t, api.API, "retry: {base: 20ms}", giftsByEmail)
	settle(t, engine, post("first", "/gifts", fromAda), succeeded)
	settle(t, engine, post("second", "/gifts", fromAda), succeeded)
	waitCheck(t, engine, events.CheckPassed)
	expectLedger(t, api.API, "first", "second")
	if outcomes := engine.AllOutcomes(); len(outcomes) != 2 {
		t.Errorf("the check added an outcome: %+v", outcomes)
	}
}

func TestWithoutVerifyNoSuccessIsLookedUp(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"second": loseRequest})
	engine := start(t, api.API, "retry: {base: 20ms}", routes(route("POST /gifts", "verify: false, "+byEmail)))
	settle(t, engine, post("first", "/gifts", fromAda), succeeded)
	// This takes longer than a check of the first would wait.
	settle(t, engine, post("second", "/gifts", fromBob), succeeded)
	for _, lookup := range api.Requests("/gifts") {
		if email := lookup.URL.Query().Get("email"); email != "bob@example.com" {
			t.Errorf("%s was looked up", email)
		}
	}
}

func TestALaterCheckRestoresALookup(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"second": loseRequest})
	api.lagging.Store(true)
	engine := start(t, api.API, "retry: {base: 20ms}", giftsByEmail)
	settle(t, engine, post("first", "/gifts", fromAda), succeeded)
	waitCheck(t, engine, events.CheckMissed)
	api.lagging.Store(false)
	engine.Send(post("second", "/gifts", fromBob))
	outwaitAbsence(t, engine, "second")
	expectLedger(t, api.API, "first")

	settle(t, engine, post("third", "/gifts", fromAda), succeeded)
	expectOutcome(t, engine, "second", 1, succeeded)
	expectLedger(t, api.API, "first", "third", "second")
}

func TestABlindLookupIsReportedUntilItIsMended(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"third": loseAnswer})
	engine := start(t, api.API, giftsByEmail)
	settle(t, engine, post("first", "/gifts", `{"email": "Ada@Example.com"}`), succeeded)
	waitCheck(t, engine, events.CheckMissed)
	settle(t, engine, post("second", "/gifts", `{"email": "Bob@Example.com"}`), succeeded)
	engine.WaitMetric(1, "recourse_lookup_blind", "destination=api")
	engine.Send(post("third", "/gifts", `{"email": "Eve@Example.com"}`))
	engine.WaitMetric(1, "recourse_stuck_operations", "destination=api")
	expectMentions(t, engine.Operate("status"), "post /gifts", "third")

	engine.Reload(configure(api.API, strings.Replace(giftsByEmail, "op.body.email", "op.body.email.lowerAscii()", 1)))
	expectOutcome(t, engine, "third", 1, reconciled)
	engine.WaitMetric(0, "recourse_lookup_blind", "destination=api")
	engine.WaitMetric(0, "recourse_stuck_operations", "destination=api")
	expectLedger(t, api.API, "first", "second", "third")
}
