package destination

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/recourse-engine/recourse/internal/policy"
)

// maxVariants bounds a destination's cache of policies that depend on the
// path, which producers choose. Past it they are built anew each time.
const maxVariants = 1024

// routeTable resolves the requests to one destination.
type routeTable struct {
	// routes has the most specific first.
	routes   []*route
	fallback *route
	// eachEndpoint says that the fallback's limit is named after the path.
	eachEndpoint bool

	mu       sync.RWMutex
	variants map[variant]*policy.Route
}

// variant is a policy with limits other than its route's usual ones.
type variant struct {
	base        *policy.Route
	endpoint    string
	lookupLimit *policy.Limit
}

func newRouteTable(spec Spec) (*routeTable, error) {
	t := &routeTable{
		fallback:     newRoute(RouteSpec{Settings: spec.Settings, Idempotent: spec.Idempotent}, pattern{}, spec.URL),
		eachEndpoint: spec.Limit != nil && spec.Limit.EachEndpoint,
		variants:     map[variant]*policy.Route{},
	}
	seen := http.NewServeMux()
	for i, routeSpec := range spec.Routes {
		parsed, err := parsePattern(routeSpec.Match, seen)
		if err == nil {
			err = routeSpec.check()
		}
		if err != nil {
			return nil, &SpecError{spec.Name, i, err}
		}
		routeSpec.Rules = slices.Concat(routeSpec.Rules, spec.Rules)
		routeSpec.Headers = overlay(t.fallback.headers.Clone(), routeSpec.Headers)
		t.routes = append(t.routes, newRoute(routeSpec, parsed, spec.URL))
	}
	slices.SortStableFunc(t.routes, func(a, b *route) int { return compareSpecificity(a.pattern, b.pattern) })
	for _, r := range t.routes {
		t.link(r)
	}
	t.link(t.fallback)
	return t, nil
}

// link fills in what a route takes from the others.
func (t *routeTable) link(r *route) {
	if r.lookup != nil {
		r.plain.Reconcile.Acts = t.acts(r)
		if limit := t.routeLimit(r.lookup.Method, r.lookupPath()); limit != nil {
			r.plain.LookupLimit = limit
		}
	}
	if r.plain.Resource == "" {
		r.plain.Resource = t.parentResource(r)
	}
	r.keyed = r.plain
	if r.idempotency != nil {
		r.keyed.KeyWindow, r.keyed.KeyHeader = r.idempotency.Window, r.idempotency.Header
	}
}

// parentResource is the resource of the nearest reconciled route that r extends.
func (t *routeTable) parentResource(r *route) string {
	resource, depth := "", 0
	for _, parent := range t.routes {
		if parent.lookup != nil && len(parent.pattern.segments) > depth && r.pattern.extends(parent.pattern) {
			resource, depth = parent.plain.Resource, len(parent.pattern.segments)
		}
	}
	return resource
}

// routeLimit is the limit of the route that matches, or nil if none does.
func (t *routeTable) routeLimit(method, path string) *policy.Limit {
	if r := t.match(method, path); r != t.fallback {
		return r.plain.Limit
	}
	return nil
}

func (t *routeTable) match(method, path string) *route {
	for _, r := range t.routes {
		if r.pattern.matches(method, path) {
			return r
		}
	}
	return t.fallback
}

func (t *routeTable) policy(method, path string) *policy.Route {
	r := t.match(method, path)
	base := r.policy(method)
	if r == t.fallback && t.eachEndpoint {
		return t.variant(variant{base: base, endpoint: endpoint(path)})
	}
	if base.Refresh {
		if limit := t.routeLimit(http.MethodGet, path); limit != nil {
			return t.variant(variant{base: base, lookupLimit: limit})
		}
	}
	return base
}

func (t *routeTable) variant(v variant) *policy.Route {
	t.mu.RLock()
	known := t.variants[v]
	t.mu.RUnlock()
	if known != nil {
		return known
	}
	p := *v.base
	if v.lookupLimit != nil {
		p.LookupLimit = v.lookupLimit
	} else {
		limit := *p.Limit
		limit.Name = "endpoint /" + v.endpoint
		p.Limit, p.LookupLimit = &limit, &limit
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.variants) < maxVariants {
		v.endpoint = strings.Clone(v.endpoint) // Do not keep the whole path alive.
		t.variants[v] = &p
	}
	return &p
}

// maxEndpointBytes bounds the part of a limit's name that comes from a path.
const maxEndpointBytes = 128

var version = regexp.MustCompile(`^(?i:api|v\d+([._]\d+)*((alpha|beta)\d*)?|\d+(\.\d+)*|\d{4}-\d\d(-\d\d)?)$`)

// endpoint is the path's first segment that is neither a version nor "api".
func endpoint(path string) string {
	for part := range strings.SplitSeq(path, "/") {
		if part = unescaped(part); part != "" && !version.MatchString(part) {
			return strings.ToValidUTF8(part[:min(len(part), maxEndpointBytes)], "")
		}
	}
	return ""
}
