package classify

import (
	"errors"
	"fmt"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

func (j *judgement) refresh() {
	j.decide(func(rule *Rule) bool { return rule.Class != events.ClassSuccess || j.is2xx() })
	if !j.succeeded() {
		return
	}
	tooLarge := j.result.Truncated && j.result.Err == nil
	if j.shape() == shapePage || j.shape() == shapeCut && !tooLarge {
		j.take(j.flawRow())
		j.cause = fmt.Errorf("reading the resource: %w", j.flaw())
		return
	}
	var err error
	if j.verdict.Fresh, err = j.fresh(); err != nil {
		j.take(rowUnmergeable)
		j.cause = fmt.Errorf("cannot refresh: %w", err)
	}
}

var errResourceTooLarge = fmt.Errorf("the resource is larger than %d bytes", policy.MaxFreshBody)

func (j *judgement) fresh() (*policy.Fresh, error) {
	if j.result.Truncated {
		return nil, errResourceTooLarge
	}
	resource, ok := members(expr.TrimBOM(j.result.Body))
	if !ok {
		return nil, errors.New("the resource is not a JSON object")
	}
	op := j.call.Operation
	changes, ok := members(op.Body)
	if !ok && (len(op.Body) > 0 || op.BodyText != nil || op.BodyBase64 != nil || op.Form != nil) {
		return nil, errors.New("the operation's body must be a JSON object, in the field body")
	}
	fresh := &policy.Fresh{Body: merge(resource, changes), ETag: j.result.Header.Get("ETag")}
	switch {
	case len(fresh.Body) > policy.MaxFreshBody:
		return nil, errResourceTooLarge
	case len(fresh.ETag) > policy.MaxMessageBytes:
		return nil, fmt.Errorf("the resource's ETag is longer than %d bytes", policy.MaxMessageBytes)
	case j.scrubber.finds(fresh.Body) || j.scrubber.finds([]byte(fresh.ETag)):
		// Redacting it would write the redaction back to the API.
		return nil, errors.New("the resource holds the destination's credential, which must not be stored")
	}
	return fresh, nil
}
