package sim

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

// unfinished names something that the cluster knows it still has to do, if there is any.
func (w *world) unfinished() string {
	if w.book.awaitsCommands() {
		return "a command has no answer"
	}
	if !w.routed() {
		return "the router is behind"
	}
	if w.vendor.confirming > 0 {
		return "a webhook is on its way"
	}
	for _, s := range w.shards {
		e := s.assigned.owners[s.index].epoch
		if e == nil || e.inbox < int64(len(s.inbox)) || !e.writer.Idle() {
			return fmt.Sprintf("shard %d is not at rest", s.index)
		}
		var waiting string
		ok(state.ScanOperations(e.disk, "", nil, "", func(op *state.Operation) bool {
			if op.Pending() {
				waiting = fmt.Sprintf("%s is still %s", op.ID, op.Phase)
			}
			return waiting == ""
		}))
		if waiting != "" {
			return waiting
		}
	}
	return ""
}

// lookAlike reports whether some lookup cannot tell two operations apart.
func (b *book) lookAlike(op, other *operation) bool {
	return op == other || op.Lane() == other.Lane() && op.collection() == other.collection() && op.donor == other.donor &&
		op.method == http.MethodPost && b.ever(op.Destination, func(s settings) bool { return s.lookup == byDonor })
}

// identical operations may stand in for each other, so only their sum can be judged.
func (b *book) identical(op, other *operation) bool {
	return op.path == other.path && op.ref == other.ref && b.lookAlike(op, other)
}

// related returns the accepted operations that are so related to one, itself among them.
func (b *book) related(op *operation, is func(op, other *operation) bool) []*operation {
	return slices.DeleteFunc(slices.Clone(b.operations), func(other *operation) bool { return !other.accepted || !is(op, other) })
}

// audit checks what can be known only at the end.
func (b *book) audit() {
	b.checkNothingLost()
	for _, op := range b.operations {
		switch {
		case !op.accepted && op.optional:
		case !op.accepted || op.pending:
			violate("nothing is lost", "%s has no outcome after %d replays", op, op.replays)
		default:
			b.checkOutcome(op, b.outcomes[op.last.OutcomeID])
		}
	}
	for _, op := range b.operations {
		if !op.accepted || (b.wildClocks && fixed[op.Destination].lookup != noLookup) {
			continue
		}
		if members := b.related(op, b.identical); members[0] == op {
			b.checkEffects(members)
		}
		b.checkRemoteID(op)
	}
}

func (b *book) checkOutcome(op *operation, last *events.Outcome) {
	answer := 0
	if last.Response != nil {
		answer = last.Response.Status
	}
	open := last.Status == events.StatusDeadLettered && !op.resolved && !op.discarded
	switch {
	case last.Attempts < op.requests:
		violate("the outcome is true", "%s tells of %d attempts, and the API saw %d", op, last.Attempts, op.requests)
	case last.Reason == events.ReasonPermanent && answer == http.StatusConflict:
		violate("caution has a price", "%s is given up while the API is still working on it", op)
	case last.Reason == events.ReasonPermanent && last.Final != (answer == http.StatusPaymentRequired && !*last.MayHaveApplied):
		violate("a final refusal stands", "%s got %d and may have applied: %t; it is final: %t", op, answer, *last.MayHaveApplied, last.Final)
	case open && op.confirmed && *last.MayHaveApplied && op.replays == 0 && len(b.edits) == 0 && len(b.related(op, b.lookAlike)) == 1:
		violate("caution has a price", "%s is left to a person, though a webhook confirmed it", op)
	}
}

// checkEffects holds the outcomes of identical operations against the ledger.
func (b *book) checkEffects(members []*operation) {
	var least, most, effects int
	var account []string
	for _, op := range members {
		last := b.outcomes[op.last.OutcomeID]
		atLeast, atMost := bounds(last)
		applied := len(op.effects)
		switch {
		case op.replaced:
			atMost = 0
		case op.resolved:
			// The operator saw its effect.
			atLeast, atMost = 1, 1
		}
		if op.method == http.MethodPut {
			applied = min(applied, 1)
		}
		least, most, effects = least+atLeast, most+atMost+op.forced, effects+applied
		account = append(account, fmt.Sprintf("%s is %s %s [%d, %d] and applied %d times", op, last.Status, last.Reason, atLeast, atMost+op.forced, applied))
	}
	check := "the outcome is true"
	if effects > most && effects > 1 {
		check = "nothing is applied twice"
	}
	if effects < least || effects > most {
		violate(check, "the API has %d effects, and the outcomes allow %d to %d: %s", effects, least, most, strings.Join(account, "; "))
	}
}

// checkRemoteID wants the operation's own record or, where a lookup gave the id, one that the lookup cannot tell from it.
func (b *book) checkRemoteID(op *operation) {
	last, makers := b.outcomes[op.last.OutcomeID], []*operation{op}
	if last.Reason == events.ReasonReconciled {
		makers = b.related(op, b.lookAlike)
	}
	could := func(e *effect) bool { return e.id == last.RemoteID && slices.Contains(op.origins, origin(e.region)) }
	if last.RemoteID != "" && !slices.ContainsFunc(makers, func(maker *operation) bool { return slices.ContainsFunc(maker.effects, could) }) {
		violate("the outcome is true", "%s cannot have made record %s", op, last.RemoteID)
	}
}

// bounds returns how often an outcome says that its operation took effect.
func bounds(outcome *events.Outcome) (least, most int) {
	switch {
	case outcome.Status == events.StatusSucceeded:
		return 1, 1
	case *outcome.MayHaveApplied:
		return 0, 1
	default:
		return 0, 0
	}
}

func (b *book) checkNothingLost() {
	counts := map[events.Source]int{}
	for _, id := range b.decided {
		outcome := b.outcomes[id]
		if outcome == nil {
			violate("nothing is lost", "outcome %s is in the log, and was never published", id)
		}
		counts[outcome.Source]++
		dead := outcome.Status == events.StatusDeadLettered || outcome.Status == events.StatusRejected
		if lettered := b.copies[string(events.StreamDLQ)+id] != nil; dead != lettered {
			violate("nothing is lost", "%s is %s; it has a dead letter: %t", outcome.ID, outcome.Status, lettered)
		}
		if outcome.Source.Topic != "operations" && outcome.Status == events.StatusDuplicate {
			violate("one outcome a record", "a webhook's handler made %s twice", outcome.ID)
		}
	}
	if len(b.outcomes) != len(b.decided) {
		violate("the outcome is true", "%d outcomes are published, and %d are in the log", len(b.outcomes), len(b.decided))
	}
	for _, id := range b.confirmedLetters {
		b.owed[b.outcomes[id].Source]++
	}
	for _, s := range b.sources {
		for _, record := range s.records {
			source := events.Source{Topic: record.Topic, Partition: record.Partition, Offset: record.Offset}
			if got, want := counts[source], 1+b.owed[source]; got < want {
				violate("nothing is lost", "record %v has %d outcomes, want %d", source, got, want)
			} else if got > want {
				violate("one outcome a record", "record %v has %d outcomes, want %d", source, got, want)
			}
		}
	}
}
