package state

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Phase is what an operation is doing.
type Phase string

// The phases of an operation.
const (
	// Blocked waits for the operation before it under its order key.
	Blocked Phase = "blocked"
	// Waiting waits for its Due time.
	Waiting Phase = "waiting"
	// Queued waits for its lane to let a call through.
	Queued Phase = "queued"
	// Calling has a call in flight.
	Calling Phase = "calling"
	// Judging has a lookup's findings, and waits for the calls that overlapped it.
	Judging Phase = "judging"
	// Done has its outcome, and is kept so that duplicates are known.
	Done Phase = "done"
	// deciding lasts from a call's end to the next event of the same step.
	deciding Phase = ""
)

// Operation is all that a shard knows of an operation.
type Operation struct {
	events.Identity
	Type        string
	Source      events.Source
	Fingerprint string
	// FixedFingerprint is that of the request as an operator last changed it.
	FixedFingerprint string
	AcceptedAt       time.Time
	Phase            Phase

	// Status is pending until there is an outcome.
	Status   events.Status
	Reason   events.Reason
	EndedAt  time.Time
	RemoteID string
	// Letter is the outcome id of its dead letter.
	Letter   string
	ForgetAt time.Time

	Attempts       int
	History        []events.Attempt
	Lookups        []events.Lookup
	MayHaveApplied bool
	// Final says that its dead letter was closed from the start.
	Final bool
	// Unproven says that a replay was forced past a call that may have applied.
	Unproven bool
	Actions  []dlqtopic.Resolution
	// Errand marks a read for an audit, which is no operation of a user's.
	Errand bool
	// Versions holds the fingerprints of the requests that it has replaced, and OldKeys the keys that its identity has used up.
	Versions, OldKeys []string

	// Work is dropped when the operation is done, to keep dedup keys small.
	Work

	Indexed indexed
	parsed  *events.Operation
}

// Work is the part of an operation that matters only until it is done.
type Work struct {
	// SmallRecord is the record as produced, unless that is large enough for a key of its own.
	SmallRecord []byte

	Method      string
	Path        string
	HasMetadata bool
	Trace       events.Trace
	// Replayed is the reason for a replay's success, and Change what that replay has yet to change.
	Replayed events.Reason
	Change   *events.Replay

	OrderKey   string
	OrderIndex int64

	// Queue is the one that it stands in, or will; QueuedAt is the offset of the event that put it there.
	Queue      QueueName
	QueueIndex int64
	QueuedAt   int64
	Safe       bool

	Due       time.Time
	Ticketed  bool
	NotBefore time.Time
	GiveUpAt  time.Time

	Call *Call
	// Begun says that retry.total is running.
	Begun        bool
	Failures     int
	RuleFailures map[string]int
	// Spent says that the last failure used up its budget.
	Spent        bool
	FailedProbes int
	// Response and Error are the last failure's.
	Response *events.Response
	Error    *events.Failure

	// NewKey is the idempotency key that a replay gave it.
	NewKey string
	// SentKey was first sent at KeySentAt, and last to KeyScope, which format 1 did not keep.
	SentKey   string
	KeyScope  string
	KeySentAt time.Time
	// RepeatUntil is when its key stops making it safe to repeat.
	RepeatUntil time.Time
	// QuietAt is when the last call that may have applied was surely over.
	QuietAt time.Time
	// BusyUntil is how long the API may go on with one that timed out.
	BusyUntil time.Time
	// Doubted says that it has been in doubt, so that a webhook can confirm it. Confirmation came during a call.
	Doubted      bool
	Confirmation *events.Confirmation
	// Yielded says that it makes up for a look-alike, which may have been given the record of its earlier call.
	Yielded bool
	// Doubt is the first call that may have applied, and Search the lookups for its record.
	Doubt  *Doubt
	Search *Search
	// RefreshedAt is set while a fresh body waits for its attempt.
	RefreshedAt time.Time
}

// Call is a call in flight.
type Call struct {
	events.Call
	Type      events.Type
	ID        CallID
	StartedAt time.Time
}

// CallID is the epoch and sequence number of a call's start. Unlike an offset,
// it cannot be shared with a start that was fenced off.
type CallID struct {
	Epoch, Seq int64
}

