package core

import (
	"bytes"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/state"
)

// forwardConfirmation sends a webhook's word to the shard of the operation's lane.
func (m *Machine) forwardConfirmation(d *events.Delivery, handler string, c events.Confirmation) {
	c.Source, c.Delivery, c.ReceivedAt = d.Source, d.ID, d.ReceivedAt
	m.emit(&events.Event{
		Type: events.ConfirmationForwarded, Identity: events.Identity{Tenant: d.Tenant},
		Delivery: d.Reference(), Handler: handler, Confirmation: &c,
	})
}

// confirmationIn returns the confirmation that a shard has forwarded, or nil for any other record.
func confirmationIn(in *Submitted) *events.Confirmation {
	if in.Via != Derived || !bytes.HasPrefix(in.Record, []byte(`{"confirms":`)) {
		return nil
	}
	var forwarded state.ForwardedConfirmation
	if codec.Unmarshal(in.Record, &forwarded) != nil {
		return nil
	}
	return &forwarded.Confirms
}

func (m *Machine) takeConfirmation(e *events.Event, c *events.Confirmation) {
	m.upgradeLane(c.Identity)
	e.Confirmation = c
	var op *state.Operation
	if c.ID != "" {
		op = m.view.Operation(c.Identity)
	} else {
		op = m.view.KeyOwner(c.Lane(), c.IdempotencyKey)
	}
	switch {
	case op == nil || op.Errand:
		e.Message = "it names no operation in doubt"
	// What came before the operation did is about an earlier one with its id.
	case c.ID != "" && len(op.OldKeys)+len(op.Versions) > 0 && c.ReceivedAt.Before(op.AcceptedAt):
		e.Message = "it is older than the operation"
	case op.Call != nil && op.Call.Type == events.AttemptStarted:
		// The answer may yet come, and says more.
		e.Type, e.Identity = events.ConfirmationNoted, op.Identity
		m.emit(e)
		return
	case m.confirm(op, e):
		return
	}
	e.Type, e.Identity, e.RemoteID, e.Origin, e.Provenance = events.ConfirmationIgnored, c.Lane(), "", "", nil
	m.emit(e)
}

// confirmNoted follows the end of an attempt, and reports whether a webhook has settled it meanwhile.
func (m *Machine) confirmNoted(op *state.Operation) bool {
	return op.Confirmation != nil && m.confirm(op, &events.Event{Confirmation: op.Confirmation})
}

// confirm ends the operation as a success, or else puts the reason why not in the event.
func (m *Machine) confirm(op *state.Operation, e *events.Event) bool {
	if !op.Doubted || op.Final {
		e.Message = "its operation is not in doubt"
		return false
	}
	if c := e.Confirmation; op.Yielded && c.RemoteID == "" && (c.ID != "" || c.IdempotencyKey != op.SentKey) {
		e.Message = "it has no remote id, and may be about an earlier call, whose record has gone to an identical operation"
		return false
	}
	e.RemoteID = e.Confirmation.RemoteID
	// Its twin's call is then the one that did not apply, and this one's lookups will make up for it.
	if e.Message = m.vouch(op, e); e.Message != "" {
		return false
	}
	m.dropRead(op, "a webhook has confirmed the operation")
	e.Type, e.Reason = events.OperationConfirmed, events.ReasonConfirmed
	m.succeedUnanswered(op, m.route(op), e)
	return true
}
