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
	// OtherIDs is as in events.Check, until a record shows.
	OtherIDs bool `json:"other_ids,omitzero"`
	// At is the time of the last news, Decided that of the last pass or miss, and Until when a check that is under way should be over.
	At      time.Time `json:"at"`
	Decided time.Time `json:"decided,omitzero"`
	Until   time.Time `json:"until,omitzero"`
	// Timing is that of the last check. Under it, Inconclusive counts those in a row that neither passed
	// nor missed, and Passed says that one found its record in time.
	Timing       string `json:"timing"`
	Inconclusive int    `json:"inconclusive,omitzero"`
	Passed       bool   `json:"passed,omitzero"`
}

// Trusted reports whether the lookup has passed a check, and missed none since.
func (c *Check) Trusted() bool { return c.Passed && c.Misses == 0 }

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
	// The end of a check under earlier times must not hide the one that has taken its place.
	if news.Result == events.CheckFailed && c.Timing != news.Timing && c.Timing != "" {
		return
	}
	// Other times call for a new check, but only a pass ends a miss: the cause may have been the filter.
	if c.Timing != news.Timing {
		c.Timing, c.Until, c.Inconclusive, c.Passed = news.Timing, time.Time{}, 0, false
	}
	c.Destination, c.Route, c.Lookup, c.At = e.Destination, news.Route, news.Lookup, Later(c.At, news.At)
	// A check that another shard began later is still under way.
	if !c.Until.After(news.Until) {
		c.Until = time.Time{}
	}
	switch news.Result {
	case events.CheckBegun:
		c.Until = Later(c.Until, news.Until)
	case events.CheckPassed:
		c.Misses, c.Cause, c.Decided, c.Inconclusive, c.OtherIDs, c.Passed = 0, "", news.At, 0, false, true
	case events.CheckMissed:
		// A search that was seen to be slow is the likelier cause of the next miss too.
		if c.Misses, c.Decided, c.Inconclusive = c.Misses+1, news.At, 0; c.Cause == "" {
			c.Cause = news.Cause
		}
		c.OtherIDs = c.OtherIDs || news.OtherIDs
	case events.CheckLate:
		if c.Inconclusive, c.OtherIDs = c.Inconclusive+1, false; c.Misses > 0 && news.Cause != "" {
			c.Cause = news.Cause
		}
	case events.CheckFailed:
		c.Inconclusive++
	}
}
