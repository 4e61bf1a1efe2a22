package state

import (
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

func (v *View) applyCallStarted(op *Operation, e *events.Event) {
	if op.Phase != Queued {
		inconsistent("a call starts for an operation that is not queued")
	}
	v.setPhase(op, Calling)
	call := &Call{Call: *e.Call, Type: e.Type, ID: CallID{e.Epoch, e.Seq}, StartedAt: e.At}
	op.Call, op.Begun, op.GiveUpAt = call, true, Sooner(op.GiveUpAt, e.GiveUpAt)
	if e.Type == events.AttemptStarted {
		op.Attempts, op.Safe = e.Attempt, call.Safe
		op.History = dlqtopic.Extend(op.History, events.Attempt{Number: e.Attempt, StartedAt: e.At})
	}
	if op.Search != nil && v.format >= 2 {
		v.applyLookupStarted(op, e)
	}

	lane := v.editLane(op.Identity)
	add(&lane.Pools, call.Pool, 1)
	lane.Ramp.callStarted()
	if call.PauseProbe {
		lane.Pause.Probing = true
	}
	if call.Limit != nil && !call.Limit.Shared {
		v.editWindow(e, *call.Limit).Calls++
	}
	if call.Type != events.LookupStarted {
		gate := v.editGate(KeyOf(op.Identity, call.Breaker))
		gate.Ramp.callStarted()
		if gate.Calls++; call.Probe {
			gate.Probes++
		}
	}
}

// endCall gives back what the call took, and counts it by class unless it was abandoned.
func (v *View) endCall(op *Operation, e *events.Event, class events.Class) {
	call := op.call()
	op.Call = nil
	v.setPhase(op, deciding)
	reading := ReadingOf(e)

	lane := v.editLane(op.Identity)
	add(&lane.Pools, call.Pool, -1)
	if reading == Answered && call.ID.Offset() > lane.Ramp.Since {
		lane.ThrottledSince = time.Time{}
	}
	lane.Ramp.callEnded(call, reading == Answered)
	if call.PauseProbe && lane.Pause != nil {
		lane.Pause.Probing = false
	}
	if call.Limit != nil && !call.Limit.Shared {
		window := v.editWindow(e, *call.Limit)
		if window.Calls--; !e.Unsent {
			window.addEnd(call.QuietAt(e.Interrupted, e.At), *call.Limit)
		}
	}
	// A search that is down says nothing of the calls that matter, so lookups move no breaker.
	if call.Type != events.LookupStarted {
		v.leaveGate(lane, call, reading, e.At)
	}
	if e.Type != events.CallAbandoned {
		v.countCall(op, call, class)
	}
}

func (v *View) leaveGate(lane *Lane, call *Call, reading Reading, at time.Time) {
	gate := v.editGate(KeyOf(lane.Identity, call.Breaker))
	gate.Ramp.callEnded(call, reading == Answered)
	if gate.Calls--; call.Probe {
		gate.Probes--
	}
	// Reads that succeed between writes that fail must not hide an outage.
	if reading == Failed || (reading == Answered && call.Type == events.AttemptStarted) {
		gate.Breaker.Observe(at, reading == Failed)
		lane.Failing = reading == Failed
	}
}

func (v *View) countCall(op *Operation, call *Call, class events.Class) {
	if totals := v.editTotals(op.Destination); call.Type == events.AttemptStarted {
		add(&totals.Requests, class, 1)
		v.dropFresh(op)
	} else {
		add(&totals.Lookups, class, 1)
	}
}

// QuietAt is when a call that ends now was surely over. An owner that was
// only frozen may still make an interrupted call, up to its deadline.
func (c *Call) QuietAt(interrupted bool, now time.Time) time.Time {
	if interrupted {
		return Later(now, c.Deadline)
	}
	return now
}

func (v *View) applyCallFailed(op *Operation, e *events.Event) {
	op.Response, op.Error = e.Response, e.Error
	if e.Type == events.AttemptFailed {
		endAttempt(op.lastAttempt(), e)
	}
}

func (v *View) applyClassified(op *Operation, e *events.Event) {
	call := op.call()
	v.endCall(op, e, e.Class)
	op.Spent = op.Spent || e.BudgetSpent
	switch e.Budget {
	case events.BudgetOperation:
		op.Failures++
	case events.BudgetRule:
		add(&op.RuleFailures, e.Rule, 1)
	}
	if call.Probe && ReadingOf(e) == Failed {
		op.FailedProbes++
	}
	if call.Type != events.AttemptStarted {
		return
	}
	entry := op.lastAttempt()
	entry.Class, entry.Rule = e.Class, e.Rule
	if !e.Unsent {
		op.noteKey(call)
	}
	op.RepeatUntil, op.BusyUntil = call.RepeatUntil, Later(op.BusyUntil, e.BusyUntil)
	if e.MayHaveApplied {
		op.MayHaveApplied, op.QuietAt = true, Later(op.QuietAt, call.QuietAt(e.Interrupted, e.At))
		op.doubt(call)
		op.Doubted, op.Doubt.Unprovable = v.format >= 2, op.Doubt.Unprovable || e.Unprovable
	}
}

// noteKey notes the key that a call was sent with, if any.
func (o *Operation) noteKey(call *Call) {
	if call.Key == "" {
		return
	}
	if call.Origin != "" {
		o.KeyScope = policy.KeyScope(call.Origin, call.KeyHeader)
	}
	o.SentKey, o.KeySentAt = call.Key, Sooner(o.KeySentAt, call.StartedAt)
}

func (v *View) applyAbandoned(op *Operation, e *events.Event) {
	if op.call().Type == events.AttemptStarted {
		op.Attempts--
		op.History = op.History[:len(op.History)-1]
	}
	if n := len(op.Lookups); n > 0 && op.Lookups[n-1].EndedAt.IsZero() {
		op.Lookups = op.Lookups[:n-1]
	}
	v.endCall(op, e, "")
	v.enqueue(op, op.Queue.Rank, e)
}

func (v *View) applyRefreshSucceeded(op *Operation, e *events.Event) {
	v.endCall(op, e, events.ClassSuccess)
	v.set(identityKey(prefixFresh, op.Identity), encode(e.Fresh))
	op.RefreshedAt = e.At
	v.enqueue(op, RankUrgent, e)
}

func (o *Operation) call() *Call {
	if o.Call == nil {
		inconsistent("a call ends that never started")
	}
	return o.Call
}

func (o *Operation) lastAttempt() *events.Attempt { return &o.History[len(o.History)-1] }

func endAttempt(entry *events.Attempt, e *events.Event) {
	entry.EndedAt, entry.Error = e.At, dlqtopic.Summarize(e.Error)
	if e.Response != nil {
		entry.Status, entry.RequestID = e.Response.Status, e.Response.RequestID
	}
}
