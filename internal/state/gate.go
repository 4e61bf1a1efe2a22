package state

import (
	"github.com/recourse-engine/recourse/breakerstate"
	"github.com/recourse-engine/recourse/events"
)

// GateKey names a breaker or a rate limit within a shard.
type GateKey struct {
	Destination string `json:"destination"`
	// Tenant is empty where the gate is shared.
	Tenant string `json:"tenant"`
	events.Gate
}

// KeyOf returns the key of the gate as a lane sees it.
func KeyOf(lane events.Identity, gate events.Gate) GateKey {
	if gate.Shared {
		return GateKey{Destination: lane.Destination, Gate: gate}
	}
	return GateKey{Destination: lane.Destination, Tenant: lane.Tenant, Gate: gate}
}

// owner is the part of the key that all gates of one lane, or all shared ones, have in common.
func (k GateKey) owner(prefix string) string {
	if k.Shared {
		return prefix + text(k.Destination) + "*"
	}
	return prefix + text(k.Destination) + "=" + text(k.Tenant)
}

func (k GateKey) in(prefix string) string { return k.owner(prefix) + k.Route }

// Gate is a breaker and the calls that are going through it.
type Gate struct {
	Key     GateKey              `json:"key"`
	Breaker breakerstate.Breaker `json:"breaker"`
	Ramp    Ramp                 `json:"ramp,omitzero"`
	Calls   int                  `json:"calls,omitzero"`
	Probes  int                  `json:"probes,omitzero"`
}

// Gate returns a breaker. One that has never been used is closed.
func (v *View) Gate(key GateKey) *Gate {
	if gate := load[Gate](v, key.in(prefixGate)); gate != nil {
		return gate
	}
	return &Gate{Key: key, Breaker: breakerstate.New()}
}

// Gates returns the breakers that a lane's calls go through: its own and the shared ones.
func (v *View) Gates(lane events.Identity) (gates []*Gate) {
	var keys []string
	for _, shared := range []bool{false, true} {
		keys = append(keys, v.keysWith(KeyOf(lane, events.Gate{Shared: shared}).owner(prefixGate))...)
	}
	for _, key := range keys {
		gates = append(gates, load[Gate](v, key))
	}
	return gates
}

func (v *View) editGate(key GateKey) *Gate {
	return edit(v, key.in(prefixGate), func() *Gate { return &Gate{Key: key, Breaker: breakerstate.New()} })
}

func (v *View) applyBreakerChanged(e *events.Event) {
	gate := v.editGate(KeyOf(e.Identity, e.Breaker.Gate))
	to := breakerstate.State(e.Breaker.State)
	gate.Breaker.Change(to, e.At, e.Due)
	if gate.Ramp = (Ramp{}); to == breakerstate.Closed {
		gate.Ramp.restart(e.Offset())
	}
}

// Reading is what a call's end says of the API's health.
type Reading int

// The readings of a call.
const (
	// Silent says nothing: the call was throttled, or the engine itself ended it.
	Silent Reading = iota
	// Answered is any answer that is not a failure of the API, a 400 too.
	Answered
	Failed
)

// ReadingOf returns what the event that ends a call says of the API's health.
func ReadingOf(e *events.Event) Reading {
	const requestTimeout, tooEarly = 408, 425
	switch {
	case e.Interrupted || e.Type == events.CallAbandoned || e.Class == events.ClassThrottled:
		return Silent
	case e.Class != events.ClassTransient && e.Class != events.ClassUncertain:
		return Answered
	// A rule may retry a 404 or a 409, but those are about one record and not about the API.
	case e.Status/100 == 4 && e.Status != requestTimeout && e.Status != tooEarly:
		return Answered
	default:
		return Failed
	}
}
