package core

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// standing is what an id that a lookup shows means to the operation in doubt.
// Where several hold the id, a look-alike's standing decides, or else the highest.
type standing int

const (
	// free may be its own record.
	free standing = iota
	// explained is another operation's.
	explained
	// credited went to a look-alike, on a lookup's word, after its own call began.
	credited
	creditedInFormat1
	// ambiguous may be another's record, or its own with the same number.
	ambiguous
)

// lookupCall is the lookup for the operation's doubt or, if it has none, for an attempt that starts now.
func (m *Machine) lookupCall(op *state.Operation, request *events.Operation, route *policy.Route) policy.Call {
	call := policy.Call{Operation: request, Attempt: op.Attempts + 1, StartedAt: m.now, Key: cmp.Or(op.NewKey, keyOf(request, route))}
	if route.KeyWindow == 0 && request.IdempotencyKey != "" {
		// With no header, the API can know only a key that the request itself holds.
		call.Key = request.IdempotencyKey
	}
	if op.Doubt != nil {
		call.Attempt, call.StartedAt = op.Doubt.Attempt, op.Doubt.StartedAt
	}
	return call
}

// criteriaOf is for a route that has a Provenance. Without a lookup that keeps ids, that is all that it gives.
func (m *Machine) criteriaOf(op *state.Operation, request *events.Operation, route *policy.Route) policy.Criteria {
	if route.Reconcile == nil || route.Reconcile.Unique {
		return policy.Criteria{Provenance: *route.Provenance}
	}
	return route.Reconcile.Criteria(m.lookupCall(op, request, route))
}

func (s *seeker) standingOf(id string) (result standing, why string) {
	lane := s.op.Lane()
	holdings := s.m.view.Holdings(lane, s.criteria.Parent, id)
	if s.criteria.Parent != "" {
		own := holdings
		holdings = slices.Clip(own)
		for _, h := range s.m.view.Holdings(lane, "", id) {
			// The mark of a holding under this very parent adds nothing to it.
			if h.Parent != state.AnyParent || !slices.ContainsFunc(own, h.SameSource) {
				holdings = append(holdings, h)
			}
		}
	}
	for _, h := range append(slices.Clip(holdings), s.formerHoldings(id)...) {
		standing, reason := s.weigh(&h, id)
		if h.Class == s.criteria.Class && h.Origin == s.route.Origin {
			return standing, reason
		}
		if standing > result {
			result, why = standing, reason
		}
	}
	return result, why
}

// weigh says what one holding makes of an id.
func (s *seeker) weigh(h *state.Holding, id string) (standing, string) {
	doubt, alike := s.op.Doubt, h.Class == s.criteria.Class
	held := func(how string) (standing, string) {
		holder := "another operation"
		if h.Holder != "" {
			holder = fmt.Sprintf("operation %q", h.Holder)
		}
		return ambiguous, fmt.Sprintf("it shows id %q, which %s holds%s", id, holder, how)
	}
	switch {
	case h.Origin != s.route.Origin, h.Parent == state.AnyParent && h.Lookup == s.criteria.Lookup, !alike && s.isOtherKind(h):
		return free, ""
	case s.actsOn(id):
		return held(", and this call may have changed that record rather than made one; if the lookup finds only this call's effect, say unique: true")
	case h.Credited > doubt.Offset && (!alike || (h.Credited < doubt.Joined && (h.Unsure || h.Fingerprint != s.op.CurrentFingerprint()))):
		return held(" only on the word of another lookup, which may have shown this call's record")
	case h.Credited > doubt.Offset && h.Parent == formerParent:
		return creditedInFormat1, ""
	case h.Credited > doubt.Offset:
		return credited, ""
	case alike || s.isSameKind(h):
		return explained, ""
	// Only matches has been edited, and no filter could tell the same request from this one.
	case h.Lookup == s.criteria.Lookup && h.Filter != s.criteria.Filter && h.Fingerprint == s.op.CurrentFingerprint():
		return explained, ""
	case h.Route == "":
		return held(" from before its route was edited; that may be the same record or another with the same id")
	case h.Route != s.criteria.Route:
		return held(fmt.Sprintf(" through route %q; that may be the same record or another with the same id, so give each route its resource", h.Route))
	case h.Lookup != s.criteria.Lookup || h.Filter != s.criteria.Filter:
		return held(" from before the lookup was added or edited; if the API never uses an id twice for such records, give the route a resource")
	default:
		return held(" under other search values; if the API never uses an id twice for such records, give the route a resource")
	}
}

// routeOf returns the holder's route as it is configured now, and its resource.
func (s *seeker) routeOf(h *state.Holding) (route *policy.Route, resource string) {
	for _, route := range s.m.Routes.Policies(s.op.Destination) {
		if route.Provenance != nil && route.Provenance.Route == h.Route {
			return route, route.Provenance.Resource
		}
	}
	return nil, h.Resource
}

// isOtherKind takes the configuration's word, or else that of an API which has
// given one id to both routes although it lists their records in different places.
func (s *seeker) isOtherKind(h *state.Holding) bool {
	if h.Route == s.criteria.Route {
		return false
	}
	theirs, resource := s.routeOf(h)
	if resource != "" && s.criteria.Resource != "" {
		return resource != s.criteria.Resource
	}
	return theirs != nil && theirs.Reconcile != nil && theirs.Reconcile.Path != s.route.Reconcile.Path &&
		s.m.view.Lane(s.op.Identity).Collides(h.Route, s.criteria.Route)
}

// isSameKind takes the configuration's word, unless the id may have been counted under another parent.
func (s *seeker) isSameKind(h *state.Holding) bool {
	if _, resource := s.routeOf(h); resource == "" || resource != s.criteria.Resource {
		return false
	}
	if h.Parent != "" && s.criteria.Parent != "" {
		return h.Parent == s.criteria.Parent
	}
	// A route whose lookup kept no ids recorded no parent, though its wildcard may be one.
	if h.Lookup == "" && s.criteria.Parent != "" && strings.Contains(h.Route, "{") {
		return h.Fingerprint == s.op.CurrentFingerprint()
	}
	lane := s.m.view.Lane(s.op.Identity)
	return !lane.Collides(s.criteria.Route, s.criteria.Route) && !lane.Collides(h.Route, h.Route)
}

// actsOn reports whether the call may have changed the record, which would then show whoever made it.
func (s *seeker) actsOn(id string) bool {
	reconcile := s.route.Reconcile
	if s.named == nil {
		s.named = map[string]bool{"": reconcile.Acts || s.m.view.Lane(s.op.Identity).RepeatsIDs(s.criteria.Route)}
		request := s.m.view.Payload(s.op)
		for value := range policy.ValuesOf(request) {
			// An amount may equal an id by chance.
			if strings.Trim(value, "0123456789") != "" {
				s.named[value] = true
			}
		}
		// So may a parent's number, in the path of the collection that the lookup lists.
		for segment := range strings.SplitSeq(request.RoutePath(), "/") {
			if plain, _ := url.PathUnescape(segment); plain != "" && !reconcile.ListsCollection {
				s.named[policy.Plain(plain)] = true
			}
		}
	}
	return s.named[""] || s.named[policy.Plain(id)]
}

// creates reports whether a call may make a record. The id in the answer to a read or an update is that of one that was there before.
func creates(request *events.Operation, route *policy.Route) bool {
	return route.Reconcile != nil || !policy.SafeMethod(request.Method)
}
