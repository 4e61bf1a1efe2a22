package explain

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	// MaxAttempt bounds Question.Attempt.
	MaxAttempt = 1000
	// DefaultAhead is enough for a day of one call every two minutes.
	DefaultAhead = 800
)

// player plays the API's part opposite the core.
type player struct {
	Question
	set    *destination.Set
	spec   destination.Spec
	route  destination.RouteSpec
	policy *policy.Route

	machine  *machine
	attempts []exchange
	// asked is the index of the attempt that is explained.
	asked int
	// lookup is the first since that attempt.
	lookup *Lookup
	// readings holds the verdict on LookupResult for each attempt.
	readings map[int]policy.Verdict
}

// exchange is an attempt and what the core made of it.
type exchange struct {
	call    policy.Call
	verdict policy.Verdict
	decided []*events.Event
	// end is the length of the log before its answer.
	end int
}

// playUpTo finds a history that leads to the attempt asked about, and plays on
// from there. If none does, the last attempt that is made takes its place.
func (p *player) playUpTo() error {
	histories := []caller.Result{p.Result, Failures["refused"]}
	if p.Earlier != nil {
		histories = []caller.Result{*p.Earlier}
	}
	best, furthest := histories[0], 0
	for _, earlier := range histories {
		if err := p.play(earlier, p.Attempt); err != nil || len(p.attempts) >= p.Attempt {
			return err
		}
		if len(p.attempts) > furthest {
			best, furthest = earlier, len(p.attempts)
		}
	}
	if outcome := p.machine.outcome(); furthest == 0 && outcome != nil {
		return fmt.Errorf("the operation would get no attempt: %s", outcome.Message)
	}
	if err := p.play(best, max(furthest, 1)); err != nil || len(p.attempts) > p.asked {
		return err
	}
	return errors.New("the operation would get no attempt")
}

func (p *player) play(earlier caller.Result, attempt int) (err error) {
	p.attempts, p.asked, p.lookup, p.readings = nil, attempt-1, nil, map[int]policy.Verdict{}
	record, err := events.EncodeOperation(p.Operation)
	if err != nil {
		return err
	}
	if p.machine, err = newMachine(*p.policy, p.Now); err != nil {
		return err
	}
	if _, err := p.machine.feed(core.Submitted{Previous: -1, Record: record}); err != nil {
		return err
	}
	// Before the attempt, only lookups that can never be built come to more than a few in a row.
	for left := DefaultAhead; left > 0; left-- {
		call, err := p.machine.nextCall()
		if call == nil {
			return err
		}
		result := p.Result
		if len(p.attempts) < p.asked {
			result = earlier
		}
		if err := p.answer(call, result); err != nil {
			return err
		}
		if call.Kind == policy.KindAttempt && len(p.attempts) <= attempt {
			left = DefaultAhead + 1
			if len(p.attempts) == attempt {
				left = cmp.Or(p.Ahead, DefaultAhead) + 1
			}
		}
	}
	return nil
}

func (p *player) answer(call *core.Call, result caller.Result) error {
	verdict := policy.Verdict{Class: events.ClassSuccess}
	switch call.Kind {
	case policy.KindRefresh:
		verdict.Fresh = &policy.Fresh{Body: p.Operation.Body, ETag: `"1"`}
	case policy.KindLookup:
		verdict = p.lookUp(call.Call)
	default:
		// Dates in the answer keep their distance from now.
		verdict = p.set.Explain(call.Call, result, p.Now)
		verdict.Renewed = p.spec.Auth.OAuth2 != nil
		if errors.Is(result.Err, errTimeout) {
			p.machine.now = p.machine.now.Add(call.Timeout)
		}
	}
	end := len(p.machine.log)
	decided, err := p.machine.feed(core.Finished{Identity: p.Operation.Identity(), Call: call.ID, Verdict: verdict})
	if call.Kind == policy.KindAttempt {
		p.attempts = append(p.attempts, exchange{call.Call, verdict, decided, end})
	}
	return err
}
