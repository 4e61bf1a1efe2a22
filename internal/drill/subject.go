package drill

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/explain"
)

const (
	// maxSamples bounds the sample operations that are drilled on one route.
	maxSamples    = 5
	madeUpSegment = "drill-1"
	unmatchedPath = "/drill/matches/no/route"
)

// subject is an operation to put through every fault.
type subject struct {
	spec  destination.Spec
	route destination.RouteSpec
	op    *events.Operation
	// madeUp says that no sample was given for the route.
	madeUp bool
	// reading is what the route's matches made of an answer that holds its record, or nil if it was not run.
	reading *explain.LookupAnswer
}

// chooseSubjects takes the samples, and makes one up for each route that has none.
func chooseSubjects(cfg *config.Offline, samples []*events.Operation) (subjects []*subject, notes []string, err error) {
	type place struct{ destination, match string }
	given, skipped := map[place][]*subject{}, 0
	for _, op := range samples {
		spec, err := cfg.Find(op.Destination)
		if err != nil {
			return nil, nil, fmt.Errorf("sample %q: %w", op.ID, err)
		}
		route := spec.RouteFor(op.Method, op.RoutePath())
		if at := (place{spec.Name, route.Match}); len(given[at]) < maxSamples {
			given[at] = append(given[at], &subject{spec: spec, route: route, op: op})
		} else {
			skipped++
		}
	}
	if skipped > 0 {
		notes = append(notes, fmt.Sprintf("Only the first %d samples of a route are drilled, which leaves out %d.", maxSamples, skipped))
	}
	for _, spec := range cfg.Specs {
		for _, route := range spec.Routes {
			own := given[place{spec.Name, route.Match}]
			if len(own) == 0 {
				own = makeUp(spec, route.Match)
			}
			if subjects = append(subjects, own...); len(own) == 0 {
				notes = append(notes, fmt.Sprintf("No request could be made up for %s of %s; give one with --operations.", route.Match, spec.Name))
			}
		}
		unmatched := given[place{spec.Name, ""}]
		if !slices.ContainsFunc(unmatched, func(s *subject) bool { return s.op.Method == http.MethodPost }) {
			unmatched = append(unmatched, makeUp(spec, "")...)
		}
		subjects = append(subjects, unmatched...)
	}
	return subjects, notes, nil
}

var wildcard = regexp.MustCompile(`\{[^}]*\}`)

// makeUp returns an operation that takes the route of that pattern, or no
// route if the pattern is empty. It returns none where narrower routes leave no room.
func makeUp(spec destination.Spec, match string) []*subject {
	methods, paths := []string{http.MethodPost}, []string{unmatchedPath, "/" + madeUpSegment, "/"}
	if match != "" {
		path := match
		if method, rest, found := strings.Cut(match, " "); found {
			methods, path = []string{method}, rest
		} else {
			methods = append(methods, http.MethodPatch, http.MethodPut, http.MethodDelete, http.MethodGet)
		}
		path = wildcard.ReplaceAllString(strings.TrimSuffix(path, "{$}"), madeUpSegment)
		paths = []string{path, strings.TrimSuffix(path, "/") + unmatchedPath}
	}
	for _, method := range methods {
		for _, path := range paths {
			if route := spec.RouteFor(method, path); route.Match == match {
				op := &events.Operation{ID: "made-up", Destination: spec.Name, Method: method, Path: path}
				if !isRead(method) && method != http.MethodDelete {
					op.Body = json.RawMessage("{}")
				}
				return []*subject{{spec: spec, route: route, op: op, madeUp: true}}
			}
		}
	}
	return nil
}

func isRead(method string) bool {
	return method == http.MethodGet || method == http.MethodHead || method == http.MethodOptions
}
