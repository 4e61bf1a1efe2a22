package policy

import (
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Webhooks is the handlers of one version of the configuration.
type Webhooks interface {
	// Handle returns what the handlers make of an event: all whose `when`
	// holds or, if one is named, that one. A run that is not empty marks a
	// deliberate repeat, whose operations get identities and keys of their
	// own. It fails if the source or the handler is not configured.
	Handle(delivery *events.Delivery, handler, run string) ([]Handled, error)
	// Retention is how long a source's keys and deliveries are kept. Zero is forever.
	Retention(source string) time.Duration
}

// Handled is a handler's operation, as a record of at most
// events.MaxOperationBytes, or what an entry of confirms says, or why either could not be made.
type Handled struct {
	Handler      string
	Operation    []byte
	Confirmation *events.Confirmation
	Problem      string
}

// IsInternal reports whether a destination is the engine's own, for alerts or
// for publishing. Users cannot address it, and its operations publish no outcomes.
func IsInternal(destination string) bool { return strings.HasPrefix(destination, "_") }
