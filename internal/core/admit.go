package core

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/suggest"
)

func (in Submitted) decide(m *Machine) {
	// At or below the mark it is a re-read. Behind a hole it will be sent
	// again after the record that is missing, and taking it now would hide that one.
	if mark := m.view.Mark(in.TopicID, in.Source.Partition); in.Source.Offset <= mark || in.Previous > mark {
		return
	}
	e := &events.Event{Arrival: &events.Arrival{Source: in.Source, TopicID: in.TopicID, Trace: in.Trace}}
	if in.Oversized != nil {
		e.Identity, e.Arrival.Raw, e.Arrival.Size = in.Oversized.Identity, in.Record, in.Oversized.Size
		m.reject(e, events.ReasonTooLarge, fmt.Sprintf(
			"the record has %d bytes and the limit is %d; send less in one operation", in.Oversized.Size, events.MaxOperationBytes))
		return
	}
	if in.Via == Delivered {
		m.deliver(e, in.Record)
		return
	}
	if confirmation := confirmationIn(&in); confirmation != nil {
		m.takeConfirmation(e, confirmation)
		return
	}

	op, err := events.ParseOperation(in.Record)
	e.Identity, e.Arrival.Type, e.Arrival.Metadata = op.Identity(), op.Type, op.Metadata
	if err != nil {
		reason := events.ReasonInvalid
		if invalid, ok := errors.AsType[*events.InvalidError](err); ok {
			reason = invalid.Reason
		}
		e.Arrival.Raw = in.Record
		m.reject(e, reason, err.Error())
		return
	}
	e.Operation = events.TrimRecord(in.Record)
	m.admit(e, op, &in)
}

func (m *Machine) admit(e *events.Event, op *events.Operation, in *Submitted) {
	route := m.Routes.Route(op.Destination, op.Method, op.RoutePath())
	if route != nil && op.Type == "" {
		e.Arrival.Type = route.Name
	}
	if policy.IsInternal(op.Destination) && in.Via != Derived {
		m.reject(e, events.ReasonUnknownDestination, m.unknownDestination(op.Destination))
		return
	}
	original := m.remembered(e.Identity, in.ProducedAt)
	replaces := original != nil && route != nil && op.Replace && original.Replaceable() && !original.HasReplaced(op.Fingerprint())
	switch {
	case original != nil && !replaces:
		m.refuseCopy(e, op, original)
	case route == nil:
		m.reject(e, events.ReasonUnknownDestination, m.unknownDestination(op.Destination))
	case replaces:
		m.emit(&events.Event{Type: events.OperationReplaced, Identity: e.Identity, Letter: original.Letter})
		m.accept(e, op, route)
	case m.bringsOldKey(op, route):
		m.reject(e, events.ReasonIDConflict, "this id and its idempotency key were used before dedup.retention ended, "+
			"and the API may still answer that key with its old result; give the operation a new key")
	default:
		m.accept(e, op, route)
	}
}

// refuseCopy is for a record whose identity is taken.
func (m *Machine) refuseCopy(e *events.Event, op *events.Operation, original *state.Operation) {
	if original.HasBeen(op.Fingerprint()) {
		e.Type, e.OutcomeID, e.Operation = events.OperationDuplicate, m.newOutcomeID(), nil
		e.Original = &events.Original{Status: original.Status, At: state.Later(original.AcceptedAt, original.EndedAt), AcceptedAt: original.AcceptedAt}
		m.emit(e)
		return
	}
	remedy := "give a different request its own id"
	switch {
	case op.Replace && original.Pending():
		remedy = "it cannot be replaced before it has ended"
	case op.Replace:
		remedy = "it cannot be replaced, since it has or may have taken effect"
	case original.Replaceable():
		remedy += `, or add "replace": true to take the place of that one, which did not take effect`
	}
	m.reject(e, events.ReasonIDConflict, fmt.Sprintf(
		"this id was accepted at %s with another method, path, query or body; %s", original.AcceptedAt.Format(time.RFC3339), remedy))
}

