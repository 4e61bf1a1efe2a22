package config

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	raise   = "preset: virtuous-raise\nparams: {operator_equals: 1, operator_greater_than: 5, conjunct_and: 0}\n"
	signed  = "sign: {secret: whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw}\n"
	second  = time.Second
	minute  = time.Minute
	hour    = time.Hour
	oneGift = `POST /api/Raise/give {"amount":25.50,"donor":{"email":"a@example.org"}}`
)

func TestVirtuousRaise(t *testing.T) {
	give := load(t, raise).Route("api", "POST", "/api/Raise/give")
	wantWaits(t, give.Retry, second, second, 2*second, 4*second, 8*second)
	wantEqual(t, "attempts", give.Retry.MaxAttempts, 5)
	wantEqual(t, "breaker", give.Breaker, policy.Breaker{Scope: policy.ScopeLane, Failures: 10, OpenFor: minute, Probes: 3})
	check(t, raise+"routes: [{match: 'GET /api/Donor/{id}', expect: [404]}]", []answer{
		{oneGift, `200 {"id":9876}`, "success"},
		{oneGift, `400 {"title":"Payment failed","detail":"Card declined"}`, "permanent final"},
		{oneGift, `400 {"title":"Payment declined","detail":"Gateway timeout"}`, "permanent applied unprovable"},
		{oneGift, `400 {"title":"Payment failed","detail":"Gateway not configured"}`, "permanent"},
		{oneGift, `400 {"title":"Card declined","detail":null,"errors":null}`, "permanent final"},
		{oneGift, `400 {"title":"Declined","errors":{"amount":["Required"]}}`, "permanent"},
		{oneGift, "400 <html>", "permanent"},
		{oneGift, "200 ok", "uncertain applied"},
		{oneGift, "429", "throttled wait=1s"},
		{oneGift, `400 {"title":"Invalid","detail":null,"errors":{"amount":["Required"]}}`, "permanent"},
		{oneGift, `400 {"title":"Payment failed","detail":"Gateway timeout"}`, "permanent applied unprovable"},
		{"POST /api/raise/give/ {}", `400 {"detail":"Gateway timeout"}`, "permanent applied unprovable"},
		{oneGift, "502 <html>", "uncertain applied"},
		{oneGift, "0", "uncertain applied"},
		{oneGift, "401", "persistent_recoverable"},
		{oneGift, "429 Retry-After=7", "throttled wait=7s"},
		{"POST /api/Gift/query {}", "502", "transient applied"},
		{"GET /api/Donor/1", "404", "success"},
		{"GET /api/Gift/1", "404", "permanent"},
	})
}

func TestVirtuousRaiseLookup(t *testing.T) {
	request, _ := perform(t, raise, lookup(oneGift), "")
	wantEqual(t, "target", request.target, "POST /api/Gift/query")
	wantEqual(t, "body", request.body, `{"skip":0,"take":100,"groups":[{"conditions":[`+
		`{"parameter":"donorEmail","operator":1,"value":"a@example.org"},`+
		`{"parameter":"amount","operator":1,"value":"25.50"},`+
		`{"parameter":"date","operator":5,"value":"2026-07-04T11:59:00Z"}],"conjunct":0}]}`)

	set := load(t, raise)
	for response, want := range map[string]policy.Verdict{
		`200 {"items":[],"total":0}`:                  {Complete: true},
		`200 {"items":[{"id":1},{"id":2}],"total":2}`: {Complete: true, Matches: []string{"1", "2"}},
		`200 {"items":[{"id":1}],"total":2}`:          {Matches: []string{"1"}},
		`200 {"items":[],"total":1}`:                  {},
		`200 {"total":0}`:                             {},
		`404 {}`:                                      {},
	} {
		got := set.Explain(lookup(oneGift), result(response), noon)
		wantEqual(t, response, policy.Verdict{Complete: got.Complete, Matches: got.Matches}, want)
	}
}

