package core

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// vouch describes a record that an operator or a webhook says the operation made. It
// returns why that cannot be believed, if a lookup may have given the record to another.
func (m *Machine) vouch(op *state.Operation, e *events.Event) (objection string) {
	route, request := m.route(op), m.view.Request(op)
	if request == nil || policy.IsInternal(op.Destination) || !creates(request, route) {
		return ""
	}
	e.Origin, e.Provenance = route.Origin, &events.Provenance{}
	if op.Doubt != nil {
		e.Origin = cmp.Or(op.Doubt.Origin, e.Origin)
	}
	if !op.SameOrigin(route) {
		// A class is of one origin, so the route's would hide the record from the lookups that can show it.
		*e.Provenance = op.Doubt.Provenance
	} else if route.Provenance != nil {
		criteria := m.criteriaOf(op, request, route)
		*e.Provenance = criteria.Provenance
		s := &seeker{m: m, op: op, route: route, criteria: criteria, class: m.view.Class(op.Lane(), criteria.Class)}
		if rival := s.dispossesses(e.RemoteID); rival != nil {
			return "a look-alike has since been reconciled, and the record that it left may be that of " + describeRival(rival)
		}
	}
	if e.RemoteID != "" {
		if h := m.vacate(op, e.Origin, *e.Provenance, e.RemoteID); h != nil {
			return fmt.Sprintf("operation %q has been reconciled with record %q", h.Holder, e.RemoteID)
		}
		return ""
	}
	if class := m.view.Class(op.Lane(), e.Provenance.Class); op.Doubt != nil && class.Credited > op.Doubt.Offset && len(class.Spare) == 0 {
		return "an identical operation has since been reconciled, with a record that may be this one's"
	}
	return ""
}

// dispossesses returns a rival that would be left with no record if the operation took
// one, named or not, of those that were counted when a look-alike was credited.
func (s *seeker) dispossesses(id string) *state.Rival {
	if s.op.Doubt == nil || s.class.Credited <= s.op.Doubt.Offset || len(s.class.Spare) == 0 {
		return nil
	}
	credited := func(h state.Holding) bool { return h.Class == s.criteria.Class && h.Credited > 0 }
	counted := id == "" || slices.Contains(s.class.Spare, id) || slices.ContainsFunc(s.m.view.Holdings(s.op.Lane(), s.criteria.Parent, id), credited)
	if rivals := s.rivals(); counted && rivals.count >= len(s.class.Spare) {
		return rivals.first
	}
	return nil
}
