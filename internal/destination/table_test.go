package destination

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/expr"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func cel(source string) *expr.Expr { return must(expr.Compile(source, expr.AfterCall, expr.Any)) }

func template(source string) *expr.Template {
	return must(expr.CompileTemplate(source, expr.BeforeCall))
}

func reconciled(match, lookupPath string) RouteSpec {
	return RouteSpec{Match: match, RemoteID: cel("response.body.id"), Reconcile: &Reconcile{
		Request: expr.Request{Path: template(lookupPath)},
		Lookup:  classify.Lookup{Matches: cel("response.body.items")},
	}}
}

func routesOf(patterns ...string) []RouteSpec {
	var routes []RouteSpec
	for _, match := range patterns {
		routes = append(routes, RouteSpec{Match: match})
	}
	return routes
}

// newSet builds one destination, named api.
func newSet(t *testing.T, spec Spec) *Set {
	t.Helper()
	spec.Name = "api"
	if spec.URL == nil {
		spec.URL = &url.URL{Scheme: "http", Host: "api.invalid"}
	}
	set, err := New([]Spec{spec})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(set.Close)
	return set
}

func TestMatching(t *testing.T) {
	set := newSet(t, Spec{Routes: routesOf("POST /", "POST /gifts/", "post /gifts/{id}", "POST /gifts/batch", "POST /{$}")})
	for path, want := range map[string]string{
		"/gifts/batch": "POST /gifts/batch", "gifts/batch": "POST /gifts/batch", "/gifts/b%61tch": "POST /gifts/batch",
		"/gifts/a%2Fb": "post /gifts/{id}", "/gifts/100%": "post /gifts/{id}", "": "POST /{$}",
		"/gifts": "POST /", "/gifts//batch": "POST /gifts/", "/gifts/batch/": "POST /gifts/",
	} {
		if got := set.Route("api", "POST", path).Name; got != want {
			t.Errorf("%q: got %q, want %q", path, got, want)
		}
	}
	if set.Route("api", "PUT", "/gifts").Name != "" || set.Route("other", "POST", "/") != nil {
		t.Error("a route matched another method or destination")
	}
	if allocations := testing.AllocsPerRun(10, func() { set.Route("api", "POST", "/gifts/7") }); allocations > 0 {
		t.Errorf("Route made %v allocations", allocations)
	}
}

func TestMatchingAgreesWithServeMux(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		pick := func(options ...string) string { return options[random.IntN(len(options))] }
		mux := http.NewServeMux()
		var patterns []string
		for range 8 {
			match := pick("", "GET ", "HEAD ", "POST ") + pick("", "/a", "/b", "/{x}") + pick("", "/a", "/{y}") + pick("/a", "/{z}", "/", "/{$}", "/{r...}")
			if register(mux, match) == nil {
				patterns = append(patterns, match)
			}
		}
		table := must(newRouteTable(Spec{URL: &url.URL{}, Routes: routesOf(patterns...)}))
		for range 30 {
			method, path := pick("GET", "HEAD", "POST"), pick("", "/a", "/b")+pick("", "/a", "/c")+pick("/a", "/c", "/")
			request, recorder := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
			handler, want := mux.Handler(request)
			handler.ServeHTTP(recorder, request)
			if got := table.policy(method, path).Name; got != want && recorder.Code/100 != 3 {
				t.Fatalf("seed %d: %s %s among %q: got %q, want %q", seed, method, path, patterns, got, want)
			}
		}
	}
}

func TestBadRoutesAreNamed(t *testing.T) {
	noID := reconciled("POST /b", "/b")
	noID.RemoteID = nil
	for want, bad := range map[string]RouteSpec{
		`conflicts with pattern "/a/{x}":`: {Match: "/{y}/b"},
		"bad wildcard":                     {Match: "/{y"},
		"must start with a slash":          {Match: "POST gifts"},
		"query string":                     {Match: "/b?x=1"},
		"doubled slash":                    {Match: "/b//c"},
		"requires remote_id":               noID,
	} {
		_, err := New([]Spec{{Name: "api", URL: &url.URL{}, Routes: append(routesOf("/a/{x}"), bad)}})
		if fault, ok := errors.AsType[*SpecError](err); !ok || fault.Route != 1 || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), ".go:") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestKeyWindowFollowsTheMethod(t *testing.T) {
	set := newSet(t, Spec{
		Settings: Settings{Idempotency: &Idempotency{Header: "K", Window: time.Hour}},
		Routes:   []RouteSpec{{Match: "/own", Settings: Settings{Idempotency: &Idempotency{Header: "K", Window: time.Minute, Methods: []string{"POST"}}}}, {Match: "/none"}},
	})
	for request, want := range map[string]time.Duration{"PATCH /x": time.Hour, "GET /x": 0, "POST /own": time.Minute, "PATCH /own": 0, "POST /none": 0} {
		method, path, _ := strings.Cut(request, " ")
		if got := set.Route("api", method, path).KeyWindow; got != want {
			t.Errorf("%s: got %v, want %v", request, got, want)
		}
	}
}

