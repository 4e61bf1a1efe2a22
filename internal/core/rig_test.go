package core_test

import (
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/placement"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
	"github.com/recourse-engine/recourse/internal/writer"
)

// noon is when every rig's clock starts.
var noon = time.Date(2026, 7, 4, 12, 0, 0, 0, time.UTC)

// rig runs the core under a virtual clock, on a log that takes every append at once.
type rig struct {
	t      testing.TB
	now    time.Time
	routes *destination.Set
	random *rand.Rand
	// webhooks takes effect at the next crash.
	webhooks policy.Webhooks
	shards   []*rigShard
	agenda   []appointment
	// produced counts the records of the operations topic.
	produced    int64
	loseTickets bool
	// behind says that records may be waiting on the operations topic, which were produced at producedAt.
	behind     bool
	producedAt time.Time

	onCall   func(flight)
	onEvent  func(*events.Event)
	outcomes []*events.Outcome
	letters  []*dlqtopic.Letter
}

type rigShard struct {
	index   int32
	log     [][]byte
	store   *memstore.Store
	view    *state.View
	machine *core.Machine
	relayed map[events.Stream]int64
}

// flight is a call that the core has asked for.
type flight struct {
	core.Call
	shard *rigShard
}

type appointment struct {
	at time.Time
	do func()
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func configure(t testing.TB, yaml string) *destination.Set {
	t.Helper()
	parsed, err := config.Parse("test.yaml", []byte(yaml))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(parsed.Destinations.Close)
	return parsed.Destinations
}

func newRig(t testing.TB, routes *destination.Set, shards int, seed uint64) *rig {
	r := &rig{t: t, now: noon, routes: routes, random: rand.New(rand.NewPCG(seed, 0)), onEvent: func(*events.Event) {}}
	for i := range shards {
		r.shards = append(r.shards, &rigShard{index: int32(i), store: memstore.New(), relayed: map[events.Stream]int64{}})
	}
	r.crash()
	return r
}

// crash gives every shard a new owner, which knows only what the log says.
func (r *rig) crash() {
	for _, s := range r.shards {
		r.checkRebuild(s)
		r.claim(s)
	}
}

func (r *rig) claim(s *rigShard) {
	claim := must(writer.Claim(events.Claim{Node: "rig", Shards: len(r.shards)}, r.now))
	s.log = append(s.log, claim)
	s.view = project(s.store, s.log)
	options := core.Options{
		Shard: s.index, Shards: len(r.shards), Routes: r.routes, Webhooks: r.webhooks, Random: r.random, SmallestTier: time.Second,
	}
	s.machine = must(core.New(s.view, options, r.now, func(state.CallID) bool { return false }))
}

// project brings a store up to date with a log.
func project(store *memstore.Store, log [][]byte) *state.View {
	view := must(state.Open(store))
	position := view.Position()
	reader := position.Log()
	for offset := position.Next; offset < int64(len(log)); offset++ {
		for _, event := range must(reader.Read(offset, log[offset])) {
			view.Apply(event)
		}
	}
	changes := must(view.Seal())
	check(store.Commit(changes.Writes))
	view.Stored(changes)
	return view
}

func (r *rig) checkRebuild(s *rigShard) {
	rebuilt := memstore.New()
	project(rebuilt, s.log)
	for _, key := range rebuilt.Diff(s.store) {
		r.t.Errorf("key %q is\n%s\nlive, but\n%s\nwhen rebuilt", key, must(s.store.Get(key)), must(rebuilt.Get(key)))
	}
}

func (r *rig) after(wait time.Duration, do func()) {
	at := r.now.Add(wait)
	i := sort.Search(len(r.agenda), func(i int) bool { return r.agenda[i].at.After(at) })
	r.agenda = slices.Insert(r.agenda, i, appointment{at, do})
}

func (r *rig) decide(s *rigShard, input core.Input) { check(s.machine.Decide(input, r.now)) }

func (r *rig) shardOf(destination, tenant string) *rigShard {
	return r.shards[placement.OfLane(destination, tenant, len(r.shards))]
}

func (r *rig) produce(record string) {
	r.deliver(record, r.produced, -1)
	r.produced++
}

func (r *rig) deliver(record string, offset, previous int64) {
	r.submit(core.Submitted{Source: events.Source{Offset: offset}, TopicID: "one", Previous: previous, Record: []byte(record), ProducedAt: r.producedAt})
}

func (r *rig) submit(in core.Submitted) {
	destination, tenant, _ := events.PeekLane(in.Record)
	r.decide(r.shardOf(destination, tenant), in)
}

func (r *rig) finish(f flight, verdict policy.Verdict) {
	r.decide(f.shard, core.Finished{Identity: f.Operation.Identity(), Call: f.ID, Verdict: verdict})
}

// run lets time pass. The core is woken only when it asks to be.
func (r *rig) run(span time.Duration) { r.runUntil(span, func() bool { return false }) }

func (r *rig) runUntil(span time.Duration, done func() bool) {
	for end, spins := r.now.Add(span), 0; ; spins++ {
		for len(r.agenda) > 0 && !r.agenda[0].at.After(r.now) {
			due := r.agenda[0]
			r.agenda = r.agenda[1:]
			due.do()
		}
		var next time.Time
		for _, s := range r.shards {
			r.step(s)
			next = state.Sooner(next, s.machine.NextWake())
		}
		if len(r.agenda) > 0 {
			next = state.Sooner(next, r.agenda[0].at)
		}
		switch {
		case spins > 10_000:
			r.t.Fatalf("the core spins at %s", r.now.Sub(noon))
		case !next.After(r.now):
		case done() || r.now.Equal(end):
			return
		default:
			r.now, spins = state.Sooner(next, end), 0
		}
	}
}

// finishAll runs until there are so many outcomes.
func (r *rig) finishAll(outcomes int, within time.Duration) {
	r.t.Helper()
	if r.runUntil(within, func() bool { return len(r.outcomes) >= outcomes }); len(r.outcomes) != outcomes {
		r.t.Fatalf("%d outcomes after %s, want %d", len(r.outcomes), r.now.Sub(noon), outcomes)
	}
}

func (r *rig) step(s *rigShard) {
	check(s.machine.Advance(r.now))
	if s.machine.AwaitsCatchUp() && !r.behind {
		r.decide(s, core.CaughtUp{At: r.now})
	}
	batch := must(s.machine.Take())
	if batch.Empty() {
		return
	}
	check(s.store.Commit(batch.Changes.Writes))
	s.view.Stored(batch.Changes)
	r.relay(s)
	for _, event := range batch.Events {
		s.log = append(s.log, must(event.Encode()))
		if event.Ticket && !r.loseTickets {
			// The tiers let go of a ticket up to a second early.
			r.after(event.Due.Sub(r.now)-300*time.Millisecond, func() { r.decide(s, core.Ticket{Identity: event.Identity, Due: event.Due}) })
		}
		r.onEvent(event)
	}
	for _, mail := range batch.Mail {
		r.after(time.Millisecond, func() { r.decide(r.shards[mail.To], mail) })
	}
	for _, call := range batch.Calls {
		r.onCall(flight{call, s})
	}
}

func (r *rig) relay(s *rigShard) {
	each := func(stream events.Stream, take func([]byte)) {
		check(state.ScanOutbox(s.store, stream, s.relayed[stream], func(output state.Output) bool {
			s.relayed[stream]++
			take(output.Value)
			return true
		}))
	}
	each(events.StreamOutcomes, func(value []byte) {
		var outcome events.Outcome
		check(codec.Unmarshal(value, &outcome))
		r.outcomes = append(r.outcomes, &outcome)
	})
	each(events.StreamForward, func(value []byte) {
		source := events.Source{Partition: s.index, Offset: s.relayed[events.StreamForward]}
		r.after(0, func() {
			r.submit(core.Submitted{Via: core.Derived, Source: source, TopicID: "derived", Previous: -1, Record: value})
		})
	})
	each(events.StreamDLQ, func(value []byte) { r.letters = append(r.letters, must(dlqtopic.Decode(value))) })
}
