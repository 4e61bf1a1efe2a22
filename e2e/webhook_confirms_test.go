package e2e

import (
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

func TestStoredWebhooksConfirmOnceTheSourceIsMended(t *testing.T) {
	t.Parallel()
	const confirms = `
      confirms:
        - {when: event.body.eventType == 10, destination: mailer, id: event.body.contextId, tenant: event.body.org, remote_id: event.body.payload.id}
`
	n := startHooks(t, "", donationsSource)
	lost := harness.Sequence(harness.Drop().Applied())
	n.api.SetScript(harness.ByOp(map[string]harness.Script{"1": lost, "2": lost}))
	for _, id := range []string{"1", "2"} {
		n.Send(harness.Op("mailer", id))
		expectEqual(t, "the reason of the first outcome", n.Outcome(id).Reason, events.ReasonUncertain)
	}
	expectConfirmed := func(id string) {
		t.Helper()
		last := n.OutcomesOf(id, 2)[1]
		expectEqual(t, "the last outcome", string(last.Status)+" "+string(last.Reason)+" "+last.RemoteID, "succeeded confirmed "+id)
	}

	// The first event comes before there is any confirms, and the second while its tenant is wrong.
	n.deliver("donations", donation(1, "d1"))
	n.waitDecided("donations", 1, 0, 0)
	n.reload(donationsSource + confirms)
	n.deliver("donations", donation(2, "d1"))
	n.WaitMetric(3, "recourse_dlq_depth")
	stored := n.list("--source", "donations")
	expectEqual(t, "the handlers that failed", strings.Join(stored[1].FailedHandlers, ","), "confirms[0]")

	n.reload(donationsSource + strings.Replace(confirms, "tenant: event.body.org, ", "", 1))
	mustSucceed(t, n.Run("dlq", "replay", "--id", stored[1].ID+"/confirms[0]"))
	expectConfirmed("2")
	foreseen := n.reprocess("--id", stored[0].ID, "--handler", "confirms", "--dry-run")[0].Handlers
	if len(foreseen) != 1 || foreseen[0].Handler != "confirms[0]" || foreseen[0].Destination != "mailer" || foreseen[0].ID != "1" {
		t.Errorf("the dry run foresees %+v", foreseen)
	}
	expectReprocessed(t, n.reprocess("--source", "donations", "--handler", "confirms"), "reprocessed:2")
	expectConfirmed("1")
	n.WaitMetric(0, "recourse_dlq_depth")
	expectEqual(t, "the handlers that still fail", len(n.list("--source", "donations")[1].FailedHandlers), 0)
	mustSucceed(t, n.Run("webhooks", "show", "--id", stored[0].ID))
	for _, op := range []string{"1", "2", "mail 1 d1", "mail 2 d1"} {
		n.api.WaitRequests(op, 1)
		expectWire(t, n.api, op, 1, 1)
	}
}
