package sim

import (
	"maps"
	"slices"
	"time"
)

// edit is a change that a person makes to the configuration while work is pending.
type edit func(*settings)

func moveRegion(s *settings)     { s.region = 1 - s.region }
func toggleKey(s *settings)      { s.keyHeader = other(s.keyHeader, "", usualHeader) }
func renameKey(s *settings)      { s.keyHeader = other(s.keyHeader, otherHeader, usualHeader) }
func toggleLookup(s *settings)   { s.lookup = other(s.lookup, noLookup, byDonor) }
func toggleUnique(s *settings)   { s.lookup = other(s.lookup, byRef, byDonor) }
func toggleDates(s *settings)    { s.byDate = !s.byDate }
func rewriteLookup(s *settings)  { s.edited = !s.edited }
func mendLookup(s *settings)     { s.blind = false }
func raiseRetention(s *settings) { s.retention = longRetention }

// other returns first, unless that is the value already.
func other[T comparable](value, first, second T) T {
	if value == first {
		return second
	}
	return first
}

// rollout is how long an edit takes to reach every node.
const rollout = 500 * time.Millisecond

// writeVersions makes every version of the configuration that the run will see.
func (w *world) writeVersions() {
	of := map[string]settings{charges: fixed[charges]}
	for _, name := range w.destinations {
		s := fixed[name]
		if s.lookup != noLookup {
			s.byDate, s.total = w.books.byDate, w.books.total
		}
		if name == books {
			s = w.books
		}
		of[name] = s
	}
	w.versions = append(w.versions, w.configure(of))
	for _, change := range w.edits {
		of = maps.Clone(of)
		s := of[books]
		change(&s)
		of[books] = s
		w.versions = append(w.versions, w.configure(of))
	}
}

// ever reports whether something is true of any version of a destination.
func (w *world) ever(name string, is func(settings) bool) bool {
	return slices.ContainsFunc(w.versions, func(c *configuration) bool { return is(c.of[name]) })
}

// scheduleEdits puts each edit soon after some of the work, where it is likeliest to meet a doubt.
func (w *world) scheduleEdits(work []time.Duration) {
	var times []time.Duration
	for range w.edits {
		times = append(times, pick(w, work)+w.upTo(3*time.Second))
	}
	slices.Sort(times)
	for i, at := range times {
		restart := w.oneIn(3)
		for _, n := range w.nodes {
			w.after(at+w.upTo(rollout), func() { n.install(i+1, restart) })
		}
		w.after(at+rollout, func() { w.book.retain(w.versions[i+1]) })
		for range w.afterEdits {
			w.during(at+rollout+w.upTo(time.Second), w.produce)
		}
	}
}

// install gives a node a later configuration.
func (n *node) install(version int, restart bool) {
	n.version = max(n.version, version)
	n.note("node %d has configuration %d", n.id, n.version)
	if restart {
		n.crash()
		return
	}
	for _, o := range n.owners {
		if o.epoch != nil {
			o.epoch.poke()
		}
	}
}