// bringsOldKey reports whether an id that is used again comes with the key that its producer gave
// it before. The producer then says both that the request is new and that it is a repeat.
func (m *Machine) bringsOldKey(op *events.Operation, route *policy.Route) bool {
	forgotten := m.view.ForgottenKeys(op.Identity())
	if forgotten == nil || route.KeyWindow == 0 {
		return false
	}
	key := keyOf(op, route)
	return key != op.Identity().Key() && slices.Contains(forgotten.Keys, key)
}

// needsNewKey reports whether the API may have stored an earlier operation's answer under this one's key.
func (m *Machine) needsNewKey(op *events.Operation, route *policy.Route) bool {
	var used []string
	if replaced := m.view.Operation(op.Identity()); replaced != nil {
		used = replaced.OldKeys
	} else if forgotten := m.view.ForgottenKeys(op.Identity()); forgotten != nil {
		used = forgotten.Keys
	} else {
		return false
	}
	key := keyOf(op, route)
	return key == op.Identity().Key() || route.Refresh || slices.Contains(used, key)
}

func (m *Machine) accept(e *events.Event, op *events.Operation, route *policy.Route) {
	describeRequest(e.Arrival, op, route).Metadata = nil
	if e.Arrival.Replace = op.Replace; m.needsNewKey(op, route) {
		e.NewKey = newKey(e.Identity, m.newOutcomeID())
	}
	e.Type, e.GiveUpAt = events.OperationAccepted, m.bounded(op.Deadline)
	if !op.NotBefore.IsZero() {
		e.NotBefore = m.bounded(op.NotBefore.Add(time.Microsecond - 1))
	}
	m.waitForTurn(e, op.OrderKey)
	m.emit(e)
	m.view.Operation(e.Identity).Remember(op)
}

// describeRequest fills in what scheduling needs to know of a request.
func describeRequest(arrival *events.Arrival, op *events.Operation, route *policy.Route) *events.Arrival {
	arrival.Method, arrival.Path, arrival.Fingerprint = op.Method, op.RoutePath(), op.Fingerprint()
	arrival.OrderKey, arrival.Group, arrival.HasMetadata = op.OrderKey, groupOf(route), op.Metadata != nil
	idempotent, _ := isIdempotent(op, route)
	arrival.Safe = idempotent || route.KeyWindow > 0
	return arrival
}

// waitForTurn begins the wait of an operation that enters its lane, unless another with its order key is ahead.
func (m *Machine) waitForTurn(e *events.Event, orderKey string) {
	if first, quietAt := m.view.Chain(e.Identity, orderKey); first == nil {
		m.waitUntil(e, state.Later(e.NotBefore, quietAt))
	}
}

// bounded brings a user's time within what timers can hold. A past one becomes now.
func (m *Machine) bounded(t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	return state.Sooner(state.Later(t.UTC().Truncate(time.Microsecond), m.now), m.after(policy.Longest))
}

func (m *Machine) reject(e *events.Event, reason events.Reason, message string) {
	e.Type, e.OutcomeID, e.Reason, e.Message = events.OperationRejected, m.newOutcomeID(), reason, message
	e.Arrival.Stray = m.Routes.Route(e.Destination, "GET", "/") == nil || policy.IsInternal(e.Destination)
	m.emit(e)
}

func (m *Machine) unknownDestination(name string) string {
	message := fmt.Sprintf("destination %q is not configured; ", name)
	if nearest := suggest.Nearest(name, m.Routes.Names()); nearest != "" {
		return message + fmt.Sprintf("did you mean %q?", nearest)
	}
	return message + "add it under destinations, then send the operation again"
}

// groupOf is the same for routes whose calls wait for the same things.
func groupOf(route *policy.Route) string {
	names := []string{route.Pool.Name, route.Breaker.Name, ""}
	if route.Limit != nil {
		names[2] = route.Limit.Name
	}
	return strings.TrimRight(strings.Join(names, "|"), "|")
}

// isIdempotent reports whether the request is safe to repeat without a key.
// An expression that fails makes it unsafe.
func isIdempotent(op *events.Operation, route *policy.Route) (is bool, expressionError string) {
	if policy.SafeMethod(op.Method) {
		return true, ""
	}
	if route.Idempotent == nil {
		return false, ""
	}
	is, err := route.Idempotent(op)
	if err != nil {
		return false, strings.ToValidUTF8(fmt.Sprintf("%.*s", policy.MaxMessageBytes, err.Error()), "")
	}
	return is, ""
}