func TestLimitNames(t *testing.T) {
	each := Settings{Limit: &Limit{Requests: 30, Per: time.Second, EachEndpoint: true}}
	gifts, notes := reconciled("POST /gifts", "/search/{{ op.id }}?a=b"), reconciled("POST /notes", "/notes")
	gifts.Settings, notes.Settings = each, each
	set := newSet(t, Spec{Settings: each, Routes: []RouteSpec{
		gifts, notes,
		{Match: "GET /search/{id}", Name: "search", Settings: Settings{Limit: &Limit{Requests: 1}}, OwnLimit: true},
		{Match: "PUT /search/{id}", Settings: each, Refresh: true},
	}})
	for request, want := range map[string]string{
		"POST /api/v2/payments/7": "endpoint /payments, endpoint /payments",
		"GET /2026-01/refunds":    "endpoint /refunds, endpoint /refunds",
		"POST /gifts":             "POST /gifts, search",
		"POST /notes":             "POST /notes, POST /notes",
		"PUT /search/1":           "PUT /search/{id}, search",
	} {
		method, path, _ := strings.Cut(request, " ")
		r := set.Route("api", method, path)
		if got := r.Limit.Name + ", " + r.LookupLimit.Name; got != want || r != set.Route("api", method, path) {
			t.Errorf("%s: got %s, want %s from a shared value", request, got, want)
		}
	}
	for i := range 2 * maxVariants {
		if got := set.Route("api", "GET", fmt.Sprint("/e", i)).Limit.Name; got != fmt.Sprint("endpoint /e", i) {
			t.Fatalf("endpoint %d is named %s", i, got)
		}
	}
	if n := len(set.byName["api"].routes.variants); n > maxVariants {
		t.Errorf("%d policies are kept", n)
	}
}

func TestOwnPoolAndBreaker(t *testing.T) {
	set := newSet(t, Spec{Routes: []RouteSpec{{Match: "/a", OwnPool: true}, {Match: "/b", Name: "b", OwnBreaker: true, Settings: Settings{Limit: &Limit{}}}}})
	a, b := set.Route("api", "GET", "/a"), set.Route("api", "GET", "/b")
	if a.Pool.Name != "/a" || a.Breaker.Name != "" || b.Pool.Name != "" || b.Breaker.Name != "b" || b.Limit.Name != "" {
		t.Errorf("got %+v and %+v", a, b)
	}
}

func TestResource(t *testing.T) {
	set := newSet(t, Spec{Routes: append(routesOf("POST /gifts/transaction", "POST /gifts/{id}/notes", "POST /giftsets"),
		reconciled("POST /gifts", "/search?id={{ op.id }}"), RouteSpec{Match: "POST /gifts/own", Resource: "own"})})
	for path, want := range map[string]string{"/gifts": "/search", "/gifts/transaction": "/search", "/gifts/own": "own", "/gifts/1/notes": "", "/giftsets": "", "/x": ""} {
		if got := set.Route("api", "POST", path).Resource; got != want {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}

func TestIdempotent(t *testing.T) {
	for _, c := range []struct{ source, body, want string }{
		{"has(op.body.id)", `{"id":1}`, "true false"},
		{"has(op.body.id)", `{"id":null}`, "false false"},
		{"has(op.body.id)", `[]`, "false false"},
		{"has(op.body.id)", ``, "false false"},
		{"op.body.id == null", `{"id":null}`, "true false"},
		{"op.body.id > 0", `{"id":"x"}`, "false true"},
	} {
		set := newSet(t, Spec{Routes: []RouteSpec{{Match: "/", Idempotent: cel(c.source)}}})
		yes, err := set.Route("api", "POST", "/").Idempotent(&events.Operation{Body: []byte(c.body)})
		if got := fmt.Sprint(yes, err != nil); got != c.want {
			t.Errorf("%+v: got %v, %v", c, yes, err)
		}
	}
}
