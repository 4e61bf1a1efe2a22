package events

import "encoding/json"

// Action is something that an operator does.
type Action string

// The actions of operators. ActionRecord is the engine's own, for alerts and audits.
const (
	ActionReplay    Action = "replay"
	ActionDiscard   Action = "discard"
	ActionResolve   Action = "resolve"
	ActionCancel    Action = "cancel"
	ActionPause     Action = "pause"
	ActionResume    Action = "resume"
	ActionReset     Action = "reset"
	ActionReprocess Action = "reprocess"
	ActionRecord    Action = "record"
)

// Command says who asked for an action, and why.
type Command struct {
	// ID makes a command that is sent twice run once.
	ID     string `json:"id"`
	Action Action `json:"action"`
	By     string `json:"by,omitempty"`
	Note   string `json:"note,omitempty"`
	// Force accepts that a replay may apply twice, or that a resolved letter's record is another operation's.
	Force bool `json:"force,omitzero"`
	// RemoteID names the record that a resolved letter's operation made.
	RemoteID string `json:"remote_id,omitempty"`
}

// Replay is the terms on which a dead letter is tried again.
type Replay struct {
	// Reason is the one that a success will carry.
	Reason Reason `json:"reason"`
	// Key replaces the idempotency key, once it is known that nothing has applied.
	Key string `json:"key,omitempty"`
	// LookUp says that lookups must first prove the earlier call absent.
	LookUp bool `json:"look_up,omitzero"`
	// Forced says that an earlier call may have applied, and is disregarded.
	Forced bool `json:"forced,omitzero"`
	// Fixed describes the changed request, which is the event's Operation.
	Fixed *Arrival `json:"fixed,omitzero"`
}

// Memo is a named value that alerts and audits keep in the log. One with no Value is deleted.
type Memo struct {
	Key   string          `json:"key"`
	Value json.RawMessage `json:"value,omitzero"`
}
