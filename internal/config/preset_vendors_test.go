package config

import (
	"strings"
	"testing"
	"time"
)

func TestStripe(t *testing.T) {
	const charge = "POST /v1/charges"
	check(t, "preset: stripe", []answer{
		{charge, `402 Request-Id=req_1 {"error":{"type":"card_error","code":"card_declined"}}`, "permanent final code=card_declined id=req_1"},
		{charge, `402 {"error":{"type":"invalid_request_error"}}`, "permanent"},
		{charge, `400 {"error":{"type":"idempotency_error"}}`, "permanent code=idempotency_error"},
		{charge, `409 {"error":{"code":"idempotency_key_in_use"}}`, "transient applied"},
		{charge, `409 Stripe-Should-Retry=false {"error":{}}`, "permanent"},
		{charge, `409 {"error":{}}`, "transient applied"},
		{charge, `429 {"error":{"code":"lock_timeout"}}`, "transient"},
		{charge, `429 Stripe-Should-Retry=false Retry-After=1 {"error":{"code":"rate_limit"}}`, "throttled wait=1s"},
		{charge, `401 Stripe-Should-Retry=false {"error":{}}`, "persistent_recoverable"},
		{charge, `400 Stripe-Should-Retry=true {"error":{}}`, "transient"},
		{charge, `500 Stripe-Should-Retry=false {"error":{"type":"api_error"}}`, "permanent applied"},
		{charge, "502 <html>", "transient applied"},
	})
	wantEqual(t, "window", load(t, "preset: stripe").Route("api", "POST", "/v1/charges").KeyWindow, 24*hour)
}

func TestPayPal(t *testing.T) {
	const (
		refund  = "POST /v2/payments/captures/1/refund {}"
		capture = "POST /v2/checkout/orders/1/capture {}"
	)
	order := func(payments ...string) string {
		return `201 {"status":"COMPLETED","purchase_units":[{"payments":` + strings.Join(payments, `},{"payments":`) + "}]}"
	}
	const paid, declined = `{"captures":[{"status":"COMPLETED"}]}`, `{"captures":[{"status":"DECLINED"}]}`
	check(t, "preset: paypal", []answer{
		{capture, order(paid), "success"},
		{capture, order(`{"captures":[{"status":"PENDING"}]}`), "success"},
		{capture, order(declined), "permanent final"},
		{capture, order(paid, declined), "permanent applied"},
		{capture, order(`{"captures":[{"status":"FAILED"}]}`), "permanent applied"},
		{"POST /v2/checkout/orders/1/authorize {}", order(`{"authorizations":[{"status":"DENIED"}]}`), "permanent final"},
		{"POST /v2/checkout/orders {}", order(declined), "permanent final"},
		{"POST /v2/checkout/orders {}", `201 {"status":"CREATED"}`, "success"},
		{"POST /v2/checkout/orders {}", `200 {"status":"CREATED","purchase_units":[{"amount":{}}]}`, "success"},
		{"GET /v2/checkout/orders/1", order(declined), "success"},
		{"POST /v2/payments/authorizations/1/capture {}", `201 {"status":"DECLINED"}`, "permanent final"},
		{capture, `422 {"name":"UNPROCESSABLE_ENTITY","details":[{"issue":"INSTRUMENT_DECLINED"}]}`, "permanent final"},
		{capture, `201 {}`, "transient applied"},
		{refund, `200 {"message":"Back soon"}`, "transient applied"},
		{"POST /v2/payments/authorizations/1/void {}", "204", "success"},
		{refund, `201 {"status":"COMPLETED"}`, "success"},
		{refund, `201 {"status":"FAILED"}`, "permanent applied"},
		{refund, `409 {"name":"RESOURCE_CONFLICT","details":[{"issue":"PREVIOUS_REQUEST_IN_PROGRESS"}]}`, "transient applied"},
		{refund, `422 {"name":"UNPROCESSABLE_ENTITY","debug_id":"d1","details":[{"issue":"REFUND_AMOUNT_EXCEEDED"}]}`, "permanent code=REFUND_AMOUNT_EXCEEDED id=d1"},
		{refund, `500 {"name":"INTERNAL_SERVER_ERROR"}`, "transient applied code=INTERNAL_SERVER_ERROR"},
		{refund, "502 <html>", "transient applied"},
		{refund, "503", "transient applied"},
		{"POST /v2/invoicing/invoices {}", "500", "uncertain applied"},
	})
	set := load(t, "preset: paypal")
	for path, want := range map[string]time.Duration{
		"/v2/checkout/orders": 6 * hour, "/v2/checkout/orders/1/capture": 6 * hour, "/v3/vault/payment-tokens": 3 * hour,
		"/v1/billing/subscriptions": 72 * hour, "/v1/payments/payouts": 30 * 24 * hour, "/v2/payments/captures/1/refund": 45 * 24 * hour,
	} {
		wantEqual(t, path, set.Route("api", "POST", path).KeyWindow, want)
	}
}

