package core

import (
	"bytes"
	"fmt"

	"github.com/recourse-engine/recourse/breakerstate"
	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

// Command is an operator's action, or a record that alerts and audits keep.
// Whatever comes of it is logged as its Receipt, and the same ID is never run again.
type Command struct {
	events.Command
	// Identity names the operation to cancel, or the lane to steer.
	Identity events.Identity
	// Letter is the outcome id of the dead letter to replay, discard or resolve.
	Letter string
	// Fixed is the whole operation to replay instead of the dead letter's.
	Fixed []byte

	// Delivery is the webhook delivery to reprocess, through Handler or else all.
	// Run names the reprocessing, and makes its operations new ones.
	Delivery, Handler, Run string

	// Records are logged as one step, unless a memo differs from what Expect says it is.
	Records []Record
	Expect  []events.Memo
}

// Record is an event of alerts, audits or reprocessing: one of events.AlertRaised, AlertCleared,
// AlertNoted, DriftFound, AuditFinished, ReprocessingStarted and ReprocessingFinished.
type Record struct {
	Type    events.Type
	Lane    events.Identity
	Message string
	// Memo, if set, is stored.
	Memo *events.Memo
	// Operation, if set, is run exactly once. It may address an internal destination.
	Operation []byte
}

func (c Command) decide(m *Machine) {
	if m.view.Receipt(c.ID) != nil {
		return
	}
	switch c.Action {
	case events.ActionReplay:
		m.replay(&c)
	case events.ActionDiscard:
		m.closeLetter(&c, events.DeadLetterDiscarded)
	case events.ActionResolve:
		m.closeLetter(&c, events.DeadLetterResolved)
	case events.ActionCancel:
		m.cancel(&c)
	case events.ActionPause, events.ActionResume, events.ActionReset:
		m.steer(&c)
	case events.ActionReprocess:
		m.reprocess(&c)
	case events.ActionRecord:
		m.record(&c)
	default:
		m.refuse(&c, state.Invalid, fmt.Sprintf("there is no action %q", c.Action))
	}
}

func (c *Command) event(t events.Type, identity events.Identity, message string) *events.Event {
	return &events.Event{Type: t, Identity: identity, Command: &c.Command, Letter: c.Letter, Message: message}
}

func (m *Machine) refuse(c *Command, why state.Refusal, message string) {
	e := c.event(events.CommandRefused, c.Identity, message)
	e.Cause = string(why)
	m.emit(e)
}

// openEntry returns the command's dead letter, or refuses the command.
func (m *Machine) openEntry(c *Command) *dlqtopic.Entry {
	entry := m.view.Entry(c.Letter)
	if entry == nil {
		m.refuse(c, state.NotFound, "there is no such dead letter; if it was replayed and failed again, it has a new outcome id")
		return nil
	}
	c.Identity = entry.Identity()
	switch op := m.view.Operation(c.Identity); entry.State {
	case dlqtopic.Open:
		m.upgradeLane(c.Identity)
		return entry
	case dlqtopic.Final:
		switch {
		case c.Action != events.ActionReplay:
			m.refuse(c, state.WrongState, "the dead letter is a final refusal, and was closed from the start")
		case op == nil || op.Letter != c.Letter:
			m.refuse(c, state.WrongState, "the operation's dedup.retention has ended; produce it again")
		case !c.Force:
			m.refuse(c, state.NeedsForce, "the API's refusal was final, and the application may have acted on it; replay it with --force if you are sure")
		default:
			return entry
		}
	case dlqtopic.Replaying:
		m.refuse(c, state.WrongState, "the dead letter is already being replayed; wait for its outcome, or cancel the operation")
	default:
		m.refuse(c, state.WrongState, fmt.Sprintf("the dead letter is no longer open: it was %s", entry.State))
	}
	return nil
}

func (m *Machine) closeLetter(c *Command, t events.Type) {
	entry := m.openEntry(c)
	if entry == nil {
		return
	}
	e := c.event(t, entry.Identity(), "")
	if t == events.DeadLetterResolved {
		e.RemoteID = c.RemoteID
	}
	if op := m.view.Operation(e.Identity); op != nil && op.Letter == c.Letter {
		e.ForgetAt = m.forgetAt(m.route(op))
		if t == events.DeadLetterResolved && !m.mayResolve(c, op, e) {
			return
		}
	}
	e.OutcomeID = m.newOutcomeID()
	m.emit(e)
}

// mayResolve refuses to count one record for two operations, unless the operator insists.
func (m *Machine) mayResolve(c *Command, op *state.Operation, e *events.Event) bool {
	objection := m.vouch(op, e)
	if reconcile := m.route(op).Reconcile; e.RemoteID != "" && e.Provenance != nil && e.Provenance.Class != "" && reconcile != nil && !reconcile.Acts {
		for _, h := range m.view.Holdings(op.Lane(), e.Provenance.Parent, e.RemoteID) {
			if h.Class == e.Provenance.Class && h.Credited == 0 && h.Holder != op.ID {
				objection = fmt.Sprintf("record %q is that of operation %q", e.RemoteID, h.Holder)
			}
		}
	}
	if objection != "" && !c.Force {
		m.refuse(c, state.NeedsForce, objection+"; name a record of its own with --remote-id, replay it if there is none, or resolve it with --force")
	}
	return objection == "" || c.Force
}

func (m *Machine) cancel(c *Command) {
	switch op := m.view.Operation(c.Identity); {
	case op == nil || op.Errand:
		m.refuse(c, state.NotFound, "there is no such operation")
	case !op.Pending():
		m.refuse(c, state.WrongState, fmt.Sprintf("the operation is no longer pending: its status is %s", op.Status))
	case op.Phase == state.Calling:
		m.refuse(c, state.WrongState, "a call is in flight and cannot be taken back; try again when it has ended, or pause the lane first")
	default:
		if op.Doubt != nil {
			m.upgradeLane(op.Identity)
		}
		e, orderKey := c.event(events.OperationCancelled, op.Identity, ""), op.OrderKey
		e.OutcomeID, e.ForgetAt = m.newOutcomeID(), m.forgetAt(m.route(op))
		if op.MayHaveApplied || op.Unproven {
			e.MayHaveApplied, e.Message = true, "an earlier attempt may have taken effect; check with the API"
		}
		m.emit(e)
		m.unblockNext(op.Identity, orderKey)
	}
}

func (m *Machine) steer(c *Command) {
	c.Identity = c.Identity.Lane()
	lane := m.view.Lane(c.Identity)
	switch {
	case !m.view.HasLane(c.Identity) && (c.Action != events.ActionPause || m.Routes.Route(c.Identity.Destination, "GET", "/") == nil):
		m.refuse(c, state.NotFound, "there is no such lane")
	case c.Action == events.ActionReset:
		m.reset(c)
	case c.Action == events.ActionResume && lane.Pause == nil:
		m.refuse(c, state.WrongState, "the lane is not paused")
	case c.Action == events.ActionResume:
		m.emit(c.event(events.LaneResumed, c.Identity, ""))
		delete(m.paused, c.Identity)
	case lane.Pause != nil && lane.Pause.Operator != nil:
		m.refuse(c, state.WrongState, "the lane is already paused")
	default:
		m.emit(c.event(events.LanePaused, c.Identity, c.Note))
		delete(m.paused, c.Identity)
	}
	m.schedule.stir(c.Identity)
}

// reset ends the lane's hold and closes every breaker that its calls go through.
func (m *Machine) reset(c *Command) {
	m.emit(c.event(events.LaneReset, c.Identity, ""))
	for _, gate := range m.view.Gates(c.Identity) {
		if gate.Breaker.State != breakerstate.Closed {
			m.changeBreaker(gate, breakerstate.Closed, nil)
		}
	}
}

func (m *Machine) record(c *Command) {
	for _, expected := range c.Expect {
		if !bytes.Equal(m.view.Memo(expected.Key), expected.Value) {
			m.refuse(c, state.WrongState, "the memo has changed since it was read")
			return
		}
	}
	if len(c.Records) == 0 {
		m.refuse(c, state.Invalid, "there is nothing to record")
	}
	for i, record := range c.Records {
		e := &events.Event{Type: record.Type, Identity: record.Lane, Message: record.Message, Memo: record.Memo, Operation: record.Operation}
		if i == 0 {
			e.Command = &c.Command
		}
		m.emit(e)
	}
}
