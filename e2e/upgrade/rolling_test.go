package upgrade

import (
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

// pending is work that the release begins and cannot end.
var pending = []string{"keyed-unanswered", "keyed-throttled", "plain-throttled", "ann-unanswered", "bob-lost"}

func TestRollingUpgradeAppliesEachOperationOnce(t *testing.T) {
	eachCluster(t, func(t *testing.T, brokers string) {
		r := newRig(t, brokers, 3, longSession)
		a, b, c := r.nodes[0], r.nodes[1], r.nodes[2]
		for _, node := range r.nodes {
			r.startRelease(node)
		}
		r.waitServing(a, b, c)
		r.leaveWork()
		stop := r.flow()

		a.Terminate()
		a.Start()
		r.expectStandingBy(a, b, c)
		r.waitServing(b, c)
		r.useStandby(a)

		// A node that has only stood by can go back.
		a.Terminate()
		r.startRelease(a)
		r.waitServing(a, b, c)

		for i, node := range r.nodes[:2] {
			node.Terminate()
			node.Start()
			r.expectStandingBy(node, r.nodes[i+1:]...)
		}
		r.expectStandingBy(a, c)
		r.expectServed("last")
		r.expectOnlyFormat1()

		c.Terminate()
		r.waitServing(a, b)
		c.Start()
		r.waitServing(a, b, c)
		a.WaitMetric(0, "recourse_standby_older_nodes")
		r.expectOnce(stop()...)
		r.finishWork(b)
		r.expectNoComplaint()
		r.expectViewsEqualTheLog()
	})
}

func (r *rig) leaveWork() {
	r.Send(gift("ann-paid"), gift("bob-paid"), gift("eve-paid"))
	r.expectOnce("ann-paid", "bob-paid", "eve-paid")
	r.Send(charge("keyed-unanswered"), charge("keyed-throttled"), charge("plain-throttled"), gift("ann-unanswered"), gift("bob-lost"),
		charge("plain-unanswered"), charge("plain-refused"), charge("keyed-refused"))
	r.WaitLetters(3)
	for _, id := range pending {
		r.api.WaitRequests(id, 1)
	}
}

// useStandby does what a load balancer would send to any node that is ready.
func (r *rig) useStandby(node *harness.Engine) {
	r.post(node.URL()+"/v1/operations", string(harness.Encode(r.t, charge("plain-posted"))))
	r.post("http://"+r.intake[node]+"/webhooks/shop", `{"id":"delivered"}`)
	r.expectOnce("plain-posted")
	r.api.WaitRequests("delivered", 1)
	r.waitReaching(node)
	r.do(node, "dlq", "discard", "--id", "keyed-refused")
	// The older node would drop the id in silence.
	if refused := node.Run("dlq", "resolve", "--id", "plain-unanswered", "--remote-id", "7"); refused.Code == 0 ||
		!strings.Contains(refused.Stdout+refused.Stderr, "finish the upgrade first") {
		r.t.Errorf("resolving with a remote id came to %+v", refused)
	}
	if shown := r.do(node, "show", "keyed-unanswered"); !strings.Contains(shown, "default:no_answer") {
		r.t.Errorf("the node shows %s", shown)
	}
}

func (r *rig) finishWork(node *harness.Engine) {
	before := len(r.api.Requests("keyed-unanswered"))
	r.api.recovered.Store(true)
	// The ids that the release stored must explain what the look-alikes' lookups show.
	r.Send(gift("eve-lost"))
	r.expectOnce(append(slices.Clone(pending), "eve-lost")...)
	if o := r.Outcome("ann-unanswered"); o.Reason != events.ReasonReconciled || o.RemoteID != "ann2" {
		r.t.Errorf("the gift in doubt ended as %q with the record %q", o.Reason, o.RemoteID)
	}
	calls := r.api.Requests("keyed-unanswered")
	if len(calls) <= before || slices.ContainsFunc(calls, func(c harness.Request) bool { return c.Key == "" || c.Key != calls[0].Key }) {
		r.t.Errorf("the keyed call in doubt was not repeated under its key: %d calls before, and then %+v", before, calls)
	}

	r.waitReaching(node)
	r.do(node, "dlq", "replay", "--id", "plain-refused")
	r.Send(gift("ann-paid"))
	later := map[string]events.Status{"plain-refused": events.StatusSucceeded, "ann-paid": events.StatusDuplicate}
	for id, want := range later {
		if got := r.OutcomesOf(id, 2)[1].Status; got != want {
			r.t.Errorf("the second outcome of %s is %s, want %s", id, got, want)
		}
	}
	for id, want := range map[string]int{"plain-refused": 1, "ann-paid": 1, "plain-unanswered": 1, "delivered": 1, "keyed-refused": 0} {
		if got := len(r.api.Applied(id)); got != want {
			r.t.Errorf("%s took effect %d times, want %d", id, got, want)
		}
	}
	seen := map[string]bool{}
	for _, o := range r.AllOutcomes() {
		if seen[o.ID] && later[o.ID] == "" && o.ID != "keyed-refused" {
			r.t.Errorf("%s has a further outcome, %s", o.ID, o.Status)
		}
		seen[o.ID] = true
	}
	if letters := r.Letters(); len(letters) != 3 {
		r.t.Errorf("there are %d dead letters, want only the release's 3", len(letters))
	}
}

// expectViewsEqualTheLog compares views that both releases have written to with a replay by today's.
func (r *rig) expectViewsEqualTheLog() {
	for _, node := range r.nodes {
		node.Terminate()
	}
	last := r.nodes[len(r.nodes)-1]
	if printed := r.do(last, "rebuild", "--config", last.ConfigPath, "--json"); strings.Count(printed, `"old_views":"equal"`) != shards {
		r.t.Errorf("the rebuild came to\n%s", printed)
	}
}
