package events

import (
	"encoding/json"
	"time"
)

// Arrival describes a record of the operations topic as the shard understood it.
type Arrival struct {
	Source Source `json:"source"`
	// TopicID tells a recreated operations topic from its predecessor.
	// It is empty where the record comes by an operator's command.
	TopicID string `json:"topic_id,omitempty"`
	Type    string `json:"type,omitempty"`
	Trace   Trace  `json:"trace,omitzero"`

	// An accepted operation carries what scheduling needs, so that replaying
	// the log takes neither the configuration nor a parse of the payload.
	Method      string `json:"method,omitempty"`
	Path        string `json:"path,omitempty"`
	Fingerprint string `json:"fingerprint,omitempty"`
	OrderKey    string `json:"order_key,omitempty"`
	// Group is shared by the lane's operations that wait for the same breaker and limits.
	Group       string `json:"group,omitempty"`
	Safe        bool   `json:"safe,omitzero"`
	HasMetadata bool   `json:"has_metadata,omitzero"`
	// Replace says that the record asks to take an earlier operation's place.
	Replace bool `json:"replace,omitzero"`

	// A duplicate or rejected record carries what its outcome needs.
	Metadata json.RawMessage `json:"metadata,omitzero"`
	// Raw is an invalid record, or the start of one whose Size is too large.
	Raw  []byte `json:"raw_base64,omitzero"`
	Size int    `json:"size,omitzero"`
	// Stray says that the record names no configured destination.
	Stray bool `json:"stray,omitzero"`
}

// Call is the terms on which a request may leave.
type Call struct {
	// SendBy is the last moment to send it, and Deadline the last at which it
	// can be in flight. They bound what a frozen owner can do when it wakes.
	SendBy   time.Time `json:"send_by"`
	Deadline time.Time `json:"deadline"`
	// Safe says that the call is safe to repeat, until RepeatUntil if that is set.
	Safe        bool      `json:"safe,omitzero"`
	RepeatUntil time.Time `json:"repeat_until,omitzero"`
	// Key is the idempotency key that it carries, if any.
	Key string `json:"key,omitempty"`
	// Probe tries a half-open breaker, and PauseProbe a paused lane.
	Probe      bool `json:"probe,omitzero"`
	PauseProbe bool `json:"pause_probe,omitzero"`

	Pool    string `json:"pool,omitempty"`
	Breaker Gate   `json:"breaker,omitzero"`
	Limit   *Limit `json:"limit,omitzero"`
	// Slot is the granted slot of a destination-wide limit that the call uses.
	Slot int64 `json:"slot,omitzero"`
	// Creates says that the call may make a remote record, of kind Resource if that is known.
	Creates  bool   `json:"creates,omitzero"`
	Resource string `json:"resource,omitempty"`
	// Origin is the API's scheme, host and port, and KeyHeader the header that carries Key.
	Origin    string `json:"origin,omitempty"`
	KeyHeader string `json:"key_header,omitempty"`
	// Provenance is set where the route has remote_id or reconcile.
	Provenance *Provenance `json:"provenance,omitzero"`
	// Lookup names a lookup's configuration, as in Check. An attempt has it while that lookup has yet to pass a check.
	Lookup string `json:"lookup,omitempty"`
}

// Gate names one of a destination's breakers or limits. The zero Gate is the lane's common one.
type Gate struct {
	// Route is set where a route or an endpoint has its own.
	Route string `json:"route,omitempty"`
	// Shared says that it counts every tenant's calls.
	Shared bool `json:"shared,omitzero"`
}

// Limit names a rate limit and its window.
type Limit struct {
	Gate
	PerMicros int64 `json:"per_us"`
}

// Per returns the length of the limit's window.
func (l Limit) Per() time.Duration { return time.Duration(l.PerMicros) * time.Microsecond }

// Budget says which budget a failure was charged to, if any.
type Budget string

// The budgets of an operation.
const (
	BudgetOperation Budget = "operation"
	BudgetRule      Budget = "rule"
)

// Fresh is a resource as just read, with the operation's body merged into it.
type Fresh struct {
	Body []byte `json:"body_base64"`
	ETag string `json:"etag,omitempty"`
}

// BreakerChange is a breaker's new state: closed, half_open or open.
type BreakerChange struct {
	Gate
	State string `json:"state"`
}

// Slots are places in a destination-wide rate limit, granted to a shard or given back.
type Slots struct {
	Limit Limit   `json:"limit"`
	IDs   []int64 `json:"ids"`
	Shard int32   `json:"shard"`
	// Unused says that no call was made with the slots given back.
	Unused bool `json:"unused,omitzero"`
}

// Claim is a node's notice that it owns the shard from here on.
type Claim struct {
	Node   string `json:"node"`
	Shards int    `json:"shards"`
	// InboxID is the id of the topic that the events' inbox offsets refer to.
	InboxID string `json:"inbox_id"`
}

// Stream is one of a shard's outputs.
type Stream string

// The streams that the relay publishes.
const (
	StreamOutcomes Stream = "outcomes"
	StreamDLQ      Stream = "dlq"
	// StreamForward takes the operations of webhook handlers and alerts to their lanes.
	StreamForward Stream = "forward"
)

// Progress says that a stream's first Count records are published, and that
// any later one stands at or after Offset in the output partition.
type Progress struct {
	Stream Stream `json:"stream"`
	Count  int64  `json:"count"`
	Offset int64  `json:"offset"`
}

// Gap is a range of the operations topic that was gone before it was read.
type Gap struct {
	// Source is the first record missed, and Next the first one still there.
	Source  Source `json:"source"`
	TopicID string `json:"topic_id"`
	Next    int64  `json:"next"`
}
