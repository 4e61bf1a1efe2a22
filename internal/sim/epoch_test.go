package sim

import (
	"errors"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/writer"
	"github.com/recourse-engine/recourse/retrytopic"
)

var cascade = retrytopic.Cascade{Tiers: []retrytopic.Tier{{Topic: "tier", Delay: time.Second}}, Exit: string(inboxTopic)}

// maxIdleSteps is how often in a row the core may ask to be woken at once, and do nothing.
const maxIdleSteps = 4

// epoch is an owner while one claim lasts.
type epoch struct {
	*owner
	writer  *writer.Writer
	config  *configuration
	claim   int64
	appends []*sentAppend
	inbox   int64
	mailbox []core.Input
	// successor is set while it drains.
	successor         *node
	poked, catchingUp bool
	// wakes counts the steps, each of which cancels the last one's timer.
	wakes, idleSteps int
}

type sentAppend struct {
	config  *configuration
	done    bool
	offsets []int64
}

func (o *owner) serve(w *writer.Writer, position state.Position, config *configuration) {
	o.epoch = &epoch{owner: o, writer: w, config: config, claim: position.Epoch, inbox: position.Inbox}
	for _, p := range o.relays {
		p.begin(*position.Outbox(p.stream))
	}
	o.epoch.poke()
}

func (e *epoch) after(wait time.Duration, do func()) {
	e.owner.after(wait, func() {
		if e.epoch == e {
			do()
		}
	})
}

func (e *epoch) end() {
	e.writer.Close()
	if e.epoch = nil; e.successor != nil && e.shard.assigned == e.node {
		e.shard.assign(e.successor)
	}
	e.recoverSoon()
}

func (e *epoch) drain(successor *node) {
	e.successor = successor
	e.writer.Drain()
	e.poke()
}

func (e *epoch) offer(input core.Input) {
	e.mailbox = append(e.mailbox, input)
	e.poke()
}

func (e *epoch) poke() {
	if !e.poked {
		e.poked = true
		e.after(e.node.upTo(2*time.Millisecond), func() {
			e.poked = false
			e.step()
		})
	}
}

func (e *epoch) step() {
	if e.wakes++; !e.writer.HasRoom() {
		return
	}
	if e.shard.assigned != e.node && e.node.oneIn(30) {
		// The group has at last told it.
		e.end()
		return
	}
	now := e.node.clock()
	busy := e.takeInputs(now)
	if next := must(e.writer.Flush(now)); next != nil {
		sent := &sentAppend{config: e.config}
		e.appends, busy = append(e.appends, sent), true
		e.appendEvents(next.Records, func(offsets []int64) {
			sent.done, sent.offsets = true, offsets
			e.after(0, e.acknowledge)
		})
	}
	e.catchUp()
	switch {
	case e.successor == nil:
		e.sleep(now, busy)
	case e.writer.Idle():
		e.end()
	}
}

// catchUp tells a core that waits for it when the shard has had every record, as the router's watermarks do.
func (e *epoch) catchUp() {
	if e.catchingUp || !e.writer.AwaitsCatchUp() {
		return
	}
	e.catchingUp = true
	e.after(e.node.upTo(time.Second), func() {
		if e.catchingUp = false; e.node.routed() && e.inbox == int64(len(e.shard.inbox)) {
			e.offer(core.CaughtUp{At: e.node.clock()})
		} else {
			e.catchUp()
		}
	})
}

func (e *epoch) takeInputs(now time.Time) (took bool) {
	if config := e.node.config(); config != e.config {
		e.config = config
		e.mailbox = slices.Insert(e.mailbox, 0, core.Input(core.Reconfigured{Routes: config.routes, Webhooks: handler{}}))
	}
	for _, lane := range e.writer.PausedLanes() {
		ok(e.writer.Decide(core.Credential{Lane: lane, Hash: e.node.vendor.tokenOnFile}, now))
	}
	for _, input := range e.mailbox {
		ok(e.writer.Decide(input, now))
	}
	took, e.mailbox = len(e.mailbox) > 0, nil
	for ; e.successor == nil && e.inbox < int64(len(e.shard.inbox)); e.inbox++ {
		if took && e.node.oneIn(6) {
			e.poke()
			break
		}
		e.writer.Consume(e.inbox)
		ok(e.writer.Decide(must(inbox.Decode(e.shard.inbox[e.inbox])), now))
		took = true
	}
	return took
}

