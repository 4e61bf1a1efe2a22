// Package core makes every decision of a shard. It turns inputs into events,
// applies them to the state at once, and says which calls may leave once those
// events are in the log. It has no I/O, clock or randomness of its own, so the
// same inputs always give the same events.
package core

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/google/uuid"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Bounds on a shard's work.
const (
	// SendWindow is how long after its start is logged a call may still leave.
	SendWindow = 3 * time.Second
	// MaxCalls bounds a shard's calls in flight. A lane with none may always
	// start one, so that lanes that hang cannot shut out the others.
	MaxCalls = 4096
	// maxSteps bounds each kind of work in one Advance, and so a batch's size.
	maxSteps = 512
)

// Options are a Machine's fixed surroundings.
type Options struct {
	Shard  int32
	Shards int
	Routes policy.Routes
	// Webhooks is nil where no source is configured.
	Webhooks policy.Webhooks
	Random   *rand.Rand
	// SmallestTier is the shortest wait that goes through the retry tiers.
	SmallestTier time.Duration
}

// Batch is whole steps, and what is to follow once they are in the log.
type Batch struct {
	Events  []*events.Event
	Changes state.Changes
	Calls   []Call
	// Settled names the calls whose results need be kept no longer.
	Settled []state.CallID
	Mail    []Mail
}

// Empty reports whether the batch asks for nothing.
func (b *Batch) Empty() bool { return len(b.Events)+len(b.Settled)+len(b.Mail) == 0 }

// Call is a request to make, no later than SendBy.
type Call struct {
	policy.Call
	ID     state.CallID
	SendBy time.Time
	// PauseProbe says that it tries a paused lane, so it matters which credential it used.
	PauseProbe bool
}

// Machine decides for one shard during one epoch. After any error it must be
// thrown away with all that it has not handed over. It is not safe for
// concurrent use.
type Machine struct {
	Options
	view *state.View
	// now is the time of the current input, and claimedAt that of the epoch's start.
	now, claimedAt time.Time
	inbox          int64
	batch          Batch
	draining       bool
	// caughtUp is the latest CaughtUp, and overdue the latest end of a retention that the clock has passed.
	caughtUp, overdue time.Time

	// The rest only says where to look next. It is rebuilt from the state at each start.
	schedule schedule
	// paused maps each paused lane to whether its credential has changed since.
	paused map[events.Identity]bool
	slots  slotDesk
}

// New returns the machine of the epoch whose claim the view has just applied
// and stored. A call in flight counts as interrupted unless held reports that
// this process will deliver its Finished or Unsent.
func New(view *state.View, options Options, now time.Time, held func(state.CallID) bool) (m *Machine, err error) {
	defer state.Catch(&err)
	m = &Machine{Options: options, view: view, inbox: view.Position().Inbox, paused: map[events.Identity]bool{}}
	m.setClock(now)
	m.claimedAt = m.now
	view.StoredLanes(func(lane *state.Lane) {
		m.schedule.stir(lane.Identity)
		if lane.Pause != nil && lane.Pause.Operator == nil {
			m.paused[lane.Identity] = false
		}
	})
	m.upgradeDestinations()
	for _, identity := range view.Calling() {
		if op := view.Operation(identity); !held(op.Call.ID) {
			m.interrupt(op)
			m.endStep()
		}
	}
	m.restartChecks()
	return m, nil
}

// Decide takes one input, as one step. Calls start only in Advance.
func (m *Machine) Decide(input Input, now time.Time) (err error) {
	defer state.Catch(&err)
	m.setClock(now)
	input.decide(m)
	m.endStep()
	return nil
}

// Consume notes that the inbox record at offset is the next input, or is of no use.
func (m *Machine) Consume(offset int64) { m.inbox = offset + 1 }

// Advance does what is due: it ends waits, judges lookups and starts calls.
func (m *Machine) Advance(now time.Time) (err error) {
	defer state.Catch(&err)
	m.setClock(now)
	if m.draining {
		m.returnSlots()
		return nil
	}
	m.ringAlarms()
	m.runTimers()
	m.forgetExpired()
	m.judgeLookups()
	m.dispatch()
	m.returnSlots()
	m.askForSlots()
	m.grantSlots()
	return nil
}

// NextWake returns when Advance next has something to do, if no input comes first.
func (m *Machine) NextWake() time.Time {
	if m.schedule.busy() || m.hasExpiries() {
		return m.now
	}
	return state.Sooner(state.Later(m.now, m.view.NextTimer()), state.Sooner(m.schedule.nextAlarm(), m.slots.wake))
}

// Take hands over all that has been decided since the last Take.
func (m *Machine) Take() (batch Batch, err error) {
	batch, m.batch = m.batch, Batch{}
	batch.Changes, err = m.view.Seal()
	return batch, err
}

// Drain makes the machine start nothing more. It still takes results.
func (m *Machine) Drain() { m.draining = true }

// setClock drops what the log cannot store, so that a replayed state equals the live one.
func (m *Machine) setClock(now time.Time) { m.now = now.UTC().Truncate(time.Microsecond) }

// after returns the end of a wait that begins now, rounded so that it is never early.
func (m *Machine) after(wait time.Duration) time.Time {
	return m.now.Add(min(wait, policy.Longest) + time.Microsecond - 1).Truncate(time.Microsecond)
}

func (m *Machine) emit(e *events.Event) {
	position := m.view.Position()
	e.Version, e.At, e.Inbox = events.FormatVersion, m.now, m.inbox
	e.Epoch, e.Seq = position.Epoch, position.Next-position.Epoch
	m.view.Apply(e)
	m.batch.Events = append(m.batch.Events, e)
	if e.ID != "" && e.Type != events.OperationRejected && e.Type != events.CommandRefused && e.Type != events.KeyForgotten {
		m.schedule.stir(e.Lane())
	}
}

func (m *Machine) endStep() {
	if n := len(m.batch.Events); n > 0 {
		m.batch.Events[n-1].StepEnd = true
	}
}

func (m *Machine) newOutcomeID() string {
	var id uuid.UUID
	binary.BigEndian.PutUint64(id[:8], m.Random.Uint64())
	binary.BigEndian.PutUint64(id[8:], m.Random.Uint64())
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	return id.String()
}

// orphanRoute sees out a call whose destination left the configuration while
// it was in flight. No call starts on it.
var orphanRoute = &policy.Route{
	Retry:   policy.Retry{MaxAttempts: 1 << 30, Base: time.Second, Max: time.Second},
	Breaker: policy.Breaker{Failures: 1 << 30, OpenFor: time.Minute, Probes: 1},
	MaxHold: time.Hour,
}

func (m *Machine) route(op *state.Operation) *policy.Route {
	if route := m.Routes.Route(op.Destination, op.Method, op.Path); route != nil {
		return route
	}
	return orphanRoute
}
