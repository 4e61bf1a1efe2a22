package core

import (
	"maps"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// A paused lane is probed after the breaker's open_for, and then half as often
// each time, within these bounds: APIs lock out clients that keep trying a bad credential.
const (
	minPauseProbe = time.Second
	maxPauseProbe = 5 * time.Minute
)

// informLane holds, pauses or resumes the lane as a call's answer requires.
func (m *Machine) informLane(n *ending, reading state.Reading) {
	verdict, lane := &n.verdict, n.op.Lane()
	hold := verdict.QuotaReset
	if verdict.Class == events.ClassThrottled {
		// The API's own word on this call outranks its quota headers.
		hold = verdict.Wait
	}
	// A search often has a quota of its own, and a check is no reason to hold the writes.
	if hold > 0 && !n.checks {
		m.emit(&events.Event{Type: events.LaneThrottled, Identity: lane, Class: verdict.Class, Due: m.after(min(hold, n.route.MaxHold))})
	}

	pause := m.view.Lane(lane).Pause
	switch {
	case verdict.Class == events.ClassPersistentRecoverable && n.checks && !n.call.PauseProbe:
		// A credential that may write but not search must not stop the writes.
	case verdict.Class == events.ClassPersistentRecoverable:
		if !verdict.Renewed || refusedTwice(n.op) {
			m.pause(n)
		}
	case pause == nil || pause.Operator != nil || !n.call.PauseProbe || n.interrupted:
	case verdict.Credential != pause.Credential:
		m.resume(lane, causeCredential)
	case reading == state.Answered:
		m.resume(lane, "probe")
	default:
		m.pause(n)
	}
}

// refusedTwice stops an operation that no token will do for from renewing them without end.
func refusedTwice(op *state.Operation) bool {
	n := len(op.History)
	return n >= 2 && op.History[n-2].Class == events.ClassPersistentRecoverable &&
		op.History[n-1].Class == events.ClassPersistentRecoverable
}

// pause pauses the lane or, after a failed probe, puts off the next one.
func (m *Machine) pause(n *ending) {
	lane := n.op.Lane()
	e := &events.Event{Type: events.LanePaused, Identity: lane, Credential: n.verdict.Credential, Message: describe(&n.verdict)}
	failures := 1
	if pause := m.view.Lane(lane).Pause; pause != nil {
		if !n.call.PauseProbe || pause.Operator != nil {
			return
		}
		e.Cause, failures = causeProbe, pause.Probes+2
	}
	first := max(n.route.Breaker.OpenFor, minPauseProbe)
	e.Due = m.after(policy.Retry{Base: first, Max: max(first, maxPauseProbe)}.Wait(failures, 0))
	m.emit(e)
	m.paused[lane] = false
}

func (m *Machine) resume(lane events.Identity, cause string) {
	m.emit(&events.Event{Type: events.LaneResumed, Identity: lane, Cause: cause})
	delete(m.paused, lane)
	m.schedule.stir(lane)
}

// HasPausedLanes reports whether PausedLanes would return any.
func (m *Machine) HasPausedLanes() bool { return len(m.paused) > 0 }

// PausedLanes returns the lanes that want a Credential input every so often.
func (m *Machine) PausedLanes() []events.Identity {
	return slices.SortedFunc(maps.Keys(m.paused), state.CompareLanes)
}

// A changed credential brings the next probe forward rather than ending the
// pause, since the hash also differs from node to node.
func (in Credential) decide(m *Machine) {
	lane := m.view.Lane(in.Lane)
	switch {
	case lane.Pause == nil || lane.Pause.Operator != nil || lane.Pause.Probing || lane.Pause.Credential == in.Hash:
	case len(lane.Pending) == 0:
		m.resume(in.Lane, causeCredential)
	default:
		m.paused[in.Lane] = true
		m.schedule.stir(in.Lane)
	}
}
