package explain

import (
	"cmp"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

// future reads the waits and the outcome off the log.
func (p *player) future(asked exchange) ([]Wait, End) {
	waits, answered := []Wait{}, asked.decided[0].At
	var quietSince time.Time
	var cause string
	for _, e := range p.machine.log[asked.end:] {
		switch e.Type {
		case events.AttemptFailed, events.LookupSucceeded, events.LookupFailed:
			quietSince, cause = e.At, ""
		case events.AttemptStarted, events.LookupStarted:
			waits = extend(waits, p.wait(e, e.At.Sub(quietSince), cause))
		default:
			cause = cmp.Or(p.causeOf(e, cause), cause)
		}
	}
	last := p.machine.outcome()
	if last == nil {
		return waits, End{Status: events.StatusPending, Attempts: len(p.attempts), After: Seconds(p.machine.now.Sub(answered))}
	}
	end := End{
		Status: events.StatusSucceeded, Reason: last.Reason, Message: last.Message, MayHaveApplied: last.MayHaveApplied,
		Final: last.Final, Attempts: len(p.attempts), After: Seconds(last.At.Sub(answered)),
	}
	if last.Type == events.DeadLettered {
		end.Status = events.StatusDeadLettered
	}
	return waits, end
}

// The causes of a wait.
const (
	causeBackoff   = "backoff"
	causeAsked     = "the answer's or rule's wait"
	causeQuota     = "the API's quota"
	causePause     = "probe of the paused lane"
	causeRenewed   = "with a new token"
	causeAfter     = "reconcile.after"
	causeEvery     = "reconcile.every"
	causeAbsent    = "absence is proven"
	causeKeyExpiry = "the key expires, then reconcile.after"
)

func (p *player) causeOf(e *events.Event, sofar string) string {
	switch {
	case e.Type == events.LanePaused:
		return causePause
	case e.Type == events.OperationRequeued && sofar == "":
		return causeRenewed
	case e.Type == events.LookupScheduled && sofar == causeBackoff:
		return causeKeyExpiry
	case e.Type == events.LookupScheduled && e.Resource != "":
		return causeAfter
	case e.Type == events.LookupScheduled:
		return causeEvery
	case e.Type != events.RetryScheduled:
		return ""
	case e.Cause == "backoff":
		return causeBackoff
	case e.Cause == "absent":
		return causeAbsent
	default:
		return causeAsked
	}
}

func (p *player) wait(start *events.Event, gap time.Duration, cause string) Wait {
	wait := Wait{Before: policy.KindAttempt, Attempt: start.Attempt, Min: Seconds(gap), Max: Seconds(gap), Cause: cause, Times: 1}
	if start.Type == events.LookupStarted {
		wait.Before = policy.KindLookup
	}
	if cause != causeBackoff {
		return wait
	}
	previous := p.attempts[start.Attempt-2]
	backoff := find(previous.decided, events.RetryScheduled)
	retry := p.policy.Retry
	retry.Schedule = []time.Duration{backoff.Due.Sub(backoff.At)}
	if wait.Max = Seconds(max(gap, retry.Wait(1, 1))); gap > retry.Schedule[0] {
		wait.Cause = causeQuota
	}
	return wait
}

func extend(waits []Wait, next Wait) []Wait {
	if n := len(waits) - 1; n >= 0 {
		last := &waits[n]
		if last.Before == next.Before && last.Min == next.Min && last.Max == next.Max && last.Cause == next.Cause {
			last.Times++
			return waits
		}
	}
	return append(waits, next)
}

func find(decided []*events.Event, kind events.Type) *events.Event {
	for _, e := range decided {
		if e.Type == kind {
			return e
		}
	}
	return nil
}
