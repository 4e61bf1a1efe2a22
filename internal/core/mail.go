package core

import (
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Mail is a message between shards about a destination-wide rate limit, or
// news of a check. The shard at the destination's hash keeps the limit and lends
// its slots: no slot, no call. Mail may be lost, late or repeated; that wastes
// quota for a while, and never exceeds it. A shard that has had no news of a
// lookup checks it itself.
type Mail struct {
	To          int32        `json:"to"`
	Destination string       `json:"destination"`
	Limit       events.Limit `json:"limit"`

	// One of these is set.
	Ask    *Ask          `json:"ask,omitzero"`
	Grant  *Grant        `json:"grant,omitzero"`
	Return *Return       `json:"return,omitzero"`
	Check  *events.Check `json:"check,omitzero"`
}

// Ask replaces what a shard asked for before.
type Ask struct {
	Shard int32     `json:"shard"`
	Epoch int64     `json:"epoch"`
	At    time.Time `json:"at"`
	Want  int       `json:"want"`
	// Requests is the limit's size, and TimeoutMicros the longest that the calls may take.
	Requests      int   `json:"requests"`
	TimeoutMicros int64 `json:"timeout_us"`
}

// Grant lends slots to one epoch of a shard, for calls that are over by Until.
type Grant struct {
	Epoch int64     `json:"epoch"`
	Slots []int64   `json:"slots"`
	Until time.Time `json:"until"`
}

// Return gives back slots whose calls have ended, and slots that made no call.
type Return struct {
	Shard  int32   `json:"shard"`
	Used   []int64 `json:"used,omitempty"`
	Unused []int64 `json:"unused,omitempty"`
}

func (in Mail) decide(m *Machine) {
	in.Limit.Shared = true
	switch {
	case in.Check != nil:
		m.hearCheck(in.Destination, in.Check)
	case in.Ask != nil:
		m.noteAsk(in)
	case in.Grant != nil:
		m.takeGrant(in)
	case in.Return != nil:
		m.takeBack(in, in.Return.Used, false)
		m.takeBack(in, in.Return.Unused, true)
	}
}