func (e *epoch) sleep(now time.Time, busy bool) {
	wake, wakes := e.writer.NextWake(), e.wakes
	if e.idleSteps++; busy || wake.After(now) {
		e.idleSteps = 0
	} else if e.idleSteps > maxIdleSteps {
		violate("no spinning", "shard %d keeps asking to be woken at once, and does nothing", e.shard.index)
	}
	ifStillAsleep := func(do func()) func() {
		return func() {
			if e.wakes == wakes {
				do()
			}
		}
	}
	e.after(wake.Sub(now), ifStillAsleep(e.step))
	if nap := wake.Sub(now); nap > 0 && e.node.oneIn(4) {
		e.after(e.node.upTo(nap), ifStillAsleep(func() { e.checkAsleep(now, wake) }))
	}
}

// checkAsleep asks a new machine, which looks at every lane, whether there is
// work that the sleeping one has forgotten.
func (e *epoch) checkAsleep(since, wake time.Time) {
	now := e.node.clock()
	if len(e.appends) > 0 || now.Before(since) || !now.Before(wake) {
		return
	}
	fresh := must(core.New(must(state.Open(e.disk)), e.options(e.config), now, func(state.CallID) bool { return true }))
	if slices.ContainsFunc(must(fresh.Take()).Events, func(e *events.Event) bool { return e.Type == events.LookupChecked }) {
		// A start may try an edited lookup again, which no operation waits for.
		return
	}
	ok(fresh.Advance(now))
	for _, event := range must(fresh.Take()).Events {
		// A breaker is moved only when a call is otherwise ready to go.
		if event.Type != events.BreakerChanged {
			violate("no oversleeping", "shard %d sleeps for another %s, but could log %s of %s", e.shard.index, wake.Sub(now), event.Type, event.ID)
		}
	}
}

func (e *epoch) acknowledge() {
	for len(e.appends) > 0 && e.appends[0].done {
		if e.appends[0].offsets == nil {
			e.end()
			return
		}
		logged, err := e.writer.Acknowledge(e.appends[0].offsets)
		if errors.Is(err, writer.ErrFenced) {
			e.end()
			return
		}
		ok(err)
		e.carryOut(logged, e.appends[0].config)
		e.appends = e.appends[1:]
	}
	e.poke()
}

func (e *epoch) carryOut(logged *writer.Append, config *configuration) {
	w := e.node.world
	for _, call := range logged.Calls {
		if e.successor != nil {
			e.flights.Decline(call)
			continue
		}
		// The call outlives the epoch, and a freeze can come before it leaves.
		e.owner.after(w.upTo(50*time.Millisecond), func() { e.call(call, config) })
		// By chance alone few faults would come just now, and few freezes end while the call may still leave.
		if w.fault(w.frozenCalls) {
			w.after(0, func() { e.node.freezeUpTo(core.SendWindow) })
		}
		if w.fault(2 * w.crashes) {
			w.after(w.upTo(2*w.latency), e.node.crash)
		}
	}
	for _, mail := range logged.Mail {
		w.sendAndForget(w.upTo(10*time.Millisecond), func() {
			if peer := e.node.owners[mail.To].epoch; peer != nil {
				peer.offer(mail)
			} else {
				w.appendToInbox(must(inboxTopic.Mail(&mail)))
			}
		})
	}
	for _, event := range logged.Events {
		if event.Ticket {
			record := must(cascade.Record(e.shard.index, retrytopic.TicketFor(event)))
			w.sendAndForget(event.Due.Sub(event.At)-w.upTo(time.Second), func() { w.appendToInbox(record) })
		}
	}
	for _, p := range e.relays {
		p.publish()
	}
}
