package core

import (
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/breakerstate"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Why an operation waits or queues again, as events record it.
const (
	causeBackoff    = "backoff"
	causeRetryAfter = "retry_after"
	causeProbe      = "probe_failed"
	causeCredential = "credential"
	causeAbsent     = "absent"
)

// afterFailure decides what becomes of an operation whose attempt or refresh has failed.
func (m *Machine) afterFailure(n *ending) {
	op, verdict := n.op, &n.verdict
	due, cause := m.after(verdict.Wait), causeRetryAfter
	if verdict.Wait <= 0 {
		due, cause = m.after(n.route.Retry.Wait(retryStep(op, n.route), m.Random.Float64())), causeBackoff
	}
	switch {
	case m.confirmNoted(op):
	// While an earlier attempt may have applied, there is work for a person after all.
	case verdict.Final && verdict.Class == events.ClassPermanent && !op.MayHaveApplied && !op.Unproven:
		m.emitLetter(op, &events.Event{
			Reason: events.ReasonPermanent, Message: "retrying cannot help: " + describe(verdict), Final: true, ForgetAt: m.forgetAt(n.route),
		})
	case verdict.Class == events.ClassPermanent:
		m.deadLetter(op, events.ReasonPermanent, "retrying cannot help: "+describe(verdict))
	case op.MayHaveApplied && (verdict.Class == events.ClassUncertain || !op.Safe || m.reached(op.RepeatUntil)):
		m.settleDoubt(op, due)
	case op.Spent:
		m.exhaust(op)
	case verdict.Class == events.ClassPersistentRecoverable:
		m.requeue(op, causeCredential)
	case cause == causeRetryAfter && !op.GiveUpAt.IsZero() && due.After(op.GiveUpAt):
		m.deadLetter(op, events.ReasonDeadline, fmt.Sprintf("the API asked for a wait of %s, which ends after its deadline", verdict.Wait))
	case cause == causeBackoff && n.call.Probe && m.breakerOf(n).State == breakerstate.Open && !due.After(m.breakerOf(n).Until):
		// open_for covers its wait. In the queue it is at hand for the next round, if it is the only safe call.
		m.requeue(op, causeProbe)
	default:
		m.scheduleRetry(op, due, verdict.Class, cause)
	}
}

func (m *Machine) breakerOf(n *ending) *breakerstate.Breaker {
	return &m.view.Gate(state.KeyOf(n.op.Identity, n.call.Breaker)).Breaker
}

// retryStep says which wait comes next. A listed schedule is the API's own advice
// and moves on with every failed call. A backoff does not grow with failed
// probes, or a long outage would put off the probe that finds it over.
func retryStep(op *state.Operation, route *policy.Route) int {
	if len(route.Retry.Schedule) > 0 {
		return failuresOf(op) + op.FailedProbes
	}
	return failuresOf(op)
}

func failuresOf(op *state.Operation) int {
	failures := op.Failures
	for _, n := range op.RuleFailures {
		failures += n
	}
	return failures
}

func (m *Machine) scheduleRetry(op *state.Operation, due time.Time, class events.Class, cause string) {
	e := &events.Event{Type: events.RetryScheduled, Identity: op.Identity, Attempt: op.Attempts + 1, Class: class, Cause: cause}
	m.waitUntil(e, due)
	m.emit(e)
}

func (m *Machine) requeue(op *state.Operation, cause string) {
	m.emit(&events.Event{Type: events.OperationRequeued, Identity: op.Identity, Cause: cause})
}

func (m *Machine) exhaust(op *state.Operation) {
	m.deadLetter(op, events.ReasonExhausted, fmt.Sprintf("its attempts are used up, after %d failures", failuresOf(op)))
}

// settleDoubt deals with an operation that may have applied and cannot safely
// be sent again. Should lookups prove that it did not, no retry comes before notBefore.
func (m *Machine) settleDoubt(op *state.Operation, notBefore time.Time) {
	switch route := m.route(op); {
	case route.Reconcile != nil:
		m.beginSearch(op, route, events.Event{NotBefore: notBefore})
	case op.Doubt.Unprovable:
		m.deadLetter(op, events.ReasonUncertain, messageUnprovable)
	case !op.SameOrigin(route) && route != orphanRoute:
		m.deadLetter(op, events.ReasonUncertain, "the call may have taken effect, and "+movedOrigin(op, route))
	case op.SentKey != "" && route.KeyWindow > 0 && !op.KeyHolds(route):
		m.deadLetter(op, events.ReasonUncertain,
			"the call may have taken effect, and its idempotency key went in another header; check with the API, or restore the header and replay it")
	case !op.RepeatUntil.IsZero() && (m.reached(op.RepeatUntil) || op.Phase == state.Queued):
		m.deadLetter(op, events.ReasonKeyExpired,
			"an attempt may have taken effect, and its idempotency key expires too soon to send it again; check with the API")
	default:
		m.deadLetter(op, events.ReasonUncertain,
			"the call may have taken effect and is not safe to repeat; check with the API, and give the route an idempotency key or reconcile")
	}
}

func (m *Machine) deadLetter(op *state.Operation, reason events.Reason, message string) {
	m.emitLetter(op, &events.Event{Reason: reason, Message: message})
}

func (m *Machine) emitLetter(op *state.Operation, e *events.Event) {
	orderKey := op.OrderKey
	e.Type, e.Identity, e.OutcomeID, e.Attempt = events.DeadLettered, op.Identity, m.newOutcomeID(), op.Attempts
	e.MayHaveApplied = op.MayHaveApplied || op.Unproven
	m.emit(e)
	m.unblockNext(op.Identity, orderKey)
}

// unblockNext lets the next operation under an order key go, if its turn has come.
func (m *Machine) unblockNext(lane events.Identity, orderKey string) {
	if next, quietAt := m.view.Chain(lane, orderKey); next != nil && next.Phase == state.Blocked {
		e := &events.Event{Type: events.OperationUnblocked, Identity: next.Identity}
		m.waitUntil(e, state.Later(next.NotBefore, quietAt))
		m.emit(e)
	}
}

// describe says in a few words what a call came to.
func describe(verdict *policy.Verdict) string {
	if verdict.Response == nil && verdict.Error != nil {
		return verdict.Error.Message
	}
	if verdict.Response == nil {
		return verdict.Rule
	}
	return fmt.Sprintf("the API answered %d (%s)", verdict.Response.Status, verdict.Rule)
}
