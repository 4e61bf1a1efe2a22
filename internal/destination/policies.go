package destination

import "github.com/recourse-engine/recourse/internal/policy"

// Policies returns a destination's own policy and then its routes', or nil if
// it is not configured. They are shared and must not be changed.
func (s *Set) Policies(destination string) []*policy.Route {
	d := s.byName[destination]
	if d == nil {
		return nil
	}
	policies := []*policy.Route{&d.routes.fallback.keyed}
	for _, r := range d.routes.routes {
		policies = append(policies, &r.keyed)
	}
	return policies
}
