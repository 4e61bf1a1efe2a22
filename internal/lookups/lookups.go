// Package lookups reads from the views what is wrong with lookups, so that
// the API, the metrics and the alerts all tell the same story.
package lookups

import (
	"cmp"
	"maps"
	"slices"

	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Checks holds the latest news of each lookup. Shards tell each other their
// results, and a message can be lost, so one shard's word may be out of date.
type Checks map[name]*state.Check

type name struct{ destination, lookup string }

// ReadChecks returns what one shard knows.
func ReadChecks(store state.Store) (Checks, error) {
	found := Checks{}
	return found, state.ScanChecks(store, func(check *state.Check) bool {
		found[name{check.Destination, check.Lookup}] = check
		return true
	})
}

// Add takes from another shard whatever is newer.
func (c Checks) Add(other Checks) {
	for key, check := range other {
		if known := c[key]; known == nil || cmp.Or(check.At.Compare(known.At), check.Misses-known.Misses) > 0 {
			c[key] = check
		}
	}
}

// Blind returns the lookups in use that keep missing records which exist, by destination and route.
func (c Checks) Blind(routes policy.Routes) []*state.Check {
	blind := slices.DeleteFunc(slices.Collect(maps.Values(c)), func(check *state.Check) bool { return !check.Blind(routes) })
	slices.SortFunc(blind, func(a, b *state.Check) int {
		return cmp.Or(cmp.Compare(a.Destination, b.Destination), cmp.Compare(a.Route, b.Route), cmp.Compare(a.Lookup, b.Lookup))
	})
	return blind
}

// ReadStuck returns one of the operations that the totals count as stuck, and its record.
// It returns nil from the end of the one that they name until another's next lookup.
func ReadStuck(store state.Store, totals *state.Totals) (*state.Operation, []byte, error) {
	if totals.Stuck == 0 || totals.LastStuck == nil {
		return nil, nil, nil
	}
	op, record, err := state.ReadOperation(store, totals.LastStuck.Identity)
	if op == nil || !op.Stuck() {
		return nil, nil, err
	}
	return op, record, err
}
