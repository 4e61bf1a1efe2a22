package sim

import (
	"net/http"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/state"
)

// logged takes an event that counts.
func (b *book) logged(s *shard, e *events.Event) {
	b.seen[string(e.Type)]++
	b.seen[string(e.Reason)]++
	if e.Check != nil {
		b.seen[string(e.Check.Result)]++
	}
	if e.OutcomeID != "" {
		b.decided = append(b.decided, e.OutcomeID)
	}
	op := b.byID[e.ID]
	if e.Command != nil {
		b.commanded(e, op)
	}
	if e.Call != nil {
		b.starts[startKey{s.index, state.CallID{Epoch: e.Epoch, Seq: e.Seq}}] = start{e.Call, op}
	}
	switch e.Type {
	case events.OperationAccepted:
		b.accepted(e, op)
	case events.OperationDuplicate, events.OperationRejected:
		b.turnedAway(e, op)
	case events.OperationReplaced:
		op.replaced = true
	case events.FailureClassified:
		if e.Status == http.StatusFailedDependency {
			b.vendor.applyUnrecorded(op)
		}
	case events.AttemptStarted:
		op.origins = append(op.origins, e.Call.Origin)
	case events.AttemptSucceeded, events.OperationReconciled, events.OperationConfirmed, events.DeadLettered, events.OperationCancelled:
		b.concluded(e, op)
	}
	if op != nil {
		b.name(op, e.RemoteID)
		for _, move := range e.Moves {
			b.name(op, move.To)
		}
	}
}

func nameOf(op *operation, id string) string {
	return op.Destination + "/" + op.Tenant + op.collection() + "/" + id
}

func (b *book) name(op *operation, id string) {
	if id != "" {
		b.named[nameOf(op, id)] = true
	}
}

// accepted gives an id to an operation. Before is the one that had it.
func (b *book) accepted(e *events.Event, before *operation) {
	source := e.Arrival.Source
	op := b.produced[source]
	switch {
	case e.Command != nil:
		op = b.readmitted(e)
	case op == nil:
		op = b.hooked[e.ID]
	case before == nil || before.replaced || op.accepted:
	case before.keptUntil.IsZero() || b.sources[source.Partition].records[source.Offset].Timestamp.Before(before.keptUntil):
		violate("a copy is a duplicate", "%s is accepted, and was produced within the retention of %s", op, before)
	default:
		b.seen[seenIDReused]++
	}
	if op.accepted {
		violate("a copy is a duplicate", "%s is accepted again, from %v", op, source)
	}
	op.accepted, op.pending, b.byID[e.ID] = true, true, op
}

// readmitted is the operation that an operator has made of a rejected record.
func (b *book) readmitted(e *events.Event) *operation {
	request := must(events.ParseOperation(e.Operation))
	var body struct {
		Donor string `json:"donor"`
		Ref   string `json:"ref"`
	}
	ok(codec.Unmarshal(request.Body, &body))
	op := b.add(&operation{Identity: e.Identity, method: request.Method, path: request.Path, donor: body.Donor, ref: body.Ref})
	// Its retention is promised from no record's time.
	if !op.keptUntil.IsZero() {
		op.keptUntil = dawn
	}
	return op
}

// turnedAway takes a duplicate or a rejection. Holder is the operation that has the id.
func (b *book) turnedAway(e *events.Event, holder *operation) {
	op := b.produced[e.Arrival.Source]
	if op == nil || holder == nil {
		return
	}
	if op == holder && !op.pending && b.retention > 0 && b.now.Sub(op.last.At) > b.retention {
		b.seen[seenLateCopy]++
	}
	ended := !holder.pending && !holder.resolved && holder.last.Type == events.DeadLettered && !holder.last.MayHaveApplied
	if e.Reason == events.ReasonIDConflict && ended && !op.accepted && strings.Contains(op.more, "replace") {
		violate("caution has a price", "%s may not replace %s, which cannot have applied", op, holder)
	}
}

func (b *book) concluded(e *events.Event, op *operation) {
	if !op.pending {
		if e.Type != events.OperationConfirmed || op.last.Type != events.DeadLettered {
			violate("one outcome a record", "%s ends with %s, and again with %s", op, op.last.Type, e.Type)
		}
		b.confirmedLetters = append(b.confirmedLetters, e.OutcomeID)
	}
	op.pending, op.last = false, e
	if e.Type == events.AttemptSucceeded && e.RemoteID != "" {
		b.actOn(op, e.RemoteID)
	}
	if e.Final {
		b.seen[seenFinal]++
	}
	if e.Reason == events.ReasonExhausted {
		if op.exhausted++; op.failures < op.exhausted*maxAttempts {
			violate("an outage costs no attempts", "%s is exhausted after %d failures that count", op, op.failures)
		}
	}
	if e.Reason == events.ReasonUncertain && b.tidy(op) {
		violate("caution has a price", "%s is left to a person: %s", op, e.Message)
	}
}

// tidy reports whether lookups have all that they need to settle an operation's doubt.
func (b *book) tidy(op *operation) bool {
	s := b.versions[0].of[op.Destination]
	if s.lookup == noLookup || s.total > 0 || len(b.edits) > 0 || b.wildClocks || b.unprovable > 0 || op.method != http.MethodPost || strings.Contains(op.more, "deadline") {
		return false
	}
	// Another route may hold the same id. Only resource says whether that is the same record, and an action makes none.
	if s.lookup == byDonor && (b.actions || b.otherRoutes && !s.resources) {
		return false
	}
	// A look-alike that is another request, or whose doubt an operator has ended, may own the record that shows.
	return !slices.ContainsFunc(b.related(op, b.lookAlike), func(other *operation) bool {
		cancelled := other.last != nil && other.last.Type == events.OperationCancelled && other.last.MayHaveApplied
		return !b.identical(op, other) || other.forced+other.fixes > 0 || other.resolved || other.discarded || other.confirmed || cancelled
	})
}

func (b *book) commanded(e *events.Event, op *operation) {
	if b.answered[e.Command.ID] {
		violate("a command runs once", "%s is logged again, as %s", e.Command.ID, e.Type)
	}
	b.answered[e.Command.ID] = true
	if e.Letter == "" || e.Type == events.CommandRefused {
		return
	}
	b.handled[e.Letter] = true
	for _, letter := range b.letters {
		if letter.OutcomeID == e.Letter {
			b.owed[letter.Source]++
		}
	}
	switch {
	case op == nil || op.last == nil || op.last.OutcomeID != e.Letter:
	case e.Type == events.DeadLetterReplayed:
		if op.last.Final && !e.Command.Force {
			violate("a final refusal stands", "%s is replayed without force", op)
		}
		op.pending = true
		op.replays++
		if e.Replay.Fixed != nil {
			op.fixes++
		}
		if e.Command.Force && op.last.MayHaveApplied {
			op.forced++
		}
	case e.Type == events.DeadLetterResolved:
		if op.resolved = true; e.Command.RemoteID != "" {
			b.seen[seenResolvedWithID]++
		}
	case e.Type == events.DeadLetterDiscarded:
		op.discarded = true
	}
}
