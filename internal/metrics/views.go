package metrics

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/lookups"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Producers choose tenants and destinations, so label values are capped.
const (
	// MaxTenants bounds the tenants reported for each destination. Lanes in trouble come first.
	MaxTenants = 500
	// OtherTenants stands for the worst of the rest.
	OtherTenants = "_other"
	// UnknownDestination stands for records that name no configured destination.
	UnknownDestination = "_unknown"
)

var attemptBuckets = []int{0, 1, 2, 3, 4, 5, 7, 10, 20, 50, 100}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("recourse_"+name, help, labels, nil)
}

var (
	requests      = describe("requests_total", "Attempts that have ended, by class.", "destination", "class")
	lookupCalls   = describe("lookups_total", "Lookups and refresh reads that have ended, by class.", "destination", "class")
	outcomes      = describe("outcomes_total", "Outcomes, by status.", "destination", "status")
	attempts      = describe("attempts_per_operation", "Attempts that operations took until their outcome.", "destination")
	pending       = describe("pending_operations", "Operations with no outcome yet.", "destination", "state")
	stuck         = describe("stuck_operations", "Operations in doubt whose lookups keep settling nothing.", "destination")
	blindLookup   = describe("lookup_blind", "1 while the route's lookup keeps missing records that are known to exist.", "destination", "route")
	dlqDepth      = describe("dlq_depth", "Open dead letters.", "destination")
	dedupKeys     = describe("dedup_keys", "Identities that are remembered.", "destination")
	badExpression = describe("expression_errors_total", "Expressions that failed at run time.", "destination")
	oldestPending = describe("oldest_pending_age_seconds", "Age of the oldest pending operation; 0 with none.", "destination")
	oldestLetter  = describe("oldest_dead_letter_age_seconds", "Age of the oldest open dead letter; 0 with none.", "destination")
	breakerState  = describe("breaker_state", "The worst of the lane's breakers: 0 closed, 1 half-open, 2 open.", "destination", "tenant")
	lanePaused    = describe("lane_paused", "1 while the lane is paused.", "destination", "tenant")
	laneThrottled = describe("lane_throttled_seconds", "How long the API has been throttling the lane; 0 if it is not.", "destination", "tenant")
	unpublished   = describe("unpublished_records", "Outcomes and dead letters that the log does not yet know to be published.", "stream")
	missed        = describe("missed_records_total", "Records of the operations topic that expired or could not be read, and may have no outcome.")
	shards        = describe("shards", "This node's shards, by phase.", "phase")
)

// Source is what the collector reads.
type Source interface {
	// Stores returns the views of the shards that this node serves.
	Stores() []state.Store
	// Phases counts this node's shards by phase.
	Phases() map[string]int
	// DestinationNames lists the configured destinations.
	DestinationNames() []string
	// Routes returns their policies.
	Routes() policy.Routes
}

// Collector reports the views of a node's shards.
type Collector struct{ Source Source }

// Describe implements prometheus.Collector.
func (Collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		requests, lookupCalls, outcomes, attempts, pending, stuck, blindLookup, dlqDepth, dedupKeys, badExpression, oldestPending, oldestLetter,
		breakerState, lanePaused, laneThrottled, unpublished, missed, shards,
	} {
		out <- desc
	}
}

// Collect implements prometheus.Collector.
func (c Collector) Collect(out chan<- prometheus.Metric) {
	sum := newSummary(c.Source.DestinationNames())
	for _, store := range c.Source.Stores() {
		if err := sum.add(store); err != nil {
			out <- prometheus.NewInvalidMetric(pending, err)
			return
		}
	}
	to := sink{out: out, now: time.Now()}
	for name, destination := range sum.destinations {
		to.destination(cmp.Or(name, UnknownDestination), destination)
	}
	to.blindLookups(c.Source.Routes(), sum.checks)
	for stream, count := range sum.unpublished {
		to.gauge(unpublished, float64(count), string(stream))
	}
	to.counter(missed, sum.missed)
	for phase, count := range c.Source.Phases() {
		to.gauge(shards, float64(count), phase)
	}
}

