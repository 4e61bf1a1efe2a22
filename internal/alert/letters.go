package alert

import (
	"cmp"
	"fmt"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// letterPage bounds the entries that are held while their routes are read.
const letterPage = 4096

// letterTally follows one shard's open dead letters. It reads each new one
// once, and all of them again only after some have been closed.
type letterTally struct {
	troubles troubles
	// last is the state.EntryOrder of the newest that was read.
	last string
	// open counts those that were read; closed is the shard's count as of then.
	open, closed int64
	// counts is open by destination.
	counts map[string]int64
	// routed keeps, by outcome id, the severities that took a read of the operation.
	routed map[string]policy.Severity
}

// update leaves the tally unfit for use if it fails.
func (t *letterTally) update(store state.Store, levels severities) error {
	all, err := state.ReadTotals(store)
	if err != nil {
		return err
	}
	var open, ever int64
	for _, totals := range all {
		open += totals.DeadLetters
		ever += totals.Outcomes[events.StatusDeadLettered] + totals.Outcomes[events.StatusRejected]
	}
	if t.troubles != nil {
		if open > t.open || ever-open != t.closed {
			err = t.readOn(store, levels, nil)
		}
		// A count that still falls short means a letter behind the cursor, as after a step of the clock.
		if err != nil || (ever-open == t.closed && t.open >= open) {
			return err
		}
		// Final refusals are closed without ever having been open, and can be a steady stream.
		if t.agrees(all) {
			t.closed = ever - open
			return nil
		}
	}
	known := t.routed
	*t = letterTally{troubles: troubles{}, closed: ever - open, counts: map[string]int64{}, routed: map[string]policy.Severity{}}
	return t.readOn(store, levels, known)
}

// agrees reports whether as many letters were read as are open, so that none of them has been closed.
func (t *letterTally) agrees(all map[string]*state.Totals) bool {
	for name, totals := range all {
		if t.counts[name] != totals.DeadLetters {
			return false
		}
	}
	return true
}

type countedLetter struct {
	*dlqtopic.Entry
	countedAs string
}

func (t *letterTally) readOn(store state.Store, levels severities, known map[string]policy.Severity) error {
	for {
		var page []countedLetter
		err := state.ScanCountedLetters(store, t.last, func(entry *dlqtopic.Entry, countedAs string) bool {
			page = append(page, countedLetter{entry, countedAs})
			return len(page) < letterPage
		})
		if err != nil {
			return err
		}
		for _, letter := range page {
			severity := levels.ofDestination(letter.countedAs)
			if levels.varies(letter.countedAs) {
				if severity = known[letter.OutcomeID]; severity == "" {
					if severity, err = levels.ofLetter(store, letter.Entry); err != nil {
						return err
					}
				}
				t.routed[letter.OutcomeID] = severity
			}
			t.count(letter, severity)
		}
		if len(page) < letterPage {
			return nil
		}
	}
}

func (t *letterTally) count(letter countedLetter, severity policy.Severity) {
	found := one(letter.Tenant, letter.At, describeLetter(letter.Entry))
	if letter.MayHaveApplied {
		found.MayHaveApplied = 1
	}
	t.troubles.add(subject{DeadLetters, severity, letter.countedAs}, found)
	t.last = state.EntryOrder(letter.Entry)
	t.open++
	t.counts[letter.countedAs]++
}

func describeLetter(e *dlqtopic.Entry) string {
	what := "operation " + quote(e.ID)
	switch {
	case e.Webhook != "":
		what = "a delivery from the webhook source " + quote(e.Webhook)
	case e.ID == "":
		what = fmt.Sprintf("the record at partition %d, offset %d", e.Source.Partition, e.Source.Offset)
	}
	text := "the newest is " + what + ", " + string(e.Reason)
	if e.LastStatus != 0 {
		text += fmt.Sprintf(", HTTP %d", e.LastStatus)
	}
	if cause := cmp.Or(e.LastError, e.Message); cause != "" {
		text += ": " + clip(cause, maxDetailRunes)
	}
	return text
}
