package config

import "testing"

func TestRulesThatImplyTheirClass(t *testing.T) {
	const keys = withURL + `rules:
- {when: response.status == 402, final: true}
- {name: gateway, when: response.status == 400, reconcile: false}
routes:
- match: POST /gifts
  rules: [{when: response.status == 422, class: permanent, applied: true, reconcile: false}]
`
	check(t, keys, []answer{
		{"POST /gifts {}", "402", "permanent final"},
		{"POST /gifts {}", "400", "uncertain applied unprovable rule=gateway"},
		{"POST /gifts {}", "422", "permanent applied unprovable rule=routes[0].rules[0]"},
		{"POST /gifts {}", "502", "uncertain applied"},
	})
	set := load(t, keys)
	wantEqual(t, "the route's", set.Route("api", "POST", "/gifts").Unprovable, []string{"routes[0].rules[0]", "gateway"})
	wantEqual(t, "the destination's", set.Route("api", "POST", "/other").Unprovable, []string{"gateway"})
}

func TestNoPresetTakesAPageForSuccess(t *testing.T) {
	for _, name := range Presets() {
		keys := withURL + "preset: " + name
		switch name {
		case "webhook": // A receiver may answer anything.
			continue
		case "virtuous-raise":
			keys = withURL + raise
		}
		set := load(t, keys)
		for _, response := range []string{"200 <html><body>Back soon</body></html>", `200 {"id":`} {
			if v := explain(t, set, "POST /services/data/v62.0/sobjects/Account {}", response); !v.MayHaveApplied {
				t.Errorf("%s: %s gave %s (%s)", name, response, v.Class, v.Rule)
			}
		}
		if v := explain(t, set, "DELETE /things/1", "204"); v.Class != "success" {
			t.Errorf("%s: a 204 gave %s (%s)", name, v.Class, v.Rule)
		}
	}
}
