package events

import (
	"encoding/json"
	"time"
)

// Status says how an operation ended.
type Status string

// The statuses of an outcome.
const (
	StatusSucceeded    Status = "succeeded"
	StatusDeadLettered Status = "dead_lettered"
	StatusDuplicate    Status = "duplicate"
	StatusRejected     Status = "rejected"
	StatusCancelled    Status = "cancelled"
	StatusDiscarded    Status = "discarded"
	StatusResolved     Status = "resolved"
	// StatusPending appears only in Original, for an operation with no outcome yet.
	StatusPending Status = "pending"
)

// Reason refines a Status.
type Reason string

// The reasons of succeeded, dead-lettered and rejected outcomes.
const (
	ReasonReconciled       Reason = "reconciled"
	ReasonConfirmed        Reason = "confirmed"
	ReasonReplayed         Reason = "replayed"
	ReasonFixedAndReplayed Reason = "fixed_and_replayed"

	ReasonPermanent  Reason = "permanent"
	ReasonExhausted  Reason = "exhausted"
	ReasonDeadline   Reason = "deadline"
	ReasonKeyExpired Reason = "key_expired"
	ReasonUncertain  Reason = "uncertain"

	ReasonInvalid            Reason = "invalid"
	ReasonUnknownDestination Reason = "unknown_destination"
	ReasonTooLarge           Reason = "too_large"
	ReasonIDConflict         Reason = "id_conflict"
)

// Class is the engine's reading of one call's result.
type Class string

// The classes of a call.
const (
	ClassSuccess               Class = "success"
	ClassTransient             Class = "transient"
	ClassThrottled             Class = "throttled"
	ClassUncertain             Class = "uncertain"
	ClassPersistentRecoverable Class = "persistent_recoverable"
	ClassPermanent             Class = "permanent"
)

// Outcome is the one result of a record on the operations topic.
type Outcome struct {
	// OutcomeID is the same on both copies if an outcome is delivered twice.
	OutcomeID   string `json:"outcome_id"`
	ID          string `json:"id"`
	Destination string `json:"destination"`
	Tenant      string `json:"tenant"`
	Type        string `json:"type,omitempty"`

	Status  Status `json:"status"`
	Reason  Reason `json:"reason,omitempty"`
	Message string `json:"message,omitempty"`
	// MayHaveApplied is set unless the status is succeeded or duplicate.
	// False means that the call did not take effect.
	MayHaveApplied *bool `json:"may_have_applied,omitzero"`
	// Final marks a refusal, such as a declined card, that is the application's to deal with and no operator's.
	Final bool `json:"final,omitzero"`
	// Attempts counts the calls made, lookups aside.
	Attempts int `json:"attempts"`

	Response *Response `json:"response,omitzero"`
	Error    *Failure  `json:"error,omitzero"`
	RemoteID string    `json:"remote_id,omitempty"`
	Original *Original `json:"original,omitzero"`

	// By and Note are those of the operator whose action led to the outcome.
	By   string `json:"by,omitempty"`
	Note string `json:"note,omitempty"`

	// Trace is the context that the record came with. It is in the outcome's headers too.
	Trace    Trace           `json:"trace,omitzero"`
	Metadata json.RawMessage `json:"metadata,omitzero"`
	Source   Source          `json:"source"`
	At       time.Time       `json:"at"`
}

// Response is an API's answer. At most one of Body, BodyText and BodyBase64 is set.
type Response struct {
	Status int `json:"status"`
	// Body is set where the whole answer was JSON. Its numbers are exact.
	Body          json.RawMessage `json:"body,omitzero"`
	BodyText      string          `json:"body_text,omitempty"`
	BodyBase64    []byte          `json:"body_base64,omitempty"`
	BodyTruncated bool            `json:"body_truncated,omitzero"`
	RequestID     string          `json:"request_id,omitempty"`
}

// Failure is what went wrong with a call, in the API's words where it gave any.
type Failure struct {
	Code    string `json:"code,omitempty"`
	Message string `json:"message,omitempty"`
	// Fields maps the name of a request field to the API's complaints about it.
	Fields map[string][]string `json:"fields,omitempty"`
}

// Original describes the earlier operation that a duplicate repeats.
type Original struct {
	Status Status `json:"status"`
	// At is the time of its outcome or, while it is pending, of its acceptance.
	At         time.Time `json:"at"`
	AcceptedAt time.Time `json:"accepted_at"`
}

// Source is a record's place on the operations topic.
type Source struct {
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
}

// Attempt is one line of an operation's history.
type Attempt struct {
	Number    int       `json:"number"`
	StartedAt time.Time `json:"started_at"`
	EndedAt   time.Time `json:"ended_at,omitzero"`
	// Status is the HTTP status, absent where no answer came.
	Status int   `json:"status,omitzero"`
	Class  Class `json:"class,omitempty"`
	// Rule names the rule or the row of the default table behind Class.
	Rule      string `json:"rule,omitempty"`
	RequestID string `json:"request_id,omitempty"`
	Error     string `json:"error,omitempty"`
}
