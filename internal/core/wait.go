package core

import (
	"container/heap"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

// What ended a wait, as OperationDue records it.
const (
	causeTicket = "ticket"
	// causeTimer ends a wait too short for any tier.
	causeTimer = "timer"
	// causeSweep ends a wait whose ticket is late or lost.
	causeSweep = "sweep"
)

// waitUntil makes the event begin a wait, unless the time has come.
func (m *Machine) waitUntil(e *events.Event, due time.Time) {
	if due.After(m.now) {
		e.Due, e.Ticket = due, due.Sub(m.now) >= m.SmallestTier
	}
}

func (in Ticket) decide(m *Machine) {
	op := m.view.Operation(in.Identity)
	switch {
	case op == nil || op.Phase != state.Waiting || !op.Due.Equal(in.Due):
	case in.Due.After(m.now):
		heap.Push(&m.schedule.alarms, alarm{at: in.Due, ticket: &in})
	default:
		m.emitDue(op, causeTicket)
	}
}

func (m *Machine) emitDue(op *state.Operation, cause string) {
	m.emit(&events.Event{Type: events.OperationDue, Identity: op.Identity, Due: op.Due, Cause: cause})
}

func (m *Machine) ringAlarms() {
	alarms := &m.schedule.alarms
	for n := 0; n < maxSteps && len(*alarms) > 0 && !(*alarms)[0].at.After(m.now); n++ {
		if a := heap.Pop(alarms).(alarm); a.ticket == nil {
			m.schedule.wake(a.obstacle)
		} else {
			a.ticket.decide(m)
			m.endStep()
		}
	}
}

func (m *Machine) runTimers() {
	for _, identity := range m.view.TakeTimers(m.now, maxSteps) {
		switch op := m.view.Operation(identity); {
		case identity.Destination == "":
			delivery := m.view.Delivery(identity.ID).Reference()
			m.emit(&events.Event{Type: events.WebhookForgotten, Identity: events.Identity{Tenant: delivery.Tenant}, Delivery: delivery})
		case op == nil:
			m.emit(&events.Event{Type: events.KeyForgotten, Identity: identity})
		case op.Indexed.Timer.IsZero() || op.Indexed.Timer.After(m.now):
			// An earlier step of this round has moved it on.
		case op.Phase == state.Done:
			m.overdue = state.Later(m.overdue, op.ForgetAt)
		case m.expire(op):
		case op.Ticketed:
			m.emitDue(op, causeSweep)
		default:
			m.emitDue(op, causeTimer)
		}
		m.endStep()
	}
}

// expire deals with an operation whose time or key has run out, and reports whether it was one.
func (m *Machine) expire(op *state.Operation) bool {
	giveUp, keyGone := m.reached(op.GiveUpAt), m.reached(op.KeyExpiry())
	switch {
	case giveUp && op.Errand:
		m.emit(&events.Event{Type: events.ErrandEnded, Identity: op.Identity})
	case giveUp && !op.Pending():
		m.endSearch(op, "no lookup found its record")
	case giveUp && op.Search != nil:
		m.deadLetter(op, events.ReasonUncertain, withProblem("time ran out before lookups settled whether the call took effect", op))
	case keyGone && (!giveUp || op.KeyExpiry().Before(op.GiveUpAt)):
		m.settleDoubt(op, op.Due)
	case giveUp:
		m.deadLetter(op, events.ReasonDeadline, "its deadline or retry.total ended at "+op.GiveUpAt.Format(time.RFC3339))
	default:
		return false
	}
	return true
}

func (m *Machine) reached(t time.Time) bool { return !t.IsZero() && !t.After(m.now) }

func withProblem(message string, op *state.Operation) string {
	if op.Search.Problem == "" {
		return message
	}
	return message + "; " + op.Search.Problem
}
