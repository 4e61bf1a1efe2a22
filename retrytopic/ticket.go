// Package retrytopic is the cascade of retry tiers.
//
// A tier is a topic of one fixed delay, so its records fall due in order and
// only its head is ever waited on. A ticket enters the largest tier that fits
// its remaining wait and moves down until less than the smallest is left; its
// shard holds it for the rest. So any wait is met exactly.
//
// A ticket only says when to look. One that is stale or repeated does nothing,
// and the shard's sweep makes up for one that is lost.
package retrytopic

import (
	"errors"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
)

// ticketVersion is the format that last changed tickets. Readers built on any release since can read them.
const ticketVersion = 1

// Ticket stands for an operation that waits. It holds no payload.
type Ticket struct {
	Version int `json:"v"`
	events.Identity
	// Attempt is the number of the attempt that follows a retry's wait.
	Attempt int       `json:"attempt,omitzero"`
	Due     time.Time `json:"due"`
	// Entered is when its stay in this tier began.
	Entered time.Time `json:"entered"`
}

// TicketFor returns the ticket for the wait that an event begins.
func TicketFor(e *events.Event) Ticket {
	return Ticket{Version: ticketVersion, Identity: e.Identity, Attempt: e.Attempt, Due: e.Due, Entered: e.At}
}

func (t *Ticket) encode() ([]byte, error) { return codec.Marshal(t) }

// DecodeTicket reads a record of a tier.
func DecodeTicket(record []byte) (Ticket, error) {
	var ticket Ticket
	err := codec.Unmarshal(record, &ticket)
	switch {
	case ticket.Version > events.FormatVersion:
		return Ticket{}, fmt.Errorf("ticket %w (version %d)", events.ErrNewerFormat, ticket.Version)
	case err != nil:
		return Ticket{}, fmt.Errorf("not a ticket: %w", err)
	case ticket.Version < 1 || ticket.ID == "" || ticket.Due.IsZero():
		return Ticket{}, errors.New("not a ticket: it has no version, id or due time")
	}
	return ticket, nil
}
