package destination

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/credential"
	"github.com/recourse-engine/recourse/internal/policy"
)

type received struct {
	line, body string
	header     http.Header
}

// serve starts an API that gives one answer and reports what it receives.
func serve(t *testing.T, status int, body string) (*url.URL, <-chan received) {
	requests := make(chan received, 8)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests <- received{r.Method + " " + r.RequestURI, string(must(io.ReadAll(r.Body))), r.Header}
		w.Header().Set("ETag", `"7"`)
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	t.Cleanup(server.Close)
	return must(url.Parse(server.URL + "/v1")), requests
}

func (r received) expect(t *testing.T, line, body string, headers map[string]string) {
	t.Helper()
	if r.line != line || r.body != body {
		t.Errorf("got %s %s, want %s %s", r.line, r.body, line, body)
	}
	for name, want := range headers {
		if got := strings.Join(r.header.Values(name), ","); got != want {
			t.Errorf("%s: %s is %q, want %q", line, name, got, want)
		}
	}
}

func callOf(kind policy.Kind, method, path, body string) policy.Call {
	op := &events.Operation{ID: "1", Destination: "api", Tenant: "acme", Method: method, Path: path, Body: []byte(body)}
	return policy.Call{Kind: kind, Operation: op, Attempt: 1, Key: "key-1", SendKey: true, Timeout: time.Minute}
}

var (
	bearer = credential.Spec{Bearer: &credential.Secret{Value: "secret-token"}}
	keyed  = Settings{Idempotency: &Idempotency{Header: "Unique-Key", Window: time.Hour}}
)

func TestAttempt(t *testing.T) {
	base, requests := serve(t, 201, `{"id":7,"echo":"secret-token"}`)
	own := keyed
	own.Headers = http.Header{"b": {"route"}, "C": {"route"}, "Unique-Key": {"route"}, "Authorization": {"route"}}
	set := newSet(t, Spec{
		URL: base, Auth: bearer,
		Settings: Settings{Headers: http.Header{"A": {"destination"}, "B": {"destination"}}},
		Routes:   []RouteSpec{{Match: "POST /gifts", Settings: own, RemoteID: cel("response.body.id")}},
	})
	call := callOf(policy.KindAttempt, "POST", "/gifts?x=1", `{"n": 10.10}`)
	call.Operation.Headers = events.Values{"c": {"operation"}}
	v := set.Perform(t.Context(), call)
	(<-requests).expect(t, "POST /v1/gifts?x=1", `{"n": 10.10}`, map[string]string{
		"A": "destination", "B": "route", "C": "operation", "Unique-Key": "key-1", "Authorization": "Bearer secret-token", "Content-Type": "application/json",
	})
	if v.Class != events.ClassSuccess || v.RemoteID != "7" || string(v.Response.Body) != `{"id":7,"echo":"[redacted]"}` {
		t.Errorf("got %+v, %s", v, v.Response.Body)
	}
	if v.Credential == "" || v.Credential != set.Credential("api", "acme") {
		t.Errorf("the credential's digest is %q", v.Credential)
	}

	// The core picks the key. An operation's own header never goes out beside it.
	call.Key = "mine"
	call.Operation.Headers = events.Values{"unique-key": {"stale"}, "content-type": {"application/vnd.api+json"}}
	set.Perform(t.Context(), call)
	(<-requests).expect(t, "POST /v1/gifts?x=1", `{"n": 10.10}`, map[string]string{"Unique-Key": "mine", "Content-Type": "application/vnd.api+json"})

	set.Perform(t.Context(), callOf(policy.KindAttempt, "POST", "/other", ""))
	(<-requests).expect(t, "POST /v1/other", "", map[string]string{"Unique-Key": "", "B": "destination"})
}

func TestSignature(t *testing.T) {
	const secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
	base, requests := serve(t, 200, "")
	newSet(t, Spec{URL: base, SigningSecrets: []string{secret}}).Perform(t.Context(), callOf(policy.KindAttempt, "POST", "", `{"a":1}`))
	got := <-requests
	if err := must(standardwebhooks.NewWebhook(secret)).Verify([]byte(got.body), got.header); err != nil || got.header.Get("Webhook-Id") != "key-1" {
		t.Errorf("%v in %v", err, got.header)
	}
}

func TestLookup(t *testing.T) {
	base, requests := serve(t, 200, `{"items":[4,5]}`)
	gifts := reconciled("POST /gifts", "/donors/{{ op.body.donor }}/gifts?key={{ op.idempotency_key }}")
	gifts.Settings = keyed
	set := newSet(t, Spec{URL: base, Auth: bearer, Routes: []RouteSpec{gifts}})
	v := set.Perform(t.Context(), callOf(policy.KindLookup, "POST", "/gifts", `{"donor":"a/b c"}`))
	(<-requests).expect(t, "GET /v1/donors/a%2Fb%20c/gifts?key=key-1", "", map[string]string{"Unique-Key": "", "Authorization": "Bearer secret-token"})
	if !slices.Equal(v.Matches, []string{"4", "5"}) || !v.Complete {
		t.Errorf("got %+v", v)
	}

	v = set.Perform(t.Context(), callOf(policy.KindLookup, "POST", "/gifts", `{}`))
	if v.Class != events.ClassTransient || !v.Unsent || !strings.Contains(v.ExpressionError, "op.body.donor") || len(requests) > 0 {
		t.Errorf("a template that fails gave %+v", v)
	}
}