type sink struct {
	out chan<- prometheus.Metric
	now time.Time
}

func (s sink) gauge(desc *prometheus.Desc, value float64, labels ...string) {
	s.out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func (s sink) counter(desc *prometheus.Desc, value int64, labels ...string) {
	s.out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(value), labels...)
}

func (s sink) age(since time.Time) float64 {
	if since.IsZero() {
		return 0
	}
	return max(s.now.Sub(since).Seconds(), 0)
}

// Every series exists from the start, so that its first increase shows as one.
var (
	classes = []events.Class{
		events.ClassSuccess, events.ClassTransient, events.ClassThrottled, events.ClassUncertain,
		events.ClassPersistentRecoverable, events.ClassPermanent,
	}
	statuses = []events.Status{
		events.StatusSucceeded, events.StatusDeadLettered, events.StatusDuplicate, events.StatusRejected,
		events.StatusCancelled, events.StatusDiscarded, events.StatusResolved,
	}
)

func (s sink) destination(name string, d *destinationSummary) {
	for _, class := range classes {
		s.counter(requests, d.Requests[class], name, string(class))
		s.counter(lookupCalls, d.Lookups[class], name, string(class))
	}
	for _, status := range statuses {
		s.counter(outcomes, d.Outcomes[status], name, string(status))
	}
	for _, stage := range state.Stages {
		s.gauge(pending, float64(d.Pending[stage]), name, string(stage))
	}
	s.gauge(stuck, float64(d.Stuck), name)
	s.gauge(dlqDepth, float64(d.DeadLetters), name)
	s.gauge(dedupKeys, float64(d.DedupKeys), name)
	s.counter(badExpression, d.ExpressionErrors, name)
	s.gauge(oldestPending, s.age(d.oldestPending), name)
	s.gauge(oldestLetter, s.age(d.oldestLetter), name)
	s.attempts(name, d)
	for tenant, lane := range capTenants(d.lanes) {
		s.gauge(breakerState, float64(lane.breaker), name, tenant)
		s.gauge(lanePaused, float64(lane.paused), name, tenant)
		s.gauge(laneThrottled, lane.throttled.Seconds(), name, tenant)
	}
}

// blindLookups has a series for each route whose lookup is checked.
func (s sink) blindLookups(routes policy.Routes, checks lookups.Checks) {
	blind := checks.Blind(routes)
	for _, name := range routes.Names() {
		// Routes may share a name.
		values := map[string]bool{}
		for _, route := range routes.Policies(name) {
			if route.Reconcile == nil || !route.Reconcile.Verify {
				continue
			}
			values[route.Name] = values[route.Name] || slices.ContainsFunc(blind, func(c *state.Check) bool {
				return c.Destination == name && c.Lookup == route.Reconcile.Check
			})
		}
		for route, isBlind := range values {
			value := 0.0
			if isBlind {
				value = 1
			}
			s.gauge(blindLookup, value, name, route)
		}
	}
}

func (s sink) attempts(name string, d *destinationSummary) {
	var count uint64
	buckets := map[float64]uint64{}
	for _, bound := range attemptBuckets {
		buckets[float64(bound)] = 0
	}
	for taken, operations := range d.Attempts {
		count += uint64(operations)
		for _, bound := range attemptBuckets {
			if taken <= bound {
				buckets[float64(bound)] += uint64(operations)
			}
		}
	}
	s.out <- prometheus.MustNewConstHistogram(attempts, count, float64(d.AttemptsSum), buckets, name)
}

func capTenants(lanes map[string]laneSummary) map[string]laneSummary {
	if len(lanes) <= MaxTenants {
		return lanes
	}
	tenants := slices.SortedFunc(maps.Keys(lanes), func(a, b string) int {
		return cmp.Or(cmp.Compare(lanes[b].trouble(), lanes[a].trouble()), cmp.Compare(a, b))
	})
	capped := make(map[string]laneSummary, MaxTenants+1)
	for i, tenant := range tenants {
		label := tenant
		if i >= MaxTenants {
			label = OtherTenants
		}
		capped[label] = capped[label].worst(lanes[tenant])
	}
	return capped
}
