package core_test

import (
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/policy"
)

func lookingUp(lookup string) string {
	return apiWith(`routes: [{match: "POST /{parent}/{rest...}", remote_id: response.body.id, reconcile: {` + lookup + `}}]`)
}

func requestOf(id, fields string) *events.Operation {
	if !strings.Contains(fields, `"path"`) {
		fields += `,"path":"/north/gifts"`
	}
	return must(events.ParseOperation([]byte(operation(id, strings.TrimPrefix(fields, ",")))))
}

func criteriaOf(t *testing.T, lookup string, op *events.Operation) policy.Criteria {
	route := configure(t, lookingUp(lookup)).Route("api", "POST", op.RoutePath())
	return route.Reconcile.Criteria(policy.Call{Operation: op, StartedAt: noon})
}

func TestLookAlikesAreThoseThatTheLookupCannotTellApart(t *testing.T) {
	const all = `, matches: response.body.ids`
	for _, c := range []struct {
		lookup, a, b      string
		alike, sameParent bool
	}{
		{`path: /gifts` + all, `"body":1`, `"body":2`, true, true},
		{`path: "/gifts?to={{ op.body.to }}"` + all, `"body":{"to":"Ann ","n":1}`, `"body":{"n":2,"to":"ann"}`, true, true},
		{`path: "/gifts?to={{ op.body.to }}"` + all, `"body":{"to":"ann"}`, `"body":{"to":"bob"}`, false, true},
		{`path: /gifts, query: {n: "{{ op.body.n }}"}` + all, `"body":{"n":10.50}`, `"body":{"n":"10.5"}`, true, true},
		{`path: /gifts, query: {n: "{{ op.body.n }}"}` + all, `"body":{"n":10}`, `"body":{"n":100}`, false, true},
		{`path: /gifts, query: {n: "{{ int(op.body.n) / 100 }}"}` + all, `"body":{"n":101}`, `"body":{"n":102}`, true, true},
		{`path: /gifts, headers: {X-To: "{{ op.form.to }}"}` + all, `"form":{"to":"ann"}`, `"form":{"to":"bob"}`, false, true},
		{`path: /q, method: POST, body: {and: [{to: "{{ op.metadata.to }}"}]}` + all, `"metadata":{"to":"a"}`, `"metadata":{"to":"b"}`, false, true},
		{`path: "/gifts?ref={{ op.id }}"` + all, ``, ``, false, true},
		{`path: "/gifts?ref={{ has(op.body.ref) ? op.body.ref : op.id }}"` + all, `"body":{"ref":"r"}`, `"body":{"ref":"r"}`, true, true},
		{`path: /gifts, matches: "response.body.filter(g, g.to == op.body.to).map(g, g.id)"`, `"body":{"to":"a"}`, `"body":{"to":"b"}`, false, true},
		{`path: /gifts, matches: "response.body.filter(g, g.to == op.body.to).map(g, g.id)"`, `"body":{"to":"a"}`, `"body":{"to":"a","n":1}`, true, true},
		{`path: /gifts, matches: "response.body.map(op, op.id)"`, ``, ``, true, true},
		{`path: "/{parent}/gifts"` + all, `"path":"/north/gifts"`, `"path":"/north/gifts/new"`, true, true},
		{`path: "/{parent}/gifts"` + all, `"path":"/north/gifts"`, `"path":"/south/gifts"`, false, false},
		{`path: "/{{ op.body.at }}?to={{ op.body.to }}"` + all, `"body":{"at":"x","to":"a"}`, `"body":{"at":"x","to":"b"}`, false, true},
	} {
		a, b := requestOf("a", c.a), requestOf("b", c.b)
		ours, theirs := criteriaOf(t, c.lookup, a), criteriaOf(t, c.lookup, b)
		if alike, sameParent := ours.Class == theirs.Class, ours.Parent == theirs.Parent; alike != c.alike || sameParent != c.sameParent {
			t.Errorf("%s: %s and %s are alike: %t, under one parent: %t", c.lookup, c.a, c.b, alike, sameParent)
		}
		// A sketch was made before the lookup was known, and must come to the same.
		if alike := policy.SketchOf(policy.ValuesOf(b)).MayHold(ours.Values); alike != c.alike {
			t.Errorf("%s: by its sketch, %s looks like %s: %t", c.lookup, c.b, c.a, alike)
		}
	}
}

