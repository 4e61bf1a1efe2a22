package upgrade

import (
	"fmt"
	"slices"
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

// Each donor has identical gifts on both sides of the upgrade, which comes in the middle of their lookups.
func TestIdenticalGiftsAreEachChargedOnceAcrossTheUpgrade(t *testing.T) {
	const donors, each = 60, 2
	b := build(t)
	api := standin.NewPayments(standin.Behaviour{
		Seed: 1, Latency: 30 * time.Millisecond, IndexLag: 400 * time.Millisecond,
		Odds: standin.Odds{standin.LoseBefore: 0.2, standin.LoseAfter: 0.2, standin.FailLookup: 0.1, standin.CutLookup: 0.1},
	})
	server := must(standin.Serve(api))(t)
	t.Cleanup(server.Close)
	node := harness.New(t, harness.Options{Config: fmt.Sprintf(giftsConfig, server.URL)})
	give := func(when string) {
		var ops []events.Operation
		for n := range donors * each {
			ops = append(ops, events.Operation{
				ID: fmt.Sprint(when, "-", n), Destination: "crm", Tenant: fmt.Sprint(n / each % 4), Path: "/v1/gifts",
				Body: fmt.Appendf(nil, `{"payer": "donor-%d", "amount": 2500}`, n/each),
			})
		}
		node.Send(ops...)
	}
	b.startRelease(node)
	give("before")
	harness.Eventually(t, "the release to reconcile a gift", func() bool {
		return slices.ContainsFunc(node.Outcomes(), func(o events.Outcome) bool { return o.Reason == events.ReasonReconciled })
	})
	node.Restart()
	give("after")

	for _, o := range node.WaitOutcomes(2 * donors * each) {
		if o.Status != events.StatusSucceeded {
			t.Errorf("%s is %s: %s", o.ID, o.Status, o.Message)
		}
	}
	charges := map[string]int{}
	for _, charge := range api.Ledger() {
		charges[charge.Payer]++
	}
	for donor := range donors {
		if got := charges[fmt.Sprint("donor-", donor)]; got != 2*each {
			t.Errorf("donor %d was charged %d times, want %d", donor, got, 2*each)
		}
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
