package events

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/internal/codec"
)

// FormatVersion is the version of everything that this release stores in Kafka.
const FormatVersion = 2

// ErrNewerFormat marks a record that a later release wrote.
var ErrNewerFormat = errors.New("written in a newer format")

// Event is one record of the log. Type says which of the optional fields are set.
// Not every record on the topic counts: read it through a Log.
type Event struct {
	Version int       `json:"v"`
	Type    Type      `json:"type"`
	At      time.Time `json:"at"`
	Identity

	// Epoch is the offset of the writer's claim, and Seq counts its events from 1.
	Epoch int64 `json:"epoch"`
	Seq   int64 `json:"seq"`
	// StepEnd marks the last of the events that one input caused.
	StepEnd bool `json:"step_end,omitzero"`
	// Inbox is the offset of the first inbox record not yet consumed.
	Inbox int64 `json:"inbox"`

	Arrival *Arrival `json:"arrival,omitzero"`
	// Operation is the record as produced, where it is valid.
	Operation json.RawMessage `json:"operation,omitzero"`
	Original  *Original       `json:"original,omitzero"`

	Attempt  int       `json:"attempt,omitzero"`
	Call     *Call     `json:"call,omitzero"`
	Response *Response `json:"response,omitzero"`
	Error    *Failure  `json:"error,omitzero"`
	// Unsent says that the request provably never left.
	Unsent bool `json:"unsent,omitzero"`
	// Interrupted says that the call's owner stopped before it logged an end.
	Interrupted     bool   `json:"interrupted,omitzero"`
	ExpressionError string `json:"expression_error,omitempty"`

	// Status is the HTTP status that was classified, if an answer came.
	Status int    `json:"status,omitzero"`
	Class  Class  `json:"class,omitempty"`
	Rule   string `json:"rule,omitempty"`
	// MayHaveApplied is about the one attempt in FailureClassified, and about
	// the whole operation in DeadLettered.
	MayHaveApplied bool   `json:"may_have_applied,omitzero"`
	Budget         Budget `json:"budget,omitempty"`
	BudgetSpent    bool   `json:"budget_spent,omitzero"`

	// Due ends the wait that the event begins.
	Due time.Time `json:"due,omitzero"`
	// Ticket says that the wait runs through the retry tiers.
	Ticket bool `json:"ticket,omitzero"`
	// Cause says in a word or two what led to the event.
	Cause string `json:"cause,omitempty"`
	// NotBefore is the earliest time for a retry, should lookups prove absence.
	NotBefore time.Time `json:"not_before,omitzero"`
	// GiveUpAt is when the operation stops being retried or looked up.
	GiveUpAt time.Time `json:"give_up_at,omitzero"`

	OutcomeID string `json:"outcome_id,omitempty"`
	Reason    Reason `json:"reason,omitempty"`
	Message   string `json:"message,omitempty"`
	// ForgetAt is when a succeeded operation's identity is freed, if ever.
	ForgetAt time.Time `json:"forget_at,omitzero"`

	RemoteID string `json:"remote_id,omitempty"`
	// Resource is the kind of remote record that lookups search for.
	Resource string    `json:"resource,omitempty"`
	Findings *Findings `json:"findings,omitzero"`
	// Absences counts the lookups in a row that found no record for the operation.
	Absences int    `json:"absences,omitzero"`
	Moves    []Move `json:"moves,omitempty"`
	Fresh    *Fresh `json:"fresh,omitzero"`

	// Ambiguous says that the operation could as well have taken another remote id or,
	// of an absence, that its record may have gone to a look-alike.
	Ambiguous bool `json:"ambiguous,omitzero"`
	// NewKey replaces an idempotency key under which the API may have stored another call's answer.
	NewKey string `json:"new_key,omitempty"`

	// Final marks a refusal that is the application's to deal with. Its dead letter is closed from the start.
	Final bool `json:"final,omitzero"`
	// Unprovable says that the attempt may have taken effect without making a record that a lookup could find.
	Unprovable bool `json:"unprovable,omitzero"`
	// NoRecord says that the successful attempt made no record.
	NoRecord bool `json:"no_record,omitzero"`
	// BusyUntil is how long the API may go on with an attempt that got no answer from it in time.
	BusyUntil time.Time `json:"busy_until,omitzero"`
	// Origin and Provenance are those of a record that an operator or a webhook vouches for, or of the ids in Moves.
	Origin       string        `json:"origin,omitempty"`
	Provenance   *Provenance   `json:"provenance,omitzero"`
	Credit       *Credit       `json:"credit,omitzero"`
	Check        *Check        `json:"check,omitzero"`
	Confirmation *Confirmation `json:"confirmation,omitzero"`
	Upgrade      *Upgrade      `json:"upgrade,omitzero"`

	Breaker *BreakerChange `json:"breaker,omitzero"`
	// Credential is a keyed hash that tells when the lane's credential changes.
	Credential string `json:"credential,omitempty"`
	Slots      *Slots `json:"slots,omitzero"`

	Command *Command `json:"command,omitzero"`
	// Letter is the outcome id of the dead letter that a command is about.
	Letter string  `json:"letter,omitempty"`
	Replay *Replay `json:"replay,omitzero"`

	Delivery *Delivery `json:"delivery,omitzero"`
	Handler  string    `json:"handler,omitempty"`
	Memo     *Memo     `json:"memo,omitzero"`

	Claim *Claim    `json:"claim,omitzero"`
	Relay *Progress `json:"relay,omitzero"`
	Gap   *Gap      `json:"gap,omitzero"`
}

// Offset is where a valid event stands in its partition.
func (e *Event) Offset() int64 { return e.Epoch + e.Seq }

// Encode returns the event as it is stored.
func (e *Event) Encode() ([]byte, error) { return e.AppendEncoded(nil) }

// DecodeEvent reads a record of the events topic.
func DecodeEvent(record []byte) (*Event, error) {
	var event Event
	err := codec.Unmarshal(record, &event)
	switch {
	// The version comes first, so it is known even if the rest has changed shape.
	case event.Version > FormatVersion:
		return nil, fmt.Errorf("event %w (version %d; this release reads up to %d)", ErrNewerFormat, event.Version, FormatVersion)
	case err != nil:
		return nil, fmt.Errorf("not an event: %w", err)
	case event.Version < 1 || event.Type == "":
		return nil, errors.New("not an event: it has no version or no type")
	}
	return &event, nil
}
