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
	for _, resource := range slices.Sorted(maps.Keys(upgrade.Resources)) {
		former := s.m.view.FormerHolding(s.op.Lane(), resource, id)
		if former == nil {
			continue
		}
		for _, provenance := range upgrade.Resources[resource] {
			// Format 1 kept the ids of different resources apart, and so has seen no collision between them.
			if resource == "" || resource == s.route.Resource || provenance.Route == s.criteria.Route {
				holdings = append(holdings, s.adopt(former, resource, state.Holding{Provenance: provenance, Origin: upgrade.Origin}, upgrade.Offset))
			}
		}
	}
	return holdings
}

// adopt fills in what can still be known. The holder's request is gone, and with it the parent.
func (s *seeker) adopt(former *state.FormerHolding, resource string, h state.Holding, upgradedAt int64) state.Holding {
	identity := s.op.Identity
	identity.ID, h.Holder = former.Holder, former.Holder
	holder := s.m.view.Operation(identity)
	if holder != nil {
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
			return s.m.view.FormerHolding(identity, resource, id) == nil && len(s.m.view.Holdings(identity, s.criteria.Parent, id)) == 0
		})
	}
	return h
}
