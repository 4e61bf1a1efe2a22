// Package classify turns the result of a call into a verdict. It does no I/O
// and reads no clock.
//
// Every expression here is compiled with the scope expr.AfterCall.
package classify

import (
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
	// bodyShape is read through shape.
	bodyShape shape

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
	j.holdToFormat()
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
