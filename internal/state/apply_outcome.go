package state

import (
	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// conclude gives the operation its outcome.
func (v *View) conclude(op *Operation, status events.Status, e *events.Event) events.Outcome {
	op.Status, op.Reason, op.EndedAt, op.ForgetAt = status, e.Reason, e.At, e.ForgetAt
	v.leaveChain(op, e.At)

	outcome := outcomeOf(e, status)
	outcome.Type, outcome.Source, outcome.Attempts = op.Type, op.Source, op.Attempts
	outcome.Response, outcome.Error, outcome.Trace = op.Response, op.Error, op.Trace
	if n := len(op.Actions); n > 0 {
		outcome.By, outcome.Note = op.Actions[n-1].By, op.Actions[n-1].Note
	}
	if op.HasMetadata {
		outcome.Metadata = v.Payload(op).Metadata
	}
	if status == events.StatusSucceeded {
		if op.MayHaveApplied, op.Doubted = false, false; op.Letter != "" {
			v.closeLetter(op.Letter, closingOf(e), nil)
		}
	} else {
		op.MayHaveApplied = op.MayHaveApplied || op.Unproven
		outcome.MayHaveApplied = new(op.MayHaveApplied)
	}
	v.postOutcome(&outcome, op.Destination)

	totals := v.editTotals(op.Destination)
	add(&totals.Attempts, min(op.Attempts, MaxCountedAttempts), 1)
	totals.AttemptsSum += int64(op.Attempts)
	return outcome
}

// retire drops what a concluded operation no longer needs.
func (v *View) retire(op *Operation) {
	v.setPhase(op, Done)
	v.dropFresh(op)
	v.dropRecord(op)
	if op.Change != nil && op.Change.Fixed != nil {
		v.remove(identityKey(prefixFixed, op.Identity))
	}
	v.dropWork(op)
}

// dropWork keeps only what may be needed if the id is used again: the route, for its retention, and the key.
func (v *View) dropWork(op *Operation) {
	work, forgets := op.Work, !op.ForgetAt.IsZero()
	if op.Work = (Work{}); v.format < 2 {
		return
	}
	if forgets {
		op.Method, op.Path = work.Method, work.Path
	}
	if forgets || op.Replaceable() {
		op.OldKeys = remember(op.OldKeys, work.SentKey)
	}
}

func (v *View) applyDeadLettered(op *Operation, e *events.Event) {
	outcome := v.conclude(op, events.StatusDeadLettered, e)
	letter := dlqtopic.ForOperation(outcome, v.record(op), op.History)
	op.concludeLookup(e.Message)
	letter.IdempotencyKey, letter.Lookups, op.Final = op.SentKey, op.Lookups, e.Final
	if op.Letter != "" {
		v.dropLetter(op.Letter)
	}
	v.postLetter(letter, op.Destination)
	// A replay must know what may have applied, and under which key.
	kept := Work{
		Method: op.Method, Path: op.Path, Trace: op.Trace, Doubt: op.Doubt, QuietAt: op.QuietAt,
		NewKey: op.NewKey, SentKey: op.SentKey, KeySentAt: op.KeySentAt, RepeatUntil: op.RepeatUntil,
		KeyScope: op.KeyScope, Doubted: op.Doubted, Yielded: op.Yielded,
	}
	v.retire(op)
	op.Letter, op.Work = e.OutcomeID, kept
}

func (v *View) applyAttemptSucceeded(op *Operation, e *events.Event) {
	call := op.call()
	entry := op.lastAttempt()
	entry.Class, entry.Rule = events.ClassSuccess, e.Rule
	endAttempt(entry, e)
	v.endCall(op, e, events.ClassSuccess)
	// Its record must be found, or an uncertain operation could take it for its own.
	seeksID := e.RemoteID == "" && !e.NoRecord && !e.GiveUpAt.IsZero() && call.provenance().Class != ""
	if call.Creates && !seeksID {
		v.keepRecord(op, call, e)
	}
	op.RemoteID, op.Response, op.Error = e.RemoteID, e.Response, nil
	v.conclude(op, events.StatusSucceeded, e)
	if v.format >= 2 {
		op.noteKey(call)
		op.QuietAt = e.At
	}
	if e.GiveUpAt.IsZero() {
		v.retire(op)
		return
	}
	op.doubt(call)
	op.Doubt.join(call, call.ID.Offset())
	op.Doubt.Origin, op.Doubt.Creates, op.GiveUpAt, op.Response = call.Origin, seeksID, e.GiveUpAt, nil
}

// keepRecord notes the record that a successful call made.
func (v *View) keepRecord(op *Operation, call *Call, e *events.Event) {
	switch {
	case v.format < 2:
		v.oustFormer(op.Identity, call.Resource, e.RemoteID)
		v.holdFormer(op, call.Resource, e.RemoteID, nil)
	case e.NoRecord:
		// An earlier attempt may have made what this one found there.
		v.closeDoubt(op, RivalSucceeded)
	case e.RemoteID != "":
		v.hold(op, e.RemoteID, Holding{Provenance: call.provenance(), Origin: call.Origin})
		if call.Lookup != "" {
			r := v.newRival(op, call.Origin, call.provenance())
			r.RemoteID, r.Check = e.RemoteID, call.Lookup
			v.addClosedRival(op.Lane(), r, RivalSucceeded, e.At)
		}
	case call.Origin != "":
		v.addClosedRival(op.Lane(), v.newRival(op, call.Origin, call.provenance()), RivalSucceeded, e.At)
	}
}
