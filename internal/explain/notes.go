package explain

import (
	"fmt"
	"math"
	"net/http"
	"slices"

	"github.com/recourse-engine/recourse/events"
)

type noteList []string

func (n *noteList) add(when bool, format string, args ...any) {
	if when {
		*n = append(*n, fmt.Sprintf(format, args...))
	}
}

// evidenceNotes are about what the engine takes as proof, and what the question left untried.
func (p *player) evidenceNotes(asked exchange, x *Explanation) (notes noteList) {
	note, verdict, reconcile := notes.add, asked.verdict, p.policy.Reconcile
	note(verdict.Final && !x.End.Final, "The rule says final, but the operation may have applied, so its dead letter is open.")
	note(verdict.Unprovable && x.Action == "dead_letter",
		"The rule says reconcile: false, so no absence clears the doubt, and only a replay with --force repeats the call.")
	note(verdict.StillRunning && p.Operation.OrderKey != "",
		"The API may still be working on the call, so its order_key moves on only after a further %s.", Seconds(p.policy.Timeout))
	conflict := p.Result.Status == http.StatusConflict && asked.call.SendKey && !p.policy.Refresh
	note(conflict && verdict.StillRunning, "A 409 to a keyed call in doubt means that an earlier attempt is still running, so the doubt stays.")
	note(conflict && !asked.call.MayHaveApplied && verdict.Class != events.ClassTransient,
		"After an attempt in doubt, a 409 can mean that the key is still in use. Try --attempt 2 --earlier timeout.")
	if reconcile == nil {
		return notes
	}
	note(x.Class == events.ClassSuccess && x.RemoteID == "" && !reconcile.Unique && !verdict.NoRecord,
		"The answer gives no remote_id, so the engine would look the record up to learn it.")
	note(p.checks(asked), "After the first success under each configuration, and now and then after that, the engine runs this lookup "+
		"to check that it shows the record. That changes no outcome.")
	if x.Lookup == nil {
		return notes
	}
	answer := x.Lookup.Answer
	note(x.Lookup.Problem != "" && !p.hasBody(), "Give the operation's body to see the lookup.")
	note(answer == nil, "matches was not run. To run it, give the API's answer to this lookup with --lookup-response @FILE.")
	note(answer != nil && !x.looksUp() && x.Class != events.ClassSuccess, "This attempt leads to no lookup, so that answer is only tried.")
	note(answer != nil && answer.Result == Absent && p.route.Reconcile.Lookup.Matches.Reads("attempt", "started_at"),
		"matches reads attempt.started_at. If the answer's records are older than the attempt, set its time with --started-at.")
	note(reconcile.Verify && slices.ContainsFunc(x.Waits, func(w Wait) bool { return w.Cause == causeAbsent }),
		"Absence does not count while the first check of this lookup is under way, or after a check has missed a record that exists.")
	return notes
}

func (p *player) notes(asked exchange, x *Explanation) (notes noteList) {
	note := notes.add
	verdict, breaker := asked.verdict, p.policy.Breaker
	note(x.Attempt < p.Attempt, "Attempt %d is never made: attempt %d is the last.", p.Attempt, x.Attempt)
	note(x.MayHaveApplied && !verdict.MayHaveApplied, "It is an earlier attempt that may have applied, not this one.")
	note(verdict.QuotaReset > 0 && x.Class != events.ClassThrottled,
		"The API's quota is used up, so the lane makes no call for %s.", Seconds(min(verdict.QuotaReset, p.policy.MaxHold)))
	note(x.Class == events.ClassThrottled && verdict.Wait > p.policy.MaxHold,
		"The lane's other operations wait only for max_hold, %s.", Seconds(p.policy.MaxHold))
	jittered := slices.ContainsFunc(x.Waits, func(w Wait) bool { return w.Min != w.Max })
	note(jittered && x.End.Reason != events.ReasonExhausted, "With more jitter, fewer attempts fit in the time.")
	counts := x.Class == events.ClassTransient || x.Class == events.ClassUncertain
	note(counts && len(x.Waits) > 0 && breaker.Failures < math.MaxInt32,
		"After %d failures in a row the %s's breaker can open for %s, which adds time but uses no attempts.",
		breaker.Failures, breaker.Scope, Seconds(breaker.OpenFor))
	if limit := p.policy.Limit; limit != nil {
		note(len(x.Waits) > 0, "Calls also wait for the limit of %d in %s.", limit.Requests, Seconds(limit.Per))
	}
	return notes
}
