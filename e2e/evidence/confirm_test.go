package evidence

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

const (
	webhookSecret = "whsec_test"
	stripeSource  = `webhooks:
  listen: %s
  sources:
    stripe:
      preset: stripe
      verify: {secret: ` + webhookSecret + `}
      confirms:
        - when: event.body.type == "charge.succeeded"
          destination: api
          idempotency_key: event.body.request.idempotency_key
          remote_id: event.body.data.object.id
`
)

// announce delivers Stripe's event about the charge that was made under a key.
func announce(t *testing.T, addr, eventID, key string) (status int) {
	t.Helper()
	body := fmt.Sprintf(`{"id": %q, "type": "charge.succeeded", "request": {"idempotency_key": %q}, "data": {"object": {"id": "ch_1"}}}`,
		eventID, key)
	now, mac := time.Now().Unix(), hmac.New(sha256.New, []byte(webhookSecret))
	fmt.Fprintf(mac, "%d.%s", now, body)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+addr+"/webhooks/stripe", strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Close = true
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Stripe-Signature", fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil)))
	response, err := (&http.Client{Timeout: harness.Patience}).Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode
}

// Stripe stores a 500 under its key, so no repeat can tell whether the charge was made.
func TestAWebhookSettlesADoubtOnce(t *testing.T) {
	each(t, map[string]bool{"after the dead letter": false, "before the answer": true}, func(t *testing.T, early bool) {
		answer, addr := make(chan struct{}), harness.FreeAddr(t)
		stored := harness.Status(http.StatusInternalServerError).Header("Stripe-Should-Retry", "false")
		api := harness.NewAPI(t, harness.Sequence(stored.Applied().Until(answer)))
		engine := harness.Start(t, harness.Options{Config: configure(api, preset("stripe")) + fmt.Sprintf(stripeSource, addr)})
		engine.Send(charge("order", "card_1"))
		key, outcomes := api.WaitRequests("order", 1)[0].Key, 1
		if !early {
			close(answer)
			expectOutcome(t, engine, "order", 1, "dead_lettered/permanent may_have_applied=true")
			outcomes++
		}
		for _, eventID := range []string{"evt_1", "evt_1", "evt_2"} {
			if status := announce(t, addr, eventID, key); status != http.StatusOK {
				t.Fatalf("%s was answered with %d", eventID, status)
			}
		}
		if early {
			engine.WaitEvents(1, "", events.ConfirmationNoted)
			close(answer)
		}
		if o := expectOutcome(t, engine, "order", outcomes, "succeeded/confirmed"); o.RemoteID != "ch_1" {
			t.Errorf("the remote id is %q", o.RemoteID)
		}
		engine.WaitEvents(2, "", events.ConfirmationNoted, events.ConfirmationIgnored, events.OperationConfirmed)
		if confirmed := harness.Select(engine.Events(), "order", events.OperationConfirmed); len(confirmed) != 1 {
			t.Errorf("it was confirmed %d times", len(confirmed))
		}
		expectNoOpenLetter(t, engine)
		expectLedger(t, api, "order")
	})
}
