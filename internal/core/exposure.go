package core

import (
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// CountExposed counts a destination's operations that may have applied and that
// a reload leaves with no safe way to be repeated: their key or their lookup was
// for another origin or header. It reads them all, but only after such a change.
func CountExposed(store state.Store, destination string, before, after policy.Routes) (count int, err error) {
	if was, is := scopesOf(before, destination), scopesOf(after, destination); len(was) == 0 || len(is) == 0 || slices.Equal(was, is) {
		return 0, nil
	}
	err = state.ScanOperations(store, destination, nil, "", func(op *state.Operation) bool {
		inFlight := op.Call != nil && op.Call.Type == events.AttemptStarted
		if (inFlight || (op.MayHaveApplied && op.Doubt != nil)) && !policy.SafeMethod(op.Method) &&
			isExposed(op, before.Route(destination, op.Method, op.Path), after.Route(destination, op.Method, op.Path)) {
			count++
		}
		return true
	})
	return count, err
}

func scopesOf(routes policy.Routes, destination string) (scopes []string) {
	for _, route := range routes.Policies(destination) {
		scopes = append(scopes, route.Name, route.CallScope(policy.KindAttempt))
	}
	return scopes
}

func isExposed(op *state.Operation, before, after *policy.Route) bool {
	switch {
	case after.Idempotent != nil && !after.Deduplicates:
		return false
	case before.Origin != after.Origin:
		restored := op.Doubt != nil && op.Doubt.Origin == after.Origin
		return !restored && (before.KeyWindow > 0 || before.Reconcile != nil || before.Deduplicates)
	default:
		restored := op.KeyScope != "" && op.KeyHolds(after)
		return !restored && before.KeyWindow > 0 && before.KeyScope() != after.KeyScope()
	}
}
