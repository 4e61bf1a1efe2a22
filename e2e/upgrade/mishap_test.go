package upgrade

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

// lockedOut is what the release logs when the group has another format.
const lockedOut = "INCONSISTENT_GROUP_PROTOCOL"

func TestKilledNodeIsUpgradedInPlaceAtOnce(t *testing.T) {
	upgrade := func(t *testing.T, brokers string) {
		r := newRig(t, brokers, 1, longSession)
		r.startRelease(r.nodes[0])
		r.expectServed("before")
		r.nodes[0].Restart()
		r.expectServed("after")
		r.expectNoComplaint()
	}
	t.Run("its own broker", func(t *testing.T) { upgrade(t, "") })
	eachCluster(t, upgrade)
}

func TestKilledOlderNodeIsWaitedForUntilItsSessionEnds(t *testing.T) {
	eachCluster(t, func(t *testing.T, brokers string) {
		r := newRig(t, brokers, 2, "6s")
		old, newer := r.nodes[0], r.nodes[1]
		r.startRelease(old)
		newer.Start()
		r.expectStandingBy(newer, old)

		// One that comes back within its session keeps its place.
		old.Kill()
		r.startRelease(old)
		r.expectServed("restarted")
		r.expectOnlyFormat1()

		old.Kill()
		r.expectServed("taken-over")
		r.waitServing(newer)
		r.expectNoComplaint()
	})
}

func TestOlderNodeThatComesBackDoesNoHarm(t *testing.T) {
	eachCluster(t, func(t *testing.T, brokers string) {
		r := newRig(t, brokers, 2, longSession)
		old, newer := r.nodes[0], r.nodes[1]
		r.startRelease(old)
		r.expectServed("before")
		old.Terminate()
		newer.Start()
		r.waitServing(newer)

		claims := newer.Metric("recourse_shard_claims_total")
		r.launchRelease(old)
		old.WaitLog(lockedOut)
		r.expectServed("beside")
		if status, _ := old.Get("/readyz"); status != http.StatusServiceUnavailable || newer.Metric("recourse_shard_claims_total") != claims {
			t.Errorf("the older node's /readyz answers %d, or it has moved shards", status)
		}

		// Left alone in the group, it finds the log too new.
		newer.Terminate()
		r.Send(charge("plain-meanwhile"))
		r.expectRefusal(old)
		r.launchRelease(newer)
		r.expectRefusal(newer)
		if calls := r.api.Requests("plain-meanwhile"); len(calls) > 0 || len(newer.LogLines("rebuilding")) > 0 {
			t.Errorf("the release made %d calls, or threw views away", len(calls))
		}
		newer.Start()
		r.expectOnce("plain-meanwhile")
	})
}

func (r *rig) expectRefusal(node *harness.Engine) {
	r.t.Helper()
	if code := node.Wait(); code == 0 || !strings.Contains(node.Log(), "newer format") {
		r.t.Errorf("the node exited with %d, and must fail and name a newer format", code)
	}
}

func TestOnlyOneOfTwoFormatsThatStartTogetherServes(t *testing.T) {
	eachCluster(t, func(t *testing.T, brokers string) {
		r := newRig(t, brokers, 2, longSession)
		old, newer := r.nodes[0], r.nodes[1]
		r.startRelease(old)
		r.expectServed("before")
		old.Terminate()

		newer.Launch()
		r.launchRelease(old)
		harness.Eventually(t, "one node to be kept out", func() bool {
			return len(old.LogLines(lockedOut))+len(newer.LogLines("standing by")) > 0
		})
		r.expectServed("together")
		if len(old.LogLines(lockedOut)) == 0 {
			r.expectOnlyFormat1()
		}
		old.Terminate()
		r.expectServed("after")
		r.expectNoComplaint()
	})
}

// futureBalancer is that of a later format.
type futureBalancer struct{ kgo.GroupBalancer }

func (futureBalancer) ProtocolName() string { return "recourse-format-later" }

func TestNodeStopsBeforeAGroupOfANewerFormat(t *testing.T) {
	api := harness.NewAPI(t, nil)
	node := harness.Start(t, harness.Options{Brokers: harness.NewBroker(t).Addr, Config: api.Destination("pay")})
	node.Terminate()
	future := node.Client(kgo.ConsumerGroup(node.Names.ShardsGroup()), kgo.ConsumeTopics(node.Names.Inbox()), kgo.InstanceID("node-future"),
		kgo.ClientID(fmt.Sprint("recourse@127.0.0.1:1/key/", events.FormatVersion+1)), kgo.Balancers(futureBalancer{kgo.CooperativeStickyBalancer()}))
	harness.Eventually(t, "the later node to join", func() bool {
		_, generation := future.GroupMetadata()
		return generation > 0
	})
	node.Launch()
	if code := node.Wait(); code == 0 || !harness.ContainsAll(node.Log(), "newer format", "node-future", "run that node's release") {
		t.Errorf("the node exited with %d", code)
	}
}
