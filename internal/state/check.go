package state

import (
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Check is what a shard knows of whether one lookup can see. Shards tell each
// other their results, so several may hold the same.
type Check struct {
	Destination string `json:"destination"`
	Route       string `json:"route"`
	Lookup      string `json:"lookup"`
	// Misses counts the checks since the last that passed which did not find their record in time, and Cause says why.
	Misses int    `json:"misses,omitzero"`
	Cause  string `json:"cause,omitempty"`
	// At is the time of the last news, and Until when a check that is under way should be over.
	At    time.Time `json:"at"`
	Until time.Time `json:"until,omitzero"`
	// Timing is that of the last check. Under it, Begun counts the checks, and Seen says that one found its record.
	Timing string `json:"timing"`
	Begun  int    `json:"begun,omitzero"`
	Seen   bool   `json:"seen,omitzero"`
}

// Blind reports whether the lookup has missed again and again, and one of the destination's routes still uses it.
func (c *Check) Blind(routes policy.Routes) bool {
	return c.Misses > 1 && slices.ContainsFunc(routes.Policies(c.Destination), func(route *policy.Route) bool {
		return route.Reconcile != nil && route.Reconcile.Verify && route.Reconcile.Check == c.Lookup
	})
}

// Check returns what is known of a lookup, which may be nothing.
func (v *View) Check(destination, lookup string) *Check {
	if check := load[Check](v, prefixCheck+text(destination)+lookup); check != nil {
		return check
	}
	return &Check{}
}

// ScanChecks visits every lookup that has been checked, under whatever configuration.
func ScanChecks(store Store, visit func(*Check) bool) error {
	return scan(store, prefixCheck, "", visit)
}

func (v *View) applyChecked(e *events.Event) {
	news := e.Check
	c := edit(v, prefixCheck+text(e.Destination)+news.Lookup, zero[Check])
	// Other times call for a new check, but only a pass ends a miss: the cause may have been the filter.
	if c.Timing != news.Timing {
		c.Timing, c.Begun, c.Seen = news.Timing, 0, false
	}
	c.Destination, c.Route, c.Lookup, c.At, c.Until = e.Destination, news.Route, news.Lookup, Later(c.At, news.At), news.Until
	switch news.Result {
	case events.CheckBegun:
		c.Begun++
	case events.CheckPassed:
		c.Misses, c.Cause, c.Seen = 0, "", true
	case events.CheckMissed:
		c.Misses, c.Cause = c.Misses+1, news.Cause
	case events.CheckLate:
		c.Seen = true
	}
}
