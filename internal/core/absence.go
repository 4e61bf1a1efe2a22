package core

import (
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// weighAbsence is for a lookup that shows nothing that could be the operation's record.
func (m *Machine) weighAbsence(op *state.Operation, route *policy.Route, s *seeker) {
	reconcile, absences := route.Reconcile, op.Search.Absences+1
	if s.shared && s.class.Credited > op.Search.Judged {
		// It may now need the record of the look-alike that was credited, which must have its time to show.
		absences = 1
	}
	blind, untried := m.distrust(op, route)
	unprovable := isUnprovable(op, route)
	switch provable := !unprovable && op.SameOrigin(route) && !movedBase(op.Doubt, route); {
	case !op.Search.Findings.Complete:
		m.lookAgain(op, reconcile.Every, events.Event{Message: problemIncomplete})
	case op.Lookups[len(op.Lookups)-1].StartedAt.Before(searchableAt(op, route).Truncate(time.Microsecond)):
		m.lookAgain(op, searchableAt(op, route).Sub(m.now), events.Event{Cause: "it came too soon, since after has been raised"})
	case blind != "" && provable:
		m.lookAgain(op, reconcile.Every, events.Event{Message: blind})
	case absences < reconcile.AbsentChecks:
		m.lookAgain(op, reconcile.Every, events.Event{Absences: absences})
	case unprovable:
		m.deadLetter(op, events.ReasonUncertain, messageUnprovable)
	case !provable:
		m.deadLetter(op, events.ReasonUncertain, "the call may have taken effect, and "+movedOrigin(op, route))
	case untried:
		m.lookAgain(op, reconcile.Every, events.Event{Absences: absences, Cause: "no record of it, but the lookup's first check is not over"})
	case m.mayYetBeChecked(op, route):
		m.lookAgain(op, op.NotBefore.Sub(m.now), events.Event{Absences: absences, Cause: "no record of it, and its retry is not yet due"})
	default:
		m.proveAbsence(op, absences, s.shared)
	}
}

const messageUnprovable = "the call may have taken effect without making a record, so no lookup can prove that it did not; " +
	"check with the API, then resolve it or replay it with --force"

func (m *Machine) proveAbsence(op *state.Operation, absences int, shared bool) {
	e := &events.Event{Type: events.AbsenceProven, Identity: op.Identity, Attempt: op.Attempts, Absences: absences, Ambiguous: shared}
	if shared && op.SentKey != "" {
		// Its own record may have gone to its twin, whose call is the one to make up
		// for. Under the old key the API would only answer with that record again.
		e.NewKey = newKey(op.Identity, op.SentKey)
	}
	m.emit(e)
	if op.Spent {
		m.exhaust(op)
	} else {
		m.scheduleRetry(op, op.NotBefore, events.ClassUncertain, causeAbsent)
	}
}

// distrust says why the route's lookup proves no absence, or that its first check
// is under way. One that is overdue is waited for only until the operation's own
// lookups have worked so often that the trouble must be the check's alone.
func (m *Machine) distrust(op *state.Operation, route *policy.Route) (blind string, untried bool) {
	r := route.Reconcile
	switch known := m.view.Check(op.Destination, r.Check); {
	case !r.Verify:
		return "", false
	case known.Misses > 0:
		return "the lookup shows no record of it, but has missed one that is known to exist, so that proves nothing: " + known.Cause, false
	default:
		underWay := known.Until.After(m.now) || (!known.Until.IsZero() && op.Search.Absences < r.AbsentChecks+maxCheckSetbacks)
		return "", underWay && known.Timing == timingOf(r) && !known.Passed && known.Inconclusive < maxInconclusive
	}
}

// mayYetBeChecked reports whether the verdict of an unchecked lookup can wait at no cost, since the retry would have to.
func (m *Machine) mayYetBeChecked(op *state.Operation, route *policy.Route) bool {
	return route.Reconcile.Verify && !m.view.Check(op.Destination, route.Reconcile.Check).Trusted() &&
		!op.Spent && op.NotBefore.After(m.now) && op.NotBefore.Before(op.GiveUpAt)
}
