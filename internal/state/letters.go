package state

import (
	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// letterEntry is a listing's entry, and the destination that it is counted under.
type letterEntry struct {
	dlqtopic.Entry
	CountedAs string `json:"counted_as"`
}

func (v *View) postLetter(letter *dlqtopic.Letter, destination string) {
	value, err := letter.Encode()
	check(err)
	v.post(events.StreamDLQ, outputOf(&letter.Outcome, value))
	entry := &letterEntry{Entry: letter.Entry(), CountedAs: destination}
	order := EntryOrder(&entry.Entry)
	v.set(prefixDeadLetter+letter.OutcomeID, value)
	v.set(prefixDeadOrder+letter.OutcomeID, []byte(order))
	if letter.Final {
		v.set(prefixDeadClosed+order, encode(entry))
	} else {
		v.openEntry(entry)
	}
}

func (v *View) openEntry(entry *letterEntry) {
	v.set(prefixDeadEntry+EntryOrder(&entry.Entry), encode(entry))
	v.countLetter(entry, 1)
}

// reopenIfFinal opens a letter that was closed from the start.
func (v *View) reopenIfFinal(op *Operation) {
	if op.Final {
		key := prefixDeadClosed + string(v.cell(prefixDeadOrder+op.Letter).bytes)
		v.openEntry(load[letterEntry](v, key))
		v.remove(key)
		op.Final = false
	}
}

func (v *View) countLetter(entry *letterEntry, delta int64) {
	v.editTotals(entry.CountedAs).DeadLetters += delta
	v.countAge(BacklogDeadLetters, entry.CountedAs, entry.At, delta)
}

// Entry returns a dead letter's entry, open or closed, or nil.
func (v *View) Entry(outcomeID string) *dlqtopic.Entry {
	order := string(v.cell(prefixDeadOrder + outcomeID).bytes)
	for _, prefix := range []string{prefixDeadEntry, prefixDeadClosed} {
		if entry := load[letterEntry](v, prefix+order); entry != nil {
			return &entry.Entry
		}
	}
	return nil
}

// Letter returns a dead letter that has an Entry.
func (v *View) Letter(outcomeID string) *dlqtopic.Letter {
	return decode[dlqtopic.Letter](v.cell(prefixDeadLetter + outcomeID).bytes)
}

func (v *View) editOpenEntry(outcomeID string) *letterEntry {
	return edit(v, prefixDeadEntry+string(v.cell(prefixDeadOrder+outcomeID).bytes), func() *letterEntry {
		inconsistent("an event is about a dead letter that is not open")
		return nil
	})
}

func (v *View) markReplaying(e *events.Event) {
	entry := v.editOpenEntry(e.Letter)
	entry.State, entry.Resolution = dlqtopic.Replaying, resolutionOf(e)
}

// closeLetter keeps the letter for the record. Without a resolution, that of its replay stands.
func (v *View) closeLetter(outcomeID string, to dlqtopic.State, resolution *dlqtopic.Resolution) {
	entry := v.takeOpenEntry(outcomeID)
	if entry.State = to; resolution != nil {
		entry.Resolution = resolution
	}
	v.set(prefixDeadClosed+EntryOrder(&entry.Entry), encode(entry))
}

// dropLetter makes way for the letter of a replay that has failed, which tells the whole story.
func (v *View) dropLetter(outcomeID string) {
	v.takeOpenEntry(outcomeID)
	v.remove(prefixDeadLetter + outcomeID)
	v.remove(prefixDeadOrder + outcomeID)
}

func (v *View) takeOpenEntry(outcomeID string) *letterEntry {
	entry := v.editOpenEntry(outcomeID)
	v.remove(prefixDeadEntry + EntryOrder(&entry.Entry))
	v.countLetter(entry, -1)
	return entry
}

func resolutionOf(e *events.Event) *dlqtopic.Resolution {
	return &dlqtopic.Resolution{Command: *e.Command, At: e.At}
}
