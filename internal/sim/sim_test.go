package sim

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/recourse-engine/recourse/events"
)

// quickRun is enough seeds to catch every planted bug.
const quickRun = 900

var (
	seeds = flag.Int("seeds", quickRun, "how many seeds to run")
	first = flag.Int("seed", 0, "the first seed")
	only  = flag.String("kind", "", "of those seeds, run only the ones of this kind")
	trace = flag.Bool("trace", false, "run the first seed alone, and print its faults, log and requests")
	tally = flag.Bool("tally", false, "go on after failures, and count them by kind and check")
)

// maxFailures is how many failures end a run.
const maxFailures = 5

// explain gives a panic that is no violation its stack.
func explain(cause any) violation {
	if broken, is := cause.(violation); is {
		return broken
	}
	return violation{"panic", fmt.Sprintf("%v\n%s", cause, debug.Stack())}
}

// each spreads runs over the processors.
func each(t *testing.T, runs int, run func(i int) error) {
	var next, failures atomic.Int64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < runs && failures.Load() < maxFailures; i = int(next.Add(1)) - 1 {
				if err := run(i); err != nil {
					failures.Add(1)
					t.Error(err)
				}
			}
		})
	}
	workers.Wait()
}

// milestones is what the quick run must come to. A simulation that no longer gets anywhere would pass.
var milestones = []string{
	string(events.OperationReconciled), string(events.AbsenceProven), string(events.RemoteIDsMoved), string(events.SuccessIdentified),
	string(events.CallAbandoned), string(events.BreakerChanged), string(events.LanePaused), string(events.LaneThrottled),
	string(events.SlotsReleased), string(events.OperationUnblocked), string(events.OperationCancelled), string(events.DeadLetterResolved),
	string(events.WebhookRepeated), string(events.OperationReplaced), string(events.OperationConfirmed), string(events.ConfirmationNoted),
	string(events.OperationForgotten), string(events.OperationRetained), string(events.CheckPassed), string(events.CheckMissed),
	string(events.ReasonFixedAndReplayed), string(events.ReasonKeyExpired), string(events.ReasonExhausted), string(events.ReasonDeadline),
	string(events.ReasonUncertain), string(events.ReasonIDConflict),
	seenKeyInUse, seenIDReused, seenLateCopy, seenResolvedWithID, seenFinal,
}

func TestSeeds(t *testing.T) {
	// A run keeps little and drops much, so by default the collector would hardly rest.
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	if *trace {
		w := newWorld(*first)
		w.trace = os.Stdout
		if err := w.run(); err != nil {
			t.Error(err)
		}
		return
	}
	results := results{reached: map[string]int{}, runs: map[string]int{}, failures: map[[2]string][]int{}}
	each(t, *seeds, func(i int) error {
		seed := *first + i
		if name := kindOf(seed).name; name == cmp.Or(*only, name) {
			w := newWorld(seed)
			if err := results.add(seed, w, w.run()); err != nil && !*tally {
				return fmt.Errorf("-seed %d (%s) fails %w", seed, name, err)
			}
		}
		return nil
	})
	results.report(t)
}

// results is what the runs came to.
type results struct {
	mu            sync.Mutex
	reached, runs map[string]int
	// failures holds seeds by kind and check.
	failures map[[2]string][]int
}

func (r *results) add(seed int, w *world, err error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.Copy(r.reached, w.book.seen)
	r.runs[kindOf(seed).name]++
	if broken, is := errors.AsType[violation](err); is {
		key := [2]string{kindOf(seed).name, broken.check}
		r.failures[key] = append(r.failures[key], seed)
	}
	return err
}

func (r *results) report(t *testing.T) {
	if len(r.runs) == 0 {
		t.Errorf("no seed is of the kind %q; kinds_test.go lists them", *only)
	}
	if *tally {
		for _, key := range slices.SortedFunc(maps.Keys(r.failures), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
			failed := slices.Sorted(slices.Values(r.failures[key]))
			t.Errorf("%s: %d of %d seeds break %q, such as %v", key[0], len(failed), r.runs[key[0]], key[1], failed[:min(len(failed), maxFailures)])
		}
	}
	for _, name := range milestones {
		if r.reached[name] == 0 && *seeds >= quickRun && *only == "" && len(r.failures) == 0 {
			t.Errorf("no seed came to %s", name)
		}
	}
}

// TestCrashAtEveryStep fails one small history at each of its steps in turn.
func TestCrashAtEveryStep(t *testing.T) {
	crashingAt := func(step int) *world {
		w := newWorld(*first * len(kinds))
		w.addFaults(w.random, 0)
		w.records, w.api, w.commands, w.wildClocks, w.crashAt = 8, 0.5, 0, false, step
		return w
	}
	// Steps at which nothing is under way are all alike.
	whole := crashingAt(0)
	var steps []int
	whole.watch = func() {
		if whole.underWay() {
			steps = append(steps, whole.steps)
		}
	}
	if err := whole.run(); err != nil || len(steps) < 100 {
		t.Fatalf("with no crash, %d steps: %v", len(steps), err)
	}
	each(t, len(steps), func(i int) error {
		if err := crashingAt(steps[i]).run(); err != nil {
			return fmt.Errorf("-seed %d with a crash at step %d fails %w", *first, steps[i], err)
		}
		return nil
	})
}

func (w *world) underWay() bool {
	for _, s := range w.shards {
		if e := s.assigned.owners[s.index].epoch; e == nil || !e.writer.Idle() {
			return true
		}
	}
	return false
}

func TestASeedRepeatsExactly(t *testing.T) {
	for seed := range len(kinds) {
		var traces [2]bytes.Buffer
		for i := range traces {
			w := newWorld(seed)
			w.trace = &traces[i]
			if err := w.run(); err != nil {
				t.Fatal(err)
			}
		}
		if traces[0].Len() == 0 || !bytes.Equal(traces[0].Bytes(), traces[1].Bytes()) {
			t.Errorf("seed %d ran differently the second time", seed)
		}
	}
}
