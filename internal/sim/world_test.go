package sim

import (
	"container/heap"
	"fmt"
	"io"
	"math/rand/v2"
	"time"
)

const (
	shardCount, nodeCount, partitionCount = 2, 3, 2
	// Faults and new work stop after stormSpan, and all must be over calmSpan
	// later. That is less than retry.total, so no deadline hides a stall.
	stormSpan, calmSpan = 40 * time.Second, 10 * time.Minute
	maxSteps            = 500_000
	// maxSkew is how far a clock that counts as sound strays, either way.
	maxSkew = 50 * time.Millisecond
)

var dawn = time.Date(2026, 7, 4, 6, 0, 0, 0, time.UTC)

// world is one run. Everything in it happens in the order of its agenda.
type world struct {
	plan
	random *rand.Rand
	now    time.Time
	agenda agenda
	// booked counts appointments, and steps those that have been kept.
	booked, steps int
	trace         io.Writer
	// watch is called after each step.
	watch func()

	// versions holds the configuration as it is at first, and after each edit.
	versions []*configuration
	sources  []*source
	shards   []*shard
	nodes    []*node
	vendor   *vendor
	book     *book
}

func newWorld(seed int) *world {
	w := &world{random: rand.New(rand.NewPCG(uint64(seed), 0)), now: dawn, trace: io.Discard, watch: func() {}}
	w.plan = planFor(w.random)
	kindOf(seed).adjust(w)
	w.vendor, w.book = newVendor(w), newBook(w)
	for i := range int32(partitionCount) {
		w.sources = append(w.sources, &source{world: w, partition: i, producer: new(producer)})
	}
	for i := range int32(shardCount) {
		w.shards = append(w.shards, newShard(w, i))
	}
	for i := range nodeCount {
		w.nodes = append(w.nodes, newNode(w, i))
	}
	return w
}

// violation is a broken promise. It unwinds the run.
type violation struct{ check, detail string }

func (v violation) Error() string { return v.check + ": " + v.detail }

func violate(check, format string, args ...any) {
	panic(violation{check, fmt.Sprintf(format, args...)})
}

// ok is for errors that no fault of the simulation should cause.
func ok(err error) {
	if err != nil {
		violate("no errors", "%v", err)
	}
}

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func (w *world) run() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("after %s, at step %d: %w", w.now.Sub(dawn), w.steps, explain(cause))
		}
	}()
	w.note("%+v", w.plan)
	w.writeVersions()
	w.book.retain(w.versions[0])
	w.scheduleWork()
	for _, s := range w.shards {
		s.assign(pick(w, w.nodes))
	}
	w.storm()
	for check := dawn.Add(stormSpan + time.Second); ; check = check.Add(2 * time.Second) {
		w.runTo(check)
		unfinished := w.unfinished()
		if unfinished == "" {
			break
		}
		if check.Sub(dawn) > stormSpan+calmSpan {
			violate("everything ends", "%s", unfinished)
		}
	}
	// A thawed owner or a late append may yet do harm.
	w.runTo(w.now.Add(2 * longestFreeze))
	w.book.audit()
	for _, s := range w.shards {
		s.checkRebuild(s.assigned.owners[s.index].disk)
	}
	return nil
}

func (w *world) runTo(end time.Time) {
	for len(w.agenda) > 0 && w.agenda[0].at <= end.Sub(dawn) {
		next := heap.Pop(&w.agenda).(appointment)
		w.now = dawn.Add(next.at)
		next.do()
		if w.steps++; w.steps > maxSteps {
			violate("no spinning", "%d steps have not finished the work", maxSteps)
		}
		if w.watch(); w.steps == w.crashAt {
			for _, n := range w.nodes {
				n.crash()
			}
		}
	}
	w.now = end
}

func (w *world) stormy() bool { return w.now.Sub(dawn) < stormSpan }

// fault reports whether a fault of that chance strikes now.
func (w *world) fault(chance float64) bool {
	return w.stormy() && w.now.Sub(dawn) >= w.lull && w.chance(chance)
}

func (w *world) chance(p float64) bool { return p > 0 && w.random.Float64() < p }

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

func (w *world) upTo(most time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(most)))
}

// atMost is often the limit itself, where a wait that is too short shows.
func (w *world) atMost(most time.Duration) time.Duration { return min(most, w.upTo(2*most)) }

func pick[T any](w *world, from []T) T { return from[w.random.IntN(len(from))] }

func (w *world) note(format string, args ...any) {
	if w.trace != io.Discard {
		fmt.Fprintf(w.trace, "%12s %s\n", w.now.Sub(dawn).Truncate(time.Microsecond), fmt.Sprintf(format, args...))
	}
}

func (w *world) after(wait time.Duration, do func()) {
	w.booked++
	heap.Push(&w.agenda, appointment{w.now.Sub(dawn) + max(wait, 0), w.booked, do})
}

type appointment struct {
	// at counts from dawn.
	at    time.Duration
	order int
	do    func()
}

type agenda []appointment

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(x any)   { *a = append(*a, x.(appointment)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || (a[i].at == a[j].at && a[i].order < a[j].order)
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