func TestVirtuousCRM(t *testing.T) {
	const preset = "preset: virtuous-crm"
	put := load(t, preset).Route("api", "PUT", "/api/Contact/7")
	wantEqual(t, "retry", put.Retry, defaultRetry)
	wantEqual(t, "breaker", put.Breaker, policy.Breaker{Scope: policy.ScopeDestination, Failures: 5, OpenFor: minute, Probes: 1})
	wantEqual(t, "refresh", put.Refresh, true)
	check(t, preset, []answer{
		{"GET /api/Contact/7", "404", "transient wait=10s budget=4"},
		{"DELETE /api/Gift/7", "404", "permanent rule=default:4xx"},
		{"PUT /api/Contact/7 {}", `409 {"code":"concurrent_modification"}`, "transient"},
		{"PUT /api/Contact/7 {}", `409 {"error":{"code":"CONCURRENT_MODIFICATION"}}`, "transient"},
		{"PUT /api/Contact/7 {}", `409 {"error":{"code":"duplicate_email"}}`, "permanent code=duplicate_email"},
		{"PUT /api/Contact/7 {}", `409 that email is taken`, "permanent"},
		{"GET /api/Contact/7", "429 Retry-After=847", "throttled wait=14m7s"},
		{"GET /api/Contact/7", "403", "permanent"},
		{`POST /api/v2/Gift/Transaction {"transactionSource":"a","transactionId":1}`, "500", "transient applied"},
		{`POST /api/v2/Gift/Transaction {"transactionId":"1"}`, "500", "uncertain applied"},
		{`POST /api/v2/Gift/Transaction {"transactionSource":"a","transactionId":""}`, "500", "uncertain applied"},
		{`POST /api/v2/Gift/Transaction {"transactionSource":"a","transactionId":null}`, "500", "uncertain applied"},
		{`POST /api/RecurringGift {"transactionSource":"a","transactionId":"1"}`, "0", "transient applied"},
		{`POST /api/RecurringGift {}`, "0", "uncertain applied"},
		{`POST /api/Contact/Transaction {"referenceSource":"a","referenceId":"1"}`, "502", "transient applied"},
		{`POST /api/Contact/Transaction {"referenceSource":"a"}`, "502", "uncertain applied"},
		{`POST /api/Contact {"referenceSource":"a","referenceId":"1"}`, "502", "uncertain applied"},
	})
}

func TestVirtuousCRMLookup(t *testing.T) {
	const preset = "preset: virtuous-crm"
	call := lookup(`POST /api/Contact {"referenceSource":"My App","referenceId":"a&b"}`)
	request, found := perform(t, preset, call, `{"id":4821}`)
	wantEqual(t, "target", request.target, "GET /api/Contact/Find?referenceId=a%26b&referenceSource=My+App")
	wantEqual(t, "matches", found.Matches, []string{"4821"})

	if absent := load(t, preset).Explain(call, result("404"), noon); absent.Class != events.ClassSuccess || !absent.Complete {
		t.Errorf("404 is not absence: %+v", absent)
	}
	for _, body := range []string{`{}`, `{"referenceSource":"a","referenceId":""}`, `{"referenceSource":"a","referenceId":null}`} {
		if request, verdict := perform(t, preset, lookup("POST /api/Contact "+body), `{"id":1}`); request.target != "" || verdict.Complete {
			t.Errorf("%s was looked up as %q", body, request.target)
		}
	}
}

func TestPresetsUniqueEndsWithItsLookup(t *testing.T) {
	for own, want := range map[string]bool{
		"{after: 1s}": true, "{unique: false}": false, "{query: {email: a}}": false, "{query: {ref: a}, unique: true}": true,
	} {
		set := load(t, "preset: virtuous-crm\nroutes: [{match: POST /api/Contact, reconcile: "+own+"}]")
		wantEqual(t, own, set.Route("api", "POST", "/api/Contact").Reconcile.Unique, want)
	}
}

func TestVirtuousRaiseBacksOffFromA429(t *testing.T) {
	set, call := load(t, raise), attempt(oneGift)
	for number, want := range map[int]time.Duration{1: second, 2: 2 * second, 6: 32 * second, 7: minute, 100: minute} {
		call.Attempt = number
		wantEqual(t, "wait", set.Explain(call, result("429"), noon).Wait, want)
	}
}

func TestInboxCheck(t *testing.T) {
	const preset = "preset: inbox-check"
	set := load(t, preset)
	post := set.Route("api", "POST", "/api/tests")
	wantWaits(t, post.Retry, second, second, 2*second, 4*second, 8*second, 16*second, 30*second)
	wantEqual(t, "attempts", post.Retry.MaxAttempts, 5)
	wantEqual(t, "timeouts", []time.Duration{post.Timeout, post.Retry.Total}, []time.Duration{30 * second, 5 * minute})
	for method, want := range map[string]time.Duration{"POST": 24 * hour, "DELETE": 24 * hour, "PATCH": 0, "GET": 0} {
		wantEqual(t, method, set.Route("api", method, "/api/tests").KeyWindow, want)
	}
	blocked := `422 {"data":null,"error":{"code":"sender_domain_blocked","message":"Blocked.","field":"from"},"meta":{"requestId":"req_1"}}`
	check(t, preset, []answer{
		{"POST /api/tests {}", blocked, "permanent code=sender_domain_blocked id=req_1"},
		{"POST /api/tests {}", `409 {"data":null,"error":{"code":"idempotency_conflict"}}`, "permanent"},
		{"POST /api/tests {}", "429 Retry-After=12 X-RateLimit-Remaining=0 X-RateLimit-Reset=1783166460", "throttled wait=12s"},
		{"POST /api/tests {}", "502", "transient applied"},
		{"POST /api/tests {}", "503 Retry-After=3", "throttled applied wait=3s"},
		{"POST /api/tests {}", "501", "permanent"},
		{"POST /api/tests {}", `201 {"data":{},"error":null,"meta":{"requestId":"req_2"}}`, "success id=req_2"},
	})
	wantEqual(t, "fields", explain(t, set, "POST /api/tests {}", blocked).Error.Fields, map[string][]string{"from": {"Blocked."}})
}

