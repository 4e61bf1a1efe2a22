package core

import (
	"maps"
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

// upgradeDestinations logs the configuration under which the keys and remote ids of format 1 count as gathered.
func (m *Machine) upgradeDestinations() {
	for _, name := range m.Routes.Names() {
		if known := m.view.Upgrade(name); known == nil || known.Origin != "" {
			continue
		}
		upgrade := &events.Upgrade{Resources: map[string][]events.Provenance{}}
		for _, route := range m.Routes.Policies(name) {
			if upgrade.Origin = route.Origin; route.KeyWindow > 0 && !slices.Contains(upgrade.KeyHeaders, route.KeyHeader) {
				upgrade.KeyHeaders = append(upgrade.KeyHeaders, route.KeyHeader)
			}
			if route.Provenance != nil {
				upgrade.Resources[route.Resource] = append(upgrade.Resources[route.Resource], *route.Provenance)
			}
			// Until the route was given a resource, its ids were kept under its lookup's path.
			if r := route.Reconcile; r != nil && r.Path != route.Resource {
				upgrade.Resources[r.Path] = append(upgrade.Resources[r.Path], *route.Provenance)
			}
		}
		m.emit(&events.Event{Type: events.FormatUpgraded, Identity: events.Identity{Destination: name}, Upgrade: upgrade})
		m.endStep()
	}
}

// upgradeLane comes before anything is decided about a doubt.
func (m *Machine) upgradeLane(lane events.Identity) {
	if upgrade := m.view.Upgrade(lane.Destination); upgrade != nil && upgrade.Origin != "" && m.view.HasLane(lane) && !m.view.Lane(lane).Upgraded {
		m.emit(&events.Event{Type: events.LaneUpgraded, Identity: lane.Lane()})
	}
}

// formerParent stands for the parent of a holding from format 1, where the lookup has parents or the holder may have to move.
const formerParent = "?"

// formerHoldings returns what format 1 knew of an id, as holdings.
func (s *seeker) formerHoldings(id string) (holdings []state.Holding) {
	upgrade := s.upgrade
	if upgrade == nil {
		return nil
	}
	for _, resource := range s.m.view.Lane(s.op.Identity).FormerResources {
		former := s.m.view.FormerHolding(s.op.Lane(), resource, id)
		if former == nil {
			continue
		}
		for _, provenance := range s.formerSources(former, resource) {
			holdings = append(holdings, s.adopt(former, resource, state.Holding{Provenance: provenance, Origin: upgrade.Origin}, upgrade.Offset))
		}
	}
	return holdings
}

// formerSources returns the routes, as they were at the upgrade, through which an id may have come and which matter to this one.
func (s *seeker) formerSources(former *state.FormerHolding, resource string) []events.Provenance {
	if sources := s.upgrade.Resources[resource]; resource != "" && len(sources) > 0 {
		// Format 1 kept the ids of different resources apart, and so has seen no collision between them.
		return slices.DeleteFunc(slices.Clone(sources), func(p events.Provenance) bool {
			theirs, _ := s.routeOf(&state.Holding{Provenance: p})
			return resource != s.route.Resource && theirs != nil && theirs.Resource != s.route.Resource
		})
	}
	// Its route had no lookup then, or another one.
	var all []events.Provenance
	for _, name := range slices.Sorted(maps.Keys(s.upgrade.Resources)) {
		all = append(all, s.upgrade.Resources[name]...)
	}
	own := slices.IndexFunc(all, func(p events.Provenance) bool { return p.Route == s.criteria.Route })
	only := !slices.ContainsFunc(all, func(p events.Provenance) bool { return p.Route != s.criteria.Route })
	holder := s.formerHolder(former)
	switch {
	case own >= 0 && (only || (holder != nil && holder.CurrentFingerprint() == s.op.CurrentFingerprint())):
		return all[own : own+1]
	case len(s.upgrade.Resources[resource]) > 0:
		return s.upgrade.Resources[resource]
	default:
		return []events.Provenance{{}}
	}
}

func (s *seeker) formerHolder(former *state.FormerHolding) *state.Operation {
	identity := s.op.Identity
	identity.ID = former.Holder
	return s.m.view.Operation(identity)
}

// adopt fills in what can still be known. The holder's request is gone, and with it the parent.
func (s *seeker) adopt(former *state.FormerHolding, resource string, h state.Holding, upgradedAt int64) state.Holding {
	h.Holder = former.Holder
	if holder := s.formerHolder(former); holder != nil {
		h.Fingerprint = holder.CurrentFingerprint()
	}
	if h.Lookup == s.criteria.Lookup && (s.criteria.Parent == "" || h.Fingerprint == s.op.CurrentFingerprint()) {
		h.Class = s.criteria.Class
	}
	if s.criteria.Parent != "" {
		h.Parent = formerParent
	}
	if seen := former.Seen; seen != nil && s.op.Doubt.Offset < upgradedAt {
		h.Parent, h.Credited = formerParent, upgradedAt
		h.Unsure = !seen.Complete || slices.ContainsFunc(seen.IDs, func(id string) bool {
			return s.m.view.FormerHolding(s.op.Lane(), resource, id) == nil && len(s.m.view.Holdings(s.op.Lane(), s.criteria.Parent, id)) == 0
		})
	}
	return h
}