func TestAdyen(t *testing.T) {
	const pay = "POST /payments {}"
	check(t, withURL+"preset: adyen", []answer{
		{pay, `200 {"resultCode":"Authorised","pspReference":"P1"}`, "success id=P1"},
		{pay, `200 {"resultCode":"Refused","refusalReason":"Expired Card"}`, "permanent final code=Refused"},
		{pay, `200 {"resultCode":"RedirectShopper"}`, "success"},
		{pay, `200 {"pspReference":"P1"}`, "transient applied"},
		{pay, `200 []`, "transient applied"},
		{"POST /v71/payments/details {}", `200 {"resultCode":"Unheard of"}`, "transient applied"},
		{"POST /payments/P1/refunds {}", `201 {"status":"received"}`, "success"},
		{"POST /payments/P1/refunds {}", `200 {}`, "transient applied"},
		{"POST /paymentMethods {}", `200 {"paymentMethods":[]}`, "success"},
		{pay, `200 {"resultCode":"Error"}`, "permanent applied"},
		{pay, `201 {"status":"received"}`, "success"},
		{pay, `422 PspReference=P2 {"status":422,"errorCode":"704"}`, "transient applied code=704 id=P2"},
		{pay, `409 {"errorCode":"704"}`, "transient applied"},
		{pay, `422 {"errorCode":"101"}`, "permanent"},
		{pay, `503 {"errorCode":"703"}`, "transient applied"},
		{pay, `500 Transient-Error=true {"errorCode":"905"}`, "transient applied"},
		{pay, `500 {"errorCode":"905"}`, "permanent applied"},
		{pay, "502 <html>", "transient applied"},
		{pay, "429 Transient-Error=true", "throttled wait=1m0s"},
		{pay, "0", "transient applied"},
	})
}

func TestGitHub(t *testing.T) {
	const (
		issue     = "POST /repos/a/b/issues {}"
		resetIn90 = " X-RateLimit-Reset=1783166490 "
		mutation  = `POST /graphql {"query":"mutation { addComment { clientMutationId } }"}`
		limited   = `{"errors":[{"type":"RATE_LIMITED","message":"API rate limit exceeded"}]}`
	)
	check(t, "preset: github", []answer{
		{issue, "403 X-RateLimit-Remaining=0" + resetIn90 + "{}", "throttled wait=1m30s"},
		{issue, "403 Retry-After=5 X-RateLimit-Remaining=9" + resetIn90 + "{}", "throttled wait=5s"},
		{issue, "403 X-RateLimit-Remaining=9" + resetIn90 + `{"message":"You have exceeded a secondary rate limit."}`, "throttled wait=1m0s"},
		{issue, "429 X-RateLimit-Remaining=9" + resetIn90 + "{}", "throttled wait=1m0s"},
		{issue, `403 X-GitHub-Request-Id=G1 X-RateLimit-Remaining=9 {"message":"Resource not accessible by integration"}`, "permanent id=G1"},
		{issue, "403", "permanent"},
		{issue, "502", "uncertain applied"},
		{mutation, "200 X-RateLimit-Remaining=0" + resetIn90 + `{"data":{"addComment":{}}}`, "success"},
		{mutation, "200 X-RateLimit-Remaining=0" + resetIn90 + limited, "throttled wait=1m30s"},
		{mutation, "200 X-RateLimit-Remaining=9" + resetIn90 + limited, "throttled wait=1m0s"},
		{mutation, "200 Retry-After=5 " + limited, "throttled wait=5s"},
		{mutation, `200 {"data":{"addComment":null},"errors":[{"type":"NOT_FOUND","message":"No"}]}`, "permanent applied"},
		{mutation, "502", "uncertain applied"},
		{mutation, `200 {"message":"Back soon"}`, "transient applied"},
		{"POST /markdown {}", "200 <p>hi</p>", "success"},
		{"GET /repos/a/b/pulls/1", "200 diff --git", "success"},
		{`POST /graphql {"query":"{ viewer { login } }"}`, "502", "transient applied"},
	})
}

