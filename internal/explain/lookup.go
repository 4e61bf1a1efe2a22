package explain

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Lookup is the request with which the engine would search, or why it cannot be built.
type Lookup struct {
	Method string `json:"method,omitempty"`
	Target string `json:"target,omitempty"`
	// Headers holds the lookup's own, without the route's and the credential.
	Headers events.Values `json:"headers,omitempty"`
	Body    string        `json:"body,omitempty"`
	Problem string        `json:"problem,omitempty"`
	// Answer is nil unless the question has one.
	Answer *LookupAnswer `json:"answer,omitzero"`
}

// LookupAnswer is what the route makes of an answer to its lookup.
type LookupAnswer struct {
	Status   int          `json:"status"`
	Rule     string       `json:"rule"`
	IDs      []string     `json:"ids"`
	Complete bool         `json:"complete"`
	Result   LookupResult `json:"result"`
	// Problem says why it is inconclusive, or which expression failed beside a match.
	Problem string `json:"problem,omitempty"`
	// Meaning says in words what follows from it.
	Meaning string `json:"meaning"`
}

// LookupResult says what an answer to a lookup is evidence of.
type LookupResult string

// The results of a lookup.
const (
	Found        LookupResult = "found"
	Absent       LookupResult = "absent"
	Inconclusive LookupResult = "inconclusive"
)

// lookUp gets the question's answer or else finds nothing, if its request can be built.
func (p *player) lookUp(call policy.Call) policy.Verdict {
	since := len(p.attempts) > p.asked
	if p.lookup == nil && since {
		p.lookup = p.describe(call)
	}
	// With no body at all, it is the question that falls short and not the operation.
	if _, err := p.render(call); err != nil && p.hasBody() {
		return classify.NotSent(events.ClassTransient, "lookup:template", err)
	}
	if p.LookupResult == nil || !since {
		return policy.Verdict{Class: events.ClassSuccess, Complete: true}
	}
	// An answer that proves nothing is met hundreds of times, and may be large.
	if _, read := p.readings[call.Attempt]; !read {
		p.readings[call.Attempt] = p.set.Explain(call, *p.LookupResult, p.Now)
	}
	return p.readings[call.Attempt]
}

func (p *player) hasBody() bool {
	_, contentType := p.Operation.Payload()
	return contentType != ""
}

// shownLookup returns the lookup that follows the attempt or, for a success, checks on it.
// Where none would, it returns one only for the sake of the question's answer.
func (p *player) shownLookup(asked exchange) *Lookup {
	if p.lookup != nil || p.LookupResult == nil && !p.checks(asked) {
		return p.lookup
	}
	call := asked.call
	call.Kind, call.Scope = policy.KindLookup, p.policy.CallScope(policy.KindLookup)
	return p.describe(call)
}

// checks reports whether the engine could try the route's lookup on the attempt's record.
func (p *player) checks(asked exchange) bool {
	reconcile, verdict := p.policy.Reconcile, asked.verdict
	return reconcile != nil && reconcile.Verify && verdict.Class == events.ClassSuccess && !verdict.NoRecord &&
		(reconcile.Unique || verdict.RemoteID != "")
}

func (p *player) describe(call policy.Call) *Lookup {
	lookup, err := p.render(call)
	if err != nil {
		lookup = &Lookup{Problem: err.Error()}
	}
	if p.LookupResult != nil {
		lookup.Answer = p.read(p.set.Explain(call, *p.LookupResult, p.Now))
	}
	return lookup
}

func (p *player) render(call policy.Call) (*Lookup, error) {
	request, err := p.set.Lookup(call)
	if err != nil {
		return nil, err
	}
	target, err := caller.Target(&url.URL{}, request.Path, request.Query)
	if err != nil {
		return nil, err
	}
	body, _ := request.Payload()
	return &Lookup{Method: request.Method, Target: target.RequestURI(), Headers: request.Headers, Body: string(body)}, nil
}

func (p *player) read(verdict policy.Verdict) *LookupAnswer {
	a := &LookupAnswer{
		Status: p.LookupResult.Status, Rule: verdict.Rule, Result: Inconclusive,
		Complete: verdict.Complete, Problem: verdict.ExpressionError,
		// A unique lookup's match need have no id.
		IDs: slices.DeleteFunc(append([]string{}, verdict.Matches...), func(id string) bool { return id == "" }),
	}
	switch {
	case verdict.Class != events.ClassSuccess:
		a.Problem = failureText(verdict.Error)
	case len(verdict.Matches) > 0:
		a.Result = Found
	case a.Complete:
		a.Result = Absent
	default:
		a.Problem = cmp.Or(a.Problem, "complete is false of it, so the record may be on another page")
	}
	if asked := p.attempts[p.asked]; p.checks(asked) && a.Result != Inconclusive {
		a.Meaning = p.checkMeaning(a, asked.verdict.RemoteID)
	} else {
		a.Meaning = p.doubtMeaning(a)
	}
	return a
}

func (p *player) doubtMeaning(a *LookupAnswer) string {
	switch {
	case a.Result == Inconclusive:
		return "It proves nothing: " + a.Problem
	case a.Result == Absent && p.attempts[p.asked].verdict.Unprovable:
		return "It shows no record, which does not clear this doubt."
	case a.Result == Absent:
		return "It shows no record, which counts towards proof that a call in doubt did not take effect."
	case p.policy.Reconcile.Unique:
		return "A call in doubt took effect: with unique, any match is the operation's own."
	default:
		return "A call in doubt took effect, unless other operations hold these records or may have made them."
	}
}

func (p *player) checkMeaning(a *LookupAnswer, remoteID string) string {
	if a.Result == Found && (p.policy.Reconcile.Unique || slices.Contains(a.IDs, remoteID)) {
		return "It shows the record that this call made, so a check of the lookup passes if the API answers so in time."
	}
	return "It does not show the record that this call made, so a check of the lookup misses. Until one passes, the lookup proves no absence."
}

// needReconcile says where a lookup's answer could be tried, if not on this route.
func needReconcile(spec destination.Spec, op *events.Operation) error {
	var routes []string
	for _, route := range spec.Routes {
		if route.Reconcile != nil {
			routes = append(routes, route.Match)
		}
	}
	remedy := "add reconcile to a route for it"
	if len(routes) > 0 {
		remedy = "give the --method and --path of a request that has: " + strings.Join(routes, ", ")
	}
	return fmt.Errorf("%s %s to %s has no lookup to read that answer; %s", op.Method, op.RoutePath(), spec.Name, remedy)
}
