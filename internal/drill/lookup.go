package drill

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/explain"
)

// Answers maps a sample's id to the body with which the real API answers its lookup once
// its record exists. The id may be empty where only one sample has a lookup.
type Answers map[string]caller.Result

// tryLookups runs each subject's matches where there is an answer to run it on. The
// stand-in then shows what matches found there.
func tryLookups(cfg *config.Offline, subjects []*subject, answers Answers) (err error) {
	for id, answer := range answers {
		s, err := answered(subjects, id)
		if err != nil {
			return err
		}
		if s.reading, err = s.read(cfg, answer); err != nil {
			return err
		}
	}
	for _, s := range subjects {
		if s.reading != nil || !s.goesByStatus() {
			continue
		}
		if s.reading, err = s.read(cfg, caller.Result{Status: http.StatusOK, Body: []byte("{}")}); err != nil {
			return err
		}
		// A rule may want more of the body than the drill can make up.
		if s.reading.Result != explain.Found {
			s.reading = nil
		}
	}
	return nil
}

// answered returns the sample that an answer is for.
func answered(subjects []*subject, id string) (*subject, error) {
	var ids []string
	var named []*subject
	for _, s := range subjects {
		if s.madeUp || s.route.Reconcile == nil {
			continue
		}
		if ids = append(ids, s.op.ID); id == "" || id == s.op.ID {
			named = append(named, s)
		}
	}
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(ids) == 0:
		return nil, errors.New("--lookup-response is about a sample, and none takes a route with reconcile; give one with --operations")
	case id == "":
		return nil, fmt.Errorf("several samples have a lookup; say whose answer this is, as in --lookup-response %s=@FILE", ids[0])
	case len(named) == 0:
		return nil, fmt.Errorf("--lookup-response names %q, which is no sample with a lookup; use one of %s", id, strings.Join(ids, ", "))
	default:
		return nil, fmt.Errorf("--lookup-response names %q, which is the id of several samples; give each its own", id)
	}
}

// goesByStatus reports whether the status of the lookup's answer is all that the route reads of it.
func (s *subject) goesByStatus() bool {
	if s.route.Reconcile == nil {
		return false
	}
	lookup := s.route.Reconcile.Lookup
	return len(lookup.NoMatchStatuses) > 0 && !lookup.Matches.Reads("response", "body") && !lookup.Matches.Reads("response", "headers")
}

func (s *subject) read(cfg *config.Offline, answer caller.Result) (*explain.LookupAnswer, error) {
	x, err := explain.Explain(cfg, explain.Question{
		Operation: timeless(s.op), Result: AnswerLost.result(), LookupResult: &answer, Attempt: 1, Now: time.Now(), Ahead: 1,
	})
	if err != nil {
		return nil, err
	}
	return x.Lookup.Answer, nil
}

// weighLookup judges a route that otherwise recovers by what its matches did.
func (f *Finding) weighLookup(s *subject, runs []*run) {
	const tryIt = "See what matches makes of an answer with engine explain --lookup-response @FILE."
	switch {
	case !slices.ContainsFunc(runs, func(r *run) bool { return r.lookedUp }):
	case s.reading == nil && s.madeUp:
		f.conclude(Unproven, "It relies on its lookup, whose matches was not run: that needs a real operation and a real answer.",
			"Give an operation with --operations, and the API's answer to its lookup, once its record exists, with --lookup-response @FILE.")
	case s.reading == nil:
		f.conclude(Unproven, "It relies on its lookup, whose matches was not run: that needs a real answer.",
			fmt.Sprintf("Give the API's answer to this sample's lookup, once its record exists, with --lookup-response %s=@FILE.", s.op.ID))
	case s.reading.Result == explain.Inconclusive:
		f.conclude(NeedsPerson, "The answer to its lookup proves nothing, so a call in doubt becomes a dead letter when retry.total ends ("+
			s.reading.Problem+").", tryIt)
	case s.reading.Result == explain.Absent && s.route.Reconcile.Lookup.Matches.Reads("attempt", "started_at"):
		f.conclude(Unproven, "matches shows no record in the answer, which may be older than attempt.started_at.",
			"Try it with engine explain --lookup-response @FILE --started-at TIME.")
	case s.reading.Result == explain.Absent:
		f.conclude(NeedsPerson, "matches shows no record in the answer that was given, so after a lost answer the call took effect twice.",
			"Check that the answer holds this sample's record, then correct matches.", tryIt)
	}
}
