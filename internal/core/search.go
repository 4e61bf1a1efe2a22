package core

import (
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// beginSearch schedules the first lookup.
func (m *Machine) beginSearch(op *state.Operation, route *policy.Route, e events.Event) {
	e.Resource = route.Resource
	m.lookAgain(op, searchableAt(op, route).Sub(m.now), e)
}

// searchableAt is when the API's search has had its time to show the operation's record.
func searchableAt(op *state.Operation, route *policy.Route) time.Time {
	over := op.QuietAt
	if !op.Pending() {
		over = op.EndedAt
	}
	return over.Add(route.Reconcile.After)
}

// lookAgain schedules a lookup. The event's Message is a problem with the last one, and its Cause any other reason.
func (m *Machine) lookAgain(op *state.Operation, wait time.Duration, e events.Event) {
	e.Type, e.Identity = events.LookupScheduled, op.Identity
	m.waitUntil(&e, m.after(wait))
	m.emit(&e)
}

func (m *Machine) afterFailedLookup(n *ending) {
	switch class := n.verdict.Class; {
	case n.route.Reconcile == nil:
		m.lookAgain(n.op, 0, events.Event{})
	case m.endsCheck(n):
	case class == events.ClassThrottled || class == events.ClassPersistentRecoverable:
		// The lane's hold or pause is its wait, and the search itself has not failed.
		m.lookAgain(n.op, n.verdict.Wait, events.Event{Absences: n.op.Search.Absences})
	default:
		m.lookAgain(n.op, max(n.route.Reconcile.Every, n.verdict.Wait), events.Event{})
	}
}

// abandonSearch ends a search that a reload has made useless, and reports whether it was one.
func (m *Machine) abandonSearch(op *state.Operation, route *policy.Route) bool {
	var why string
	switch {
	case route.Reconcile == nil:
		why = "its route no longer has reconcile"
	// A unique match is the operation's own wherever it shows.
	case (!op.SameOrigin(route) || movedBase(op.Doubt, route)) && (!route.Reconcile.Unique || !op.Pending()):
		why = movedOrigin(op, route)
	default:
		return false
	}
	if op.Pending() {
		m.deadLetter(op, events.ReasonUncertain, "the call may have taken effect, and "+why)
	} else {
		m.endSearch(op, why)
	}
	return true
}

// movedBase reports whether the url's path now leads elsewhere, as to another account. Another version of the API does not.
func movedBase(doubt *state.Doubt, route *policy.Route) bool {
	return doubt.Base != "" && route.Reconcile != nil && doubt.Base != route.Provenance.Base
}

func movedOrigin(op *state.Operation, route *policy.Route) string {
	if op.SameOrigin(route) {
		return "the path in the url has changed since, so a lookup would search elsewhere; check with the API, or restore the url and replay it"
	}
	return fmt.Sprintf("it went to %s, of which %s can prove nothing; check with the API, or restore the url and replay it", op.Doubt.Origin, route.Origin)
}

// endSearch ends the lookups of an operation that has succeeded.
func (m *Machine) endSearch(op *state.Operation, why string) {
	if check := op.Search.Check; check != nil && check.Result == events.CheckBegun {
		m.reportCheck(op, events.CheckFailed, "")
	}
	m.emit(&events.Event{Type: events.SuccessIdentified, Identity: op.Identity, Message: why})
}
