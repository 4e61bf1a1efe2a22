package core_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

const checkedRoute = `retry: {total: 10m}, breaker: false, routes: [{match: POST /, remote_id: response.body.id,
  reconcile: {path: "/gifts?donor={{ op.body.donor }}", matches: response.body.ids, after: 10s, every: 3s}}]`

func TestOneTenantsMissProtectsTheTenantsOfEveryShard(t *testing.T) {
	const tenants = 12
	r := newRig(t, configure(t, apiWith(checkedRoute)), 4, 1)
	charges := map[string]int{}
	r.onCall = func(f flight) {
		result := `200 {"ids":[]}`
		if f.Kind == policy.KindAttempt {
			if charges[f.Operation.Tenant]++; f.Operation.Tenant == "t0" {
				result = `201 {"id":1}`
			} else {
				result = "502"
			}
		}
		r.answerAfter(time.Millisecond, f, resultOf(result))
	}
	for i := range tenants {
		r.produce(fmt.Sprintf(`{"id":"a","destination":"api","tenant":"t%d","body":{"donor":1}}`, i))
	}

	r.run(time.Minute)
	if stuck := r.totals().Stuck; stuck != tenants-1 {
		t.Errorf("%d operations are stuck long before their deadline, want %d", stuck, tenants-1)
	}
	r.finishAll(tenants, time.Hour)
	for tenant, n := range charges {
		if n != 1 {
			t.Errorf("%s was charged %d times", tenant, n)
		}
	}
	for _, letter := range r.letters {
		if !strings.Contains(letter.Message, "known to exist") || len(letter.Lookups) == 0 {
			t.Errorf("a dead letter has %d lookups, and says: %s", len(letter.Lookups), letter.Message)
		}
	}
	if totals := r.totals(); totals.Stuck != 0 || totals.LastStuck != nil || len(r.letters) != tenants-1 {
		t.Errorf("after %d dead letters, %d are stuck: %+v", len(r.letters), totals.Stuck, totals.LastStuck)
	}
}

func (r *rig) totals() (sum state.Totals) {
	for _, s := range r.shards {
		if totals := must(state.ReadTotals(s.store))["api"]; totals != nil {
			sum.Add(totals)
		}
	}
	return sum
}

// settleInDoubt has every gift take effect and lose its answer. Lookups skip the classifier, which is not on trial.
func settleInDoubt(r *rig, gifts int, donor func(int) int) {
	made := map[string][]string{}
	r.onCall = func(f flight) {
		donor := string(f.Operation.Body)
		if f.Kind == policy.KindLookup {
			r.finishSoon(f, policy.Verdict{Class: events.ClassSuccess, Matches: made[donor], Complete: true})
			return
		}
		made[donor] = append(made[donor], "gift-"+f.Operation.ID)
		r.answerAfter(time.Millisecond, f, resultOf("502"))
	}
	for i := range gifts {
		r.produce(fmt.Sprintf(`{"id":%d,"destination":"api","body":{"donor":%d}}`, i, donor(i)))
	}
	r.finishAll(gifts, time.Hour)
	r.wantAllSucceeded()
}

// TestIdenticalOperationsLogEachSpareOnce bounds what matching adds to the log, which is a count and not a time.
func TestIdenticalOperationsLogEachSpareOnce(t *testing.T) {
	const gifts = 200
	r := newRig(t, configure(t, apiWith(checkedRoute)), 1, 1)
	spares, moves := 0, 0
	r.onEvent = func(e *events.Event) {
		if moves += len(e.Moves); e.Credit != nil {
			spares += len(e.Credit.Spare)
		}
	}
	settleInDoubt(r, gifts, func(int) int { return 1 })
	ids := map[string]bool{}
	for _, outcome := range r.outcomes {
		ids[outcome.RemoteID] = true
	}
	if len(ids) != gifts || spares != gifts || moves != 0 {
		t.Errorf("%d gifts have %d ids, after %d spares and %d moves", gifts, len(ids), spares, moves)
	}
}

// BenchmarkSettle compares identical operations, each of whose lookups lists them all, with different ones.
func BenchmarkSettle(b *testing.B) {
	for _, c := range []struct {
		name          string
		gifts, donors int
	}{{"different", 1000, 1000}, {"identical", 100, 1}, {"identical", 1000, 1}} {
		b.Run(fmt.Sprint(c.gifts, " ", c.name), func(b *testing.B) {
			routes := configure(b, apiWith(checkedRoute))
			for b.Loop() {
				settleInDoubt(newRig(b, routes, 1, 1), c.gifts, func(i int) int { return i % c.donors })
			}
		})
	}
}

func TestALaneRemembersItsLatestSuccessesWithNoID(t *testing.T) {
	r := newRig(t, configure(t, apiWith("concurrency: 500")), 1, 1)
	r.onCall = func(f flight) { r.finishSoon(f, policy.Verdict{Class: events.ClassSuccess}) }
	const extra = 3
	for i := range state.MaxClosedRivals + extra {
		r.produce(fmt.Sprintf(`{"id":%d,"destination":"api","body":%d}`, i, i))
	}
	r.finishAll(state.MaxClosedRivals+extra, time.Hour)
	ids := map[string]bool{}
	for rival := range r.shards[0].view.Rivals(events.Identity{Destination: "api"}, &policy.Criteria{Provenance: events.Provenance{Lookup: "later"}}) {
		ids[rival.ID] = true
	}
	if len(ids) != state.MaxClosedRivals || ids["2"] || !ids["3"] {
		t.Errorf("%d are remembered; the third: %t, the fourth: %t", len(ids), ids["2"], ids["3"])
	}
}

func (r *rig) finishSoon(f flight, verdict policy.Verdict) {
	r.after(time.Millisecond, func() { r.finish(f, verdict) })
}
