package metrics

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
)

type fixedSource []state.Store

func (s fixedSource) Stores() []state.Store    { return s }
func (fixedSource) Phases() map[string]int     { return map[string]int{"serving": 2} }
func (fixedSource) DestinationNames() []string { return []string{"pay", "unused"} }
func (fixedSource) Routes() policy.Routes      { return fixedRoutes{} }

// fixedRoutes gives pay two routes whose lookups are checked, and one whose lookup is not.
type fixedRoutes struct{ policy.Routes }

func (fixedRoutes) Names() []string { return []string{"pay"} }

func (fixedRoutes) Policies(string) []*policy.Route {
	return []*policy.Route{
		{},
		{Name: "gifts", Reconcile: &policy.Reconcile{Verify: true, Check: "g"}},
		{Name: "notes", Reconcile: &policy.Reconcile{Verify: true, Check: "n"}},
		{Name: "trusted", Reconcile: &policy.Reconcile{Check: "t"}},
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shardWith returns the views of a log.
func shardWith(t *testing.T, log ...*events.Event) state.Store {
	t.Helper()
	store := memstore.New()
	view, err := state.Open(store)
	check(t, err)
	for _, e := range log {
		e.At = time.Now().Add(-time.Hour)
		view.Apply(e)
	}
	changes, err := view.Seal()
	check(t, err)
	check(t, store.Commit(changes.Writes))
	return store
}

// gather returns the counters and gauges, each under its name and its labels' values.
func gather(t *testing.T, registry *prometheus.Registry) map[string]float64 {
	t.Helper()
	families, err := registry.Gather()
	check(t, err)
	series := map[string]float64{}
	for _, family := range families {
		for _, metric := range family.Metric {
			name := strings.TrimPrefix(family.GetName(), "recourse_")
			for _, label := range metric.Label {
				name += " " + label.GetValue()
			}
			series[name] = metric.GetGauge().GetValue() + metric.GetCounter().GetValue()
		}
	}
	return series
}

func scrape(t *testing.T, stores ...state.Store) map[string]float64 {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(Collector{Source: fixedSource(stores)})
	return gather(t, registry)
}

func expect(t *testing.T, got, want map[string]float64) {
	t.Helper()
	for name, value := range want {
		if have, exists := got[name]; !exists || have != value {
			t.Errorf("%s is %v (exists: %t), want %v", name, have, exists, value)
		}
	}
}

func lane(kind events.Type, tenant string) *events.Event {
	return &events.Event{Type: kind, Identity: events.Identity{Destination: "pay", Tenant: tenant}}
}

func opened(tenant string, gate events.Gate) *events.Event {
	e := lane(events.BreakerChanged, tenant)
	e.Breaker = &events.BreakerChange{Gate: gate, State: "open"}
	return e
}

func rejected(destination string, stray bool) *events.Event {
	return &events.Event{
		Type: events.OperationRejected, Identity: events.Identity{Destination: destination}, OutcomeID: destination, Arrival: &events.Arrival{Stray: stray},
	}
}

func TestShardsAddUpAndUnknownDestinationsShareALabel(t *testing.T) {
	got := scrape(t, shardWith(t, rejected("pay", false), rejected("typo", true)), shardWith(t, rejected("pay", false), rejected("other", true)))
	expect(t, got, map[string]float64{
		"dlq_depth pay": 2, "outcomes_total pay rejected": 2, "dlq_depth _unknown": 2, "unpublished_records dlq": 4, "shards serving": 2,
		"dlq_depth unused": 0, "requests_total transient unused": 0, "oldest_dead_letter_age_seconds unused": 0,
	})
	if _, exists := got["dlq_depth typo"]; exists {
		t.Error("a producer's destination became a label")
	}
	if age := got["oldest_dead_letter_age_seconds pay"]; age < 3600 {
		t.Errorf("a letter of an hour ago is %v seconds old", age)
	}
}

func TestLaneShowsItsWorstBreaker(t *testing.T) {
	expect(t, scrape(t,
		shardWith(t, lane(events.LaneResumed, "a"), lane(events.LaneResumed, "b"), opened("a", events.Gate{Route: "gifts"})),
		shardWith(t, lane(events.LaneResumed, "c"), opened("", events.Gate{Shared: true})),
	), map[string]float64{"breaker_state pay a": 2, "breaker_state pay b": 0, "breaker_state pay c": 2})
}

func TestALookupIsBlindByTheLatestNewsOfIt(t *testing.T) {
	news := func(lookup string, second int64, results ...events.CheckResult) (log []*events.Event) {
		for _, result := range results {
			e := lane(events.LookupChecked, "")
			e.Check = &events.Check{Lookup: lookup, Result: result, At: time.Unix(second, 0)}
			log = append(log, e)
		}
		return log
	}
	const missed, passed = events.CheckMissed, events.CheckPassed
	stale := shardWith(t, slices.Concat(news("g", 1, passed), news("n", 1, missed, missed), news("t", 1, missed, missed))...)
	fresh := shardWith(t, slices.Concat(news("g", 2, missed, missed), news("n", 2, passed), news("edited since", 2, missed, missed))...)
	for _, got := range []map[string]float64{scrape(t, stale, fresh), scrape(t, fresh, stale)} {
		expect(t, got, map[string]float64{"lookup_blind pay gifts": 1, "lookup_blind pay notes": 0, "stuck_operations pay": 0})
		if _, exists := got["lookup_blind pay trusted"]; exists {
			t.Error("a lookup that is not checked is reported")
		}
	}
	expect(t, scrape(t, shardWith(t, news("g", 1, missed)...)), map[string]float64{"lookup_blind pay gifts": 0})
}

func TestIdleLaneIsNotThrottled(t *testing.T) {
	throttle := func(tenant string) *events.Event {
		e := lane(events.LaneThrottled, tenant)
		e.Class, e.Due = events.ClassThrottled, time.Now().Add(time.Hour)
		return e
	}
	waiting := lane(events.OperationAccepted, "busy")
	waiting.ID, waiting.Arrival, waiting.Operation = "a", &events.Arrival{}, []byte("{}")
	got := scrape(t, shardWith(t, throttle("idle"), throttle("busy"), waiting))
	if idle, busy := got["lane_throttled_seconds pay idle"], got["lane_throttled_seconds pay busy"]; idle != 0 || busy < 3600 {
		t.Errorf("the idle lane has %v and the busy one %v", idle, busy)
	}
}

func TestTenantsAreCapped(t *testing.T) {
	for name, test := range map[string]struct {
		paused int
		other  float64
	}{"trouble comes first": {paused: 3}, "more trouble than room": {paused: MaxTenants + 1, other: 1}} {
		t.Run(name, func(t *testing.T) {
			// A tenant may itself have the name that stands for the rest.
			log := []*events.Event{lane(events.LaneResumed, OtherTenants)}
			for i := range 2 * MaxTenants {
				log = append(log, lane(events.LaneResumed, fmt.Sprint("a", i)))
			}
			for i := range test.paused {
				log = append(log, lane(events.LanePaused, fmt.Sprint("z", i)))
			}
			got, tenants := scrape(t, shardWith(t, log...)), 0
			for name := range got {
				if strings.HasPrefix(name, "lane_paused ") {
					tenants++
				}
			}
			if tenants > MaxTenants+1 {
				t.Errorf("%d tenants are reported", tenants)
			}
			expect(t, got, map[string]float64{"lane_paused pay z2": 1, "lane_paused pay " + OtherTenants: test.other})
		})
	}
}

func TestLagIsForgottenWithItsPartition(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	live := NewLive(registry)
	for partition := range int32(2) {
		live.Lag("inbox", partition, 7)
		live.Lag("operations", partition, 7)
	}
	live.ForgetLag("inbox", 0)
	live.ForgetLag("operations")
	got := gather(t, registry)
	expect(t, got, map[string]float64{"lag_records 1 inbox": 7})
	for _, name := range []string{"lag_records 0 inbox", "lag_records 0 operations", "lag_records 1 operations"} {
		if _, exists := got[name]; exists {
			t.Errorf("%s is still reported", name)
		}
	}
}
