package classify

import (
	"errors"
	"fmt"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// decide sets the class from the first eligible rule that matches, else from the table.
func (j *judgement) decide(eligible func(*Rule) bool) {
	// An undecided rule might have matched, so nothing after it may claim more than the table knows.
	var undecided *Rule
	doubt := false
	for i := range j.Rules {
		rule := &j.Rules[i]
		if !eligible(rule) || !j.sees(rule) || undecided != nil && !j.is2xx() && rule.reassures() {
			continue
		}
		matches, err := j.matches(rule)
		if !matches && err == nil {
			continue
		}
		cut := errors.Is(err, expr.ErrNotWhole)
		if err != nil && !cut {
			j.expressionFailed(rule.Name, err)
		}
		switch {
		case !j.is2xx():
		case err != nil && !cut:
			j.unjudged(rule, rowRuleError, err)
			return
		case rule.fails() && (cut || undecided != nil):
			j.unjudged(rule, j.flawRow(), j.flaw())
			return
		}
		if matches {
			j.matched = rule
			break
		}
		undecided, doubt = rule, doubt || cut && !j.is2xx() && rule.doubts()
	}
	j.take(j.tableRow(undecided == nil))
	if j.matched != nil {
		j.apply(j.matched)
	}
	j.verdict.MayHaveApplied = j.verdict.MayHaveApplied || doubt
}

// sees keeps a call that got no answer from rules that were written for answers.
func (j *judgement) sees(rule *Rule) bool {
	return j.result.Status != 0 || rule.When.NamesNoAnswer() && rule.Class != events.ClassSuccess
}

// fails reports whether the rule turns a 2xx into a failure.
func (r *Rule) fails() bool { return r.Class != "" && r.Class != events.ClassSuccess }

func (r *Rule) reassures() bool {
	return r.Class == events.ClassSuccess || r.Applied != nil && !*r.Applied
}

func (r *Rule) doubts() bool {
	if r.Applied != nil {
		return *r.Applied
	}
	return r.Class == events.ClassUncertain
}

// matches fails with expr.ErrNotWhole if the rule needs a body that it cannot read.
func (j *judgement) matches(rule *Rule) (bool, error) {
	vars := j.vars
	if j.hiddenFrom(rule.When) {
		vars = j.withoutBody()
	}
	matches, err := rule.When.Bool(vars)
	switch {
	case err == nil || errors.Is(err, expr.ErrNotWhole):
		return matches, err
	case errors.Is(err, expr.ErrMissing) && rule.When.ReadsBodyAsText() && j.is2xx() && (j.shape() == shapePage || j.shape() == shapeMalformed):
		return false, expr.ErrNotWhole // It looks for a member too.
	case errors.Is(err, expr.ErrMissing):
		return false, nil
	}
	// "errors": null is how many APIs write a field that they lack.
	if matches, again := rule.When.Bool(vars.WithoutNulls()); !matches && (again == nil || errors.Is(again, expr.ErrMissing)) {
		return false, nil
	}
	return false, err
}

// unjudged treats as a reset a 2xx that a rule could not judge.
func (j *judgement) unjudged(rule *Rule, r row, err error) {
	j.take(r)
	j.cause = fmt.Errorf("%s could not judge the answer: %w", rule.Name, err)
}

// holdToFormat puts in doubt a success that is not the API's JSON, unless a rule has read it as text.
func (j *judgement) holdToFormat() {
	if !j.succeeded() || j.matched != nil && j.matched.When.ReadsBodyAsText() || !j.breaksFormat() {
		return
	}
	j.take(j.flawRow())
	j.matched, j.verdict.MaxAttempts = nil, 0
	j.cause = fmt.Errorf("response.format is json, but %w", j.flaw())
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