func TestSlack(t *testing.T) {
	const post = "POST /chat.postMessage {}"
	check(t, "preset: slack", []answer{
		{post, `200 X-Slack-Req-Id=S1 {"ok":true}`, "success id=S1"},
		{post, "200 ok", "success"},
		{post, "200 no", "uncertain applied"},
		{post, "200", "uncertain applied"},
		{post, `200 {}`, "uncertain applied"},
		{post, `200 []`, "uncertain applied"},
		{post, `200 null`, "uncertain applied"},
		{post, `200 {"ok":false,"error":"channel_not_found"}`, "permanent code=channel_not_found"},
		{post, `200 {"ok":false}`, "permanent"},
		{post, `200 {"ok":false,"error":"internal_error"}`, "uncertain applied"},
		{post, `200 {"ok":false,"error":"fatal_error"}`, "uncertain applied"},
		{post, `200 {"ok":false,"error":"failed_for_some_users"}`, "permanent applied"},
		{post, `200 {"ok":false,"error":"partial_profile_set_failed"}`, "permanent applied"},
		{post, `200 {"ok":false,"error":"token_revoked"}`, "persistent_recoverable"},
		{post, `200 Retry-After=3 {"ok":false,"error":"ratelimited"}`, "throttled wait=3s"},
		{post, `429 Retry-After=30 {"ok":false,"error":"ratelimited"}`, "throttled wait=30s"},
		{post, `500 {"ok":false}`, "uncertain applied"},
	})
}

