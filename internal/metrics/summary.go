package metrics

import (
	"errors"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/lookups"
	"github.com/recourse-engine/recourse/internal/state"
)

// summary adds up the views of several shards.
type summary struct {
	destinations map[string]*destinationSummary
	unpublished  map[events.Stream]int64
	missed       int64
	checks       lookups.Checks
}

type destinationSummary struct {
	state.Totals
	oldestPending, oldestLetter time.Time
	lanes                       map[string]laneSummary
}

type laneSummary struct {
	breaker, paused int
	throttled       time.Duration
}

func (l laneSummary) trouble() int {
	trouble := l.breaker + 2*l.paused
	if l.throttled > 0 {
		trouble++
	}
	return trouble
}

func (l laneSummary) worst(other laneSummary) laneSummary {
	return laneSummary{max(l.breaker, other.breaker), max(l.paused, other.paused), max(l.throttled, other.throttled)}
}

func newSummary(configured []string) *summary {
	s := &summary{destinations: map[string]*destinationSummary{}, unpublished: map[events.Stream]int64{}, checks: lookups.Checks{}}
	for _, name := range configured {
		s.destination(name)
	}
	return s
}

func (s *summary) destination(name string) *destinationSummary {
	if s.destinations[name] == nil {
		s.destinations[name] = &destinationSummary{lanes: map[string]laneSummary{}}
	}
	return s.destinations[name]
}

func (s *summary) add(store state.Store) error {
	position, err := state.ReadPosition(store)
	if err != nil {
		return err
	}
	s.missed += position.Missed
	for _, stream := range state.Streams {
		s.unpublished[stream] += position.Outbox(stream).Count - position.Outbox(stream).Published
	}
	checks, err := lookups.ReadChecks(store)
	s.checks.Add(checks)
	return errors.Join(err, s.addTotals(store), s.addLanes(store))
}

func (s *summary) addTotals(store state.Store) error {
	all, err := state.ReadTotals(store)
	if err != nil {
		return err
	}
	for name, totals := range all {
		d := s.destination(name)
		d.Add(totals)
		for backlog, oldest := range map[state.Backlog]*time.Time{state.BacklogPending: &d.oldestPending, state.BacklogDeadLetters: &d.oldestLetter} {
			since, err := state.ReadOldest(store, backlog, name)
			if err != nil {
				return err
			}
			*oldest = state.Sooner(*oldest, since)
		}
	}
	return nil
}

func (s *summary) addLanes(store state.Store) error {
	// Keyed by owner: a lane, or the shared gate of a destination.
	levels := map[state.GateKey]int{}
	err := state.ScanGates(store, func(gate *state.Gate) bool {
		if level := gate.Breaker.State.Level(); level > 0 {
			gate.Key.Route = ""
			levels[gate.Key] = max(levels[gate.Key], level)
		}
		return true
	})
	if err != nil {
		return err
	}
	now := time.Now()
	return state.ScanLanes(store, "", "", func(lane *state.Lane) bool {
		summary := laneSummary{
			breaker:   max(levels[state.KeyOf(lane.Identity, events.Gate{})], levels[state.KeyOf(lane.Identity, events.Gate{Shared: true})]),
			throttled: lane.ThrottledFor(now),
		}
		if lane.Pause != nil {
			summary.paused = 1
		}
		s.destination(lane.Destination).lanes[lane.Tenant] = summary
		return true
	})
}
