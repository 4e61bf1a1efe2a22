package destination

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// route is a RouteSpec made ready for use, or a destination's own settings.
type route struct {
	pattern pattern
	// plain and keyed differ only in the key.
	plain, keyed policy.Route
	idempotency  *Idempotency
	headers      http.Header
	classifier   classify.Classifier
	// lookup is nil without reconcile.
	lookup *expr.Request
}

func newRoute(spec RouteSpec, match pattern, base *url.URL) *route {
	r := &route{
		pattern:     match,
		plain:       newPolicy(spec),
		idempotency: spec.Idempotency,
		headers:     overlay(http.Header{}, spec.Headers),
		classifier:  classify.Classifier{Rules: spec.Rules, Reading: spec.Reading, RemoteID: spec.RemoteID, Refresh: spec.Refresh},
	}
	if spec.Reconcile != nil {
		reconcile := *spec.Reconcile
		reconcile.Request.Method = cmp.Or(reconcile.Request.Method, http.MethodGet)
		r.lookup, r.classifier.Lookup, r.plain.Reconcile = &reconcile.Request, &reconcile.Lookup, &reconcile.Timing
		r.plain.Resource = cmp.Or(spec.Resource, r.lookupPath())
	}
	if spec.Idempotent != nil {
		r.plain.Idempotent = func(op *events.Operation) (bool, error) {
			return idempotent(spec.Idempotent, &expr.Vars{Op: op, Params: match.params(op.Path)})
		}
	}
	r.describe(spec, base)
	return r
}

func (s RouteSpec) check() error {
	switch {
	case s.Reconcile != nil && s.RemoteID == nil && !s.Reconcile.Timing.Unique:
		return errors.New("reconcile requires remote_id, so that one record is not counted for two operations")
	case s.Reconcile != nil && s.Reconcile.Lookup.Matches == nil:
		return errors.New("reconcile requires matches")
	}
	return nil
}

func newPolicy(spec RouteSpec) policy.Route {
	name := cmp.Or(spec.Name, spec.Match)
	nameIf := func(own bool) string {
		if own {
			return name
		}
		return ""
	}
	p := policy.Route{
		Name:      name,
		Timeout:   spec.Timeout,
		Pool:      policy.Pool{Name: nameIf(spec.OwnPool), Size: spec.Concurrency},
		Retry:     spec.Retry,
		Breaker:   spec.Breaker,
		MaxHold:   spec.MaxHold,
		Resource:  spec.Resource,
		Refresh:   spec.Refresh,
		Retention: spec.Retention,
		Severity:  spec.Severity,
	}
	p.Breaker.Name = nameIf(spec.OwnBreaker)
	p.Unprovable = classify.UnprovableRules(spec.Rules)
	if limit := spec.Limit; limit != nil {
		p.Limit = &policy.Limit{Name: nameIf(spec.OwnLimit || limit.EachEndpoint), Scope: limit.Scope, Requests: limit.Requests, Per: limit.Per}
		p.LookupLimit = p.Limit
	}
	p.Deduplicates = spec.Idempotent != nil && spec.Idempotent.String() != "true"
	return p
}

func idempotent(condition *expr.Expr, vars *expr.Vars) (bool, error) {
	yes, err := condition.Bool(vars)
	if errors.Is(err, expr.ErrMissing) {
		return false, nil
	}
	if !yes {
		return false, err
	}
	// has(op.body.transactionId) is true of a null id, on which no API deduplicates.
	still, err := condition.Bool(vars.WithoutNulls())
	return still || err != nil, nil
}

// lookupPath is the lookup's path without its query, and with {} for each expression.
func (r *route) lookupPath() string {
	if r.lookup.Path == nil {
		return "/"
	}
	return "/" + strings.TrimPrefix(withoutQuery(r.lookup.Path.Outline()), "/")
}

func withoutQuery(path string) string {
	path, _, _ = strings.Cut(path, "?")
	return path
}

// policy is the route's for a method.
func (r *route) policy(method string) *policy.Route {
	if r.carriesKey(method) {
		return &r.keyed
	}
	return &r.plain
}

func (r *route) carriesKey(method string) bool {
	switch {
	case r.idempotency == nil || r.idempotency.Window <= 0:
		return false
	case len(r.idempotency.Methods) > 0:
		return slices.Contains(r.idempotency.Methods, method)
	default:
		return method != http.MethodGet && method != http.MethodHead && method != http.MethodOptions
	}
}

// overlay sets in header every name that over has, in any letter case.
func overlay(header http.Header, over map[string][]string) http.Header {
	for name := range over {
		header.Del(name)
	}
	for name, values := range over {
		for _, value := range values {
			header.Add(name, value)
		}
	}
	return header
}
