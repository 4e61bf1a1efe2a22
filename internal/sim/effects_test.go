package sim

import (
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/relay"
	"github.com/recourse-engine/recourse/internal/router"
	"github.com/recourse-engine/recourse/internal/state"
)

func (o *owner) call(call core.Call, config *configuration) {
	n := o.node
	poke := func() {
		if o.epoch != nil {
			o.epoch.poke()
		}
	}
	if n.clock().After(call.SendBy) {
		o.flights.Decline(call)
		poke()
		return
	}
	var result caller.Result
	request := n.book.sent(o.shard, call, config)
	finish := n.inProcess(func() {
		verdict := config.routes.Explain(call.Call, result, n.clock())
		verdict.Credential = request.token
		o.flights.Finish(call, verdict)
		poke()
	})
	n.vendor.receive(request, func(answer caller.Result) {
		result = answer
		finish()
	})
}

// publisher is a relay: it lasts through epochs, and has a cursor for each.
type publisher struct {
	*owner
	stream   events.Stream
	cursor   *relay.Cursor
	producer producer
	// stale says that the output must be read first, and busy that a chunk's fate is not yet known.
	stale, busy bool
}

func (p *publisher) begin(outbox state.Outbox) {
	p.cursor, p.stale = relay.NewCursor(p.disk, p.stream, outbox), true
	p.publish()
}

func (p *publisher) resume() {
	output, found := p.shard.outputs[p.stream], map[string]bool{}
	for _, record := range output[p.cursor.Progress.Offset:] {
		found[record.OutcomeID] = true
	}
	ok(p.cursor.Resume(found, int64(len(output))))
	p.stale = false
}

func (p *publisher) publish() {
	e, cursor, w := p.epoch, p.cursor, p.node.world
	if e == nil || p.busy {
		return
	}
	if p.stale {
		p.resume()
	}
	chunk, more, err := cursor.Next(1 + w.random.IntN(4))
	if ok(err); !more {
		return
	}
	var end int64
	var acknowledged bool
	finish := p.node.inProcess(func() {
		if p.busy = false; !acknowledged {
			p.stale = true
		} else if p.epoch == e {
			cursor.Published(end)
			progress := cursor.Progress
			e.after(w.upTo(time.Second), func() { e.offer(core.Published(progress)) })
		}
		p.publish()
	})
	p.busy = true
	p.producer.send(w, len(chunk), p.lander(e, chunk, &end), func(all bool) {
		acknowledged = all
		finish()
	})
}

// lander returns what becomes of each record of a chunk that Kafka takes.
func (p *publisher) lander(e *epoch, chunk []state.Output, end *int64) func(i int) {
	s, life := p.shard, p.node.life
	if p.stream == events.StreamForward {
		records := must(router.Forward(inboxTopic, shardCount, s.index, p.cursor.Progress.Count, chunk))
		return func(i int) { s.appendToInbox(records[i]) }
	}
	return func(i int) {
		// What a dead process had sent has landed long before its successor reads the output.
		if p.node.life == life {
			s.outputs[p.stream] = append(s.outputs[p.stream], chunk[i])
			*end = int64(len(s.outputs[p.stream]))
			s.book.published(s, p.stream, chunk[i], e.claim != s.epoch)
		}
	}
}
