package evidence

import (
	"compress/zlib"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

const (
	outagePage = "<!DOCTYPE html><html><body><h1>Down for maintenance</h1></body></html>"
	oneAttempt = "retry: {max_attempts: 1}"
)

func preset(name string) string { return "preset: " + name + "\nauth: {bearer: test-token}" }

func TestA200ThatCannotBeReadIsInDoubt(t *testing.T) {
	answers := map[string]harness.Reply{
		"page":     harness.Status(http.StatusOK).Header("Content-Type", "text/html").Body(outagePage),
		"cut JSON": harness.Status(http.StatusOK).Body(`{"ok": fal`),
		"encoded":  harness.Status(http.StatusOK).Header("Content-Encoding", "compress").Body("\x1f\x9d\x90{"),
	}
	type row struct{ settings, path string }
	each(t, map[string]row{
		"slack":   {preset("slack"), "/chat.postMessage"},
		"shopify": {preset("shopify"), "/graphql.json"},
		"adyen":   {preset("adyen"), "/payments"},
		"rule":    {"rules: [{when: response.body.ok == false, class: permanent}]", "/messages"},
		"format":  {"response: {format: json}", "/messages"},
	}, func(t *testing.T, row row) {
		api := harness.NewAPI(t, func(r harness.Request) harness.Reply { return answers[r.Op] })
		engine := start(t, api, row.settings, oneAttempt)
		for id := range answers {
			engine.Send(post(id, row.path, `{"query": "mutation { ping }"}`))
			if o := engine.Outcome(id); o.Status != events.StatusDeadLettered || !*o.MayHaveApplied {
				t.Errorf("%s ended as %s/%s, want a dead letter that may have applied", id, o.Status, o.Reason)
			}
		}
	})
}

func TestARefusalIsReadWhateverEncodingsTheOperationAccepts(t *testing.T) {
	t.Parallel()
	const refusal = `{"resultCode": "Refused", "refusalReason": "Expired Card", "pspReference": "8815"}`
	var deflated strings.Builder
	w := zlib.NewWriter(&deflated)
	_, _ = io.WriteString(w, refusal)
	_ = w.Close()
	// The API takes the first that it is offered. Nobody can read what it calls compress.
	api := harness.NewAPI(t, func(r harness.Request) harness.Reply {
		for _, encoding := range []string{"compress", "deflate"} {
			if strings.Contains(r.Header.Get("Accept-Encoding"), encoding) {
				return harness.Status(http.StatusOK).Header("Content-Encoding", encoding).Body(deflated.String())
			}
		}
		return harness.Status(http.StatusOK).Body(refusal)
	})
	engine := start(t, api, preset("adyen"), oneAttempt)
	for _, accepted := range []string{"identity", "gzip, deflate, br", "compress, gzip"} {
		payment := post(accepted, "/payments", `{"reference": "order-1"}`)
		payment.Headers["Accept-Encoding"] = []string{accepted}
		settle(t, engine, payment, refused)
	}
}

// declines is Stripe's answer to the first request of "order". Later ones go through.
func declines(t *testing.T) *harness.API {
	return harness.NewAPI(t, harness.ByOp(map[string]harness.Script{"order": harness.Sequence(
		harness.Status(http.StatusPaymentRequired).Body(`{"error": {"type": "card_error", "code": "card_declined"}}`), harness.OK(),
	)}))
}

func charge(id, card string) events.Operation {
	op := harness.Op("api", id)
	op.Path, op.Body, op.Form = "/v1/charges", nil, events.Values{"amount": {"900"}, "source": {card}}
	return op
}

func TestADeclineIsNotReplayedInBulk(t *testing.T) {
	t.Parallel()
	api := declines(t)
	engine := start(t, api, preset("stripe"))
	if o := settle(t, engine, charge("order", "card_1"), refused); !o.Final {
		t.Error("the decline is not final")
	}
	expectNoOpenLetter(t, engine)
	settle(t, engine, charge("order-again", "card_2"), succeeded)

	engine.Run("dlq", "replay", "--reason", "permanent")
	engine.Run("dlq", "replay", "--reason", "permanent", "--force")
	engine.Run("dlq", "replay", "--id", "order")
	// What those had queued would have been sent before this.
	settle(t, engine, charge("other", "card_3"), succeeded)
	expectLedger(t, api, "order-again", "other")

	engine.Operate("dlq", "replay", "--id", "order", "--force")
	expectOutcome(t, engine, "order", 2, "succeeded/replayed")
}

func TestADeclinedOrderIsPaidOnceUnderItsOwnID(t *testing.T) {
	t.Parallel()
	api := declines(t)
	engine := start(t, api, preset("stripe"))
	declined, second, third := charge("order", "card_1"), charge("order", "card_2"), charge("order", "card_3")
	settle(t, engine, declined, refused)
	second.Replace, third.Replace = true, true
	for i, step := range []struct {
		op   events.Operation
		want string
	}{
		{charge("order", "card_2"), "rejected/id_conflict may_have_applied=false"},
		{second, succeeded},
		{declined, "duplicate"},
		{second, "duplicate"},
		{third, "rejected/id_conflict may_have_applied=false"},
	} {
		engine.Send(step.op)
		expectOutcome(t, engine, "order", i+2, step.want)
	}
	if engine.Run("dlq", "replay", "--id", "order", "--force").Code == 0 {
		t.Error("the replaced letter was replayed")
	}
	expectLedger(t, api, "order")
	if sent := api.Requests("order"); len(sent) != 2 || sent[0].Key == sent[1].Key {
		t.Errorf("want two requests with a key each, got %+v", sent)
	}
}
