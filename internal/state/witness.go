package state

import (
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Witness is the last success with which a shard checked a route's lookup. It
// keeps the request, so that an edited lookup can be tried on the same record.
type Witness struct {
	events.Identity
	EndedAt time.Time `json:"ended_at"`
	Record  []byte    `json:"record"`
	Method  string    `json:"method"`
	Path    string    `json:"path"`
	Group   string    `json:"group,omitempty"`
	NewKey  string    `json:"new_key,omitempty"`
	Doubt   Doubt     `json:"doubt"`
}

func witnessKey(op events.Identity, route string) string {
	return prefixWitness + text(op.Destination) + route
}

// Witnesses returns those whose operations are still remembered.
func (v *View) Witnesses() (witnesses []*Witness) {
	for _, key := range v.keysWith(prefixWitness) {
		w := load[Witness](v, key)
		if op := v.Operation(w.Identity); op != nil && op.EndedAt.Equal(w.EndedAt) {
			witnesses = append(witnesses, w)
		}
	}
	return witnesses
}

func (v *View) keepWitness(op *Operation, route string) {
	w := &Witness{op.Identity, op.EndedAt, v.record(op), op.Method, op.Path, op.Queue.Group, op.NewKey, *op.Doubt}
	w.Doubt.Creates = false
	v.set(witnessKey(op.Identity, route), encode(w))
}

// recall gives a witness that is done what it needs for lookups.
func (v *View) recall(op *Operation, e *events.Event) {
	for _, w := range v.Witnesses() {
		if w.Identity == op.Identity {
			op.Method, op.Path, op.Queue.Group, op.NewKey, op.Doubt = w.Method, w.Path, w.Group, w.NewKey, new(w.Doubt)
			op.Begun, op.GiveUpAt = true, e.GiveUpAt
			v.putRecord(op, w.Record)
			return
		}
	}
	inconsistent("an operation that is done is looked up, and is no witness")
}
