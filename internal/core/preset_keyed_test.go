package core_test

import (
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

func inboxCheckError(status int, code string) reply {
	return replyf(status, `{"data":null,"error":{"code":%q,"message":"No.","field":"from"},"meta":{"requestId":"req_%d"}}`, code, status)
}

func TestInboxCheck(t *testing.T) {
	var answers script
	v := newVendor(t, "preset: inbox-check", func(request) reply { return answers.next() })
	ok, limited := replyf(200, "{}"), inboxCheckError(429, "rate_limited")

	answers = script{limited.with("Retry-After", "2"), limited.with("Retry-After", "2"), ok}
	outcome, requests := v.one("POST", "/api/tests", `{"from": "a"}`)
	wantOutcome(t, outcome, "succeeded attempts=3")
	wantWaits(t, requests, 0, 2*time.Second, 2*time.Second)
	wantSame(t, requests, "Idempotency-Key")

	answers = script{inboxCheckError(502, "upstream"), ok}
	outcome, deletes := v.one("DELETE", "/api/tests/1", "null")
	wantOutcome(t, outcome, "succeeded attempts=2")
	if wantSame(t, deletes, "Idempotency-Key"); deletes[0].Header.Get("Idempotency-Key") == requests[0].Header.Get("Idempotency-Key") {
		t.Error("two operations have one key")
	}

	answers = script{inboxCheckError(409, "idempotency_conflict")}
	outcome, _ = v.one("POST", "/api/tests", "{}")
	wantOutcome(t, outcome, "dead_lettered permanent attempts=1 may_have_applied=false")
	if outcome.Error.Code != "idempotency_conflict" || outcome.Response.RequestID != "req_409" || len(outcome.Error.Fields["from"]) != 1 {
		t.Errorf("error %+v, response %+v", outcome.Error, outcome.Response)
	}

	answers = script{inboxCheckError(500, "internal")}
	outcome, requests = v.one("POST", "/api/tests", "{}")
	wantOutcome(t, outcome, "dead_lettered exhausted attempts=5 may_have_applied=true")
	wantWaits(t, requests, time.Second, time.Second, 2*time.Second, 4*time.Second, 8*time.Second)
	wantSame(t, requests, "Idempotency-Key")

	// The sixth wait would end after the five minutes.
	answers = script{inboxCheckError(503, "maintenance").with("Retry-After", "55")}
	outcome, _ = v.one("POST", "/api/tests", "{}")
	wantOutcome(t, outcome, "dead_lettered deadline attempts=6 may_have_applied=true")
}

func TestWebhookDeliverySchedule(t *testing.T) {
	const secret = "whsec_c2lnbmluZy1zZWNyZXQtZm9yLXRlc3Rz"
	receiver := must(standardwebhooks.NewWebhook(secret))
	answers := script{
		replyf(500, ""), {}, replyf(404, ""), replyf(401, ""), replyf(429, "").with("Retry-After", "1"),
		replyf(302, "").with("Location", "/"), replyf(501, ""),
	}
	v := newVendor(t, "preset: webhook, sign: {secret: "+secret+"}", func(r request) reply {
		if err := receiver.Verify([]byte(r.body), r.Header); err != nil {
			t.Errorf("the signature does not verify: %v", err)
		}
		return answers.next()
	})
	outcome, requests := v.one("POST", "", `{"type":"test.done"}`)
	wantOutcome(t, outcome, "dead_lettered exhausted attempts=7 may_have_applied=true")
	wantWaits(t, requests, 0, 30*time.Second, 5*time.Minute, 30*time.Minute, 3*time.Hour, 12*time.Hour, 24*time.Hour)
	wantSame(t, requests, "webhook-id")
}

func TestWePayGivesUpBeforeTheKeyExpires(t *testing.T) {
	var correlations []string
	v := newVendor(t, "preset: wepay", func(request) reply {
		correlations = append(correlations, fmt.Sprint("correlation-", len(correlations)))
		return replyf(500, `{"error_code":"UNEXPECTED_ERROR"}`).with("X-Correlation-Id", correlations[len(correlations)-1])
	})
	v.after(7*time.Hour, v.crash)
	outcome, requests := v.one("POST", "/payments", `{"amount": 1000}`)

	// The first five waits come to 17 min 50 s, which leaves room for 47 half hours.
	waits := []time.Duration{5 * time.Second, 30 * time.Second, 75 * time.Second, 4 * time.Minute, 12 * time.Minute}
	wantWaits(t, requests, time.Second, append(waits, slices.Repeat([]time.Duration{30 * time.Minute}, 47)...)...)
	wantOutcome(t, outcome, "dead_lettered key_expired attempts=53 may_have_applied=true")
	wantSame(t, requests, "Unique-Key")
	if took := outcome.At.Sub(requests[0].at); took > 24*time.Hour {
		t.Errorf("it gave up after %s", took)
	}
	var listed []string
	for _, attempt := range v.letters[0].History {
		listed = append(listed, attempt.RequestID)
	}
	if v.run(time.Hour); !slices.Equal(listed, correlations) {
		t.Errorf("the dead letter lists %q, want %q", listed, correlations)
	}
}

func TestWePayRetriesWhatItLists(t *testing.T) {
	reason := func(code string) reply {
		return replyf(400, `{"error_code":"INVALID_PARAMS","details":[{"reason_code":%q}]}`, code)
	}
	throttle := replyf(429, `{"error_code":"THROTTLE_EXCEEDED"}`)
	for name, c := range map[string]struct {
		first reply
		wait  time.Duration
	}{
		"501":            {replyf(501, ""), 5 * time.Second},
		"no answer":      {reply{}, 5 * time.Second},
		"conflict":       {replyf(409, `{"error_code":"RESOURCE_CONFLICT"}`), 5 * time.Second},
		"key in use":     {reason("CONCURRENT_UNIQUE_KEY_REQUEST_IS_PROCESSING"), 5 * time.Second},
		"point of sale":  {reason("POINT_OF_SALE_TRANSACTION_NOT_YET_PROCESSED"), 5 * time.Second},
		"throttled":      {throttle, 10 * time.Second},
		"under a second": {replyf(429, "").with("Retry-After", "0.2"), time.Second},
		"another reason": {reason("CARD_DECLINED"), 0},
	} {
		t.Run(name, func(t *testing.T) {
			answers := script{c.first, replyf(201, "{}")}
			outcome, requests := newVendor(t, "preset: wepay", func(request) reply { return answers.next() }).one("POST", "/payments", "{}")
			if c.wait == 0 {
				wantOutcome(t, outcome, "dead_lettered permanent final attempts=1 may_have_applied=false")
				return
			}
			wantOutcome(t, outcome, "succeeded attempts=2")
			wantWaits(t, requests, slotTrip, c.wait)
			wantSame(t, requests, "Unique-Key")
		})
	}
}

// slotTrip is how long a shard takes to borrow a slot of a shared limit.
const slotTrip = 2 * time.Millisecond

func TestWePayLimitsEachEndpointAcrossTenants(t *testing.T) {
	v := newVendor(t, "preset: wepay", func(request) reply { return replyf(201, "{}") })
	paths := []string{"/payments", "/refunds"}
	for i := range 140 {
		v.send(strconv.Itoa(i), strconv.Itoa(i%7), "POST", paths[i%2], "{}")
	}
	v.finishAll(140, 25*time.Second)
	for _, path := range paths {
		own := slices.DeleteFunc(slices.Clone(v.requests), func(r request) bool { return r.URL.Path != path })
		if most := busiest(times(own), 10*time.Second); most != 30 {
			t.Errorf("%s got %d requests in 10 s, want 30", path, most)
		}
	}
}
