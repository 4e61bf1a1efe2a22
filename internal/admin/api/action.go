package api

import (
	"encoding/json"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Intent is the part that all actions share.
type Intent struct {
	CommandID string `json:"command_id,omitempty" doc:"The same action on the same target under the same id runs once. The Idempotency-Key header does the same."`
	By        string `json:"by,omitempty" doc:"Who acts. With a token, its name is logged instead."`
	Note      string `json:"note,omitempty"`
}

// LetterAction discards a dead letter.
type LetterAction struct {
	OutcomeID string `json:"outcome_id"`
	Intent
}

// Resolve closes a dead letter that was dealt with by other means.
type Resolve struct {
	OutcomeID string `json:"outcome_id"`
	RemoteID  string `json:"remote_id,omitempty" doc:"The API's id for the record that the operation made, so that no identical operation is credited with it."`
	Force     bool   `json:"force,omitzero" doc:"Accept that its record may be another operation's."`
	Intent
}

// Replay tries a dead letter again. At most one of Body and Fix is set.
type Replay struct {
	OutcomeID string          `json:"outcome_id"`
	Body      json.RawMessage `json:"body,omitzero" doc:"A new body, as JSON, taken byte for byte."`
	Fix       *string         `json:"fix,omitzero" doc:"A new body, as text in the form of the letter's editable_body."`
	Force     bool            `json:"force,omitzero" doc:"Accept that it may apply twice, or overrule a final refusal."`
	Intent
}

// Cancel ends a pending operation.
type Cancel struct {
	ID          string `json:"id"`
	Destination string `json:"destination"`
	Tenant      string `json:"tenant" required:"false"`
	Intent
}

// LaneAction pauses, resumes or resets one lane.
type LaneAction struct {
	Destination string `json:"destination"`
	Tenant      string `json:"tenant" required:"false"`
	Intent
}

// Receipt says that an action is in the log.
type Receipt struct {
	CommandID string        `json:"command_id" doc:"As the log has it."`
	Action    events.Action `json:"action"`
	At        time.Time     `json:"at"`
	Message   string        `json:"message,omitempty"`
	Repeated  bool          `json:"repeated,omitzero" doc:"It had already run, and did not run again."`
}
