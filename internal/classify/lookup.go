package classify

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// blankSuccess is an answer that says nothing either way.
var blankSuccess = expr.Message{Status: http.StatusOK, Body: []byte("{}")}

func (j *judgement) lookup() {
	// Only these give a lookup its class. An expected 404, say, is no finding here.
	j.decide(func(rule *Rule) bool {
		return rule.Class == events.ClassThrottled || rule.Class == events.ClassPersistentRecoverable
	})
	switch {
	case j.matched == nil && j.verdict.Rule == rowUnreadable.name:
		j.unreadableLookup(j.flaw())
	case j.matched != nil || j.cause != nil || j.verdict.ExpressionError != "":
	case j.Lookup == nil:
		j.unreadableLookup(errors.New("the route has no reconcile"))
	case j.result.Status != 0 && slices.Contains(j.Lookup.NoMatchStatuses, j.result.Status):
		j.take(rowNoMatch)
		j.verdict.Complete = true
	case !j.succeeded():
	case !j.lookupCanRead():
		j.unreadableLookup(j.flaw())
	default:
		j.readLookup()
	}
}

// lookupCanRead is stricter than a rule is: to has() and orValue() any text looks like a list with nothing in it.
func (j *judgement) lookupCanRead() bool {
	matches := j.Lookup.Matches
	switch j.shape() {
	case shapeCut, shapePage:
		return false
	case shapeText, shapeMalformed:
		return matches.ReadsBodyAsText() || !matches.ReadsBody() && !j.Reading.JSON
	case shapeEmpty:
		return !j.Reading.JSON || !matches.ReadsBody()
	default:
		return true
	}
}

func (j *judgement) unreadableLookup(err error) {
	j.take(rowUnreadableLookup)
	j.cause = fmt.Errorf("the lookup's answer cannot be read: %w", err)
}

func (j *judgement) readLookup() {
	rule, onlyLacks := j.ruleAgainstLookup()
	if rule == nil || onlyLacks {
		j.readFindings()
		j.verdict.Complete = j.verdict.Complete && rule == nil
	}
	if rule != nil && len(j.verdict.Matches) == 0 {
		j.take(plainRow(clip(rule.Name, policy.MaxIDBytes), events.ClassTransient))
		j.cause = fmt.Errorf("%s classes the lookup's answer as a failure (%.200s); if that answer is a good one, "+
			"put a rule with class: success for it first", rule.Name, j.readError().message)
	}
}

// ruleAgainstLookup returns the rule that classes a lookup's 2xx as a failure, if the first to match does.
//
// Some rules fail an answer only for what it lacks, as !has(response.body.id) and response.status != 201
// do. On a route, in a preset or where it reads op, such a rule is about the operation's own answer.
// Otherwise it may be about either, so the records in the answer count and their absence does not.
func (j *judgement) ruleAgainstLookup() (rule *Rule, onlyLacks bool) {
	var lacking *Rule
	for i := range j.Rules {
		rule := &j.Rules[i]
		if matches, _ := j.matches(rule); !matches { // One that fails on this answer was written for another.
			continue
		}
		if !rule.fails() {
			break
		}
		if !j.wouldMatch(rule, blankSuccess) || rule.When.NamesMemberOf(j.vars) {
			return rule, false
		}
		if ofAnyCall, _ := rule.When.Bool(&expr.Vars{Response: blankSuccess}); ofAnyCall && rule.EveryCall {
			lacking = cmp.Or(lacking, rule)
		}
	}
	return lacking, true
}

func (j *judgement) readFindings() {
	watched := j.vars.Watched(false)
	ids, err := j.distinctMatches(watched)
	mismatch := watched.Mismatch()
	switch {
	case mismatch != nil:
		j.expressionFailed("matches", mismatch)
		if err != nil || !j.foundAnyway(ids) {
			j.take(rowMismatch)
			j.cause = fmt.Errorf("in the lookup's matches, %w", mismatch)
			return
		}
	case err != nil:
		j.expressionFailed("matches", err)
		j.unreadableLookup(fmt.Errorf("matches: %w", err))
		return
	}
	j.verdict.Matches = ids[:min(len(ids), policy.MaxMatches)]
	j.verdict.Complete = j.complete() && mismatch == nil && len(ids) <= policy.MaxMatches
}

// foundAnyway reports whether there are matches, and the very same had text been read as the numbers
// that it spells. The mismatch was then with some other record, as in a list whose references are of both kinds.
func (j *judgement) foundAnyway(ids []string) bool {
	if len(ids) == 0 {
		return false
	}
	again, err := j.distinctMatches(j.vars.Watched(true))
	return err == nil && slices.Equal(again, ids)
}

func (j *judgement) complete() bool {
	if j.Lookup.Complete == nil {
		return true
	}
	watched := j.vars.Watched(false)
	complete, err := j.Lookup.Complete.Bool(watched)
	if mismatch := watched.Mismatch(); mismatch != nil {
		err = mismatch
	}
	if err != nil {
		j.expressionFailed("complete", err)
	}
	return complete && err == nil
}

// distinctMatches gives a unique lookup's matches that have no id as one empty id.
func (j *judgement) distinctMatches(vars *expr.Vars) ([]string, error) {
	read := j.Lookup.Matches.IDs
	if j.Lookup.Unique {
		read = j.Lookup.Matches.Found
	}
	ids, err := read(vars)
	if err != nil {
		return nil, err
	}
	var distinct []string
	seen := make(map[string]bool, len(ids))
	for _, id := range ids {
		if id, err = j.storedID(id); err != nil && !j.Lookup.Unique {
			return nil, err
		}
		if !seen[id] {
			seen[id] = true
			distinct = append(distinct, id)
		}
	}
	return distinct, nil
}
