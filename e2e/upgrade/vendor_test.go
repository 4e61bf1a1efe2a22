package upgrade

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

const config = `
x-patient: &patient
  url: %s
  retry: {max_attempts: 10000, base: 200ms, max: 1500ms}
  breaker: false
destinations:
  keyed: {<<: *patient, idempotency: {window: 24h}}
  plain: *patient
  crm:
    <<: *patient
    routes:
      - match: POST /gifts
        remote_id: response.body.id
        reconcile:
          path: /gifts
          query: {payer: "{{ op.body.payer }}"}
          matches: response.body.ids
          after: 200ms
          every: 200ms
webhooks:
  listen: %s
  sources:
    shop:
      verify: {scheme: none}
      key: event.body.id
      handlers:
        - {name: thank, destination: plain, path: /thanks, headers: {X-Op: "{{ event.body.id }}"}}
`

// vendor is an API that keeps some work from ending until it has recovered. An operation's id says how.
type vendor struct {
	*harness.API
	recovered atomic.Bool
	// gifts has each payer's ids.
	gifts map[string][]string
}

func newVendor(t *testing.T) *vendor {
	v := &vendor{gifts: map[string][]string{}}
	v.API = harness.NewAPI(t, v.reply)
	return v
}

func (v *vendor) reply(r harness.Request) harness.Reply {
	recovered := v.recovered.Load()
	switch {
	case r.URL.Path == "/gifts" && r.Method == http.MethodPost:
		return v.charge(r)
	case r.URL.Path == "/gifts" && !recovered:
		return harness.Status(http.StatusInternalServerError)
	case r.URL.Path == "/gifts":
		ids, _ := json.Marshal(append([]string{}, v.gifts[r.URL.Query().Get("payer")]...))
		return harness.Status(http.StatusOK).Body(fmt.Sprintf(`{"ids":%s}`, ids))
	case recovered:
		return harness.OK()
	case strings.HasSuffix(r.Op, "-unanswered"):
		return harness.Drop().Applied()
	case strings.HasSuffix(r.Op, "-throttled"):
		return harness.Throttle("2")
	case strings.HasSuffix(r.Op, "-refused"):
		return harness.Status(http.StatusBadRequest)
	}
	return harness.OK()
}

func (v *vendor) charge(r harness.Request) harness.Reply {
	if strings.HasSuffix(r.Op, "-lost") && r.Number == 1 {
		return harness.Drop()
	}
	payer, _, _ := strings.Cut(r.Op, "-")
	id := fmt.Sprint(payer, len(v.gifts[payer])+1)
	v.gifts[payer] = append(v.gifts[payer], id)
	if strings.HasSuffix(r.Op, "-unanswered") {
		return harness.Drop().Applied()
	}
	return harness.OK().Body(fmt.Sprintf(`{"id":%q}`, id))
}

// gift is by the payer whom its id starts with. A payer's gifts are identical.
func gift(id string) events.Operation {
	payer, _, _ := strings.Cut(id, "-")
	op := harness.Op("crm", id)
	op.Path, op.Tenant, op.Body = "/gifts", payer, fmt.Appendf(nil, `{"payer":%q}`, payer)
	return op
}

// charge goes to the destination that its id starts with, in a lane of its own.
func charge(id string) events.Operation {
	destination, _, _ := strings.Cut(id, "-")
	op := harness.Op(destination, id)
	op.Tenant = id
	return op
}
