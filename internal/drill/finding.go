package drill

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/explain"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Verdict sums up a subject's runs. A request that the API rejects is a dead
// letter on any route, so that fault counts only if it leaves doubt.
type Verdict string

// The verdicts.
const (
	// Recovers says that the engine saw every fault through by itself.
	Recovers Verdict = "recovers"
	// NeedsPerson says that some fault ends in a dead letter, or in a second effect.
	NeedsPerson Verdict = "needs_person"
	// Unproven says that the drill could not tell, for want of a real sample or a real answer to its lookup.
	Unproven Verdict = "unproven"
	// Unfinished says that time ran out.
	Unfinished Verdict = "unfinished"
)

// Finding is the drill of one operation.
type Finding struct {
	Destination string `json:"destination"`
	// Route is its pattern, or empty where none matches.
	Route  string `json:"route"`
	Method string `json:"method"`
	Path   string `json:"path"`
	// Sample is the sample's id, or empty for an operation that was made up.
	Sample  string   `json:"sample,omitempty"`
	Results []Result `json:"results"`
	// MatchesRun says that the route's own matches read an answer. If not, what its lookups show is assumed.
	MatchesRun bool    `json:"matches_run"`
	Verdict    Verdict `json:"verdict"`
	// Why and Fix go with any verdict but Recovers.
	Why string   `json:"why,omitempty"`
	Fix []string `json:"fix,omitempty"`
	// Untested lists what the results take on trust.
	Untested []string `json:"untested,omitempty"`
}

func judge(cfg *config.Offline, s *subject, runs []*run) (*Finding, error) {
	f := &Finding{Destination: s.spec.Name, Route: s.route.Match, Method: s.op.Method, Path: s.op.RoutePath(), Verdict: Recovers}
	if !s.madeUp {
		f.Sample = s.op.ID
	}
	for _, r := range runs {
		r.Status, r.Applied = cmp.Or(r.Status, events.StatusPending), r.api.timesApplied()
		r.LookupProblem = cfg.Hide(r.LookupProblem)
		f.Results = append(f.Results, r.Result)
	}
	f.MatchesRun = s.reading != nil
	f.weigh(s, runs)
	f.noteTrust(s, runs)
	if f.Verdict == Recovers || f.Verdict == Unproven {
		if err := f.checkRealWaits(cfg, s); err != nil {
			return nil, err
		}
	}
	for i := range f.Fix {
		f.Fix[i] = cfg.Hide(f.Fix[i])
	}
	return f, nil
}

func (f *Finding) where(test func(Result) bool) (found []Result) {
	return slices.DeleteFunc(slices.Clone(f.Results), func(r Result) bool { return !test(r) })
}

func (f *Finding) conclude(verdict Verdict, why string, fix ...string) {
	f.Verdict, f.Why, f.Fix = verdict, why, fix
}

const giveSample = "Give a real operation with --operations."

func (f *Finding) weigh(s *subject, runs []*run) {
	blind := f.where(func(r Result) bool { return r.LookupProblem != "" })
	var open []Result
	for _, r := range runs {
		if !r.over {
			open = append(open, r.Result)
		}
	}
	doubted := f.where(func(r Result) bool { return r.Reason == events.ReasonUncertain })
	dropped := f.where(func(r Result) bool {
		ended := r.Status == events.StatusDeadLettered || r.Status == events.StatusRejected
		return ended && (r.Fault != Rejected || r.MayHaveApplied)
	})
	switch {
	case len(doubted) > 0:
		f.weighDoubt(s, doubted)
	case len(dropped) > 0:
		f.conclude(NeedsPerson, fmt.Sprintf("After %s it is a dead letter (%s).", list(dropped), dropped[0].Reason), fixFor(dropped[0]))
	case len(blind) > 0 && s.madeUp:
		f.conclude(Unproven, "It relies on its lookup, which was not exercised: that needs a real body ("+blind[0].LookupProblem+").", giveSample)
	case len(blind) > 0:
		f.conclude(NeedsPerson, "Its lookup cannot be built, so a call in doubt becomes a dead letter when retry.total ends ("+blind[0].LookupProblem+").",
			"Put what the lookup reads into the operation, or correct reconcile.")
	case len(open) > 0:
		f.conclude(Unfinished, fmt.Sprintf("After %s it had no outcome when the drill's time ran out.", list(open)),
			"See what would follow with engine explain.")
	default:
		f.weighLookup(s, runs)
	}
}