// Offset is where the call's start stands in the log.
func (id CallID) Offset() int64 { return id.Epoch + id.Seq }

// Pending reports whether the operation has no outcome yet.
func (o *Operation) Pending() bool { return o.Status == events.StatusPending }

// KeyExpiry returns when the operation can no longer be sent again, or zero.
func (o *Operation) KeyExpiry() time.Time {
	if o.MayHaveApplied && o.Search == nil {
		return o.RepeatUntil
	}
	return time.Time{}
}

// KeyHolds reports whether the route sends keys to the origin, and in the header, that SentKey went to.
// It takes that for granted of format 1, until the lane is upgraded.
func (o *Operation) KeyHolds(route *policy.Route) bool {
	sent := strings.Fields(o.KeyScope)
	return route.KeyWindow > 0 && o.SameOrigin(route) &&
		(len(sent) == 0 || (sent[0] == route.Origin && slices.Contains(sent[1:], strings.ToLower(route.KeyHeader))))
}

// SameOrigin reports whether the route leads to where the call in doubt, if any, went.
func (o *Operation) SameOrigin(route *policy.Route) bool {
	return o.Doubt == nil || o.Doubt.Origin == "" || o.Doubt.Origin == route.Origin
}

// Stage is how a pending operation is counted and shown; empty once it has an outcome.
func (o *Operation) Stage() Stage {
	switch {
	case !o.Pending():
		return ""
	case o.Search != nil:
		return StageReconciling
	case o.Phase == Blocked:
		return StageBlocked
	case o.Phase == Waiting:
		return StageWaiting
	case o.Phase == Queued:
		return StageQueued
	default:
		return StageInFlight
	}
}

// Operation returns the operation with that identity, or nil.
func (v *View) Operation(identity events.Identity) *Operation {
	return load[Operation](v, identityKey(prefixOperation, identity))
}

// Payload returns the request of an operation that is not done.
func (v *View) Payload(op *Operation) *events.Operation {
	if op.parsed == nil {
		parsed, err := events.ParseOperation(v.record(op))
		if err != nil {
			check(fmt.Errorf("%w: a stored operation does not parse: %w", ErrInconsistent, err))
		}
		op.parsed = parsed
	}
	return op.parsed
}

// Request is Payload for any operation. It is nil for one that is done, unless a dead letter has kept it.
func (v *View) Request(op *Operation) *events.Operation {
	if op.Phase != Done {
		return v.Payload(op)
	}
	if op.Letter == "" || v.Entry(op.Letter) == nil {
		return nil
	}
	request, err := events.ParseOperation(v.Letter(op.Letter).Operation)
	if err != nil || request.Fingerprint() != op.CurrentFingerprint() {
		return nil
	}
	return request
}

// Remember spares Payload from parsing what the caller has just parsed.
func (o *Operation) Remember(payload *events.Operation) { o.parsed = payload }

// maxSmallRecord is the size up to which writing a record again with each change
// of its operation costs less than a key of its own.
const maxSmallRecord = 1 << 10

func (v *View) record(op *Operation) []byte {
	if op.SmallRecord != nil {
		return op.SmallRecord
	}
	return v.cell(identityKey(prefixPayload, op.Identity)).bytes
}

// putRecord is for an operation that has no record.
func (v *View) putRecord(op *Operation, record []byte) {
	// A copy, or it would keep all that was fetched with it in memory.
	if record = bytes.Clone(record); len(record) > maxSmallRecord {
		v.set(identityKey(prefixPayload, op.Identity), record)
	} else {
		op.SmallRecord = record
	}
}

func (v *View) dropRecord(op *Operation) {
	if op.SmallRecord == nil {
		v.remove(identityKey(prefixPayload, op.Identity))
	}
	op.SmallRecord, op.parsed = nil, nil
}

// Fresh returns the body that the operation's last refresh made.
func (v *View) Fresh(op *Operation) *events.Fresh {
	return load[events.Fresh](v, identityKey(prefixFresh, op.Identity))
}

func (v *View) dropFresh(op *Operation) {
	if !op.RefreshedAt.IsZero() {
		op.RefreshedAt = time.Time{}
		v.remove(identityKey(prefixFresh, op.Identity))
	}
}
