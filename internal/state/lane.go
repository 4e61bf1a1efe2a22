package state

import (
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Lane is the state of one destination and tenant.
type Lane struct {
	events.Identity
	Pending Counts  `json:"pending,omitempty"`
	Queues  []Queue `json:"queues,omitempty"`
	// Pools counts the calls in flight, by pool.
	Pools map[string]int `json:"pools,omitempty"`

	HoldUntil time.Time `json:"hold_until,omitzero"`
	// ThrottledSince lasts until a call that began after the last hold succeeds.
	ThrottledSince time.Time `json:"throttled_since,omitzero"`
	Pause          *Pause    `json:"pause,omitzero"`
	Ramp           Ramp      `json:"ramp,omitzero"`
	// Failing says that the last call that a breaker counted was a failure.
	Failing bool `json:"failing,omitzero"`
	// Credited is the offset at which a record last went to an operation on a lookup's word.
	Credited int64 `json:"credited,omitzero"`
	// Collisions names the pairs of routes that have been given the same remote id.
	Collisions []string `json:"collisions,omitempty"`
	// UnnamedSuccesses and ClosedRivals number the lane's two rings of rivals.
	UnnamedSuccesses int64 `json:"unnamed_successes,omitzero"`
	ClosedRivals     int64 `json:"closed_rivals,omitzero"`
	// Upgraded says that its operations from format 1 have been indexed.
	Upgraded bool `json:"upgraded,omitzero"`
	// FormerResources names those under which format 1 kept its remote ids, once it is upgraded.
	FormerResources []string `json:"former_resources,omitempty"`
}

// Pause holds a lane whose credential was refused, or that an operator has paused.
type Pause struct {
	Since      time.Time `json:"since"`
	Message    string    `json:"message,omitempty"`
	Credential string    `json:"credential,omitempty"`
	// Operator is set on a pause that only an operator ends.
	Operator *events.Command `json:"operator,omitzero"`
	// ProbeAt is when one call may try the credential again. Probes counts those that did.
	ProbeAt time.Time `json:"probe_at,omitzero"`
	Probes  int       `json:"probes,omitzero"`
	Probing bool      `json:"probing,omitzero"`
}

// Ramp releases a backlog gradually: one call at first, and one more for each
// good answer, which doubles the calls in flight with every round trip.
type Ramp struct {
	// Since is the offset at which it began. Calls from before do not count.
	Since int64 `json:"since"`
	Size  int   `json:"size"`
	Calls int   `json:"calls,omitzero"`
}

// rampEnd is the size at which a ramp no longer limits anything.
const rampEnd = 1 << 12

// Full reports whether the ramp allows no further call for now.
func (r *Ramp) Full() bool { return r.Size > 0 && r.Calls >= r.Size }

func (r *Ramp) restart(offset int64) { *r = Ramp{Since: offset, Size: 1} }

func (r *Ramp) callStarted() {
	if r.Size > 0 {
		r.Calls++
	}
}

func (r *Ramp) callEnded(call *Call, answered bool) {
	if r.Size == 0 || call.ID.Offset() < r.Since {
		return
	}
	r.Calls--
	if answered {
		r.Size++
	}
	if r.Size >= rampEnd {
		*r = Ramp{}
	}
}

// Lane returns the lane of an identity. One that has never been used is empty.
func (v *View) Lane(identity events.Identity) *Lane {
	if lane := load[Lane](v, laneKey(prefixLane, identity)); lane != nil {
		return lane
	}
	return &Lane{Identity: identity.Lane()}
}

// HasLane reports whether the lane has ever been used.
func (v *View) HasLane(identity events.Identity) bool {
	return load[Lane](v, laneKey(prefixLane, identity)) != nil
}

func (v *View) editLane(identity events.Identity) *Lane {
	return edit(v, laneKey(prefixLane, identity), func() *Lane { return &Lane{Identity: identity.Lane()} })
}

// StoredLanes visits every lane. It must be called before any event is applied
// that the store does not have.
func (v *View) StoredLanes(visit func(*Lane)) {
	check(ScanLanes(v.store, "", "", func(lane *Lane) bool {
		visit(lane)
		return true
	}))
}

func (v *View) applyThrottled(e *events.Event) {
	lane := v.editLane(e.Identity)
	lane.HoldUntil = Later(lane.HoldUntil, e.Due)
	lane.Ramp.restart(e.Offset())
	if e.Class == events.ClassThrottled && lane.ThrottledSince.IsZero() {
		lane.ThrottledSince = e.At
	}
}

func (v *View) applyPaused(e *events.Event) {
	lane := v.editLane(e.Identity)
	if lane.Pause == nil {
		lane.Pause = &Pause{Since: e.At}
	} else {
		lane.Pause.Probes++
	}
	lane.Pause.Operator = e.Command
	lane.Pause.Message, lane.Pause.Credential, lane.Pause.ProbeAt = e.Message, e.Credential, e.Due
}

func (v *View) applyResumed(e *events.Event) {
	lane := v.editLane(e.Identity)
	lane.Pause = nil
	lane.Ramp.restart(e.Offset())
}

func (v *View) applyReset(e *events.Event) {
	lane := v.editLane(e.Identity)
	lane.HoldUntil, lane.ThrottledSince = time.Time{}, time.Time{}
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Sooner returns the earlier of two times, of which a zero one means never.
func Sooner(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}
