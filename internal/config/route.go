package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	defaultLookupAfter  = 2 * time.Minute
	defaultLookupEvery  = 2 * time.Minute
	defaultAbsentChecks = 2
)

var routeKeys = slices.Concat([]string{"match", "name", "remote_id", "resource", "reconcile", "refresh"}, settingKeys)

// origin is where a destination or a route is written: in the preset, in the
// user's file, or in both.
type origin struct {
	preset, user *yamltree.Node
}

func (s origin) layers() yamltree.Layers { return yamltree.Layers{s.preset, s.user} }

// routeOrigin is a route's origin, with its pattern.
type routeOrigin struct {
	origin
	match string
	// place is its index among the user's routes, as a prefix for rule names.
	place string
}

// pairRoutes lays each of the user's routes over the preset's for the same
// requests, if there is one. The preset's come first, so that a conflict
// between two patterns is reported at the user's.
func pairRoutes(parent origin) []routeOrigin {
	var routes []routeOrigin
	for _, node := range parent.preset.Get("routes").Items() {
		routes = append(routes, routeOrigin{origin: origin{preset: node}, match: readMatch(node)})
	}
	for i, node := range parent.user.Get("routes").Items() {
		route := routeOrigin{origin{user: node}, readMatch(node), fmt.Sprintf("routes[%d].", i)}
		same := slices.IndexFunc(routes, func(other routeOrigin) bool { return sameRequests(other.match, route.match) })
		switch {
		case same < 0:
			routes = append(routes, route)
		case routes[same].user != nil:
			node.Get("match").Errorf("this route repeats the one on line %d; merge the two", routes[same].user.Line())
		default:
			route.preset = routes[same].preset
			routes[same] = route
		}
	}
	return routes
}

var (
	pattern  = regexp.MustCompile(`^(?:([A-Za-z-]+)\s+)?(/\S*)$`)
	wildcard = regexp.MustCompile(`\{\w+(\.\.\.)?\}`)
)

// readMatch returns a pattern with its method in upper case, or "" if it is faulty.
func readMatch(route *yamltree.Node) string {
	node := route.Fields(routeKeys...).Need("match", "add a pattern, as in match: POST /gifts")
	text := node.Word("")
	parts := pattern.FindStringSubmatch(text)
	switch {
	case text == "":
	case parts == nil:
		node.Errorf("match is not a pattern; write an optional method and a path that starts with /, as in POST /gifts/{id}")
	case strings.Contains(text, "?"):
		node.Errorf("match cannot test the query string; remove it from the ? on")
	case strings.HasSuffix(text, "*") || strings.Contains(text, "/*/") || strings.Contains(text, "/:"):
		// ServeMux would take these literally, and the route would never match.
		node.Errorf("match has no * or :name wildcards; write {name} for one segment, or end with / for everything below")
	default:
		return strings.TrimSpace(strings.ToUpper(parts[1]) + " " + parts[2])
	}
	return ""
}

// sameRequests reports whether two patterns differ at most in the names of their wildcards.
func sameRequests(a, b string) bool {
	return a != "" && wildcard.ReplaceAllString(a, "{$1}") == wildcard.ReplaceAllString(b, "{$1}")
}

func readRoute(parent origin, route routeOrigin) destination.RouteSpec {
	own := route.layers()
	all := slices.Concat(parent.layers(), own)
	spec := destination.RouteSpec{
		Match:      route.match,
		Name:       readName(own.Get("name"), ""),
		Settings:   readSettings(all),
		OwnPool:    own.Get("concurrency") != nil,
		OwnBreaker: own.Get("breaker") != nil,
		OwnLimit:   own.Get("rate_limit") != nil,
		Idempotent: readIdempotent(all.Get("idempotent")),
		RemoteID:   readExpr(own.Get("remote_id"), expr.AfterCall, expr.Text),
		Resource:   readName(own.Get("resource"), ""),
		Reconcile:  readReconcile(own, route.match),
		Refresh:    own.Get("refresh").Bool(false),
	}
	spec.Headers = readHeaders(own)
	spec.Rules = readRules(route.user, route.place)
	if presetRules := readRules(route.preset, "preset."); len(presetRules) > 0 {
		// Every rule of the user's comes before any of the preset's.
		spec.Rules = slices.Concat(spec.Rules, readRules(parent.user, ""), presetRules)
	}
	return spec
}

func readIdempotent(node *yamltree.Node) *expr.Expr {
	on, isSwitch := node.Switch()
	switch {
	case !isSwitch:
		return readExpr(node, expr.Op, expr.Bool)
	case !on:
		return nil
	}
	always, err := expr.Compile("true", expr.Op, expr.Bool)
	reportCompileError(node, "true", err)
	return always
}

var reconcileKeys = slices.Concat(requestKeys, []string{"matches", "complete", "no_match", "after", "every", "absent_checks", "unique", "verify"})

func readReconcile(route yamltree.Layers, match string) *destination.Reconcile {
	section, on := route.Feature("reconcile", reconcileKeys...)
	if !on {
		return nil
	}
	// A preset vouches for its own lookup, not for the one that a user makes of it.
	unique := section.Get("unique").Bool(false) && section.Rank("unique") >= section.Rank("path", "query", "body", "form", "matches")
	if route.Get("remote_id") == nil && !unique {
		section.Top().Errorf("reconcile needs remote_id on its route, to tell identical records apart; " +
			"add it, as in remote_id: response.body.id, or say unique: true if the lookup finds only this operation's own record")
	}
	section.Need("path", "add the path to look up, as in path: /gifts")
	matches := section.Need("matches", "add the ids that the lookup found, as in matches: response.body.items.map(g, g.id)")
	gives := expr.List
	if unique {
		gives = expr.Found
	}
	request := readRequest(section, expr.BeforeCall)
	if err := request.FillWildcards(match); err != nil && match != "" {
		section.Get("path").Errorf("%v", err)
	}
	return &destination.Reconcile{
		Request: request,
		Lookup: classify.Lookup{
			Matches:         readExpr(matches, expr.AfterCall, gives),
			Unique:          unique,
			Complete:        readExpr(section.Get("complete"), expr.AfterCall, expr.Bool),
			NoMatchStatuses: readStatuses(section.Get("no_match")),
		},
		Timing: policy.Reconcile{
			After:        section.Get("after").Duration(defaultLookupAfter),
			Every:        section.Get("every").Duration(defaultLookupEvery),
			AbsentChecks: section.Get("absent_checks").Count(defaultAbsentChecks),
			Unique:       unique,
			Verify:       section.Get("verify").Bool(true),
		},
	}
}
