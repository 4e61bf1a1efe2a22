// Package alert tells people of trouble that will not pass by itself.
//
// A Watcher surveys every shard, decide compares the survey with what people
// have been told, and one command logs both the new ledger and the messages.
// The engine then delivers those as operations of its own, through a Sender.
package alert

import (
	"cmp"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/internal/policy"
)

// Settings is the configuration's alerts section, with every default filled in.
type Settings struct {
	Sender *Sender
	// Severity applies where neither the route nor the destination gives one.
	Severity policy.Severity
	// ThrottledFor is how long throttling lasts before it is trouble.
	ThrottledFor time.Duration
	// ClearAfter is how long a lane's trouble must stay away before the all-clear.
	ClearAfter time.Duration
	// RepeatAfter is the least time before a firing alert that has grown is sent again.
	RepeatAfter time.Duration
	Digest      Schedule
}

// Schedule says when digests are sent: after Every or, if that is zero, at a time of day.
type Schedule struct {
	Every        time.Duration
	Hour, Minute int
	Zone         *time.Location
}

// due returns when news from a moment is sent.
func (s Schedule) due(news time.Time) time.Time {
	if s.Every > 0 {
		return news.Add(s.Every)
	}
	year, month, day := news.In(s.Zone).Date()
	if today := time.Date(year, month, day, s.Hour, s.Minute, 0, 0, s.Zone); today.After(news) {
		return today
	}
	return time.Date(year, month, day+1, s.Hour, s.Minute, 0, 0, s.Zone)
}

// Kind is a kind of trouble.
type Kind string

// The kinds of trouble, and that of a message which lists several.
const (
	LanePaused   Kind = "lane_paused"
	BreakerOpen  Kind = "breaker_open"
	Throttled    Kind = "throttled"
	LookupsStuck Kind = "lookups_stuck"
	LookupBlind  Kind = "lookup_blind"
	DeadLetters  Kind = "dead_letters"
	Drift        Kind = "drift"
	Digest       Kind = "digest"
)

// flaps reports whether the kind comes and goes by itself during one outage.
func (k Kind) flaps() bool { return k != DeadLetters && k != Drift }

// recurs reports whether the kind's time moves on each time that the same trouble is looked at again.
func (k Kind) recurs() bool { return k == Drift || k == LookupsStuck || k == LookupBlind }

// subject is what one alert is about, however many tenants, routes and shards it touches.
type subject struct {
	Kind     Kind            `json:"kind"`
	Severity policy.Severity `json:"severity"`
	// Destination is empty for records that name no configured one, and for webhook deliveries.
	Destination string `json:"destination"`
}

func (s subject) compare(other subject) int {
	return cmp.Or(cmp.Compare(s.Destination, other.Destination), cmp.Compare(s.Kind, other.Kind), cmp.Compare(s.Severity, other.Severity))
}

// maxTenants bounds the tenants that a message names.
const maxTenants = 10

// trouble is a subject as it stands.
type trouble struct {
	// Count is of lanes, breakers, operations, lookups, dead letters or findings.
	Count int64 `json:"count"`
	// MayHaveApplied counts the dead letters whose calls may have taken effect.
	MayHaveApplied int64 `json:"may_have_applied,omitzero"`
	// Since and Newest are when the first and the last of them began.
	Since  time.Time `json:"since"`
	Newest time.Time `json:"newest"`
	// Detail describes the newest.
	Detail string `json:"detail,omitempty"`
	// Tenants holds the first in sorted order.
	Tenants []string `json:"tenants,omitempty"`
}

// troubles is what is wrong, by subject.
type troubles map[subject]trouble

func (all troubles) add(s subject, t trouble) {
	if s.Severity == policy.SeverityNone {
		return
	}
	sum, known := all[s]
	if !known {
		all[s] = t
		return
	}
	sum.Count += t.Count
	sum.MayHaveApplied += t.MayHaveApplied
	if t.Since.Before(sum.Since) {
		sum.Since = t.Since
	}
	if !t.Newest.Before(sum.Newest) {
		sum.Newest, sum.Detail = t.Newest, t.Detail
	}
	for _, tenant := range t.Tenants {
		if i, found := slices.BinarySearch(sum.Tenants, tenant); !found && i < maxTenants {
			// Clip makes Insert copy: the list may be shared with a shard's own tally.
			sum.Tenants = slices.Insert(slices.Clip(sum.Tenants), i, tenant)
			sum.Tenants = sum.Tenants[:min(len(sum.Tenants), maxTenants)]
		}
	}
	all[s] = sum
}

// one is the trouble of a single lane, breaker or dead letter.
func one(tenant string, since time.Time, detail string) trouble {
	t := trouble{Count: 1, Since: since, Newest: since, Detail: detail}
	if tenant != "" {
		t.Tenants = []string{tenant}
	}
	return t
}
