package config

import (
	"cmp"
	"fmt"

	"github.com/recourse-engine/recourse/internal/destination"
)

// adviseOnTenants points at each lookup that could credit one tenant's record to another's operation.
// Remote ids are kept for each tenant apart, so the engine cannot notice that itself.
func adviseOnTenants(spec destination.Spec, at places) {
	if spec.Auth.PerTenant() {
		return
	}
	for i, route := range spec.Routes {
		if route.Reconcile == nil || tellsTenantsApart(route.Reconcile) {
			continue
		}
		// A preset's lookup has no place in the user's file.
		place := cmp.Or(at.routes[i].user.Get("reconcile"), at.routes[i].user, at.name)
		place.Advise(fmt.Sprintf("the lookup of %s does not read op.tenant, and all tenants of %s share one credential and URL, "+
			"so one tenant's record can pass for another's; if its operations have tenants, filter by op.tenant in the lookup "+
			"or in matches, or give each tenant its own credential file with {tenant}", route.Match, spec.Name))
	}
}

// tellsTenantsApart counts the key, which is derived from the tenant.
func tellsTenantsApart(reconcile *destination.Reconcile) bool {
	reads := reconcile.Request.Inputs(reconcile.Lookup.Matches).Fields
	return len(reads["tenant"])+len(reads["idempotency_key"]) > 0
}
