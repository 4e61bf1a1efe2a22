package core

import (
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// A retention is measured against when a record was produced, not when it is
// read. So the clock alone frees no identity: a copy from before its end may
// still be waiting on the topic. It goes when a later record with its id comes,
// or when the shard has caught up with that moment.

// minKeyMemory is how long an API is taken to keep a key at the least, whatever its window promises.
const minKeyMemory = 24 * time.Hour

// CaughtUp says that the shard has been given every record that was on the operations topic at that time.
type CaughtUp struct{ At time.Time }

func (in CaughtUp) decide(m *Machine) { m.caughtUp = state.Later(m.caughtUp, in.At) }

// AwaitsCatchUp reports whether a retention has ended, and only a CaughtUp can free the identity.
func (m *Machine) AwaitsCatchUp() bool { return m.overdue.After(m.caughtUp) }

func (m *Machine) forgetAt(route *policy.Route) time.Time {
	if route.Retention == 0 {
		return time.Time{}
	}
	return m.after(route.Retention)
}

// routesOf returns an ended operation's route or, since format 1 did not keep its path, all that it may have taken.
func (m *Machine) routesOf(op *state.Operation) []*policy.Route {
	if route := m.Routes.Route(op.Destination, op.Method, op.Path); route != nil && op.Method != "" {
		return []*policy.Route{route}
	}
	return m.Routes.Policies(op.Destination)
}

// retainedUntil is zero for never. Raising the retention extends it, and lowering it changes nothing.
func (m *Machine) retainedUntil(op *state.Operation) time.Time {
	until := op.ForgetAt
	if until.IsZero() {
		return until
	}
	for _, route := range m.routesOf(op) {
		if route.Retention == 0 {
			return time.Time{}
		}
		until = state.Later(until, op.EndedAt.Add(min(route.Retention, policy.Longest)).Truncate(time.Microsecond))
	}
	return until
}

// hasExpiries reports whether forgetExpired has work to do.
func (m *Machine) hasExpiries() bool {
	return !m.caughtUp.IsZero() && !m.draining && !m.view.NextExpiry().After(state.Sooner(m.caughtUp, m.now))
}

func (m *Machine) forgetExpired() {
	if !m.hasExpiries() {
		return
	}
	upTo := state.Sooner(m.caughtUp, m.now)
	for _, identity := range m.view.TakeExpiries(upTo, maxSteps) {
		op := m.view.Operation(identity)
		if op == nil || op.Phase != state.Done {
			continue
		}
		if until := m.retainedUntil(op); until.IsZero() || until.After(upTo) {
			m.emit(&events.Event{Type: events.OperationRetained, Identity: identity, ForgetAt: until})
		} else {
			m.forget(op)
		}
		m.endStep()
	}
}

// remembered returns the operation that has an identity, unless its retention ended before the record was produced.
func (m *Machine) remembered(identity events.Identity, producedAt time.Time) *state.Operation {
	op := m.view.Operation(identity)
	if op == nil {
		return nil
	}
	if until := m.retainedUntil(op); until.IsZero() || until.After(state.Sooner(producedAt, m.now)) {
		return op
	}
	if op.Phase != state.Done {
		const why = "its retention has ended"
		m.upgradeLane(identity)
		m.dropRead(op, why)
		m.endSearch(op, why)
	}
	m.forget(op)
	return nil
}

// forget frees an identity. That it had keys is remembered for as long as the API may answer them.
func (m *Machine) forget(op *state.Operation) {
	e := &events.Event{Type: events.OperationForgotten, Identity: op.Identity}
	var window time.Duration
	for _, route := range m.routesOf(op) {
		window = max(window, min(route.KeyWindow, policy.Longest/2))
	}
	keyed := len(op.OldKeys) > 0 || (window > 0 && op.Method == "")
	if until := op.EndedAt.Add(max(2*window, minKeyMemory)); keyed && until.After(m.now) {
		e.ForgetAt = until.Truncate(time.Microsecond)
	}
	m.emit(e)
}