func TestRefreshCycle(t *testing.T) {
	base, requests := serve(t, 200, `{"a":1.0,"b":2}`)
	set := newSet(t, Spec{URL: base, Routes: []RouteSpec{{Match: "PUT /c/{id}", Settings: keyed, Refresh: true}}})
	call := callOf(policy.KindRefresh, "PUT", "/c/1?v=2", `{"b":3}`)
	call.Operation.Headers = events.Values{"if-none-match": {"*"}, "content-language": {"en"}, "Unique-Key": {"mine"}, "X-Own": {"1"}}
	call.Fresh = set.Perform(t.Context(), call).Fresh
	(<-requests).expect(t, "GET /v1/c/1?v=2", "", map[string]string{"If-None-Match": "", "Content-Language": "", "Unique-Key": "", "X-Own": "1"})
	call.Kind = policy.KindAttempt
	set.Perform(t.Context(), call)
	(<-requests).expect(t, "PUT /v1/c/1?v=2", `{"a":1.0,"b":3}`, map[string]string{"If-Match": `"7"`, "Content-Type": "application/json"})
}

func TestTimeout(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer server.Close()
	call := callOf(policy.KindAttempt, "GET", "", "")
	call.Safe, call.Timeout = true, 20*time.Millisecond
	v := newSet(t, Spec{URL: must(url.Parse(server.URL))}).Perform(t.Context(), call)
	if v.Class != events.ClassTransient || v.Response != nil || v.MayHaveApplied == v.Unsent {
		t.Errorf("got %+v", v)
	}
}

func TestCallsThatAreNotSent(t *testing.T) {
	base, requests := serve(t, 200, "")
	dir := t.TempDir()
	set := newSet(t, Spec{URL: base, Auth: credential.Spec{Bearer: &credential.Secret{File: filepath.Join(dir, "{tenant}")}}})
	if err := os.WriteFile(filepath.Join(dir, "acme"), []byte("secret-token"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		change func(*policy.Call)
		class  events.Class
		rule   string
	}{
		{func(c *policy.Call) { c.Operation.Destination = "gone" }, events.ClassTransient, ruleReconfigured},
		{func(c *policy.Call) { c.Kind = policy.KindLookup }, events.ClassTransient, ruleReconfigured},
		{func(c *policy.Call) { c.Scope = policy.KeyScope(originOf(base), "Idempotency-Key") }, events.ClassTransient, ruleReconfigured},
		{func(c *policy.Call) { c.Scope = "https://elsewhere.example:443" }, events.ClassTransient, ruleReconfigured},
		{func(c *policy.Call) { c.Operation.Path = "/../x" }, events.ClassPermanent, ruleBadRequest},
		{func(c *policy.Call) { c.Operation.Tenant = "other" }, events.ClassPersistentRecoverable, ruleNoCredential},
	} {
		call := callOf(policy.KindAttempt, "POST", "/gifts", "{}")
		c.change(&call)
		v := set.Perform(t.Context(), call)
		if v.Class != c.class || v.Rule != c.rule || !v.Unsent || v.NoCredential != (c.rule == ruleNoCredential) || len(requests) > 0 {
			t.Errorf("got %+v, want %s by %s", v, c.class, c.rule)
		}
	}
}

func TestRefusedTokenIsRenewed(t *testing.T) {
	tokens, _ := serve(t, 200, `{"access_token":"access-token","token_type":"bearer"}`)
	base, _ := serve(t, 401, "")
	auth := &credential.OAuth2{TokenURL: tokens.String(), ClientID: credential.Secret{Value: "id"}, ClientSecret: credential.Secret{Value: "client-secret"}}
	v := newSet(t, Spec{URL: base, Auth: credential.Spec{OAuth2: auth}}).Perform(t.Context(), callOf(policy.KindAttempt, "POST", "", ""))
	if v.Class != events.ClassPersistentRecoverable || !v.Renewed {
		t.Errorf("got %+v, %+v", v, v.Error)
	}
}

func TestExplainTriesTheRoutesRulesFirst(t *testing.T) {
	rules := func(name, when string) Settings {
		return Settings{Rules: []classify.Rule{{Name: name, When: cel(when)}}}
	}
	set := newSet(t, Spec{
		Settings: rules("destination", "response.status >= 400"),
		Routes:   []RouteSpec{{Match: "/gifts", Settings: rules("route", "response.status == 409")}},
	})
	for status, want := range map[int]string{409: "route", 400: "destination", 200: "default:2xx"} {
		if got := set.Explain(callOf(policy.KindAttempt, "POST", "/gifts", ""), caller.Result{Status: status}, time.Time{}).Rule; got != want {
			t.Errorf("%d: got %s, want %s", status, got, want)
		}
	}
}