func TestShopify(t *testing.T) {
	const (
		mutation = `POST /graphql.json {"query":"mutation { refundCreate { refund { id } } }"}`
		keyed    = `POST /graphql.json {"query":"mutation { refundCreate @idempotent(key: \"k\") { refund { id } } }"}`
		query    = `POST /graphql.json {"query":"{ shop { name } }"}`
		throttle = `"errors":[{"message":"Throttled","extensions":{"code":"THROTTLED"}}]`
		cost     = `"extensions":{"cost":{"requestedQueryCost":202,"throttleStatus":{"currentlyAvailable":52,"restoreRate":50.0}}}`
	)
	check(t, withURL+"preset: shopify", []answer{
		{mutation, `200 {"data":{"refundCreate":{"refund":{"id":"1"},"userErrors":[]}},` + cost + "}", "success"},
		{query, `200 {"data":{"shop":{"name":"a"},"order":null,"nodes":[1],"count":2}}`, "success"},
		{"POST /orders.json {}", `200 {"order":{"id":1}}`, "success"},
		{mutation, "200 {" + throttle + "," + cost + "}", "throttled wait=3s"},
		{mutation, "200 {" + throttle + "}", "throttled wait=1s"},
		{mutation, `200 {"errors":[{"extensions":{"code":"INTERNAL_SERVER_ERROR"}}]}`, "uncertain applied"},
		{mutation, `200 {"errors":[{"extensions":{"code":"MAX_COST_EXCEEDED"}}]}`, "permanent code=MAX_COST_EXCEEDED"},
		{mutation, `200 {"data":null,"errors":[{"message":"Denied"}]}`, "permanent applied"},
		{mutation, `200 {"data":{"refundCreate":{"refund":null,"userErrors":[{"code":"INVALID","message":"No"}]}}}`, "permanent code=INVALID"},
		{mutation, `200 {"data":{"a":{"refund":{},"userErrors":[]},"b":{"userErrors":[{"message":"No"}]}}}`, "permanent applied"},
		{keyed, `200 {"data":{"refundCreate":{"userErrors":[{"code":"IDEMPOTENCY_CONCURRENT_REQUEST"}]}}}`, "transient applied"},
		{keyed, `200 {"data":{"refundCreate":{"refund":null,"userErrors":[{"code":"IDEMPOTENCY_KEY_PARAMETER_MISMATCH"}]}}}`, "permanent"},
		{mutation, `200 {"data":{"productVariantsBulkUpdate":{"userErrors":[{"message":"No"}]}}}`, "permanent applied"},
		{mutation, `200 {"data":{"orderCancel":{"job":null,"orderCancelUserErrors":[{"code":"INVALID"}],"userErrors":[]}}}`, "permanent code=INVALID"},
		{mutation, `200 {"data":{"orderCancel":{"job":{},"orderCancelUserErrors":[]}}}`, "success"},
		{mutation, `200 {"data":{"a":{"refund":{}},"b":null},` + throttle + "}", "permanent applied"},
		{mutation, `200 {"data":{"refundCreate":null},` + throttle + "}", "throttled wait=1s"},
		{mutation, `200 {"errors":[{"message":"Timeout"}]}`, "uncertain applied"},
		{mutation, `200 {"errors":[{"message":"Internal error."}]}`, "permanent applied"},
		{mutation, `200 {"errors":[{"message":"syntax error","locations":[{"line":1}]}]}`, "permanent"},
		{mutation, `200 {"data":{"refundCreate":{"refund":{}}},"errors":[]}`, "success"},
		{mutation, `401 {"errors":"Invalid API key or access token"}`, "persistent_recoverable"},
		{"POST /orders.json {}", `422 {"errors":{"title":["can't be blank"]}}`, "permanent"},
		{mutation, "502", "uncertain applied"},
		{"POST /orders.json", "502", "uncertain applied"},
		{keyed, "502", "uncertain applied"},
		{query, "502", "transient applied"},
		{mutation, `200 {}`, "transient applied"},
		{mutation, `200 {"data":null}`, "transient applied"},
	})
	// The manual's destination for keyed mutations, whose safety ends with the window.
	const keyedOnly = withURL + "preset: shopify\nidempotency: {window: 24h}"
	check(t, keyedOnly, []answer{{keyed, "502", "transient applied"}})
	if forever, _ := load(t, keyedOnly).Route("api", "POST", "/graphql.json").Idempotent(attempt(keyed).Operation); forever {
		t.Error("a keyed mutation counts as safe to repeat after its key has expired")
	}
}

