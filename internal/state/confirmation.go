package state

import (
	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// ForwardedConfirmation is the record that takes a confirmation to its operation's shard. The router reads its lane.
type ForwardedConfirmation struct {
	Confirms    events.Confirmation `json:"confirms"`
	Destination string              `json:"destination"`
	Tenant      string              `json:"tenant"`
}

func (v *View) applyConfirmationForwarded(e *events.Event) {
	c := e.Confirmation
	v.forward(e, encode(&ForwardedConfirmation{Confirms: *c, Destination: c.Destination, Tenant: c.Tenant}))
}

// KeyOwner returns the operation whose call in flight carries an idempotency
// key, or which was in doubt under it and can still be confirmed; or nil.
func (v *View) KeyOwner(lane events.Identity, key string) *Operation {
	if id := v.cell(laneKey(prefixKeyOwner, lane) + key).bytes; id != nil {
		lane.ID = string(id)
		return v.Operation(lane)
	}
	for _, identity := range v.calling.members(lane) {
		if op := v.Operation(identity); op.Call.Key == key {
			return op
		}
	}
	return nil
}

// indexKey enters the last key under which the operation was in doubt.
func (v *View) indexKey(op *Operation) {
	old, key := op.Indexed.Key, op.Indexed.Key
	switch {
	case !op.Doubted:
		key = ""
	case op.MayHaveApplied && op.SentKey != "":
		key = op.SentKey
	}
	if op.Indexed.Key = key; key == old {
		return
	}
	prefix := laneKey(prefixKeyOwner, op.Identity)
	if old != "" && string(v.cell(prefix+old).bytes) == op.ID {
		v.remove(prefix + old)
	}
	if key != "" {
		v.set(prefix+key, []byte(op.ID))
	}
}

func (v *View) applyConfirmed(op *Operation, e *events.Event) {
	if op.Phase == Done {
		v.putRecord(op, v.Letter(op.Letter).Operation)
		v.setPhase(op, deciding)
		op.HasMetadata = true
	}
	op.Response, op.Error = nil, nil
	op.concludeLookup("a webhook confirmed the operation meanwhile")
	v.nameRecord(op, e)
	v.conclude(op, events.StatusSucceeded, e)
	v.retire(op)
}

// nameRecord takes an operator's or a webhook's word that the operation made a record, with its id or without.
func (v *View) nameRecord(op *Operation, e *events.Event) {
	switch {
	case e.Provenance == nil:
		op.RemoteID = e.RemoteID
	case e.RemoteID != "":
		v.hold(op, e.RemoteID, Holding{Provenance: *e.Provenance, Origin: e.Origin})
	default:
		v.addClosedRival(op.Lane(), v.newRival(op, e.Origin, *e.Provenance), RivalResolved, e.At)
	}
}

// closingOf returns what a success makes of the operation's dead letter.
func closingOf(e *events.Event) dlqtopic.State {
	if e.Type == events.OperationConfirmed {
		return dlqtopic.Confirmed
	}
	return dlqtopic.Replayed
}
