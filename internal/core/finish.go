package core

import (
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// ruleInterrupted is the row of the class table for a call whose owner stopped.
const ruleInterrupted = "default:interrupted"

// ending is a call whose end is being decided.
type ending struct {
	op          *state.Operation
	call        *state.Call
	route       *policy.Route
	verdict     policy.Verdict
	interrupted bool
	// checks says that it is a lookup which no operation depends on.
	checks bool
}

func (n *ending) event(t events.Type) *events.Event {
	e := &events.Event{Type: t, Identity: n.op.Identity, Attempt: n.op.Attempts, Interrupted: n.interrupted}
	if n.call.Type == events.RefreshStarted {
		e.Attempt++
	}
	return e
}

// endingOf returns nil if the call is no longer the operation's: another owner
// has taken it for interrupted, or its start was never valid.
func (m *Machine) endingOf(identity events.Identity, id state.CallID) *ending {
	m.batch.Settled = append(m.batch.Settled, id)
	op := m.view.Operation(identity)
	if op == nil || op.Call == nil || op.Call.ID != id {
		return nil
	}
	return &ending{op: op, call: op.Call, route: m.route(op), checks: op.OnlyChecks()}
}

func (in Unsent) decide(m *Machine) {
	if n := m.endingOf(in.Identity, in.Call); n != nil {
		n.verdict.Unsent = true
		m.abandon(n, "it could not be sent in time")
		m.confirmNoted(n.op)
	}
}

func (in Finished) decide(m *Machine) {
	n := m.endingOf(in.Identity, in.Call)
	if n == nil {
		return
	}
	switch n.verdict = in.Verdict; {
	case n.op.Errand:
		m.endErrand(n)
	case n.verdict.NoCredential && n.verdict.Class == events.ClassPersistentRecoverable:
		m.abandon(n, "there is no usable credential")
		m.pause(n)
		m.confirmNoted(n.op)
	case n.verdict.Class == events.ClassSuccess:
		m.succeed(n)
	default:
		m.fail(n)
	}
}

// interrupt ends a call that an earlier owner started. It may have been sent.
func (m *Machine) interrupt(op *state.Operation) {
	n := &ending{op: op, call: op.Call, route: m.route(op), interrupted: true}
	if n.call.Type != events.AttemptStarted {
		m.abandon(n, "its answer was lost when the engine stopped")
		return
	}
	n.verdict = policy.Verdict{
		Class: events.ClassUncertain, Rule: ruleInterrupted, MayHaveApplied: true, StillRunning: true,
		Error: &events.Failure{Code: "interrupted", Message: "the engine stopped while the call may have been in flight"},
	}
	if n.call.Safe {
		n.verdict.Class = events.ClassTransient
	}
	m.fail(n)
}

// abandon takes a call back as if it had never started.
func (m *Machine) abandon(n *ending, why string) {
	e := n.event(events.CallAbandoned)
	e.Message, e.Unsent = why, n.verdict.Unsent
	m.emit(e)
	m.informGates(n, state.Silent)
}

// dropRead takes back the operation's lookup or refresh, if one is in flight. Its answer will be ignored.
func (m *Machine) dropRead(op *state.Operation, why string) {
	if op.Call != nil {
		m.abandon(&ending{op: op, call: op.Call, route: m.route(op)}, why)
	}
}

func (m *Machine) succeed(n *ending) {
	switch n.call.Type {
	case events.LookupStarted:
		e := n.event(events.LookupSucceeded)
		e.Findings, e.ExpressionError = findingsOf(&n.verdict), n.verdict.ExpressionError
		if n.verdict.Response != nil {
			e.Status = n.verdict.Response.Status
		}
		m.emit(e)
	case events.RefreshStarted:
		e := n.event(events.RefreshSucceeded)
		e.Fresh = &events.Fresh{Body: n.verdict.Fresh.Body, ETag: n.verdict.Fresh.ETag}
		m.emit(e)
	default:
		m.succeedAttempt(n)
	}
	m.informGates(n, state.Answered)
	m.informLane(n, state.Answered)
}

func (m *Machine) succeedAttempt(n *ending) {
	op, verdict, orderKey := n.op, &n.verdict, n.op.OrderKey
	e := n.event(events.AttemptSucceeded)
	e.OutcomeID, e.ForgetAt = m.newOutcomeID(), m.forgetAt(n.route)
	e.Class, e.Rule, e.Response, e.RemoteID = events.ClassSuccess, verdict.Rule, verdict.Response, verdict.RemoteID
	e.Reason, e.ExpressionError, e.NoRecord = op.Replayed, verdict.ExpressionError, verdict.NoRecord
	var check *events.Check
	if n.route.Reconcile != nil && !verdict.NoRecord && n.call.Origin == n.route.Origin {
		if check = m.nextCheck(op, n.route); check != nil {
			e.GiveUpAt = m.checkEnd(check, n.route)
		}
		if verdict.RemoteID == "" && !n.route.Reconcile.Unique && n.call.Provenance != nil && n.call.Provenance.Class != "" {
			e.GiveUpAt = m.after(n.route.Retry.Total)
		}
	}
	if verdict.RemoteID != "" && n.call.Creates && n.call.Provenance != nil {
		m.vacate(op, n.call.Origin, *n.call.Provenance, verdict.RemoteID)
	}
	m.emit(e)
	if check != nil {
		m.announceCheck(op.Destination, check)
	}
	if !e.GiveUpAt.IsZero() {
		m.beginSearch(op, n.route, events.Event{Check: check})
	}
	m.unblockNext(op.Identity, orderKey)
}

func (m *Machine) fail(n *ending) {
	verdict := &n.verdict
	failed := n.event(failureOf[n.call.Type])
	failed.Response, failed.Error, failed.Unsent = verdict.Response, verdict.Error, verdict.Unsent
	m.emit(failed)

	classified := n.event(events.FailureClassified)
	classified.Class, classified.Rule, classified.ExpressionError = verdict.Class, verdict.Rule, verdict.ExpressionError
	classified.MayHaveApplied, classified.Unsent = verdict.MayHaveApplied, verdict.Unsent
	if verdict.Response != nil {
		classified.Status = verdict.Response.Status
	}
	// A webhook's word against the answer's is a doubt.
	if n.op.Confirmation != nil && n.call.Type == events.AttemptStarted && !verdict.Unsent {
		classified.MayHaveApplied = true
	}
	contradicted := classified.MayHaveApplied && !verdict.MayHaveApplied && !n.op.Doubted && verdict.Class == events.ClassPermanent
	classified.Unprovable = verdict.Unprovable && verdict.MayHaveApplied
	if verdict.StillRunning && verdict.MayHaveApplied && n.op.OrderKey != "" {
		classified.BusyUntil = n.call.QuietAt(classified.Interrupted, m.now).Add(n.call.Deadline.Sub(n.call.SendBy)).Truncate(time.Microsecond)
	}
	reading := state.ReadingOf(classified)
	if n.usesAttempt(reading) {
		n.charge(classified)
	}
	m.emit(classified)

	m.informGates(n, reading)
	m.informLane(n, reading)
	switch {
	case n.call.Type == events.LookupStarted:
		m.afterFailedLookup(n)
	case contradicted:
		m.deadLetter(n.op, events.ReasonUncertain, "a webhook confirmed the call, and yet "+describe(verdict)+
			"; check with the API, and that the source's confirms takes only events of success")
	default:
		m.afterFailure(n)
	}
}

var failureOf = map[events.Type]events.Type{
	events.AttemptStarted: events.AttemptFailed,
	events.LookupStarted:  events.LookupFailed,
	events.RefreshStarted: events.RefreshFailed,
}

// usesAttempt is false of waits that the API or the engine imposed, and of failed probes.
func (n *ending) usesAttempt(reading state.Reading) bool {
	failedProbe := (n.call.Probe || n.call.PauseProbe) && reading == state.Failed
	retryable := n.verdict.Class == events.ClassTransient || n.verdict.Class == events.ClassUncertain
	return retryable && !failedProbe && !n.interrupted && n.call.Type != events.LookupStarted
}

// charge counts a failure against the rule's budget if it has one, else the operation's.
func (n *ending) charge(e *events.Event) {
	if own := n.verdict.MaxAttempts; own > 0 {
		e.Budget, e.BudgetSpent = events.BudgetRule, n.op.RuleFailures[n.verdict.Rule]+1 >= own
	} else {
		e.Budget, e.BudgetSpent = events.BudgetOperation, n.op.Failures+1 >= n.route.Retry.MaxAttempts
	}
}

func (m *Machine) informGates(n *ending, reading state.Reading) {
	if n.call.Slot != 0 && !n.interrupted {
		m.slots.giveBack(state.KeyOf(n.op.Identity, n.call.Limit.Gate), *n.call.Limit, n.call.Slot, n.verdict.Unsent)
	}
	if n.call.Type != events.LookupStarted {
		m.informBreaker(n.op.Identity, n.call, n.route, reading)
	}
}
