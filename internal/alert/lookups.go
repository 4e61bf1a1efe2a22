package alert

import (
	"time"

	"github.com/recourse-engine/recourse/internal/lookups"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

func (s *shardSurvey) readLookups(store state.Store, levels severities) error {
	all, err := state.ReadTotals(store)
	if err != nil {
		return err
	}
	for name, totals := range all {
		if totals.Stuck == 0 {
			continue
		}
		found, err := stuckTrouble(store, totals)
		if err != nil {
			return err
		}
		severity := levels.loudest(name, func(route *policy.Route) bool { return route.Reconcile != nil })
		s.troubles.add(subject{LookupsStuck, severity, name}, found)
	}
	s.checks, err = lookups.ReadChecks(store)
	return err
}

func stuckTrouble(store state.Store, totals *state.Totals) (trouble, error) {
	op, _, err := lookups.ReadStuck(store, totals)
	found := trouble{Since: time.Now()}
	if op != nil {
		found = one(op.Tenant, op.AcceptedAt, "one is operation "+quote(op.ID)+": "+clip(totals.LastStuck.Problem, maxDetailRunes))
	}
	found.Count = totals.Stuck
	return found, err
}

func (s *survey) addBlind(checks lookups.Checks, levels severities) {
	for _, check := range checks.Blind(levels.destinations) {
		severity := levels.loudest(check.Destination, func(route *policy.Route) bool {
			return route.Reconcile != nil && route.Reconcile.Check == check.Lookup
		})
		detail := "on the route " + quote(check.Route) + "; the likely cause: " + clip(check.Cause, maxDetailRunes)
		s.troubles.add(subject{LookupBlind, severity, check.Destination}, one("", check.At, detail))
	}
}
