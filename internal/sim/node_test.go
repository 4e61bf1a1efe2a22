package sim

import (
	"math/rand/v2"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
	"github.com/recourse-engine/recourse/internal/writer"
	"github.com/recourse-engine/recourse/projector"
)

// node is a machine. Its process ends with each crash, and its disks stay.
type node struct {
	*world
	id     int
	owners []*owner
	skew   time.Duration
	// version is that of its configuration.
	version int
	// life counts the crashes. Nothing runs before thaw.
	life int
	thaw time.Time
}

func newNode(w *world, id int) *node {
	n := &node{world: w, id: id}
	for _, s := range w.shards {
		n.owners = append(n.owners, newOwner(n, s, &disk{Store: memstore.New()}))
	}
	return n
}

func (n *node) clock() time.Time { return n.now.Add(n.skew) }

func (n *node) config() *configuration { return n.versions[n.version] }

// inProcess wraps what the process is to do later: not while frozen, and never after a crash.
func (n *node) inProcess(do func()) func() {
	life := n.life
	var run func()
	run = func() {
		switch {
		case n.life != life:
		case n.now.Before(n.thaw):
			n.after(n.thaw.Sub(n.now), run)
		default:
			do()
		}
	}
	return run
}

func (n *node) crash() {
	n.note("node %d crashes", n.id)
	n.life, n.thaw = n.life+1, n.now.Add(n.upTo(time.Second))
	for i, old := range n.owners {
		if old.epoch != nil && n.oneIn(4) {
			old.shard.checkRebuild(old.disk)
		}
		n.owners[i] = newOwner(n, old.shard, old.disk.afterCrash(n.world))
		n.owners[i].recoverSoon()
	}
}

func (n *node) freeze() { n.freezeUpTo(longestFreeze) }

func (n *node) freezeUpTo(longest time.Duration) {
	n.thaw = state.Later(n.thaw, n.now.Add(n.upTo(longest)))
	n.note("node %d is frozen until %s", n.id, n.thaw.Sub(dawn))
	for _, s := range n.shards {
		if s.assigned == n && !n.oneIn(4) {
			s.assign(pick(n.world, n.nodes))
		}
	}
}

func (n *node) jumpClock() {
	most := maxSkew
	if n.wildClocks {
		most = 2 * time.Minute
	}
	n.skew = n.upTo(2*most) - most
}

// disk is a store that, like Pebble without syncs, may lose its last commits.
type disk struct {
	*memstore.Store
	commits [][]state.Write
}

func (d *disk) Commit(writes []state.Write) error {
	d.commits = append(d.commits, writes)
	return d.Store.Commit(writes)
}

func (d *disk) afterCrash(w *world) *disk {
	kept := &disk{Store: memstore.New()}
	if !w.oneIn(6) {
		for _, writes := range d.commits[:max(0, len(d.commits)-w.random.IntN(8))] {
			ok(kept.Commit(writes))
		}
	}
	return kept
}

// owner is one process's part in one shard, as in package shard.
type owner struct {
	node       *node
	shard      *shard
	disk       *disk
	flights    *writer.Flights
	log        *producer
	relays     []*publisher
	recovering bool
	epoch      *epoch
}

func newOwner(n *node, s *shard, d *disk) *owner {
	o := &owner{node: n, shard: s, disk: d, flights: writer.NewFlights(), log: new(producer)}
	for _, stream := range state.Streams {
		o.relays = append(o.relays, &publisher{owner: o, stream: stream})
	}
	return o
}

func (o *owner) after(wait time.Duration, do func()) { o.node.after(wait, o.node.inProcess(do)) }

func (o *owner) recoverSoon() {
	if o.epoch == nil && !o.recovering {
		o.recovering = true
		o.after(o.node.upTo(200*time.Millisecond), o.recover)
	}
}

// recover catches up, and then claims. The shard may have moved on before the claim lands.
func (o *owner) recover() {
	if o.recovering = o.shard.assigned == o.node; !o.recovering {
		return
	}
	replay := must(projector.NewReplay(o.disk, 0, int64(len(o.shard.log))))
	o.shard.replay(replay, int64(len(o.shard.log)))
	claim := must(writer.Claim(events.Claim{Node: "sim", Shards: shardCount}, o.node.clock()))
	o.after(o.node.upTo(50*time.Millisecond), func() {
		o.appendEvents([][]byte{claim}, func(offsets []int64) {
			if o.recovering = false; offsets == nil {
				o.recoverSoon()
				return
			}
			o.shard.replay(replay, offsets[0]+1)
			view := must(replay.Finish())
			position := view.Position()
			config := o.node.config()
			o.serve(must(writer.Start(view, o.disk, offsets[0], o.flights, o.options(config), o.node.clock())), position, config)
		})
	})
}

func (o *owner) options(config *configuration) core.Options {
	return core.Options{
		Shard: o.shard.index, Shards: shardCount, Routes: config.routes, Webhooks: handler{},
		Random: rand.New(rand.NewPCG(o.node.random.Uint64(), 0)), SmallestTier: cascade.Smallest(),
	}
}

// appendEvents gives done the records' offsets, or nil if their fate is unknown.
func (o *owner) appendEvents(records [][]byte, done func(offsets []int64)) {
	w, life := o.node.world, o.node.life
	offsets, result := []int64{}, []int64(nil)
	report := o.node.inProcess(func() { done(result) })
	// A process that dies may have sent only the first few.
	sent := w.random.IntN(2*len(records) + 1)
	land := func(i int) {
		if o.node.life == life || i < sent {
			offsets = append(offsets, o.shard.appendEvent(records[i]))
		}
	}
	if w.fault(w.kafka / 4) {
		// The producer gives up on a request that is still on its way, and may be overtaken.
		stray := &producer{last: w.now.Add(w.upTo(time.Second))}
		stray.send(w, len(records), land, func(bool) {})
		w.after(0, report)
		return
	}
	o.log.send(w, len(records), land, func(acknowledged bool) {
		if acknowledged {
			result = offsets
		}
		report()
	})
}
