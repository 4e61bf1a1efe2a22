package api

import (
	"encoding/json"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

// OperationQuery selects operations. Its period is about their acceptance.
type OperationQuery struct {
	Lanes
	ID     string        `query:"id"`
	Status events.Status `query:"status" enum:"pending,succeeded,dead_lettered,cancelled,discarded,resolved"`
	State  state.Stage   `query:"state" enum:"queued,in_flight,waiting,blocked,reconciling"`
	Stuck  bool          `query:"stuck" doc:"Only those whose lookups keep settling nothing."`
	Period
	Paging
}

// Operation is an operation without its payload.
type Operation struct {
	ID          string        `json:"id"`
	Destination string        `json:"destination"`
	Tenant      string        `json:"tenant"`
	Type        string        `json:"type,omitempty"`
	Status      events.Status `json:"status"`
	Reason      events.Reason `json:"reason,omitempty"`
	State       state.Stage   `json:"state,omitempty" doc:"Set while it is pending."`
	Stuck       bool          `json:"stuck,omitzero" doc:"It is in doubt, and its lookups keep settling nothing."`
	Final       bool          `json:"final,omitzero" doc:"The API's refusal is the application's to deal with."`
	Attempts    int           `json:"attempts"`
	// MayHaveApplied is about attempts that did not succeed.
	MayHaveApplied bool          `json:"may_have_applied"`
	RemoteID       string        `json:"remote_id,omitempty"`
	Source         events.Source `json:"source"`
	AcceptedAt     time.Time     `json:"accepted_at" doc:"Of a rejected record, when it was rejected."`
	EndedAt        time.Time     `json:"ended_at,omitzero"`
}

// Identity returns the operation's identity.
func (o *Operation) Identity() events.Identity {
	return events.Identity{ID: o.ID, Destination: o.Destination, Tenant: o.Tenant}
}

// TimelineQuery finds an id in one lane, or in any.
type TimelineQuery struct {
	Lanes
	ID string `query:"id" required:"true"`
}

// Timelines holds the operations that have an id, then the rejected records that had it.
type Timelines struct {
	Items     []Timeline `json:"items"`
	Truncated bool       `json:"truncated,omitzero" doc:"There are more; name the destination and tenant."`
	Coverage
}

// Timeline is what has happened to an operation, and what happens next.
type Timeline struct {
	Operation
	History []events.Attempt      `json:"history"`
	Lookups []events.Lookup       `json:"lookups" doc:"The searches for its record, oldest first."`
	Actions []dlqtopic.Resolution `json:"actions" doc:"What operators have done, oldest first."`
	Letter  *dlqtopic.Entry       `json:"dead_letter,omitzero"`
	Next    Next                  `json:"next"`

	Response *events.Response `json:"response,omitzero" doc:"The answer to the last failed call."`
	Error    *events.Failure  `json:"error,omitzero"`
	Request  json.RawMessage  `json:"operation,omitzero" doc:"The record; kept only while it is pending or a dead letter."`

	LookupRequest *LookupRequest `json:"lookup_request,omitzero"`
}

// Next is what an operation is waiting for.
type Next struct {
	Waiting  Wait      `json:"waiting_for" enum:"nothing,operator,answer,not_before,backoff,order_key,lookup,pause,breaker,throttle,turn,configuration"`
	Text     string    `json:"text" doc:"The same in words."`
	At       time.Time `json:"at,omitzero" doc:"When the wait ends, if that is known."`
	GiveUpAt time.Time `json:"give_up_at,omitzero" doc:"When it is dead-lettered if it has no outcome by then."`
}

// Wait is a kind of wait.
type Wait string

// What an operation can wait for.
const (
	WaitNothing       Wait = "nothing"
	WaitOperator      Wait = "operator"
	WaitAnswer        Wait = "answer"
	WaitNotBefore     Wait = "not_before"
	WaitBackoff       Wait = "backoff"
	WaitOrderKey      Wait = "order_key"
	WaitLookup        Wait = "lookup"
	WaitPause         Wait = "pause"
	WaitBreaker       Wait = "breaker"
	WaitThrottle      Wait = "throttle"
	WaitTurn          Wait = "turn"
	WaitConfiguration Wait = "configuration"
)

// DedupQuery selects dedup keys. Its period is about their acceptance.
type DedupQuery struct {
	Lanes
	ID string `query:"id"`
	Period
	Paging
}

// DedupKey is an identity that is taken.
type DedupKey struct {
	ID          string        `json:"id"`
	Destination string        `json:"destination"`
	Tenant      string        `json:"tenant"`
	Status      events.Status `json:"status"`
	AcceptedAt  time.Time     `json:"accepted_at"`
	ForgetAt    time.Time     `json:"forget_at,omitzero" doc:"When the identity is freed, if ever."`
}

// Submitted says that an operation is on the operations topic.
type Submitted struct {
	ID          string        `json:"id"`
	Destination string        `json:"destination"`
	Tenant      string        `json:"tenant"`
	Source      events.Source `json:"source"`
}