func TestALookupsTimeRangeIsReadFromItsRequest(t *testing.T) {
	for query, want := range map[string]time.Time{
		`a={{ attempt.number }}`:                                                              {},
		`until={{ attempt.started_at + duration('5m') }}`:                                     {},
		`since={{ attempt.started_at - duration('1m') }}`:                                     noon.Add(-time.Minute),
		`since={{ int(attempt.started_at) - 60 }}`:                                            noon.Add(-time.Minute),
		`since={{ (int(attempt.started_at) - 60) * 1000 }}`:                                   noon.Add(-time.Minute),
		`to={{ attempt.started_at }}&from={{ attempt.started_at - duration('1h') }}`:          noon.Add(-time.Hour),
		`day={{ string(attempt.started_at).substring(0, 10) }}`:                               noon.Add(-36 * time.Hour),
		`q={{ op.id + ' after ' + string(attempt.started_at - duration('1m')) + ' please' }}`: noon.Add(-time.Minute),
	} {
		if got := criteriaOf(t, `path: "/gifts?`+query+`", matches: response.body.ids`, requestOf("a", "")).Since; !got.Equal(want) {
			t.Errorf("%s begins at %s, want %s", query, got, want)
		}
	}
}

func TestAnotherMarginKeepsTheLookAlikesAndIsCheckedAgain(t *testing.T) {
	within := func(margin string) (class, check string) {
		lookup := `path: "/gifts?since={{ attempt.started_at - duration('` + margin + `') }}", matches: response.body.ids`
		op := requestOf("a", "")
		return criteriaOf(t, lookup, op).Class, configure(t, lookingUp(lookup)).Route("api", "POST", op.RoutePath()).Reconcile.Check
	}
	narrowClass, narrowCheck := within("1m")
	wideClass, wideCheck := within("13h")
	if narrowClass != wideClass || narrowCheck == wideCheck {
		t.Errorf("the same look-alikes: %t; the same check: %t", narrowClass == wideClass, narrowCheck == wideCheck)
	}
}

func TestARoutesWildcardsFillItsLookup(t *testing.T) {
	op := requestOf("a", `"path":"/a%2Fb%20c/d/e?x=1"`)
	for lookup, want := range map[string]string{
		`path: "/{parent}/gifts"`:                     "/a%2Fb%20c/gifts",
		`path: "/files/{rest...}?in={parent}"`:        "/files/d/e?in=a%2Fb+c",
		`path: "/{{ op.params.parent }}/{rest}"`:      "/a%2Fb%20c/d/e",
		`path: /gifts, query: {in: "{parent}"}`:       "/gifts a/b c",
		`path: '/gifts?filter={"a":{"b":1}}&{other}'`: `/gifts?filter={"a":{"b":1}}&{other}`,
	} {
		request := must(configure(t, lookingUp(lookup+", matches: response.body.ids")).Lookup(policy.Call{Kind: policy.KindLookup, Operation: op}))
		if got := strings.TrimSpace(request.Path + " " + strings.Join(request.Query["in"], "")); got != want {
			t.Errorf("%s gives %s, want %s", lookup, got, want)
		}
	}
	for _, path := range []string{"/{id}/gifts", "/{op.body.id}/gifts", "/:parent/gifts"} {
		_, err := config.Parse("test.yaml", []byte(lookingUp(`path: "`+path+`", matches: response.body.ids`)))
		if err == nil || !strings.Contains(err.Error(), "is no wildcard of") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestRenamingAWildcardIsNoEdit(t *testing.T) {
	before := lookingUp(`path: "/{parent}/gifts", matches: response.body.ids`)
	criteria := func(yaml string) events.Provenance {
		op := requestOf("a", "")
		return configure(t, yaml).Route("api", "POST", op.Path).Reconcile.Criteria(policy.Call{Operation: op}).Provenance
	}
	if was, is := criteria(before), criteria(strings.ReplaceAll(before, "{parent}", "{account}")); was != is {
		t.Errorf("%+v has become %+v", was, is)
	}
}
