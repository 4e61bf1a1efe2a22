// Package classify turns the result of a call into a verdict. It does no I/O
// and reads no clock.
//
// Every expression here is compiled with the scope expr.AfterCall.
package classify

import (
	"errors"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Classify reads the result of a call that ended at now. The secrets, in each
// spelling and longest first, are removed from everything that the verdict keeps.
func (c *Classifier) Classify(call policy.Call, result caller.Result, now time.Time, secrets []string) policy.Verdict {
	j := &judgement{
		Classifier: c, call: call, result: result, now: now,
		vars: Vars(call), scrubber: newScrubber(secrets),
	}
	j.vars.Response = expr.Message{Status: result.Status, Header: result.Header, Body: result.Body, Cut: result.Truncated}
	switch call.Kind {
	case policy.KindLookup:
		j.lookup()
	case policy.KindRefresh:
		j.refresh()
	default:
		j.attempt()
	}
	j.finish()
	return j.verdict
}

// Vars returns what expressions see of a call before it has an answer.
func Vars(call policy.Call) *expr.Vars {
	return &expr.Vars{Op: call.Operation, Key: call.Key, Attempt: call.Attempt, StartedAt: call.StartedAt, Params: call.Params}
}

// NotSent is the verdict on a call that was given up before it reached the network.
func NotSent(class events.Class, rule string, cause error) policy.Verdict {
	return policy.Verdict{Class: class, Rule: rule, Unsent: true, Error: &events.Failure{Message: clip(cause.Error(), policy.MaxMessageBytes)}}
}

// judgement is the work on one result.
type judgement struct {
	*Classifier
	call     policy.Call
	result   caller.Result
	now      time.Time
	vars     *expr.Vars
	scrubber scrubber

	verdict policy.Verdict
	// matched is the rule behind the verdict, if one is.
	matched *Rule
	// cause, if set, is the engine's own account of the failure, in place of the API's.
	cause error
}

func (j *judgement) is2xx() bool { return j.result.Status/100 == 2 }

func (j *judgement) succeeded() bool { return j.verdict.Class == events.ClassSuccess }

func (j *judgement) isRead() bool {
	return j.call.Kind == policy.KindLookup || j.call.Kind == policy.KindRefresh
}

func (j *judgement) attempt() {
	j.decide(func(rule *Rule) bool { return !j.mistakesKeyInUse(rule) })
	j.verdict.NoRecord = j.succeeded() && !j.madeRecord()
	if !j.succeeded() || j.verdict.NoRecord || j.RemoteID == nil {
		return
	}
	id, err := j.RemoteID.ID(j.vars)
	if err == nil {
		id, err = j.storedID(id)
	}
	j.verdict.RemoteID = id
	if err != nil {
		j.expressionFailed("remote_id", err)
	}
}

// storedID refuses a long id, since cutting it could make two ids one.
func (j *judgement) storedID(id string) (string, error) {
	if id = j.scrubber.text(id); len(id) > policy.MaxIDBytes {
		return "", fmt.Errorf("the id is longer than %d bytes", policy.MaxIDBytes)
	}
	return id, nil
}

// decide sets the class from the first eligible rule that matches, else from the table.
func (j *judgement) decide(eligible func(*Rule) bool) {
	// An undecided rule might have matched, so nothing after it may claim more than the table knows.
	undecided, doubt := false, false
	for i := range j.Rules {
		rule := &j.Rules[i]
		if !eligible(rule) || !j.sees(rule) || undecided && rule.reassures() {
			continue
		}
		matches, err := j.matches(rule)
		if matches {
			j.matched = rule
			break
		}
		if err == nil {
			continue
		}
		cut := errors.Is(err, expr.ErrNotWhole)
		if !cut {
			j.expressionFailed(rule.Name, err)
		}
		if j.is2xx() {
			j.unreadable(rule, err)
			return
		}
		undecided, doubt = true, doubt || cut && rule.doubts()
	}
	j.take(j.tableRow(!undecided))
	if j.matched != nil {
		j.apply(j.matched)
	}
	j.verdict.MayHaveApplied = j.verdict.MayHaveApplied || doubt
}

// sees keeps a call that got no answer from rules that were written for answers.
func (j *judgement) sees(rule *Rule) bool {
	return j.result.Status != 0 || rule.When.NamesNoAnswer() && rule.Class != events.ClassSuccess
}

func (r *Rule) reassures() bool {
	return r.Class == events.ClassSuccess || r.Applied != nil && !*r.Applied
}

func (r *Rule) doubts() bool {
	if r.Applied != nil {
		return *r.Applied
	}
	return r.Class == events.ClassUncertain
}

func (j *judgement) matches(rule *Rule) (bool, error) {
	matches, err := rule.When.Bool(j.vars)
	switch {
	case err == nil || errors.Is(err, expr.ErrNotWhole):
		return matches, err
	case errors.Is(err, expr.ErrMissing):
		return false, nil
	}
	// "errors": null is how many APIs write a field that they lack.
	if matches, again := rule.When.Bool(j.vars.WithoutNulls()); !matches && (again == nil || errors.Is(again, expr.ErrMissing)) {
		return false, nil
	}
	return false, err
}

// unreadable treats as a reset a 2xx that a rule could not judge.
func (j *judgement) unreadable(rule *Rule, err error) {
	j.cause = fmt.Errorf("%s could not judge the answer: %w", rule.Name, err)
	if errors.Is(err, expr.ErrNotWhole) {
		j.take(rowCutBody)
	} else {
		j.take(rowRuleError)
	}
}

func (j *judgement) take(r row) {
	j.verdict.Rule, j.verdict.Class, j.verdict.MayHaveApplied = r.name, r.unsafe, r.doubt
	if j.call.Safe || j.isRead() {
		j.verdict.Class = r.safe
	}
}

func (j *judgement) apply(rule *Rule) {
	v := &j.verdict
	v.Rule, v.MaxAttempts = clip(rule.Name, policy.MaxIDBytes), rule.MaxAttempts
	if rule.Class != "" {
		v.Class = rule.Class
	}
	switch {
	case rule.doubts():
		v.MayHaveApplied = true
	case rule.Applied != nil && j.result.Status != 0: // Silence is no evidence.
		v.MayHaveApplied = false
	}
}

func (j *judgement) expressionFailed(what string, err error) {
	if j.verdict.ExpressionError == "" {
		j.verdict.ExpressionError = j.stored(what+": "+err.Error(), policy.MaxMessageBytes)
	}
}

// finish adds what every kind of call has, once its class is known.
func (j *judgement) finish() {
	v := &j.verdict
	v.Unsent = j.result.Unsent && j.result.Status == 0
	if v.Unsent || j.isRead() || j.succeeded() {
		v.MayHaveApplied = false
	}
	if v.Class == events.ClassUncertain && !v.MayHaveApplied {
		v.Class = events.ClassTransient
	}
	if !j.isRead() {
		j.weighEvidence()
	}
	v.Wait = j.wait()
	if j.result.Status != 0 {
		v.QuotaReset = j.Reading.quotaReset(j.result.Header, j.now)
		v.Response = j.response()
	}
	if !j.succeeded() {
		v.Error = j.failure()
	}
}
