package sim

import (
	"bytes"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/state"
)

// book sees the log, the wire, the ledger and the outputs, and checks them against each other.
type book struct {
	*world
	operations []*operation
	// byID holds the operation that the log last accepted under each id.
	byID map[string]*operation
	// produced holds the operation in each record, and hooked those that webhooks are to make.
	produced     map[events.Source]*operation
	hooked       map[string]*operation
	sentInvoices map[string]bool
	deliveries   int64
	pausedLanes  []events.Identity
	// retention is that of books, on every node.
	retention time.Duration

	// answered holds every command, and whether the log has what came of it.
	answered map[string]bool
	// starts holds the logged starts of the calls that have yet to be sent.
	starts map[startKey]start
	// arrivals holds the times of the requests under each limit.
	arrivals map[string][]time.Time
	// seen counts what the run has come to: the log's types and reasons, and the names below.
	seen map[string]int
	// named holds the remote ids that the log has given to operations, by lane and collection.
	named map[string]bool

	// decided lists the log's outcome ids, and confirmedLetters those with which a webhook ended a dead letter.
	decided, confirmedLetters []string
	// owed counts, by record, the outcomes that followed its first.
	owed     map[events.Source]int
	copies   map[string]*copies
	outcomes map[string]*events.Outcome
	letters  []publishedLetter
	// handled holds the letters that operators have acted on.
	handled map[string]bool
}

// What a run can come to, and no event names.
const (
	seenKeyInUse, seenIDReused, seenLateCopy = "a key in use", "an id used again", "a copy read after the retention"
	seenResolvedWithID, seenFinal            = "a letter resolved with its remote id", "a final refusal"
)

// copies is an output as first published, and whether a shard's rightful owner has published it.
type copies struct {
	value    []byte
	rightful bool
}

type publishedLetter struct {
	*dlqtopic.Letter
	shard *shard
}

func newBook(w *world) *book {
	return &book{
		world: w, byID: map[string]*operation{}, produced: map[events.Source]*operation{}, hooked: map[string]*operation{},
		sentInvoices: map[string]bool{}, answered: map[string]bool{}, starts: map[startKey]start{},
		arrivals: map[string][]time.Time{}, seen: map[string]int{}, named: map[string]bool{}, handled: map[string]bool{},
		owed: map[events.Source]int{}, copies: map[string]*copies{}, outcomes: map[string]*events.Outcome{},
	}
}

func (b *book) add(op *operation) *operation {
	op.serial, b.operations = len(b.operations), append(b.operations, op)
	if op.Destination == books && b.retention > 0 {
		op.keptUntil = b.now.Add(b.retention - 2*maxSkew)
	}
	return op
}

// retain takes a configuration that every node has. A longer retention extends the ids that are still remembered.
func (b *book) retain(c *configuration) {
	more := c.of[books].retention - b.retention
	b.retention += more
	for _, op := range b.operations {
		if op.keptUntil.After(b.now) {
			op.keptUntil = op.keptUntil.Add(more)
		}
	}
}

func (b *book) newCommand() string {
	id := fmt.Sprint("command", len(b.answered))
	b.answered[id] = false
	return id
}

func (b *book) awaitsCommands() bool {
	for _, answered := range b.answered {
		if !answered {
			return true
		}
	}
	return false
}

// published allows a second copy only from, or after, an owner that had been replaced.
func (b *book) published(s *shard, stream events.Stream, output state.Output, replaced bool) {
	key := string(stream) + output.OutcomeID
	if first := b.copies[key]; first != nil {
		if !bytes.Equal(first.value, output.Value) || (first.rightful && !replaced) {
			violate("published once", "%s has %s, and then %s", stream, first.value, output.Value)
		}
		first.rightful = first.rightful || !replaced
		return
	}
	b.copies[key] = &copies{output.Value, !replaced}
	if stream == events.StreamDLQ {
		letter := publishedLetter{must(dlqtopic.Decode(output.Value)), s}
		b.letters = append(b.letters, letter)
		if b.fault(2 * b.commands) {
			// Only a quick operator finds the key still good, or the API still busy.
			b.during(b.upTo(300*time.Millisecond), func() { b.workOnLetter(letter) })
		}
		return
	}
	b.outcomes[output.OutcomeID] = new(events.Outcome)
	ok(codec.Unmarshal(output.Value, b.outcomes[output.OutcomeID]))
}
