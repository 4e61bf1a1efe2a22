package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/placement"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Caution says what replaying a dead letter would risk.
type Caution string

// The cautions of a replay.
const (
	// NothingApplied gets a new key, since APIs replay a stored error for an old one.
	NothingApplied Caution = "nothing_applied"
	// SafeToRepeat keeps its key, or needs none.
	SafeToRepeat Caution = "safe_to_repeat"
	// LooksUpFirst is sent only once lookups have proven the earlier call absent.
	LooksUpFirst Caution = "looks_up_first"
	// MayApplyTwice needs force.
	MayApplyTwice Caution = "may_apply_twice"
)

// CautionOf weighs the replay of a dead-lettered operation, whose request as
// it was sent is on the route given.
func CautionOf(op *state.Operation, lane *state.Lane, sent *events.Operation, route *policy.Route, changed bool, now time.Time) Caution {
	idempotent, _ := isRepeatable(op, sent, route)
	keyHolds := op.SentKey != "" && !op.RepeatUntil.IsZero() && op.KeyHolds(route) && !route.Refresh &&
		now.Before(op.KeySentAt.Add(route.KeyWindow-route.Timeout))
	switch {
	case !op.MayHaveApplied:
		return NothingApplied
	case op.Unproven || isUnprovable(op, route):
		// An earlier forced replay left a call behind that no key or lookup covers, or a rule says that this one is such a call.
		return MayApplyTwice
	case !changed && (idempotent || (keyHolds && !keyMayNameTwinsRecord(op, lane, route, now))):
		return SafeToRepeat
	case route.Reconcile != nil && op.SameOrigin(route) && !movedBase(op.Doubt, route):
		return LooksUpFirst
	default:
		return MayApplyTwice
	}
}

// isUnprovable asks the rules as they are now too, since format 1 knew only their names.
func isUnprovable(op *state.Operation, route *policy.Route) bool {
	return op.Doubt != nil && (op.Doubt.Unprovable || slices.ContainsFunc(op.History, func(a events.Attempt) bool {
		return a.Number >= op.Doubt.Attempt && slices.Contains(route.Unprovable, a.Rule)
	}))
}

// keyMayNameTwinsRecord reports whether a lookup may have given the operation's record to an
// identical one, while the API would answer its key with that record and make no other.
func keyMayNameTwinsRecord(op *state.Operation, lane *state.Lane, route *policy.Route, now time.Time) bool {
	return route.Reconcile != nil && op.Doubt != nil && lane.Credited > op.Doubt.Offset &&
		op.SentKey != "" && now.Before(op.QuietAt.Add(route.KeyWindow))
}

func (m *Machine) replay(c *Command) {
	entry := m.openEntry(c)
	if entry == nil {
		return
	}
	letter := m.view.Letter(c.Letter)
	if letter.Delivery != nil {
		m.replayHandler(c, letter)
		return
	}
	record := []byte(letter.Operation)
	if c.Fixed != nil {
		record = events.TrimRecord(c.Fixed)
	} else if record == nil {
		m.refuse(c, state.Invalid, "the record is not an operation; produce a corrected one, and resolve this dead letter")
		return
	}
	request, err := events.ParseOperation(record)
	if err != nil {
		m.refuse(c, state.Invalid, "it would be rejected: "+err.Error())
		return
	}
	route := m.Routes.Route(request.Destination, request.Method, request.RoutePath())
	switch {
	case route == nil || (policy.IsInternal(request.Destination) && entry.Status == events.StatusRejected):
		m.refuse(c, state.Invalid, m.unknownDestination(request.Destination))
	case entry.Status == events.StatusRejected:
		m.replayRejected(c, letter, record, request, route)
	case request.Identity() != entry.Identity():
		m.refuse(c, state.Invalid, "a fix cannot change id, destination or tenant; produce a new operation, and resolve this dead letter")
	default:
		m.replayOperation(c, letter, record, request, route)
	}
}

// replayRejected admits a record that was never called.
func (m *Machine) replayRejected(c *Command, letter *dlqtopic.Letter, record []byte, request *events.Operation, route *policy.Route) {
	switch {
	case placement.OfLane(request.Destination, request.Tenant, m.Shards) != m.Shard:
		m.refuse(c, state.Invalid, "a fix cannot move a record to another lane; produce the corrected operation, and resolve this dead letter")
	case m.view.Operation(request.Identity()) != nil:
		m.refuse(c, state.WrongState, "another operation has this id; produce the request under an id of its own, or discard this dead letter")
	default:
		e := c.event(events.OperationAccepted, request.Identity(), "")
		e.Operation, e.Replay = record, &events.Replay{Reason: events.ReasonReplayed}
		if c.Fixed != nil {
			e.Replay.Reason = events.ReasonFixedAndReplayed
		}
		e.Arrival = &events.Arrival{Source: letter.Source, Type: cmp.Or(request.Type, route.Name), Trace: letter.Trace}
		m.accept(e, request, route)
	}
}

func (m *Machine) replayOperation(c *Command, letter *dlqtopic.Letter, record []byte, request *events.Operation, route *policy.Route) {
	op := m.view.Operation(request.Identity())
	sent, err := events.ParseOperation(letter.Operation)
	if err != nil {
		m.refuse(c, state.Invalid, "it would be rejected: "+err.Error())
		return
	}
	sentRoute := m.route(op)
	e := c.event(events.DeadLetterReplayed, op.Identity, "")
	e.Arrival, e.Replay = describeRequest(&events.Arrival{}, sent, sentRoute), &events.Replay{Reason: events.ReasonReplayed}
	changed := c.Fixed != nil && !sameRequest(sent, request)
	if changed {
		e.Operation, e.Replay.Reason = record, events.ReasonFixedAndReplayed
		e.Replay.Fixed = describeRequest(&events.Arrival{}, request, route)
	}

	lane := m.view.Lane(op.Identity)
	caution := CautionOf(op, lane, sent, sentRoute, changed, m.now)
	mustLookUp := caution == LooksUpFirst && !changed && keyMayNameTwinsRecord(op, lane, sentRoute, m.now)
	switch {
	case caution == SafeToRepeat:
	case caution == NothingApplied:
		e.Replay.Key = newKey(op.Identity, c.ID)
	case c.Force && !mustLookUp:
		caution = MayApplyTwice
		if e.Replay.Forced = true; changed {
			e.Replay.Key = newKey(op.Identity, c.ID)
		}
	case caution == LooksUpFirst:
		e.Replay.LookUp, e.Replay.Key, e.Resource = true, newKey(op.Identity, c.ID), sentRoute.Resource
		e.NotBefore = state.Later(op.QuietAt.Add(sentRoute.Reconcile.After), m.now).Truncate(time.Microsecond)
	default:
		m.refuse(c, state.NeedsForce, fmt.Sprintf("attempt %d may have taken effect, so a replay may apply it twice; "+
			"check with the API, then resolve the dead letter or replay it with --force", op.Attempts))
		return
	}
	e.Cause = string(caution)
	// A deadline that has passed is overruled by the operator's decision.
	if request.Deadline.After(m.now) {
		e.GiveUpAt = m.bounded(request.Deadline)
	}
	m.waitForTurn(e, sent.OrderKey)
	m.emit(e)
}

// sameRequest reports whether the API would be sent the same bytes.
func sameRequest(a, b *events.Operation) bool {
	first, err := events.EncodeOperation(a)
	second, otherErr := events.EncodeOperation(b)
	return err == nil && otherErr == nil && string(first) == string(second)
}

func newKey(identity events.Identity, occasion string) string {
	identity.ID = identity.Key() + "/" + occasion
	return identity.Key()
}