func TestWebhook(t *testing.T) {
	const preset = "preset: webhook\n" + signed
	route := load(t, withURL+preset).Route("api", "POST", "")
	waits := []time.Duration{30 * second, 5 * minute, 30 * minute, 3 * hour, 12 * hour, 24 * hour}
	wantWaits(t, route.Retry, 0, waits...)
	wantEqual(t, "attempts", route.Retry.MaxAttempts, 7)
	wantEqual(t, "breaker", route.Breaker.Failures, math.MaxInt32)
	span := 7 * route.Timeout
	for _, wait := range waits {
		span += wait
	}
	if route.Retry.Total < span {
		t.Errorf("the total is %v, and seven attempts can take %v", route.Retry.Total, span)
	}
	answers := []answer{{"POST  {}", "204", "success"}}
	for _, response := range []string{"400", "401", "404", "410", "429", "429 Retry-After=1", "501"} {
		answers = append(answers, answer{"POST /hook {}", response, "transient"})
	}
	for _, response := range []string{"0", "301", "500", "503 Retry-After=1"} {
		answers = append(answers, answer{"POST /hook {}", response, "transient applied"})
	}
	check(t, withURL+preset, answers)

	request, _ := perform(t, preset, attempt("POST /hook {}"), "")
	if request.header.Get("Webhook-Id") != "the-key" || !strings.HasPrefix(request.header.Get("Webhook-Signature"), "v1,") {
		t.Errorf("not signed: %v", request.header)
	}
	request, _ = perform(t, "preset: webhook\nsign: false", attempt("POST /hook {}"), "")
	wantEqual(t, "signature when off", request.header.Get("Webhook-Signature"), "")
}

func TestWePay(t *testing.T) {
	const (
		preset = "preset: wepay"
		pay    = "POST /payments {}"
	)
	set := load(t, preset)
	payments, refunds := set.Route("api", "POST", "/payments"), set.Route("api", "POST", "/refunds")
	wantWaits(t, payments.Retry, 0, 5*second, 30*second, 75*second, 4*minute, 12*minute, 30*minute, 30*minute, 30*minute)
	wantEqual(t, "spans", []time.Duration{payments.Retry.Total, payments.KeyWindow}, []time.Duration{24 * hour, 24 * hour})
	if enough := int(payments.Retry.Total / second); payments.Retry.MaxAttempts < enough {
		t.Errorf("%d attempts can run out within the total", payments.Retry.MaxAttempts)
	}
	wantEqual(t, "limit", *payments.Limit, policy.Limit{Name: payments.Limit.Name, Scope: policy.ScopeDestination, Requests: 30, Per: 10 * second})
	if payments.Limit.Name == refunds.Limit.Name {
		t.Errorf("payments and refunds share the limit %q", refunds.Limit.Name)
	}
	reason := func(code, reason string) string {
		return `{"error_code":"` + code + `","error_message":"No.","details":[{"target":["a"]},{"reason_code":"` + reason + `"}]}`
	}
	check(t, preset, []answer{
		{pay, `500 X-Correlation-Id=c1 X-Request-Id=other {"error_code":"UNEXPECTED_ERROR"}`, "transient applied code=UNEXPECTED_ERROR id=c1"},
		{pay, "501", "transient"},
		{pay, "400 " + reason("INVALID_PARAMS", "CONCURRENT_UNIQUE_KEY_REQUEST_IS_PROCESSING"), "transient applied"},
		{pay, `400 {"error_code":"INVALID_PARAMS.CONCURRENT_UNIQUE_KEY_REQUEST_IS_PROCESSING"}`, "transient applied"},
		{pay, "400 " + reason("INVALID_PARAMS", "POINT_OF_SALE_TRANSACTION_NOT_YET_PROCESSED"), "transient"},
		{pay, `400 {"error_code":"INVALID_PARAMS.POINT_OF_SALE_TRANSACTION_NOT_YET_PROCESSED"}`, "transient"},
		{pay, `409 {"error_code":"RESOURCE_CONFLICT","details":null}`, "transient"},
		{pay, "429 " + reason("THROTTLE_EXCEEDED", "APPLICATION_REQUEST_THROTTLE_EXCEEDED"), "throttled wait=10s"},
		{pay, "429 Retry-After=2", "throttled wait=2s"},
		{pay, "429 Retry-After=0.2", "throttled wait=1s"},
		{pay, "400 " + reason("INVALID_PARAMS", "PARAM_IS_MISSING"), "permanent code=INVALID_PARAMS"},
		{pay, `400 {"error_code":4003}`, "permanent"},
		{pay, "400 " + reason("TRANSACTION_DECLINED", "INSUFFICIENT_FUNDS"), "permanent final"},
		{pay, "404 <html>", "permanent"},
	})
	call := attempt(pay)
	call.SendKey = true
	request, _ := perform(t, preset, call, "")
	wantEqual(t, "key", request.header.Get("Unique-Key"), "the-key")
}
