package state

import (
	"time"

	"github.com/recourse-engine/recourse/events"
)

// TicketGrace is how long a due operation waits for its ticket before its
// timer takes the ticket for lost.
const TicketGrace = 25 * time.Millisecond

// timerLookahead bounds each scan, which would otherwise wade through the
// tombstones of deadlines a day ahead.
const timerLookahead = time.Second

// timer returns when the operation next needs attention of its own accord.
func (o *Operation) timer() time.Time {
	expiry := Sooner(o.GiveUpAt, o.KeyExpiry())
	switch {
	case o.Phase == Done:
		return o.ForgetAt
	case o.Phase == Calling || o.Phase == deciding:
		return time.Time{}
	case o.Phase == Waiting && o.Ticketed:
		return Sooner(o.Due.Add(TicketGrace), expiry)
	default:
		return Sooner(o.Due, expiry)
	}
}

func (v *View) setTimer(op *Operation, at time.Time) {
	v.moveTimer(op.Identity, op.Indexed.Timer, at)
	op.Indexed.Timer = at
}

func (v *View) moveTimer(owner events.Identity, from, to time.Time) {
	if from.Equal(to) {
		return
	}
	if !from.IsZero() {
		v.remove(identityKey(prefixTimer+instant(from), owner))
	}
	if to.IsZero() {
		return
	}
	key := identityKey(prefixTimer+instant(to), owner)
	v.insert(key, present)
	for _, cursor := range [...]*timerCursor{&v.timers, &v.expiries} {
		if key < cursor.from {
			*cursor = timerCursor{key, to}
		}
	}
}

// timerCursor is where a scan of the timers goes on, past the tombstones. No timer from there on is before next.
type timerCursor struct {
	from string
	next time.Time
}

// NextTimer returns a time before which TakeTimers finds nothing.
func (v *View) NextTimer() time.Time { return v.timers.next }

// TakeTimers returns up to limit identities whose timers have run out, oldest
// first. They are not returned again. One with no destination is a webhook delivery.
func (v *View) TakeTimers(now time.Time, limit int) []events.Identity {
	return v.timers.take(v, now, limit)
}

// NextExpiry is NextTimer for TakeExpiries.
func (v *View) NextExpiry() time.Time { return v.expiries.next }

// TakeExpiries is a second pass behind TakeTimers, for the timers that were left as they were.
func (v *View) TakeExpiries(upTo time.Time, limit int) []events.Identity {
	return v.expiries.take(v, upTo, limit)
}

func (c *timerCursor) take(v *View, now time.Time, limit int) (due []events.Identity) {
	if now.Before(c.next) {
		return nil
	}
	from, horizon := max(c.from, prefixTimer), now.Add(timerLookahead)
	*c = timerCursor{prefixTimer + instant(horizon), horizon}
	v.scanKeys(from, c.from, func(key string) bool {
		micros, identity := cutNumber(key[len(prefixTimer):])
		if micros > now.UnixMicro() || len(due) == limit {
			*c = timerCursor{key, time.UnixMicro(micros).UTC()}
			return false
		}
		due = append(due, parseIdentity(identity))
		return true
	})
	return due
}
