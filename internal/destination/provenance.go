package destination

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// originOf spells an origin in one way.
func originOf(u *url.URL) string {
	scheme := strings.ToLower(u.Scheme)
	port := cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[scheme])
	return scheme + "://" + net.JoinHostPort(strings.TrimSuffix(strings.ToLower(u.Hostname()), "."), port)
}

// digest is stored in events, so it cannot change.
func digest(parts ...string) string {
	h := sha256.New()
	for _, part := range parts {
		fmt.Fprintf(h, "%d:%s", len(part), part)
	}
	return base64.RawURLEncoding.EncodeToString(h.Sum(nil)[:9])
}

// describe says where the route's keys and remote ids come from.
func (r *route) describe(spec RouteSpec, base *url.URL) {
	p := &r.plain
	p.Origin = originOf(base)
	if spec.RemoteID != nil || spec.Reconcile != nil || spec.Resource != "" {
		p.Provenance = &events.Provenance{Route: r.pattern.outline(), Resource: spec.Resource}
	}
	if spec.Reconcile == nil {
		return
	}
	inputs := r.lookup.Inputs(spec.Reconcile.Lookup.Matches)
	lookup, filter := digest(strings.Trim(base.Path, "/"), inputs.Source, sourceOf(spec.RemoteID)), digest(sourceOf(spec.Reconcile.Lookup.Matches))
	reconcile := p.Reconcile
	p.Provenance.Base = digest(slices.DeleteFunc(strings.Split(base.Path, "/"), func(part string) bool { return part == "" || version.MatchString(part) })...)
	reconcile.Check = digest(p.Origin, p.Provenance.Route, lookup, inputs.Times, filter, fmt.Sprint(reconcile.Unique))
	reconcile.Path = r.lookupPath()
	last := r.pattern.lastSegment()
	reconcile.ListsCollection = last.kind == literal && slices.Contains(strings.Split(strings.ToLower(reconcile.Path), "/"), strings.ToLower(last.text))
	if reconcile.Unique {
		return
	}
	p.Provenance.Lookup, p.Provenance.Filter = lookup, filter
	reconcile.Criteria = func(call policy.Call) policy.Criteria {
		call.Params = r.pattern.params(call.Operation.Path)
		return criteriaOf(p, inputs, classify.Vars(call))
	}
}

func sourceOf(e *expr.Expr) string {
	if e == nil {
		return ""
	}
	return strings.Join(strings.Fields(e.String()), "")
}

// sketchedFields are those of op whose values a sketch holds, and those in which no two operations agree.
var sketchedFields = []string{"body", "body_text", "form", "query", "metadata", "path", "params", "id", "idempotency_key"}

func criteriaOf(route *policy.Route, inputs *expr.Inputs, vars *expr.Vars) policy.Criteria {
	criteria := policy.Criteria{Provenance: *route.Provenance}
	values := plainValues(inputs.Op, vars)
	// Mending a filter keeps the class, as long as it compares the same values of the same fields.
	var compared []string
	for i := inputs.InRequest; i < len(values); i++ {
		compared = append(compared, inputs.Reads[i]+"="+values[i])
	}
	slices.Sort(compared)
	compared = slices.Compact(compared)
	criteria.Class = digest(slices.Concat([]string{route.Origin, criteria.Lookup}, values[:inputs.InRequest], compared)...)
	if inputs.InPath > 0 {
		criteria.Parent = digest(values[:inputs.InPath]...)
	}
	var used []string
	for _, name := range sketchedFields {
		used = append(used, plainValues(inputs.Fields[name], vars)...)
	}
	// A field that the lookup rounds, or only tests for, does not set operations apart.
	criteria.Values = policy.SketchOf(slices.Values(slices.DeleteFunc(used, func(field string) bool {
		return field == "" || field == "true" || field == "false" || strings.ContainsAny(field[:1], "[{") ||
			!slices.ContainsFunc(values, func(value string) bool { return strings.Contains(value, field) })
	})))
	if inputs.Shifted {
		return criteria
	}
	for _, value := range plainValues(inputs.Attempt, vars) {
		if t := timeIn(value, vars.StartedAt); !t.After(vars.StartedAt) && !t.IsZero() && (criteria.Since.IsZero() || t.Before(criteria.Since)) {
			criteria.Since = t
		}
	}
	return criteria
}

// plainValues gives an empty text for what is missing or fails.
func plainValues(parts []*expr.Expr, vars *expr.Vars) []string {
	values := make([]string, len(parts))
	for i, part := range parts {
		value, _ := part.Text(vars)
		values[i] = policy.Plain(value)
	}
	return values
}

// timeIn reads a time that was worked out from near. One with no zone is taken a day early, since the API may read it in any.
func timeIn(value string, near time.Time) time.Time {
	const day, plausible = 24 * time.Hour, 10 * 365 * 24 * time.Hour
	if t, err := time.Parse(time.RFC3339, strings.ToUpper(value)); err == nil {
		return t.UTC()
	}
	if t, err := time.Parse(time.DateOnly, value[:min(len(value), len(time.DateOnly))]); err == nil {
		return t.Add(-day)
	}
	n, _ := strconv.ParseInt(value, 10, 64)
	for _, t := range []time.Time{time.Unix(n, 0), time.UnixMilli(n)} {
		if near.Sub(t).Abs() < plausible {
			return t.UTC()
		}
	}
	return time.Time{}
}

// acts reports whether r changes a record that is there already: by its
// method, or because its path goes on from that of a route which makes such records.
func (t *routeTable) acts(r *route) bool {
	if r.pattern.method == http.MethodPatch || r.pattern.method == http.MethodDelete {
		return true
	}
	return !r.plain.Reconcile.ListsCollection && slices.ContainsFunc(t.routes, func(other *route) bool {
		return other.plain.Resource == r.plain.Resource && r.pattern.namesChildOf(other.pattern)
	})
}
