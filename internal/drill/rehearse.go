package drill

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	// longestWait caps every wait of the configuration.
	longestWait = 200 * time.Millisecond
	// Timeouts and budgets of time are set so that a slow machine changes no result.
	callTimeout = 20 * time.Second
	ampleTime   = time.Hour
)

// readers are the expressions that read the stand-in's healthy answers.
type readers struct {
	healthy, remoteID, matches *expr.Expr
	mark                       *expr.Template
}

func newReaders() (r readers, err error) {
	var errs [4]error
	r.healthy, errs[0] = expr.Compile("'"+healthyHeader+"' in response.headers", expr.AfterCall, expr.Bool)
	r.remoteID, errs[1] = expr.Compile("'drill-1'", expr.AfterCall, expr.Text)
	r.matches, errs[2] = expr.Compile("response.body.found", expr.AfterCall, expr.List)
	r.mark, errs[3] = expr.CompileTemplate("true", expr.BeforeCall)
	return r, errors.Join(errs[:]...)
}

// rehearse returns a destination with the subject's route alone, at the
// stand-in's address. Nothing is carried over that is not named here.
func (r readers) rehearse(s *subject, name string, address *url.URL) destination.Spec {
	route := s.route
	if route.Match != "" {
		route.Rules = slices.Concat(route.Rules, s.spec.Rules)
	}
	// The pattern stays for the sake of its wildcards, which the lookup and the rules may read.
	route.Match, route.Settings = cmp.Or(route.Match, "/"), shorten(route.Settings)
	route.Rules = slices.Insert(route.Rules, 0, classify.Rule{Name: "drill:healthy", When: r.healthy, Class: events.ClassSuccess})
	if route.RemoteID != nil {
		route.RemoteID = r.remoteID
	}
	if own := route.Reconcile; own != nil {
		request := own.Request
		request.Headers = expr.Values{lookupHeader: {r.mark}}
		maps.Copy(request.Headers, own.Request.Headers)
		route.Reconcile = &destination.Reconcile{
			Request: request, Lookup: classify.Lookup{Matches: r.matches},
			// Verify stays off: a check of the stand-in's lookup says nothing of the API's.
			Timing: policy.Reconcile{
				After: short(own.Timing.After), Every: short(own.Timing.Every), AbsentChecks: own.Timing.AbsentChecks, Unique: own.Timing.Unique,
			},
		}
	}
	return destination.Spec{Name: name, URL: address, Routes: []destination.RouteSpec{route}}
}

func short(wait time.Duration) time.Duration { return min(wait, longestWait) }

func shorten(s destination.Settings) destination.Settings {
	s.Timeout, s.MaxHold, s.Retention, s.Headers = callTimeout, short(s.MaxHold), 0, nil
	s.Retry = policy.Retry{MaxAttempts: s.Retry.MaxAttempts, Total: ampleTime, Schedule: []time.Duration{short(s.Retry.Wait(1, 0))}}
	s.Breaker.OpenFor = short(s.Breaker.OpenFor)
	if s.Limit != nil {
		s.Limit = new(*s.Limit)
		s.Limit.Per = short(s.Limit.Per)
	}
	if s.Idempotency != nil {
		s.Idempotency = new(*s.Idempotency)
		s.Idempotency.Window = ampleTime
	}
	s.Rules = slices.Clone(s.Rules)
	for i := range s.Rules {
		rule := &s.Rules[i]
		// The stand-in's answer to a lookup is not the API's, and so not for the rules to fail.
		rule.EveryCall = false
		if rule.Wait > 0 || rule.WaitFrom != nil {
			rule.Wait, rule.WaitFrom = longestWait, nil
		}
	}
	return s
}