func (f *Finding) weighDoubt(s *subject, doubted []Result) {
	why := fmt.Sprintf("After %s nobody knows whether it took effect: it is a dead letter, uncertain.", list(doubted))
	place := "on this route"
	if s.route.Match == "" {
		place = "on a route for it"
	}
	fix := []string{
		"If the API honours idempotency keys, set idempotency: {header: Idempotency-Key}.",
		"If repeating the call does no harm, set idempotent: true " + place + ".",
		"If the API can search for the record, set remote_id and reconcile " + place + ".",
	}
	switch {
	case s.route.Reconcile != nil && !slices.ContainsFunc(doubted, byDefaultTable):
		fix = []string{fmt.Sprintf("No absence clears the doubt that %s raises. If it says reconcile: false on purpose, "+
			"only a webhook that confirms the operation spares a person.", doubted[0].Rule)}
	case policy.SafeMethod(s.op.Method) || !slices.ContainsFunc(doubted, byDefaultTable):
		fix = append([]string{fixFor(doubted[0])}, fix[len(fix)-1])
	case s.route.Idempotent != nil:
		condition := strings.Join(strings.Fields(s.route.Idempotent.String()), " ")
		fix[1] = "Make the operation meet the route's idempotent: " + condition
		if s.madeUp {
			f.conclude(Unproven, "It is safe only where idempotent holds, and that is false of the made-up operation: "+condition, giveSample)
			return
		}
	}
	f.conclude(NeedsPerson, why, fix...)
}

func fixFor(r Result) string {
	if r.Reason == events.ReasonExhausted {
		return "Raise max_attempts: one failure uses them up."
	}
	return fmt.Sprintf("Check that %s is meant to give the class %s.", r.Rule, r.Class)
}

func list(results []Result) string {
	var names []string
	for _, r := range results {
		names = append(names, faultWords[r.Fault])
	}
	return strings.Join(names, " or ")
}

var faultWords = map[Fault]string{
	NetworkBlocked: "a blocked network", Throttled: "a 429", Rejected: "a 400",
	Unauthorized: "a 401", ServerError: "a 500", AnswerLost: "a lost answer",
}

func (f *Finding) noteTrust(s *subject, runs []*run) {
	switch {
	case !slices.ContainsFunc(runs, func(r *run) bool { return r.lookedUp }):
	case s.reading == nil:
		f.Untested = append(f.Untested, "The lookup was built and sent, but matches was not run: what it shows is assumed.")
	default:
		f.Untested = append(f.Untested, "matches was run for the lost answer. That it shows nothing where there is no record is assumed.")
	}
	for _, r := range runs {
		switch {
		case r.Applied < 2 || r.lookedUp || policy.SafeMethod(s.op.Method):
		case r.first.RepeatUntil.IsZero():
			f.Untested = append(f.Untested, "After a lost answer the API gets the call twice. That this does no harm rests on idempotent.")
		default:
			f.Untested = append(f.Untested, "After a lost answer the API gets the call twice, and must honour "+s.route.Idempotency.Header+".")
		}
	}
}

// callsAhead covers the lookups that come before a second attempt.
const callsAhead = 10

// checkRealWaits catches what shortening the waits would hide: a deadline or a
// key that runs out before the retry or the lookup is due.
func (f *Finding) checkRealWaits(cfg *config.Offline, s *subject) error {
	for _, r := range f.where(func(r Result) bool { return r.Status == events.StatusSucceeded && r.Class != events.ClassSuccess }) {
		x, err := explain.Explain(cfg, explain.Question{
			Operation: timeless(s.op), Result: r.Fault.result(), Attempt: 1, Now: time.Now(), Ahead: callsAhead,
		})
		if err != nil {
			return err
		}
		retried := x.End.Attempts > 1 || r.Reason == events.ReasonReconciled && len(x.Waits) > 0
		if !retried && x.End.Status == events.StatusDeadLettered {
			f.conclude(NeedsPerson,
				fmt.Sprintf("With its real waits, time runs out after %s: it is a dead letter (%s).", faultWords[r.Fault], x.End.Reason),
				"Make retry.total, and idempotency.window less the timeout, longer than the waits; engine explain shows them.")
			return nil
		}
	}
	return nil
}

func byDefaultTable(r Result) bool { return strings.HasPrefix(r.Rule, "default:") }
