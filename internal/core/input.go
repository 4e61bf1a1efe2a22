package core

import (
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Input is anything that a shard reacts to. Each may come twice, late or not
// at all without harm, except that a Submitted must come in the end.
type Input interface{ decide(m *Machine) }

// Via says how a record came.
type Via string

// The ways in.
const (
	// Produced is an operation from the operations topic.
	Produced Via = ""
	// Derived is an operation that a shard made, for a webhook's handler or an alert.
	Derived Via = "derived"
	// Delivered is an events.Delivery from the webhooks topic.
	Delivered Via = "delivered"
)

// Submitted is a record that must be taken exactly once.
type Submitted struct {
	Via     Via
	Trace   events.Trace
	Source  events.Source
	TopicID string
	// Previous is the offset of the record that the router sent just before
	// from the same partition, or -1 if all before are known to have arrived.
	Previous int64
	Record   []byte
	// ProducedAt is the record's timestamp on the operations topic. Zero means now.
	ProducedAt time.Time
	// Oversized is set where Record is only the start of one that is too large.
	Oversized *Oversized
}

// Oversized is what the router could read of a record that is too large.
type Oversized struct {
	events.Identity
	Size int `json:"size"`
}

// Missed reports records that left the operations topic unread.
type Missed events.Gap

// Ticket says that an operation's wait is over, or nearly.
type Ticket struct {
	events.Identity
	Due time.Time
}

// Finished is the result of a Call.
type Finished struct {
	events.Identity
	Call    state.CallID
	Verdict policy.Verdict
}

// Unsent is a promise that a Call has not been made and never will be.
type Unsent struct {
	events.Identity
	Call state.CallID
}

// Published says how far the relay has got.
type Published events.Progress

// Credential is the current keyed hash of a lane's credential.
type Credential struct {
	Lane events.Identity
	Hash string
}

// Reconfigured brings a new version of the configuration.
type Reconfigured struct {
	Routes   policy.Routes
	Webhooks policy.Webhooks
}

func (in Missed) decide(m *Machine) {
	if in.Next > m.view.GapEnd(in.TopicID, in.Source.Partition) {
		m.emit(&events.Event{Type: events.SourceGap, Gap: new(events.Gap(in))})
	}
}

func (in Published) decide(m *Machine) {
	position := m.view.Position()
	if in.Count > position.Outbox(in.Stream).Published {
		m.emit(&events.Event{Type: events.RelayAdvanced, Relay: new(events.Progress(in))})
	}
}

func (in Reconfigured) decide(m *Machine) {
	m.Routes, m.Webhooks = in.Routes, in.Webhooks
	m.upgradeDestinations()
	m.restartChecks()
	m.schedule.wakeAll()
}
