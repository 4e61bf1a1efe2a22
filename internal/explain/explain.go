// Package explain says what the engine would make of one answer from an API.
// It asks the real classifier and the real core, on a virtual clock, and sends nothing.
package explain

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Question is an operation, and what came of one of its attempts.
type Question struct {
	Operation *events.Operation
	Result    caller.Result
	// Attempt counts from 1.
	Attempt int
	// Earlier is what came of the attempts before. If nil, the same did or,
	// where that would have ended the operation, a refused connection.
	Earlier *caller.Result
	// LookupResult is what every lookup after the attempt gets. If nil, they find nothing.
	LookupResult *caller.Result
	Now          time.Time
	// Ahead bounds the further calls that are played. Zero means DefaultAhead.
	Ahead int
}

// Explanation is the answer to a Question.
type Explanation struct {
	Destination string `json:"destination"`
	Tenant      string `json:"tenant"`
	Method      string `json:"method"`
	Path        string `json:"path"`
	// Route is the pattern that matches, or empty.
	Route      string `json:"route"`
	RouteName  string `json:"route_name,omitempty"`
	Safe       bool   `json:"safe"`
	SafeReason string `json:"safe_reason"`

	Attempt int    `json:"attempt"`
	Status  int    `json:"status,omitzero"`
	Rule    string `json:"rule"`
	// When is the rule's condition. A row of the default table has none.
	When  string       `json:"when,omitempty"`
	Class events.Class `json:"class"`
	// MayHaveApplied is about the operation, after a failed attempt.
	MayHaveApplied  bool            `json:"may_have_applied"`
	Error           *events.Failure `json:"error,omitzero"`
	RequestID       string          `json:"request_id,omitempty"`
	RemoteID        string          `json:"remote_id,omitempty"`
	ExpressionError string          `json:"expression_error,omitempty"`

	// Action is succeed, retry, throttle, pause, reconcile or dead_letter. Next says it in words.
	Action string  `json:"action"`
	Next   string  `json:"next"`
	Lookup *Lookup `json:"lookup,omitzero"`
	// Waits and End hold if every further attempt meets the same answer and every lookup finds nothing, or gets Lookup.Answer.
	Waits []Wait   `json:"waits"`
	End   End      `json:"end"`
	Notes []string `json:"notes,omitempty"`
}

// Wait is the time from one call's end to the next one's start.
type Wait struct {
	// Before is attempt or lookup. A lookup has the number of the attempt that it is about.
	Before  policy.Kind `json:"before"`
	Attempt int         `json:"attempt"`
	// Min and Max differ by the jitter.
	Min   Seconds `json:"min_seconds"`
	Max   Seconds `json:"max_seconds"`
	Cause string  `json:"cause"`
	// Times counts the same waits in a row, for successive attempts or lookups.
	Times int `json:"times"`
}

// End is the operation's outcome. Its Status is pending if that lies too many calls ahead.
type End struct {
	Status         events.Status `json:"status"`
	Reason         events.Reason `json:"reason,omitempty"`
	Message        string        `json:"message,omitempty"`
	MayHaveApplied bool          `json:"may_have_applied"`
	// Final says that the dead letter is closed from the start.
	Final    bool `json:"final,omitzero"`
	Attempts int  `json:"attempts"`
	// After runs from the answer, with the least jitter.
	After Seconds `json:"after_seconds"`
}

// Seconds is a duration that is a number of seconds in JSON.
type Seconds time.Duration

var _ json.Marshaler = Seconds(0)

// MarshalJSON implements json.Marshaler.
func (s Seconds) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, time.Duration(s).Round(time.Millisecond).Seconds(), 'f', -1, 64), nil
}

// Explain answers a question about a configuration.
func Explain(cfg *config.Offline, q Question) (*Explanation, error) {
	spec, err := cfg.Find(q.Operation.Destination)
	if err != nil {
		return nil, err
	}
	set, err := destination.New([]destination.Spec{spec})
	if err != nil {
		return nil, err
	}
	defer set.Close()
	op := q.Operation
	p := &player{
		Question: q, set: set, spec: spec,
		route: spec.RouteFor(op.Method, op.RoutePath()), policy: set.Route(op.Destination, op.Method, op.RoutePath()),
	}
	if q.LookupResult != nil && p.route.Reconcile == nil {
		return nil, needReconcile(spec, op)
	}
	if err := p.playUpTo(); err != nil {
		return nil, err
	}
	x := p.explanation()
	x.hide(hider(cfg.Hide, p.route.Reconcile))
	return x, nil
}

func (p *player) explanation() *Explanation {
	op, asked := p.Operation, p.attempts[p.asked]
	verdict := asked.verdict
	x := &Explanation{
		Destination: op.Destination, Tenant: op.Tenant, Method: op.Method, Path: op.RoutePath(),
		Route: p.route.Match, RouteName: p.route.Name, Safe: asked.call.Safe, SafeReason: p.safeReason(asked),
		Attempt: asked.call.Attempt, Status: p.Result.Status, Rule: verdict.Rule, Class: verdict.Class,
		MayHaveApplied: verdict.Class != events.ClassSuccess && (verdict.MayHaveApplied || asked.call.MayHaveApplied),
		Error:          verdict.Error, RemoteID: verdict.RemoteID, ExpressionError: verdict.ExpressionError,
	}
	if verdict.Response != nil {
		x.RequestID = verdict.Response.RequestID
	}
	rules := slices.Concat(p.route.Rules, p.spec.Rules)
	if i := slices.IndexFunc(rules, func(rule classify.Rule) bool { return rule.Name == verdict.Rule }); i >= 0 {
		x.When = rules[i].When.String()
	}
	x.Waits, x.End = p.future(asked)
	x.Action, x.Next = p.next(asked, x)
	x.Lookup = p.shownLookup(asked)
	x.Notes = append(p.evidenceNotes(asked, x), p.notes(asked, x)...)
	return x
}

// Failures names the ways in which a call can get no answer.
var Failures = map[string]caller.Result{
	"timeout": {Err: errTimeout},
	"reset":   {Err: errors.New("the connection was reset")},
	"refused": {Err: errors.New("the connection was refused"), Unsent: true},
}

// errTimeout is a net.Error that says so, as the caller's is.
var errTimeout error = timeoutError{}

type timeoutError struct{}

func (timeoutError) Error() string   { return "no answer within the timeout" }
func (timeoutError) Timeout() bool   { return true }
func (timeoutError) Temporary() bool { return false }
