package sim

import (
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/router"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
	"github.com/recourse-engine/recourse/projector"
)

const inboxTopic = inbox.Topic("inbox")

// shard is what Kafka holds of a shard: its partitions, and whom the group has given it to.
type shard struct {
	*world
	index    int32
	assigned *node
	inbox    []*kgo.Record
	log      [][]byte
	outputs  map[events.Stream][]state.Output
	// reader follows the log for the book, and epoch is the log's last claim.
	reader events.Log
	epoch  int64
}

func newShard(w *world, index int32) *shard {
	return &shard{world: w, index: index, outputs: map[events.Stream][]state.Output{}}
}

func (s *shard) assign(to *node) {
	s.note("shard %d goes to node %d", s.index, to.id)
	o := to.owners[s.index]
	if old := o.epoch; old != nil && s.assigned != to {
		// A node hears that it has lost a shard before it hears that it has it back.
		old.after(0, old.end)
	}
	s.assigned = to
	o.recoverSoon()
}

func (s *shard) appendEvent(record []byte) (offset int64) {
	offset, s.log = int64(len(s.log)), append(s.log, record)
	s.note("log %d@%d %s", s.index, offset, record)
	for _, e := range must(s.reader.Read(offset, record)) {
		s.epoch = e.Epoch
		s.book.logged(s, e)
	}
	return offset
}

func (w *world) appendToInbox(record *kgo.Record) {
	s, stored := w.shards[record.Partition], *record
	stored.Offset, stored.Timestamp, s.inbox = int64(len(s.inbox)), w.now, append(s.inbox, &stored)
	for _, n := range w.nodes {
		if e := n.owners[s.index].epoch; e != nil {
			e.poke()
		}
	}
}

// replay feeds a replay the log up to end.
func (s *shard) replay(r *projector.Replay, end int64) {
	for r.Next() < end {
		ok(r.Read(r.Next(), s.log[r.Next()]))
	}
}

func (s *shard) checkRebuild(live *disk) {
	rebuilt, end := memstore.New(), must(state.ReadPosition(live)).Next
	r := must(projector.NewReplay(rebuilt, 0, end))
	s.replay(r, end)
	must(r.Finish())
	for _, key := range rebuilt.Diff(live.Store) {
		violate("rebuilt equals live", "key %q is %s live and %s rebuilt", key, must(live.Get(key)), must(rebuilt.Get(key)))
	}
}

// producer lands its batches in order, and carries on after a record that fails.
type producer struct{ last time.Time }

// send calls land for each of a batch's records that Kafka takes, and then done.
// An error proves nothing: all of the records may have landed.
func (p *producer) send(w *world, records int, land func(i int), done func(acknowledged bool)) {
	p.last = state.Later(p.last, w.now.Add(w.kafkaDelay()))
	w.after(p.last.Sub(w.now), func() {
		acknowledged, failing := !w.fault(w.kafka/2), w.fault(w.kafka)
		for i := range records {
			if failing && w.oneIn(2) {
				acknowledged = false
			} else {
				land(i)
			}
		}
		w.after(w.upTo(5*time.Millisecond), func() { done(acknowledged) })
	})
}

func (w *world) kafkaDelay() time.Duration {
	if w.fault(w.kafka / 4) {
		// Long enough to miss a call's SendBy.
		return w.upTo(4 * time.Second)
	}
	return w.upTo(20 * time.Millisecond)
}

// sendAndForget loses, delays and repeats tickets and mail.
func (w *world) sendAndForget(wait time.Duration, deliver func()) {
	if !w.fault(w.tickets) {
		w.after(wait, deliver)
		return
	}
	for range w.random.IntN(3) {
		w.after(wait+w.upTo(2*time.Second), deliver)
	}
}

// source is a partition of the operations topic, and its router.
type source struct {
	*world
	partition       int32
	records         []*kgo.Record
	next, committed int
	// generation ends with each restart. The old router's appends may still land.
	generation int
	busy       bool
	producer   *producer
	// Until stalledUntil, records wait on the topic.
	stalledUntil time.Time
}

// produce appends a record, which holds an operation unless that is nil.
func (s *source) produce(op *operation, value []byte) {
	at := events.Source{Topic: "operations", Partition: s.partition, Offset: int64(len(s.records))}
	s.note("produced %v %s", at, value)
	s.book.produced[at] = op
	s.records = append(s.records, &kgo.Record{Topic: at.Topic, Partition: at.Partition, Offset: at.Offset, Timestamp: s.now, Value: value})
	s.after(s.upTo(300*time.Millisecond), s.route)
}

func (s *source) route() {
	if s.busy || s.next == len(s.records) || s.now.Before(s.stalledUntil) {
		return
	}
	end, generation := min(len(s.records), s.next+1+s.random.IntN(8)), s.generation
	routed := must(router.Route(inboxTopic, shardCount, "one", s.records[s.next:end]))
	s.busy = true
	s.producer.send(s.world, len(routed), func(i int) { s.appendToInbox(routed[i]) }, func(acknowledged bool) {
		switch {
		case generation != s.generation:
		case !acknowledged:
			s.restart()
		default:
			if s.next, s.busy = end, false; s.oneIn(3) {
				s.committed = end
			}
			s.route()
		}
	})
}

func (s *source) restart() {
	s.generation, s.next, s.busy, s.producer = s.generation+1, s.committed, false, new(producer)
	s.route()
}

func (s *source) rewind() {
	s.committed = s.random.IntN(s.committed + 1)
	s.restart()
}

func (s *source) stall() {
	if s.now.After(s.stalledUntil) {
		s.stalledUntil = s.now.Add(s.upTo(4 * shortRetention))
		s.after(s.stalledUntil.Sub(s.now), s.route)
	}
}

// routed reports whether the inboxes have every record of the operations topic.
func (w *world) routed() bool {
	return !slices.ContainsFunc(w.sources, func(s *source) bool { return s.next < len(s.records) })
}
