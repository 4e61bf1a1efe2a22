package upgrade

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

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

// Each donor has this many identical gifts on either side of the upgrade.
const donors, each = 30, 4

// giveAcrossUpgrade kills the release once its outcomes are enough. It checks
// that no donor is charged too often or less than the outcomes say, and returns those that are not successes.
func giveAcrossUpgrade(t *testing.T, enough func([]events.Outcome) bool) (others []events.Outcome) {
	b := build(t)
	api := standin.NewPayments(standin.Behaviour{
		Seed: 1, Latency: 30 * time.Millisecond, IndexLag: 400 * time.Millisecond,
		Odds: standin.Odds{standin.LoseBefore: 0.2, standin.LoseAfter: 0.2, standin.FailLookup: 0.1, standin.CutLookup: 0.1},
	})
	server := must(standin.Serve(api))(t)
	t.Cleanup(server.Close)
	node := harness.New(t, harness.Options{Config: fmt.Sprintf(giftsConfig, server.URL)})
	b.startRelease(node)
	node.Send(identicalGifts("before")...)
	harness.Eventually(t, "the release's outcomes", func() bool { return enough(node.Outcomes()) })
	node.Restart()
	node.Send(identicalGifts("after")...)

	successes, charges := map[string]int{}, map[string]int{}
	for _, o := range node.WaitOutcomes(2 * donors * each) {
		if donor, _, _ := strings.Cut(o.ID, "/"); o.Status == events.StatusSucceeded {
			successes[donor]++
		} else {
			others = append(others, o)
		}
	}
	for _, charge := range api.Ledger() {
		charges[charge.Payer]++
	}
	for n := range donors {
		if donor := fmt.Sprint("donor-", n); charges[donor] < successes[donor] || charges[donor] > 2*each {
			t.Errorf("%s has %d charges for %d gifts, of which %d succeeded", donor, charges[donor], 2*each, successes[donor])
		}
	}
	return others
}

func identicalGifts(when string) (ops []events.Operation) {
	for n := range donors * each {
		ops = append(ops, events.Operation{
			ID: fmt.Sprintf("donor-%d/%s-%d", n/each, when, n%each), Destination: "crm", Tenant: fmt.Sprint(n / each % 4), Path: "/v1/gifts",
			Body: fmt.Appendf(nil, `{"payer": "donor-%d", "amount": 2500}`, n/each),
		})
	}
	return ops
}

func TestIDsFromTheReleaseLeaveNoIdenticalGiftForAPerson(t *testing.T) {
	for _, o := range giveAcrossUpgrade(t, func(outcomes []events.Outcome) bool { return len(outcomes) == donors*each }) {
		t.Errorf("%s is %s: %s", o.ID, o.Status, o.Message)
	}
}

// A doubt from format 1 cannot always tell whether a record that an identical gift was given meanwhile is its own.
func TestUpgradeAmidTheLookupsOfIdenticalGiftsChargesNoneTwice(t *testing.T) {
	reconciling := func(outcomes []events.Outcome) bool {
		return slices.ContainsFunc(outcomes, func(o events.Outcome) bool { return o.Reason == events.ReasonReconciled })
	}
	others := giveAcrossUpgrade(t, reconciling)
	for _, o := range others {
		if o.Reason != events.ReasonUncertain || !*o.MayHaveApplied || !strings.Contains(o.Message, "ambiguous") {
			t.Errorf("%s is %s (%s): %s", o.ID, o.Status, o.Reason, o.Message)
		}
	}
	if len(others) > donors*each/10 {
		t.Errorf("%d gifts are left for a person", len(others))
	}
}

func TestCopyThatWaitsOutTheUpgradeIsADuplicate(t *testing.T) {
	const retention = 5 * time.Second
	b, api := build(t), harness.NewAPI(t, nil)
	node := harness.New(t, harness.Options{
		Brokers: harness.NewBroker(t).Addr, Config: api.Destination("pay", fmt.Sprintf("dedup: {retention: %s}", retention)),
	})
	b.startRelease(node)
	op := harness.Op("pay", "order")
	node.Send(op)
	ended := node.Outcome(op.ID).At
	node.Terminate()
	// The producer's timestamp counts, however long the stop took.
	operations, timestamps := node.Names.Operations(), "CreateTime"
	must(node.Admin().AlterTopicConfigs(t.Context(), []kadm.AlterConfig{{Name: "message.timestamp.type", Value: &timestamps}}, operations))(t)
	node.Produce(&kgo.Record{Value: harness.Encode(t, op), Timestamp: ended})
	time.Sleep(time.Until(ended.Add(retention)))

	node.Start()
	if got := node.OutcomesOf(op.ID, 2)[1].Status; got != events.StatusDuplicate || len(api.Requests("")) != 1 {
		t.Errorf("the copy is %s, after %d calls", got, len(api.Requests("")))
	}
	node.WaitMetric(0, "recourse_dedup_keys")
}
