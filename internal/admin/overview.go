package admin

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/lookups"
	"github.com/recourse-engine/recourse/internal/state"
)

// tally is a destination's share of a shard, or of all.
type tally struct {
	state.Totals
	lanes                       map[api.LaneState]int
	oldestPending, oldestLetter time.Time
}

type tallies map[string]*tally

func (t tallies) of(destination string) *tally {
	if t[destination] == nil {
		t[destination] = &tally{lanes: map[api.LaneState]int{}}
	}
	return t[destination]
}

func (t *tally) add(other *tally) {
	t.Add(&other.Totals)
	t.oldestPending, t.oldestLetter = state.Sooner(t.oldestPending, other.oldestPending), state.Sooner(t.oldestLetter, other.oldestLetter)
	for laneState, n := range other.lanes {
		t.lanes[laneState] += n
	}
}

// shardTally is one shard's share of the overview.
type shardTally struct {
	destinations tallies
	checks       lookups.Checks
}

func (s *Server) overview(ctx context.Context, _ *api.None) (*api.Overview, error) {
	shards, coverage := gather(ctx, s, func(index int32, store state.Store) (part shardTally, err error) {
		if part.destinations, err = s.tallyShard(index, store); err == nil {
			part.checks, err = lookups.ReadChecks(store)
		}
		return part, err
	})
	all, checks, routes := tallies{}, lookups.Checks{}, s.Routes()
	for _, name := range routes.Names() {
		all.of(name)
	}
	for _, part := range shards {
		for name, t := range part.destinations {
			all.of(name).add(t)
		}
		checks.Add(part.checks)
	}
	blind := map[string][]api.BlindLookup{}
	for _, c := range checks.Blind(routes) {
		blind[c.Destination] = append(blind[c.Destination], api.BlindLookup{Route: c.Route, Misses: c.Misses, Cause: s.Redactor().Text(c.Cause), At: c.At})
	}
	overview := &api.Overview{At: time.Now().UTC(), Coverage: coverage}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		t := all[name]
		overview.Destinations = append(overview.Destinations, api.Destination{
			Name: name, Requests: t.Requests, Outcomes: t.Outcomes, Pending: t.Pending, Backlog: sum(t.Pending),
			DeadLetters: t.DeadLetters, DedupKeys: t.DedupKeys, Lanes: t.lanes,
			OldestPending: t.oldestPending.UTC(), OldestDeadLetter: t.oldestLetter.UTC(),
			Stuck: t.Stuck, LastStuck: t.LastStuck, BlindLookups: blind[name],
		})
	}
	return overview, nil
}

func (s *Server) tallyShard(index int32, store state.Store) (tallies, error) {
	totals, err := state.ReadTotals(store)
	if err != nil {
		return nil, err
	}
	found := tallies{}
	for name, counted := range totals {
		t := found.of(name)
		t.Totals = *counted
		if t.LastStuck, err = s.stuckExample(store, counted); err != nil {
			return nil, err
		}
		if t.oldestPending, err = state.ReadOldest(store, state.BacklogPending, name); err != nil {
			return nil, err
		}
		if t.oldestLetter, err = state.ReadOldest(store, state.BacklogDeadLetters, name); err != nil {
			return nil, err
		}
	}
	return found, scanLanes(index, store, "", "", func(_ string, lane *api.Lane) bool {
		found.of(lane.Destination).lanes[lane.State]++
		return true
	})
}

// stuckExample needs the operation's record, since its problem may repeat a hidden value.
func (s *Server) stuckExample(store state.Store, totals *state.Totals) (*state.Setback, error) {
	op, record, err := lookups.ReadStuck(store, totals)
	if op == nil {
		return nil, err
	}
	scope := s.Redactor().Scope()
	scope.Learn(record, op.Response)
	return &state.Setback{Identity: op.Identity, Problem: scope.Text(totals.LastStuck.Problem)}, err
}

func sum(counts state.Counts) (total int64) {
	for _, n := range counts {
		total += n
	}
	return total
}
