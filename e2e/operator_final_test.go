package e2e

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

const declinesAreFinal = "rules: [{when: response.status == 402, class: permanent, final: true}]"

func expectListed(t *testing.T, engine *harness.Engine, state, want string) {
	t.Helper()
	var ids []string
	for _, line := range printedLines(t, operate(t, engine, "dlq", "list", "--json", "--state", state)) {
		ids = append(ids, line.ID)
	}
	slices.Sort(ids)
	expectEqual(t, "the letters that are "+state, strings.Join(ids, " "), want)
}

func TestOperatorReplaysAFinalRefusalOnlyByIDAndForce(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, harness.Sequence(harness.Status(402)))
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", declinesAreFinal)})
	other := harness.Op("pay", "shared")
	other.Tenant = "other"
	engine.Send(harness.Op("pay", "a"), harness.Op("pay", "shared"), other)
	engine.WaitOutcomes(3)
	api.SetScript(harness.Sequence(harness.OK()))

	expectListed(t, engine, "open", "")
	expectListed(t, engine, "final", "a shared shared")
	expectEqual(t, "the depth", engine.Metric("recourse_dlq_depth", "destination=pay"), 0)
	expectMentions(t, operate(t, engine, "outcomes", "--id", "a", "--count", "1"), "final=true")
	expectMentions(t, operate(t, engine, "show", "a"), "the refusal is final")
	expectMentions(t, operate(t, engine, "dlq", "show", "a"), "closed from the start", "--force")

	expectDeclined(t, engine, "--state final", "dlq", "replay", "--all", "--force")
	expectDeclined(t, engine, "--state final", "dlq", "replay", "--reason", "permanent", "--force")
	expectDeclined(t, engine, "several lanes", "dlq", "replay", "--id", "shared", "--force")
	expectDeclined(t, engine, "--force", "dlq", "replay", "--id", "a")
	expectDeclined(t, engine, "closed already", "dlq", "discard", "--id", "a")
	expectMentions(t, operate(t, engine, "dlq", "replay", "--id", "a", "--dry-run"), "would be refused", "final")
	expectMentions(t, operate(t, engine, "dlq", "replay", "--id", "a", "--dry-run", "--force"), "would replay", "overrules")
	expectEqual(t, "calls", len(api.Requests("")), 3)

	operate(t, engine, "dlq", "replay", "--id", "a", "--force")
	expectVerdict(t, engine.OutcomesOf("a", 2)[1], "succeeded/replayed attempts=2")
	expectListed(t, engine, "final", "shared shared")
	expectListed(t, engine, "replayed", "a")
}

func TestOperatorSeesAReplacementHappenOnce(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, harness.Sequence(harness.Status(402), harness.Status(402), harness.Status(402), harness.OK()))
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", declinesAreFinal)})
	withCard := func(card string) string {
		return `{"id":"a","destination":"pay","path":"/charges","replace":true,"body":{"card":"` + card + `"}}`
	}
	send := func(record string, outcomes int) events.Status {
		if result := engine.RunInput(record, "send"); result.Code != 0 {
			t.Fatalf("got %+v", result)
		}
		return engine.OutcomesOf("a", outcomes)[outcomes-1].Status
	}
	expectMentions(t, engine.RunInput(withCard("first"), "send", "--dry-run").Stdout, `"replace":true`)
	expectEqual(t, "the first card", send(withCard("first"), 1), events.StatusDeadLettered)
	expectListed(t, engine, "final", "a")
	exported := func() (letter dlqtopic.Letter) {
		if err := json.Unmarshal([]byte(operate(t, engine, "dlq", "export", "--state", "final")), &letter); err != nil {
			t.Fatal(err)
		}
		return letter
	}
	first := exported()

	expectEqual(t, "the second card", send(withCard("second"), 2), events.StatusDeadLettered)
	expectListed(t, engine, "replaced", "a")
	expectListed(t, engine, "final", "a")
	expectEqual(t, "the exported first card", send(string(first.Operation), 3), events.StatusDuplicate)
	expectDeclined(t, engine, "replaced", "dlq", "replay", "--outcome-id", first.OutcomeID, "--force")

	expectEqual(t, "the fix's exit status", engine.RunInput(`{"card":"fixed"}`, "dlq", "replay", "--id", "a", "--force", "--body", "-").Code, 0)
	engine.OutcomesOf("a", 4)
	expectEqual(t, "the exported fix", send(string(exported().Operation), 5), events.StatusDuplicate)

	askV1(engine, "/v1/operations", withCard("third")).expect(t, http.StatusAccepted)
	expectEqual(t, "the third card", engine.OutcomesOf("a", 6)[5].Status, events.StatusSucceeded)
	expectListed(t, engine, "final", "")
	expectListed(t, engine, "replaced", "a a")
	expectEqual(t, "calls", len(api.Requests("")), 4)
}
