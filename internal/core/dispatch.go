package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/breakerstate"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// dispatch serves the ready lanes in turn, one step each. A step's event puts
// its lane back in line.
func (m *Machine) dispatch() {
	for steps := 0; steps < maxSteps && m.schedule.ready.len() > 0; {
		before := len(m.batch.Events)
		m.serve(m.view.Lane(m.schedule.ready.next()))
		if len(m.batch.Events) > before {
			m.endStep()
			steps++
		}
	}
}

// serve starts the lane's next call, or has the lane woken when it can.
func (m *Machine) serve(lane *state.Lane) {
	if len(lane.Queues) == 0 || !m.laneAdmits(lane) {
		return
	}
	for _, queue := range m.inTurn(lane) {
		op := m.view.Head(lane, &queue)
		if m.expire(op) {
			return
		}
		route := m.route(op)
		if route == orphanRoute {
			// It waits for its destination to come back into the configuration.
			m.awaitLane(lane, time.Time{})
			return
		}
		if op.Doubt != nil && op.Doubt.Origin == "" {
			m.upgradeLane(lane.Identity)
		}
		if m.try(lane, &queue, op, route) {
			return
		}
	}
}

// laneAdmits checks what holds all of a lane's calls. Where it sets no alarm,
// the end of a call will stir the lane.
func (m *Machine) laneAdmits(lane *state.Lane) bool {
	switch pause := lane.Pause; {
	case lane.HoldUntil.After(m.now):
		m.awaitLane(lane, lane.HoldUntil)
		return false
	case pause != nil && (pause.Probing || pause.Operator != nil):
		return false
	case pause != nil && pause.ProbeAt.After(m.now) && !m.paused[lane.Identity]:
		m.awaitLane(lane, pause.ProbeAt)
		return false
	default:
		return !lane.Ramp.Full() && (len(lane.Pools) == 0 || m.view.CallCount() < MaxCalls)
	}
}

func (m *Machine) awaitLane(lane *state.Lane, until time.Time) {
	m.schedule.await(obstacle{laneObstacle, state.KeyOf(lane.Identity, events.Gate{})}, lane.Identity, until)
}

// inTurn orders the lane's queues. Retries go before new operations, so that a
// backlog does not make them late. While calls are failing they go in order of
// arrival instead, so that an outage does not eat a few operations' budgets and
// probes rotate.
func (m *Machine) inTurn(lane *state.Lane) []state.Queue {
	queues := slices.Clone(lane.Queues)
	rank := func(q *state.Queue) state.Rank {
		if (lane.Failing || lane.Pause != nil) && q.Name.Rank == state.RankRetry {
			return state.RankNew
		}
		return q.Name.Rank
	}
	slices.SortFunc(queues, func(a, b state.Queue) int {
		if order := cmp.Compare(rank(&a), rank(&b)); order != 0 {
			return order
		}
		return cmp.Compare(m.view.Head(lane, &a).QueuedAt, m.view.Head(lane, &b).QueuedAt)
	})
	return queues
}

// try takes the operation's next step, and reports whether it could.
func (m *Machine) try(lane *state.Lane, queue *state.Queue, op *state.Operation, route *policy.Route) bool {
	if op.Search != nil && m.abandonSearch(op, route) {
		return true
	}
	room := route.Pool.Size - lane.Pools[route.Pool.Name]
	if room <= 0 {
		return false
	}
	kind := m.nextKind(op, route)
	call := &events.Call{
		SendBy: state.Sooner(m.after(SendWindow), op.GiveUpAt), Pool: route.Pool.Name, PauseProbe: lane.Pause != nil,
		Breaker: events.Gate{Route: route.Breaker.Name, Shared: route.Breaker.Scope == policy.ScopeDestination},
	}
	gate := m.view.Gate(state.KeyOf(lane.Identity, call.Breaker))
	if !m.breakerAdmits(lane, gate, route, kind) {
		return m.moveBreaker(gate, route)
	}
	if kind != policy.KindLookup && gate.Breaker.State == breakerstate.HalfOpen {
		if m.hasBetterProbe(lane, op, route, gate) {
			return false
		}
		call.Probe = true
	}
	if !m.limitAdmits(op, call, route, kind, min(room, queue.Entries.Len)) {
		return false
	}
	m.start(op, route, kind, call)
	return true
}

func (m *Machine) nextKind(op *state.Operation, route *policy.Route) policy.Kind {
	switch {
	case op.Search != nil || op.Errand:
		return policy.KindLookup
	case route.Refresh && !m.isFresh(op, route):
		return policy.KindRefresh
	default:
		return policy.KindAttempt
	}
}

// isFresh reports whether the operation's last read may still be written back.
// With an ETag the API judges that; without, an old read would undo others' changes.
func (m *Machine) isFresh(op *state.Operation, route *policy.Route) bool {
	if op.RefreshedAt.IsZero() {
		return false
	}
	keeps := route.Timeout + SendWindow
	if route.Limit != nil {
		keeps += route.Limit.Per
	}
	return m.now.Sub(op.RefreshedAt) <= keeps || m.view.Fresh(op).ETag != ""
}

// limitAdmits takes a slot for the call, or has the lane woken when there may be one.
func (m *Machine) limitAdmits(op *state.Operation, call *events.Call, route *policy.Route, kind policy.Kind, want int) bool {
	limit := route.Limit
	if kind != policy.KindAttempt && !op.Errand {
		limit = route.LookupLimit
	}
	if limit == nil {
		return true
	}
	call.Limit = &events.Limit{
		Gate:      events.Gate{Route: limit.Name, Shared: limit.Scope == policy.ScopeDestination},
		PerMicros: (limit.Per + time.Microsecond - 1).Microseconds(),
	}
	key := state.KeyOf(op.Lane(), call.Limit.Gate)
	var nextFree time.Time
	if key.Shared {
		if m.borrowSlot(op.Lane(), call, route.Timeout, limit.Requests, want) {
			return true
		}
	} else {
		var used int
		if used, nextFree = m.view.Window(key).Used(m.now, call.Limit.Per()); used < limit.Requests {
			return true
		}
	}
	m.schedule.await(obstacle{limitObstacle, key}, op.Lane(), nextFree)
	return false
}
