package core

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// start logs a call that every gate has let through.
func (m *Machine) start(op *state.Operation, route *policy.Route, kind policy.Kind, terms *events.Call) {
	call := policy.Call{
		Kind: kind, Operation: m.view.Payload(op), Attempt: op.Attempts + 1, StartedAt: m.now,
		Safe: true, MayHaveApplied: op.MayHaveApplied, Timeout: route.Timeout, Trace: op.Trace, Errand: op.Errand,
	}
	e := &events.Event{Identity: op.Identity, Call: terms}
	if !op.Begun {
		e.GiveUpAt = m.after(route.Retry.Total)
	}
	switch {
	case op.Errand:
		// It is logged as a lookup, and sent as the request that it is.
		e.Type, call.Kind = events.LookupStarted, policy.KindAttempt
	case kind == policy.KindLookup:
		lookup := m.lookupCall(op, call.Operation, route)
		e.Type, call.Attempt, call.StartedAt, call.Key = events.LookupStarted, lookup.Attempt, lookup.StartedAt, lookup.Key
		terms.Lookup, terms.Provenance, call.Scope = route.Reconcile.Check, m.provenanceOf(op, route), route.CallScope(kind)
	case kind == policy.KindRefresh:
		e.Type = events.RefreshStarted
	default:
		e.Type = events.AttemptStarted
		m.prepareAttempt(op, route, &call, e)
		// This is the second promise: whatever led here, a call that may have
		// applied is repeated only while that is safe.
		if op.MayHaveApplied && (!terms.Safe || m.reached(terms.RepeatUntil)) {
			m.unborrowSlot(op.Identity, terms)
			m.settleDoubt(op, time.Time{})
			return
		}
		if op.MayHaveApplied {
			terms.SendBy = state.Sooner(terms.SendBy, terms.RepeatUntil)
		}
	}
	e.Attempt, terms.Deadline = call.Attempt, terms.SendBy.Add(route.Timeout)
	m.emit(e)
	if terms.PauseProbe {
		m.paused[op.Lane()] = false
	}
	m.batch.Calls = append(m.batch.Calls, Call{Call: call, ID: op.Call.ID, SendBy: terms.SendBy, PauseProbe: terms.PauseProbe})
}

// prepareAttempt gives an attempt its key and body, and works out whether it is safe to repeat.
func (m *Machine) prepareAttempt(op *state.Operation, route *policy.Route, call *policy.Call, e *events.Event) {
	terms := e.Call
	call.Key, call.SendKey = cmp.Or(op.NewKey, keyOf(call.Operation, route)), route.KeyWindow > 0
	if route.Refresh {
		fresh := m.view.Fresh(op)
		call.Fresh = &policy.Fresh{Body: fresh.Body, ETag: fresh.ETag}
		// Each cycle sends other bytes, which an API would refuse under one key.
		cycle := op.Identity
		cycle.ID = call.Key + "/" + strconv.Itoa(call.Attempt)
		call.Key = cycle.Key()
	}
	if call.SendKey {
		terms.Key, terms.KeyHeader = call.Key, route.KeyHeader
	}
	// A forced replay has given up its doubt, but the API may still be working under its key.
	call.MayHaveApplied = call.MayHaveApplied || (op.Unproven && op.SentKey == call.Key)
	terms.Origin, call.Scope = route.Origin, route.CallScope(policy.KindAttempt)

	terms.Safe, e.ExpressionError = isRepeatable(op, call.Operation, route)
	// A key protects against earlier attempts only if they carried it too, to the same place.
	if !terms.Safe && call.SendKey && !route.Refresh && (!op.MayHaveApplied || (op.SentKey == call.Key && op.KeyHolds(route))) {
		expiry := state.Sooner(op.KeySentAt, m.now).Add(route.KeyWindow)
		if terms.Safe = m.now.Before(expiry); terms.Safe {
			terms.RepeatUntil = expiry.Add(-route.Timeout).Truncate(time.Microsecond)
		}
	}
	call.Safe = terms.Safe
	if terms.Creates = creates(call.Operation, route); terms.Creates {
		terms.Resource, terms.Provenance = route.Resource, m.provenanceOf(op, route)
	}
	if r := route.Reconcile; r != nil && r.Verify && !r.Unique && !m.view.Check(op.Destination, r.Check).Trusted() {
		terms.Lookup = r.Check
	}
}

func (m *Machine) provenanceOf(op *state.Operation, route *policy.Route) *events.Provenance {
	if route.Provenance == nil {
		return nil
	}
	return new(m.criteriaOf(op, m.view.Payload(op), route).Provenance)
}

// isRepeatable is isIdempotent for an operation that may have been sent elsewhere before.
func isRepeatable(op *state.Operation, request *events.Operation, route *policy.Route) (is bool, expressionError string) {
	if route.Deduplicates && !op.SameOrigin(route) && !policy.SafeMethod(request.Method) {
		return false, ""
	}
	return isIdempotent(request, route)
}

// keyOf returns the key that the operation brings, as a header or a field, or else the derived one.
func keyOf(op *events.Operation, route *policy.Route) string {
	for name, values := range op.Headers {
		if len(values) > 0 && strings.TrimSpace(values[0]) != "" && strings.EqualFold(name, route.KeyHeader) {
			return values[0]
		}
	}
	if op.IdempotencyKey != "" {
		return op.IdempotencyKey
	}
	return op.Identity().Key()
}
