package dlqtopic

import (
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Entry is a letter without its payload, small enough to list by the thousand.
type Entry struct {
	OutcomeID      string        `json:"outcome_id"`
	ID             string        `json:"id"`
	Destination    string        `json:"destination"`
	Tenant         string        `json:"tenant"`
	Type           string        `json:"type,omitempty"`
	Status         events.Status `json:"status"`
	Reason         events.Reason `json:"reason"`
	Message        string        `json:"message,omitempty"`
	MayHaveApplied bool          `json:"may_have_applied"`
	Attempts       int           `json:"attempts"`
	// LastStatus and LastError come from the last failed call.
	LastStatus int           `json:"last_status,omitzero"`
	LastError  string        `json:"last_error,omitempty"`
	Source     events.Source `json:"source"`
	At         time.Time     `json:"at"`
	// Webhook is the source of a delivery that could not be handled.
	Webhook string `json:"webhook,omitempty"`

	State State `json:"state"`
	// Resolution is the action that took it out of the open state.
	Resolution *Resolution `json:"resolution,omitzero"`
}

// State says what has become of a dead letter.
type State string

// The states of a dead letter. One that is being replayed still counts as open:
// if the replay fails, a letter with the whole history takes its place.
const (
	Open      State = "open"
	Replaying State = "replaying"
	Replayed  State = "replayed"
	Discarded State = "discarded"
	Resolved  State = "resolved"
	// Final is a refusal that was closed from the start. Only a forced replay opens it.
	Final State = "final"
	// Replaced gave way to an operation with replace.
	Replaced State = "replaced"
	// Confirmed ended as a success on a webhook's word.
	Confirmed State = "confirmed"
)

// Resolution is who did what, when and why.
type Resolution struct {
	events.Command
	At time.Time `json:"at"`
}

// Identity returns as much of the operation's identity as could be read.
func (e *Entry) Identity() events.Identity {
	return events.Identity{ID: e.ID, Destination: e.Destination, Tenant: e.Tenant}
}

// Entry returns the letter's line in a listing.
func (l *Letter) Entry() Entry {
	entry := Entry{
		OutcomeID: l.OutcomeID, ID: l.ID, Destination: l.Destination, Tenant: l.Tenant, Type: l.Type,
		Status: l.Status, Reason: l.Reason, Message: l.Message,
		MayHaveApplied: l.MayHaveApplied != nil && *l.MayHaveApplied,
		Attempts:       l.Attempts, LastError: Summarize(l.Error), Source: l.Source, At: l.At, State: Open,
	}
	if l.Final {
		entry.State = Final
	}
	if l.Delivery != nil {
		entry.Webhook = l.Delivery.Source
	}
	if l.Response != nil {
		entry.LastStatus = l.Response.Status
	}
	return entry
}