func TestSalesforce(t *testing.T) {
	const (
		create    = "POST /services/data/v62.0/sobjects/Account {}"
		upsert    = "PATCH /services/data/v62.0/sobjects/Account/Ext__c/1 {}"
		composite = "POST /services/data/v62.0/composite {}"
		records   = "PATCH /services/data/v62.0/composite/sobjects/ {}"
		action    = "POST /services/data/v62.0/actions/standard/emailSimple {}"
	)
	check(t, withURL+"preset: salesforce", []answer{
		{create, `403 [{"errorCode":"REQUEST_LIMIT_EXCEEDED"}]`, "throttled wait=1m0s code=REQUEST_LIMIT_EXCEEDED"},
		{create, `403 [{"errorCode":"INSUFFICIENT_ACCESS"}]`, "permanent"},
		{create, `400 [{"errorCode":"UNABLE_TO_LOCK_ROW","fields":[]}]`, "transient"},
		{create, `500 [{"errorCode":"UNABLE_TO_LOCK_ROW"}]`, "transient"},
		{create, `401 [{"errorCode":"INVALID_SESSION_ID"}]`, "persistent_recoverable"},
		{create, "500 <html>", "uncertain applied"},
		{create, `500 {"error":"unknown"}`, "uncertain applied"},
		{upsert, "503", "transient applied"},
		{upsert, `300 ["/services/data/v62.0/sobjects/Account/1"]`, "permanent"},
		{composite, `200 {"compositeResponse":[{"httpStatusCode":201}]}`, "success"},
		{composite, `200 {"compositeResponse":[{"httpStatusCode":201},{"httpStatusCode":400}]}`, "permanent applied"},
		{"POST /services/data/v62.0/composite/ {}", `200 {"compositeResponse":[{"httpStatusCode":300}]}`, "permanent applied"},
		{composite, `200 {"compositeResponse":[{"httpStatusCode":204,"body":null},{"httpStatusCode":200,"body":[{"success":true}]}]}`, "success"},
		{composite, `200 {"compositeResponse":[{"httpStatusCode":200,"body":[{"success":false}]}]}`, "permanent applied"},
		{records, `200 [{"success":true,"errors":[]}]`, "success"},
		{records, `200 [{"success":true},{"success":false}]`, "permanent applied"},
		{records, `200 [{"success":false},{"success":false}]`, "permanent"},
		{"DELETE /services/data/v62.0/composite/sobjects", `200 [{"success":true},{"success":false}]`, "permanent applied"},
		{"POST /services/data/v62.0/composite/sobjects/Account {}", `200 [{"Id":"1"},null]`, "success"},
		{"POST /services/data/v62.0/composite/batch {}", `200 {"hasErrors":false}`, "success"},
		{"POST /services/data/v62.0/composite/batch {}", `200 {"hasErrors":true}`, "permanent applied"},
		{"POST /services/data/v62.0/composite/graph {}", `200 {"graphs":[{"isSuccessful":true}]}`, "success"},
		{"POST /services/data/v62.0/composite/graph {}", `200 {"graphs":[{"isSuccessful":true},{"isSuccessful":false}]}`, "permanent applied"},
		{"POST /services/data/v62.0/graphql {}", `200 {"data":{},"errors":[]}`, "success"},
		{"POST /services/data/v62.0/graphql {}", `200 {"data":{},"errors":[{"message":"No"}]}`, "permanent applied"},
		{action, `200 [{"isSuccess":true,"errors":null}]`, "success"},
		{action, `200 [{"isSuccess":true},{"isSuccess":false}]`, "permanent applied"},
		{action, `400 [{"isSuccess":true},{"isSuccess":false}]`, "permanent applied"},
		{action, `400 [{"isSuccess":false}]`, "permanent"},
		{upsert, "204", "success"},
	})
}

func TestHubSpot(t *testing.T) {
	const create = "POST /crm/v3/objects/contacts {}"
	check(t, "preset: hubspot", []answer{
		{create, `400 {"status":"error","category":"VALIDATION_ERROR","correlationId":"H1"}`, "permanent code=VALIDATION_ERROR id=H1"},
		{create, "423", "throttled wait=2s"},
		{create, "477 Retry-After=86400", "throttled wait=24h0m0s"},
		{create, `429 {"policyName":"TEN_SECONDLY_ROLLING"}`, "throttled wait=10s"},
		{create, `429 {"policyName":"DAILY"}`, "throttled wait=30m0s"},
		{create, `429 Retry-After=4 {"policyName":"DAILY"}`, "throttled wait=4s"},
		{create, `207 {"numErrors":1}`, "permanent applied"},
		{create, "502", "uncertain applied"},
		{"GET /crm/v3/objects/contacts", "521", "transient applied"},
	})
}
