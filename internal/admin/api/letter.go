package api

import (
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// The values of LetterFilter.State, besides the states of closed letters. Open includes letters that are being replayed.
const (
	StateOpen   = "open"
	StateClosed = "closed"
	StateAll    = "all"
)

// The values of LetterQuery.Order.
const (
	OldestFirst = "oldest"
	NewestFirst = "newest"
)

// LetterFilter selects dead letters.
type LetterFilter struct {
	Lanes
	ID        string        `query:"id"`
	Reason    events.Reason `query:"reason" enum:"permanent,exhausted,deadline,key_expired,uncertain,invalid,unknown_destination,too_large,id_conflict"`
	Source    string        `query:"source" doc:"A webhook source: its deliveries that could not be handled, and the operations of its handlers that set no id."`
	Cause     string        `query:"cause" doc:"The cause of a group."`
	OutcomeID string        `query:"outcome_id"`
	State     string        `query:"state" enum:"open,closed,all,final,replaced,confirmed,replayed,discarded,resolved" doc:"Open by default. Those after all are the states of closed letters."`
	Period
}

// LetterQuery asks for a page of dead letters.
type LetterQuery struct {
	LetterFilter
	Order string `query:"order" enum:"oldest,newest" doc:"Oldest first by default."`
	Paging
}

// Groups is dead letters by cause, the largest group first.
type Groups struct {
	Items   []Group `json:"items"`
	Total   int     `json:"total" doc:"How many dead letters match."`
	Omitted int     `json:"omitted,omitzero" doc:"How many of the smallest groups are left out."`
	Coverage
}

// Group is the dead letters of one destination with the same reason, status
// and error, where ids and numbers in the error may differ.
type Group struct {
	Cause          string        `json:"cause" doc:"Selects the group's letters, as the parameter cause."`
	Destination    string        `json:"destination"`
	Reason         events.Reason `json:"reason"`
	LastStatus     int           `json:"last_status,omitzero"`
	Message        string        `json:"message" doc:"The error of the group's newest letter."`
	Count          int           `json:"count"`
	MayHaveApplied int           `json:"may_have_applied" doc:"How many of them may have applied."`
	Oldest         time.Time     `json:"oldest"`
	Newest         time.Time     `json:"newest"`
}

// LetterRef names a dead letter.
type LetterRef struct {
	OutcomeID string `query:"outcome_id" required:"true"`
}

// Letter is a dead letter whole, with what can be done about it.
type Letter struct {
	dlqtopic.Letter
	State         dlqtopic.State       `json:"state" enum:"open,replaying,replayed,discarded,resolved,final,replaced,confirmed"`
	Resolution    *dlqtopic.Resolution `json:"resolution,omitzero"`
	Body          *Body                `json:"editable_body,omitzero" doc:"Absent where there is no operation to fix."`
	LookupRequest *LookupRequest       `json:"lookup_request,omitzero"`
	// Replay and FixedReplay are set while it is open or final.
	Replay      *Caution `json:"replay,omitzero" doc:"What an unchanged replay would risk."`
	FixedReplay *Caution `json:"fixed_replay,omitzero" doc:"What a replay with another body would risk."`
}

// Body is an operation's body as text, byte for byte, ready to be edited and sent back as a fix.
type Body struct {
	Field BodyField `json:"field" enum:"body,form,body_text,body_base64"`
	Text  string    `json:"text" doc:"JSON for body and form; base64 for body_base64."`
}

// BodyField is the field in which an operation has its body.
type BodyField string

// The fields that can hold a body.
const (
	FieldBody   BodyField = "body"
	FieldForm   BodyField = "form"
	FieldText   BodyField = "body_text"
	FieldBase64 BodyField = "body_base64"
)

// Caution says what a replay would risk.
type Caution struct {
	Caution    string `json:"caution" enum:"nothing_applied,safe_to_repeat,looks_up_first,may_apply_twice,impossible"`
	NeedsForce bool   `json:"needs_force"`
	Text       string `json:"text" doc:"The same in words."`
}

// Impossible is the caution of a replay that would be refused, forced or not.
const Impossible = "impossible"
