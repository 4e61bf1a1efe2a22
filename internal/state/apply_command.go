package state

import (
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// maxActions bounds the operators' actions that an operation remembers. The log has all.
const maxActions = 20

// Receipt is what came of a command.
type Receipt struct {
	Action events.Action `json:"action"`
	At     time.Time     `json:"at"`
	// Refusal is set if the command changed nothing.
	Refusal Refusal `json:"refusal,omitempty"`
	Message string  `json:"message,omitempty"`
}

// Refusal says why a command was not carried out.
type Refusal string

// The refusals of a command.
const (
	NotFound Refusal = "not_found"
	// WrongState is for a dead letter that is no longer open, a call in flight, and the like.
	WrongState Refusal = "wrong_state"
	NeedsForce Refusal = "needs_force"
	Invalid    Refusal = "invalid"
)

// Receipt returns what came of a command, or nil if the shard has not seen it.
func (v *View) Receipt(commandID string) *Receipt { return load[Receipt](v, prefixReceipt+commandID) }

func (v *View) keepReceipt(e *events.Event) {
	receipt := &Receipt{Action: e.Command.Action, At: e.At, Message: e.Message}
	if e.Type == events.CommandRefused {
		receipt.Refusal = Refusal(e.Cause)
	}
	v.overwrite(prefixReceipt+e.Command.ID, encode(receipt), false)
}

func (o *Operation) noteAction(e *events.Event) {
	o.Actions = append(o.Actions[max(len(o.Actions)-maxActions+1, 0):], *resolutionOf(e))
}

// applyClosed discards or resolves a dead letter.
func (v *View) applyClosed(e *events.Event, status events.Status, to dlqtopic.State) {
	entry, outcome := v.editOpenEntry(e.Letter), v.Letter(e.Letter).Outcome
	outcome.OutcomeID, outcome.Status, outcome.At = e.OutcomeID, status, e.At
	outcome.Reason, outcome.Message, outcome.By, outcome.Note = "", "", e.Command.By, e.Command.Note
	outcome.RemoteID = e.RemoteID
	v.postOutcome(&outcome, entry.CountedAs)
	v.closeLetter(e.Letter, to, resolutionOf(e))

	// A rejected record has no operation, though another may have its identity.
	if op := v.Operation(e.Identity); op != nil && op.Letter == e.Letter {
		op = v.editOperation(e.Identity)
		if status == events.StatusResolved {
			v.nameRecord(op, e)
		} else {
			v.closeDoubt(op, RivalDropped)
		}
		op.Status, op.Reason, op.EndedAt, op.ForgetAt = status, "", e.At, e.ForgetAt
		v.dropWork(op)
		op.noteAction(e)
		v.reindex(op)
	}
}

func (v *View) applyCancelled(op *Operation, e *events.Event) {
	op.noteAction(e)
	v.closeDoubt(op, RivalDropped)
	v.conclude(op, events.StatusCancelled, e)
	if op.Letter != "" {
		v.closeLetter(op.Letter, dlqtopic.Discarded, resolutionOf(e))
	}
	v.retire(op)
}

// applyReplayed gives a dead-lettered operation a fresh budget. What it knows of earlier calls stays.
func (v *View) applyReplayed(op *Operation, e *events.Event) {
	replay := e.Replay
	v.reopenIfFinal(op)
	v.markReplaying(e)
	op.noteAction(e)
	op.Status, op.Reason, op.EndedAt, op.ForgetAt = events.StatusPending, "", time.Time{}, time.Time{}
	op.Replayed, op.GiveUpAt = replay.Reason, e.GiveUpAt
	op.describe(e.Arrival)
	v.putRecord(op, v.Letter(e.Letter).Operation)

	if replay.Forced {
		v.closeDoubt(op, RivalForced)
		op.Unproven, op.MayHaveApplied, op.Doubt = true, false, nil
	}
	if op.Change = replay; replay.Fixed != nil {
		v.overwrite(identityKey(prefixFixed, op.Identity), e.Operation, false)
	}
	if replay.LookUp {
		op.Search, op.Doubt.Resource = &Search{}, e.Resource
	} else {
		v.makeChange(op)
	}
	v.enter(op, e)
}

// makeChange gives a replay its new key and request.
func (v *View) makeChange(op *Operation) {
	change := op.Change
	if op.Change = nil; change == nil {
		return
	}
	v.rekey(op, change.Key)
	if change.Fixed != nil {
		fixed := identityKey(prefixFixed, op.Identity)
		v.dropRecord(op)
		v.putRecord(op, v.cell(fixed).bytes)
		v.remove(fixed)
		orderKey := op.OrderKey
		op.describe(change.Fixed)
		op.OrderKey, op.FixedFingerprint = orderKey, change.Fixed.Fingerprint
		// A webhook about an earlier call would say nothing of this request.
		op.Doubted = false
	}
}

// rekey gives the operation a key that has never been sent, if there is one.
func (v *View) rekey(op *Operation, key string) {
	if key == "" {
		return
	}
	if v.format >= 2 {
		op.OldKeys = remember(op.OldKeys, op.SentKey)
	}
	op.NewKey, op.SentKey, op.KeyScope, op.KeySentAt, op.RepeatUntil = key, "", "", time.Time{}, time.Time{}
}

func (v *View) applyMemo(e *events.Event) {
	if e.Memo != nil && e.Memo.Value == nil {
		v.remove(prefixMemo + e.Memo.Key)
	} else if e.Memo != nil {
		v.overwrite(prefixMemo+e.Memo.Key, e.Memo.Value, false)
	}
	if e.Operation != nil {
		v.post(events.StreamForward, Output{Value: e.Operation})
	}
}

// Memo returns a memo's value, or nil.
func (v *View) Memo(key string) []byte { return v.cell(prefixMemo + key).bytes }

// applyErrand queues a read that somebody in this process is waiting for.
func (v *View) applyErrand(e *events.Event) {
	op := edit(v, identityKey(prefixOperation, e.Identity), zero[Operation])
	*op = Operation{Identity: e.Identity, AcceptedAt: e.At, Errand: true, Work: Work{GiveUpAt: e.GiveUpAt, Begun: true}}
	op.describe(e.Arrival)
	v.putRecord(op, e.Operation)
	v.enqueue(op, RankRetry, e)
	v.reindex(op)
}

func (v *View) applyErrandEnded(e *events.Event) {
	op := v.editOperation(e.Identity)
	if op.Call != nil {
		v.endCall(op, e, e.Class)
	}
	v.retire(op)
	v.reindex(op)
	v.remove(identityKey(prefixOperation, e.Identity))
}
