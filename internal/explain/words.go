package explain

import (
	"fmt"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

// String gives a duration as the configuration would.
func (s Seconds) String() string {
	text := time.Duration(s).Round(time.Millisecond).String()
	if strings.HasSuffix(text, "m0s") {
		text = strings.TrimSuffix(text, "0s")
	}
	if strings.HasSuffix(text, "h0m") {
		text = strings.TrimSuffix(text, "0m")
	}
	return text
}

// Range gives the wait's length, with its jitter.
func (w Wait) Range() string {
	if w.Min == w.Max {
		return w.Min.String()
	}
	return fmt.Sprintf("%s to %s", w.Min, w.Max)
}

func (p *player) safeReason(asked exchange) string {
	method, call := p.Operation.Method, asked.call
	var declared bool
	var failure error
	if p.policy.Idempotent != nil {
		declared, failure = p.policy.Idempotent(p.Operation)
	}
	switch {
	case policy.SafeMethod(method):
		return "HTTP defines " + method + " as idempotent"
	case declared:
		return "the route says idempotent: " + oneLine(p.route.Idempotent.String())
	case call.Safe:
		return fmt.Sprintf("it carries a key in %s, which the API honours for %s", p.policy.KeyHeader, Seconds(p.policy.KeyWindow))
	case call.SendKey && p.policy.Refresh:
		return "each refresh cycle has a new key, which does not cover the one before"
	case call.SendKey:
		return "its key is past the API's window of " + Seconds(p.policy.KeyWindow).String()
	case failure != nil:
		return fmt.Sprintf("a %s with no idempotency key, and idempotent fails: %v", method, failure)
	case p.route.Idempotent != nil:
		return fmt.Sprintf("a %s with no idempotency key, and idempotent is false of it: %s", method, oneLine(p.route.Idempotent.String()))
	default:
		return "a " + method + " with no idempotency key, and not declared idempotent"
	}
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func (p *player) next(asked exchange, x *Explanation) (action, text string) {
	letter, retry := find(asked.decided, events.DeadLettered), find(asked.decided, events.RetryScheduled)
	switch {
	case x.Class == events.ClassSuccess:
		return "succeed", "The operation succeeds."
	case letter != nil && letter.Final:
		return "dead_letter", "A final refusal: the outcome is dead_lettered with final: true, and its dead letter is closed from the start. " +
			"The application may send the same id again with replace: true."
	case letter != nil:
		return "dead_letter", fmt.Sprintf("A dead letter, with reason %s: %s.", letter.Reason, letter.Message)
	case find(asked.decided, events.LookupScheduled) != nil && p.lookup != nil && p.lookup.Problem != "" && p.hasBody():
		return "reconcile", "The call is not sent again until a lookup settles it, and none can be built for this operation."
	case find(asked.decided, events.LookupScheduled) != nil:
		return "reconcile", p.reconciling(asked)
	case find(asked.decided, events.LanePaused) != nil:
		return "pause", "The lane pauses, until its credential changes, an operator resumes it or a probe succeeds. No attempt is used."
	case retry == nil:
		return "retry", "It is sent again at once, with a new token. No attempt is used, and a second refusal pauses the lane."
	case len(x.Waits) == 0:
		return "dead_letter", fmt.Sprintf("A dead letter, with reason %s, after %s: its next attempt would come too late.", x.End.Reason, x.End.After)
	case x.Class == events.ClassThrottled:
		return "throttle", fmt.Sprintf("It is sent again after %s, and the whole lane waits. No attempt is used.", x.Waits[0].Range())
	case x.Waits[0].Before == policy.KindLookup:
		return "reconcile", "Its key expires before the next attempt is due, so the call is looked up."
	default:
		return "retry", fmt.Sprintf("It is sent again after %s%s. %s", x.Waits[0].Range(), p.how(asked), p.budget(asked))
	}
}

func (p *player) reconciling(asked exchange) string {
	match := "a record that no other operation holds"
	if p.policy.Reconcile.Unique {
		match = "any match"
	}
	text := "The call is looked up before anything is sent again. If the lookup shows " + match + ", the operation succeeds as reconciled. "
	if asked.verdict.Unprovable {
		return text + "The rule says reconcile: false, so no absence clears the doubt, and only a replay with --force repeats the call."
	}
	return text + fmt.Sprintf("If %s, it did not take effect.", absences(p.policy.Reconcile.AbsentChecks))
}

func absences(checks int) string {
	if checks == 1 {
		return "a complete lookup finds none"
	}
	return fmt.Sprintf("%d complete lookups in a row find none", checks)
}

func (p *player) how(asked exchange) string {
	switch {
	case p.policy.Refresh:
		return ", merged into a fresh read of the resource"
	case asked.call.SendKey:
		return ", with the same key"
	default:
		return ""
	}
}

func (p *player) budget(asked exchange) string {
	kind, used := find(asked.decided, events.FailureClassified).Budget, 0
	for _, attempt := range p.attempts[:p.asked+1] {
		e := find(attempt.decided, events.FailureClassified)
		if e != nil && e.Budget == kind && (kind != events.BudgetRule || e.Rule == asked.verdict.Rule) {
			used++
		}
	}
	switch kind {
	case events.BudgetRule:
		return fmt.Sprintf("This is failure %d of the %d that the rule allows.", used, asked.verdict.MaxAttempts)
	case events.BudgetOperation:
		return fmt.Sprintf("This is failure %d of the %d that retry.max_attempts allows.", used, p.policy.Retry.MaxAttempts)
	default:
		return "No attempt is used."
	}
}
