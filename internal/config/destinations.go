package config

import (
	"errors"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/suggest"
)

var destinationKeys = slices.Concat([]string{"url", "preset", "params", "auth", "tls", "sign", "routes"}, settingKeys)

// places finds a destination and its routes in the file again.
type places struct {
	name   *yamltree.Node
	routes []routeOrigin
}

// readDestinations returns nil if the report has any problem.
func readDestinations(top yamltree.Layers, report *yamltree.Report) *destination.Set {
	const remedy = "add one, as in destinations: {payments: {url: https://api.example.com}}"
	node := top.Get("destinations")
	// Webhooks that are only stored or published call no API.
	if len(node.Entries()) == 0 && len(top.Get("webhooks").Get("sources").Entries()) == 0 {
		top.Need("destinations", remedy)
		node.Errorf("there are no destinations; %s", remedy)
	}
	var specs []destination.Spec
	placesOf := map[string]places{}
	for _, entry := range node.Entries() {
		spec, routes := readDestination(entry)
		specs = append(specs, spec)
		placesOf[entry.Name] = places{entry.Key, routes}
	}
	if report.Err() != nil {
		return nil
	}
	for _, spec := range specs {
		warnOfConfirms(top, spec)
		adviseOnTenants(spec, placesOf[spec.Name])
	}
	set, err := destination.New(specs)
	if fault, ok := errors.AsType[*destination.SpecError](err); ok {
		placesOf[fault.Destination].of(fault.Route).Errorf("%s", withRemedy(fault.Err.Error(), "correct or remove it"))
	} else if err != nil {
		node.Errorf("%v", err)
	}
	return set
}

func (p places) of(route int) *yamltree.Node {
	if route < 0 {
		return p.name
	}
	return p.routes[route].layers().Get("match")
}

func readDestination(entry yamltree.Entry) (destination.Spec, []routeOrigin) {
	if strings.TrimSpace(entry.Name) == "" {
		entry.Key.Errorf("a destination's name is empty; give it the name that operations will use")
	}
	preset, known := readPreset(entry.Value)
	own := origin{preset: preset, user: entry.Value}
	layers := own.layers()
	layers.Only(destinationKeys...)
	if known && layers.Get("url") == nil && entry.Value.Kind() != yamltree.KindScalar {
		entry.Key.Errorf("%s has no url; add the API's address, as in url: https://api.example.com", entry.Name)
	}
	spec := destination.Spec{
		Name:           entry.Name,
		URL:            readURL(layers.Get("url")),
		TLS:            readTLS(layers),
		Auth:           readAuth(layers.Get("auth")),
		SigningSecrets: readSigningSecrets(layers),
		Settings:       readSettings(layers),
		Idempotent:     readIdempotent(layers.Get("idempotent")),
	}
	spec.Headers = readHeaders(layers)
	spec.Rules = slices.Concat(readRules(own.user, ""), readRules(own.preset, "preset."))
	routes := pairRoutes(own)
	for _, route := range routes {
		spec.Routes = append(spec.Routes, readRoute(own, route))
	}
	return spec, routes
}

// readDestinationName reads a reference to one of the destinations. It reports
// one that is misspelt or can never be configured. Any other that is absent is
// the caller's to judge.
func readDestinationName(top yamltree.Layers, node *yamltree.Node) (name string, absent bool) {
	name = node.Word("")
	var known []string
	for _, entry := range top.Get("destinations").Entries() {
		known = append(known, entry.Name)
	}
	switch nearest := suggest.Nearest(name, known); {
	case name == "" || slices.Contains(known, name):
	case strings.Contains(name, "{{"):
		node.Errorf("destination is not a template; name one of the destinations, and write this again for each of the others")
	case nearest != "":
		node.Errorf("this destination is not configured; did you mean %q?", nearest)
	case policy.IsInternal(name):
		node.Errorf("this destination is not configured, and names that start with _ are the engine's own; name one of yours")
	default:
		return name, true
	}
	return name, false
}
