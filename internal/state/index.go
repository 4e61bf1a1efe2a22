package state

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// indexed is where the operation was last entered, so that it can be taken out again.
type indexed struct {
	Timer time.Time
	Stage Stage
	// Rival says that it has an open one, and Key is the one that KeyOwner finds it by.
	Stuck, Rival bool
	Key          string
}

// callMark is an attempt or other call in flight.
type callMark struct {
	Offset int64
	// Creates says that it may make a remote record, of kind Resource if that is known.
	Creates  bool
	Resource string
}

// judgingMark is a lookup that may show the records of calls that began before offset To.
type judgingMark struct {
	Resource string `json:"resource"`
	To       int64  `json:"to"`
}

// reindex brings everything that is derived from an operation up to date.
func (v *View) reindex(op *Operation) {
	v.restage(op)
	v.setTimer(op, op.timer())

	var call callMark
	if op.Call != nil {
		call = callMark{Offset: op.Call.ID.Offset(), Creates: op.Call.Creates, Resource: op.Call.Resource}
	}
	v.calling.keep(v, op.Identity, call, op.Call != nil)
	var lookup judgingMark
	// One that keeps no ids, or seeks none, has no need to know whose they are.
	if op.Phase == Judging && (v.format < 2 || (op.Doubt.Provenance.Class != "" && op.Doubt.Creates)) {
		lookup = judgingMark{Resource: op.Doubt.Resource, To: op.Search.To}
	}
	v.judging.keep(v, op.Identity, lookup, op.Phase == Judging)
	v.indexRival(op)
	v.indexKey(op)
}

// CallCount returns the number of calls in flight in the shard.
func (v *View) CallCount() int { return v.calling.size }

// Calling returns every operation with a call in flight.
func (v *View) Calling() (all []events.Identity) {
	for _, lane := range slices.SortedFunc(maps.Keys(v.calling.lanes), CompareLanes) {
		all = append(all, v.calling.members(lane)...)
	}
	return all
}

// Judgeable returns a lane's operations whose lookups await judgement and
// overlapped no call that is still in flight and may make a record.
func (v *View) Judgeable(lane events.Identity) (ready []events.Identity) {
	if len(v.judging.lanes[lane]) == 0 {
		return nil
	}
	first := int64(math.MaxInt64)
	for _, call := range v.calling.lanes[lane] {
		if call.Creates {
			first = min(first, call.Offset)
		}
	}
	for id, lookup := range v.judging.lanes[lane] {
		if lookup.To < first {
			ready = append(ready, events.Identity{Destination: lane.Destination, Tenant: lane.Tenant, ID: id})
		}
	}
	slices.SortFunc(ready, func(a, b events.Identity) int { return cmp.Compare(a.ID, b.ID) })
	return ready
}
