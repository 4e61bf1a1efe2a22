package state

import (
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// fifo is a queue of operation ids in the store. Its entries are numbered
// densely, so its head takes one read however long the backlog.
type fifo struct {
	Serial int64 `json:"serial"`
	Head   int64 `json:"head"`
	Tail   int64 `json:"tail"`
	Len    int   `json:"len"`
}

func (f *fifo) key(index int64) string { return prefixQueued + number(f.Serial) + number(index) }

// push returns the place of the entry, and its cell.
func (f *fifo) push(v *View, id string) (index int64, entry *cell) {
	if f.Len == 0 {
		v.position.Serial++
		*f = fifo{Serial: v.position.Serial}
	}
	entry = v.insert(f.key(f.Tail), []byte(id))
	f.Len++
	f.Tail++
	return f.Tail - 1, entry
}

func (f *fifo) remove(v *View, index int64) {
	v.remove(f.key(index))
	f.Len--
	if index != f.Head {
		return
	}
	f.Head++
	// Operations that left from the middle have left holes.
	for f.Len > 0 && f.Tail-f.Head > int64(f.Len) && v.cell(f.key(f.Head)).bytes == nil {
		f.Head++
	}
}

// readAhead is how many entries of a long queue one read fetches.
const readAhead = 32

func (f *fifo) first(v *View, lane events.Identity) *Operation {
	head := f.key(f.Head)
	// With many lanes taking turns, what was read ahead would be gone again before its use.
	if v.cells[head] == nil && f.Len >= readAhead && len(v.calling.lanes)*readAhead < maxLined/2 {
		v.preload(head, f.key(f.Head+readAhead))
	}
	lane.ID = string(v.cell(head).bytes)
	op := v.Operation(lane)
	if op == nil {
		inconsistent("a queue names an operation that does not exist")
	}
	return op
}

// Rank orders a lane's queues; the lowest goes first.
type Rank int

// The ranks of queues.
const (
	// RankUrgent is for lookups, and for writes whose resource has just been read.
	RankUrgent Rank = iota
	RankRetry
	RankNew
)

// QueueName tells a lane's queues apart. There are several so that one
// route's breaker or limit holds up no other, and probes can find safe calls.
type QueueName struct {
	Group string `json:"group,omitempty"`
	Rank  Rank   `json:"rank,omitzero"`
	Safe  bool   `json:"safe,omitzero"`
}

// Queue holds operations that are ready for their next call. It is never empty.
type Queue struct {
	Name    QueueName `json:"name"`
	Entries fifo      `json:"entries"`
}

// Head returns the operation that has stood longest in one of a lane's queues.
func (v *View) Head(lane *Lane, queue *Queue) *Operation {
	return queue.Entries.first(v, lane.Identity)
}

func (l *Lane) queueIndex(name QueueName) int {
	return slices.IndexFunc(l.Queues, func(q Queue) bool { return q.Name == name })
}

// shortQueue is the length up to which a queue's operations stay in memory.
const shortQueue = maxLined / 4

func (v *View) enqueue(op *Operation, rank Rank, e *events.Event) {
	v.setPhase(op, Queued)
	op.Queue.Rank, op.Queue.Safe = rank, op.Safe
	if op.Search != nil {
		op.Queue.Rank, op.Queue.Safe = RankUrgent, true
	}
	lane := v.editLane(op.Identity)
	i := lane.queueIndex(op.Queue)
	if i < 0 {
		i, lane.Queues = len(lane.Queues), append(lane.Queues, Queue{Name: op.Queue})
	}
	entries := &lane.Queues[i].Entries
	index, entry := entries.push(v, op.ID)
	op.QueueIndex, op.QueuedAt = index, e.Offset()
	if entries.Len <= shortQueue && op.SmallRecord != nil && op.Response == nil {
		entry.nextInLine = true
		v.cells[identityKey(prefixOperation, op.Identity)].nextInLine = true
	}
}

// wait makes the operation wait until the event's Due, or queues it if there is none.
func (v *View) wait(op *Operation, rank Rank, e *events.Event) {
	if e.Due.IsZero() {
		v.enqueue(op, rank, e)
		return
	}
	v.setPhase(op, Waiting)
	op.Due, op.Ticketed, op.Queue.Rank = e.Due, e.Ticket, rank
}

func (v *View) setPhase(op *Operation, phase Phase) {
	if op.Phase == Queued {
		lane := v.editLane(op.Identity)
		i := lane.queueIndex(op.Queue)
		if i < 0 {
			inconsistent("a queued operation is in no queue")
		}
		if lane.Queues[i].Entries.remove(v, op.QueueIndex); lane.Queues[i].Entries.Len == 0 {
			lane.Queues = slices.Delete(lane.Queues, i, i+1)
		}
	}
	op.Phase, op.Due, op.Ticketed = phase, time.Time{}, false
}

// Chain is the pending operations of a lane that share an order key. Only its
// first may run.
type Chain struct {
	Entries fifo `json:"entries"`
	// QuietAt is when the calls of those before were surely over.
	QuietAt time.Time `json:"quiet_at,omitzero"`
}

func chainKey(lane events.Identity, orderKey string) string {
	return laneKey(prefixChain, lane) + orderKey
}

// Chain returns the first pending operation with an order key, if any, and the
// time before which none with that key may be called.
func (v *View) Chain(lane events.Identity, orderKey string) (first *Operation, quietAt time.Time) {
	if orderKey == "" {
		return nil, time.Time{}
	}
	chain := load[Chain](v, chainKey(lane, orderKey))
	switch {
	case chain == nil:
		return nil, time.Time{}
	case chain.Entries.Len == 0:
		return nil, chain.QuietAt
	default:
		return chain.Entries.first(v, lane), chain.QuietAt
	}
}

// joinChain reports whether the operation is first in its chain.
func (v *View) joinChain(op *Operation) (first bool) {
	if op.OrderKey == "" {
		return true
	}
	chain := edit(v, chainKey(op.Identity, op.OrderKey), zero[Chain])
	op.OrderIndex, _ = chain.Entries.push(v, op.ID)
	return chain.Entries.Len == 1
}

func (v *View) leaveChain(op *Operation, at time.Time) {
	if op.OrderKey == "" {
		return
	}
	key := chainKey(op.Identity, op.OrderKey)
	chain := edit(v, key, zero[Chain])
	chain.Entries.remove(v, op.OrderIndex)
	chain.QuietAt = Later(chain.QuietAt, Later(op.QuietAt, op.BusyUntil))
	if chain.Entries.Len == 0 && !chain.QuietAt.After(at) {
		v.remove(key)
	}
}
