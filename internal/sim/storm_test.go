package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/placement"
)

// longestFreeze outlasts a call's deadline and the lookups that prove it absent.
const longestFreeze = 12 * time.Second

// storm deals out the faults that strike at a moment, until it is time to end them.
func (w *world) storm() {
	if !w.stormy() {
		w.calm()
		return
	}
	for _, f := range []struct {
		chance float64
		strike func()
	}{
		{w.crashes, pick(w, w.nodes).crash},
		{w.moves, w.moveShard},
		{w.freezes, pick(w, w.nodes).freeze},
		{w.rewinds, pick(w, w.sources).rewind},
		{w.stalls, pick(w, w.sources).stall},
		{w.jumps, pick(w, w.nodes).jumpClock},
		{w.outages, w.vendor.breakDown},
		{w.outages, w.vendor.rotateToken},
		{w.commands, w.operate},
	} {
		if w.fault(f.chance) {
			w.after(w.upTo(100*time.Millisecond), func() {
				if w.stormy() {
					f.strike()
				}
			})
		}
	}
	w.after(100*time.Millisecond, w.storm)
}

// moveShard seldom tells the old owner, so for a while there are two.
func (w *world) moveShard() {
	s, to := pick(w, w.shards), pick(w, w.nodes)
	if old := s.assigned.owners[s.index].epoch; old != nil && w.oneIn(3) {
		old.after(0, func() { old.drain(to) })
		return
	}
	s.assign(to)
}

func (w *world) calm() {
	for _, n := range w.nodes {
		n.skew = 0
	}
	// A pause that is still on its way must not come after its resume.
	if w.book.awaitsCommands() {
		w.after(100*time.Millisecond, w.calm)
		return
	}
	for _, lane := range w.book.pausedLanes {
		w.command(w.shardOf(lane), core.Command{Command: events.Command{Action: events.ActionResume}, Identity: lane})
	}
}

func (w *world) shardOf(lane events.Identity) *shard {
	return w.shards[placement.OfLane(lane.Destination, lane.Tenant, shardCount)]
}

// operate acts as an operator who may be looking at a stale list.
func (w *world) operate() {
	letters := slices.Clone(w.book.letters)
	if !w.oneIn(4) {
		letters = slices.DeleteFunc(letters, func(l publishedLetter) bool { return w.book.handled[l.OutcomeID] })
	}
	if len(letters) > 0 && !w.oneIn(3) {
		w.workOnLetter(pick(w, letters[max(0, len(letters)-5):]))
		return
	}
	// Pauses would keep a small world from ever calling.
	if len(w.book.operations) == 0 || (len(w.destinations) == 1 && !w.oneIn(4)) {
		return
	}
	identity := pick(w, w.book.operations).Identity
	action := pick(w, []events.Action{events.ActionCancel, events.ActionPause, events.ActionResume, events.ActionResume, events.ActionReset})
	if action == events.ActionPause {
		w.book.pausedLanes = append(w.book.pausedLanes, identity.Lane())
	}
	w.command(w.shardOf(identity), core.Command{Command: events.Command{Action: action}, Identity: identity})
}

func (w *world) workOnLetter(letter publishedLetter) {
	c := core.Command{Letter: letter.OutcomeID}
	c.Action = pick(w, []events.Action{events.ActionReplay, events.ActionReplay, events.ActionReplay, events.ActionDiscard, events.ActionResolve})
	if w.hurried > 0 && !w.oneIn(3) {
		c.Action = events.ActionResolve
	}
	op := w.book.byID[letter.ID]
	own := op != nil && op.last != nil && op.last.OutcomeID == letter.OutcomeID
	switch {
	case c.Action == events.ActionReplay:
		if c.Force = w.oneIn(6); own && w.oneIn(2) {
			c.Fixed = op.recordWith(fmt.Sprintf(`"fix":%d,`, len(w.book.answered)))
		}
		if rejected := w.book.produced[letter.Source]; rejected != nil && letter.Status == events.StatusRejected && rejected.ref != "" {
			// A copy of the record may have been accepted, and a reference must stay unique.
			fixed := *rejected
			fixed.ref = fmt.Sprint("fix", len(w.book.answered))
			c.Fixed = fixed.record()
		}
	case c.Action == events.ActionResolve && own:
		// As the manual asks, the operator has seen the effect, and that no other operation was given its record.
		if len(op.effects) == 0 || w.book.named[nameOf(op, op.effects[0].id)] {
			return
		}
		if w.oneIn(2) {
			c.RemoteID = op.effects[0].id
		}
	}
	for range 1 + w.random.IntN(2) {
		w.command(letter.shard, c)
	}
}

// command offers a command to the shard's owner until the log holds what came of it.
func (w *world) command(s *shard, c core.Command) {
	c.ID = w.book.newCommand()
	var offer func()
	offer = func() {
		if e := s.assigned.owners[s.index].epoch; e != nil {
			e.offer(c)
		}
		if !w.book.answered[c.ID] {
			w.after(300*time.Millisecond, offer)
		}
	}
	offer()
}
