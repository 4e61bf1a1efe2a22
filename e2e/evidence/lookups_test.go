package evidence

import (
	"net/http"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

// outwaitAbsence waits for twice the lookups that would prove an operation absent, or for its outcome.
func outwaitAbsence(t *testing.T, engine *harness.Engine, id string) {
	t.Helper()
	harness.Eventually(t, "the lookups of "+id, func() bool {
		log := engine.Events()
		return len(harness.Select(log, id, events.LookupSucceeded, events.LookupFailed)) >= 4 ||
			len(harness.Select(log, id, events.AttemptSucceeded, events.OperationReconciled, events.DeadLettered)) > 0
	})
}

func TestANumberComparedWithTextProvesNothing(t *testing.T) {
	t.Parallel()
	byAmount := func(amount string) string {
		return routes(route("POST /gifts", `path: /gifts, matches: "response.body.items.filter(g, g.amount == `+amount+`).map(g, g.id)"`))
	}
	api := newBooks(t, faults{"gift": loseAnswer})
	engine := start(t, api.API, "retry: {base: 20ms}", byAmount("op.form.amount"))
	engine.SendRaw(`{"id": "gift", "destination": "api", "path": "/gifts", "headers": {"X-Op": "gift"}, "form": {"amount": 25}}`)
	outwaitAbsence(t, engine, "gift")
	expectLedger(t, api.API, "gift")
	expectMentions(t, engine.Operate("show", "gift"), "number", "text")

	engine.Reload(configure(api.API, byAmount("int(op.form.amount)")))
	expectOutcome(t, engine, "gift", 1, reconciled)
	expectLedger(t, api.API, "gift")
}

func TestAnAnswerThatIsNoListingProvesNoAbsence(t *testing.T) {
	const lenient = `path: /gifts, matches: "has(response.body.items) ? response.body.items.map(g, g.id) : []"`
	each(t, map[string]harness.Reply{
		"failed by a rule": harness.Status(http.StatusOK).Body(`{"ok": false, "items": []}`),
		"a web page":       harness.Status(http.StatusOK).Header("Content-Type", "text/html").Body(outagePage),
		"not decodable":    harness.Status(http.StatusOK).Header("Content-Encoding", "compress").Body("\x1f\x9d\x90{"),
	}, func(t *testing.T, listing harness.Reply) {
		api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{
			"gift": harness.Sequence(harness.Drop().Applied(), harness.OK()), "/gifts": harness.Sequence(listing),
		}))
		engine := start(t, api, "retry: {base: 20ms}", "rules: [{when: response.body.ok == false, class: permanent}]",
			routes(route("POST /gifts", lenient)))
		engine.Send(post("gift", "/gifts", fromAda))
		outwaitAbsence(t, engine, "gift")
		expectLedger(t, api, "gift")
	})
}

func TestLookupsAreShown(t *testing.T) {
	t.Parallel()
	const byCampaign = `path: /gifts, query: {email: "{{ op.body.email }}"}, ` +
		`matches: "response.body.items.filter(g, g.campaign == op.id).map(g, g.id)"`
	api := newBooks(t, faults{"stuck": loseAnswer, "resent": loseRequest})
	engine := start(t, api.API, "retry: {base: 20ms}", routes(route("POST /gifts", byCampaign)))
	engine.Send(post("stuck", "/gifts", fromAda))
	settle(t, engine, post("resent", "/gifts", fromBob), succeeded)
	outwaitAbsence(t, engine, "stuck")

	// No record has the field that the lookup reads.
	expectMentions(t, engine.Operate("show", "stuck"), "lookup", "campaign")
	expectMentions(t, engine.Operate("show", "resent"), "lookup", "found nothing", "did not take effect")
	expectLedger(t, api.API, "stuck", "resent")
}

func TestADeadLetterKeepsItsLookups(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"gift": loseRequest})
	engine := start(t, api.API, "retry: {max_attempts: 1}", giftsByEmail)
	settle(t, engine, post("gift", "/gifts", fromAda), "dead_lettered/exhausted may_have_applied=false")
	lookups := engine.WaitLetters(1)[0].Lookups
	if len(lookups) != len(api.Requests("/gifts")) || lookups[0].Status != http.StatusOK {
		t.Errorf("the API had %d lookups, and the letter has %+v", len(api.Requests("/gifts")), lookups)
	}
}

// The card may be charged though no gift was made, so an empty search proves nothing.
func TestOnlyForceRepeatsADoubtThatNoLookupCanClear(t *testing.T) {
	type row struct{ path, settings string }
	each(t, map[string]row{
		"rule": {"/gifts", "rules: [{when: response.status == 400, class: uncertain, reconcile: false}]\n" + giftsByEmail},
		"preset": {"/api/Raise/give", "preset: virtuous-raise\nauth: {bearer: test-token}\n" +
			"params: {operator_equals: 0, operator_greater_than: 1, conjunct_and: 0}\n" +
			"routes: [{match: POST /api/Raise/give, reconcile: {after: 200ms, every: 100ms}}]"},
	}, func(t *testing.T, row row) {
		empty := harness.Sequence(harness.Status(http.StatusOK).Body(`{"items": [], "total": 0}`))
		api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{
			"gift":   harness.Sequence(harness.Status(http.StatusBadRequest).Body(`{"detail": "Gateway timeout"}`).Applied(), harness.OK()),
			"/gifts": empty, "/api/Gift/query": empty,
		}))
		engine := start(t, api, row.settings)
		engine.Send(post("gift", row.path, `{"email": "ada@example.com", "donorEmail": "ada@example.com", "amount": 25}`))
		outcomes := 1
		if engine.Outcome("gift"); engine.Run("dlq", "replay", "--id", "gift").Code == 0 {
			outcomes++
		}
		for _, o := range engine.OutcomesOf("gift", outcomes) {
			if o.MayHaveApplied == nil || !*o.MayHaveApplied {
				t.Errorf("the doubt is gone: %s/%s", o.Status, o.Reason)
			}
		}
		expectLedger(t, api, "gift")

		engine.Operate("dlq", "replay", "--id", "gift", "--force")
		expectOutcome(t, engine, "gift", outcomes+1, "succeeded/replayed")
		expectLedger(t, api, "gift", "gift")
	})
}
