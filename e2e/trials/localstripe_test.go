package trials

import (
	"fmt"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/testneed"
)

// localstripe takes an Idempotency-Key and ignores it, so the preset's keys are turned off.
const byOrder = `
    preset: stripe
    idempotency: false
    routes:
      - match: POST /v1/charges
        reconcile:
          unique: true
          path: /v1/charges
          query: {customer: "{{ op.form.customer }}", limit: 100}
          matches: response.body.data.filter(c, c.metadata.order == op.id).map(c, c.id)
          complete: "!response.body.has_more"
          after: 500ms
          every: 200ms`

const byAmount = `
    routes:
      - match: POST /v1/charges
        remote_id: response.body.id
        reconcile:
          path: /v1/charges
          query: {customer: "{{ op.form.customer }}", limit: 100}
          matches: response.body.data.filter(c, c.amount == int(op.form.amount)).map(c, c.id)
          complete: "!response.body.has_more"
          after: 500ms
          every: 200ms`

type stripeObject struct {
	ID     string
	Amount int
}

// shop is a localstripe of its own, and an engine that has been sent three identical charges
// and one other for each of its customers.
type shop struct {
	server
	proxy     *proxy
	engine    *harness.Engine
	customers []string
	orders    []string
	want      tally
}

func newShop(t *testing.T, settings string) *shop {
	t.Helper()
	s := &shop{server: startLocalstripe(t), want: tally{}}
	s.proxy = newProxy(t, s.server)
	s.engine = harness.Start(t, harness.Options{Config: s.proxy.configure(s.token, settings)})
	for n := range 8 {
		customer := s.newCustomer(t)
		s.customers = append(s.customers, customer)
		for i, amount := range []int{1999, 1999, 1999, 500} {
			order := fmt.Sprintf("order-%d-%d", n, i)
			s.engine.SendRaw(fmt.Sprintf(`{"id": %q, "destination": "api", "path": "/v1/charges", "headers": {%q: %[1]q},
				"form": {"customer": %[3]q, "amount": %d, "currency": "usd", "metadata[order]": %[1]q}}`, order, harness.OpHeader, customer, amount))
			s.orders = append(s.orders, order)
			s.want[fmt.Sprint(customer, " ", amount)]++
		}
	}
	return s
}

func startLocalstripe(t *testing.T) server {
	t.Helper()
	python := testneed.Program(t, "python3")
	if exec.CommandContext(t.Context(), python, "-c", "import localstripe").Run() != nil {
		testneed.Lacks(t, "python3 cannot import localstripe; run: pip install localstripe")
	}
	addr := harness.FreeAddr(t)
	s := server{url: "http://" + addr, token: "sk_test_trial"}
	harness.Serve(t, exec.Command(python, "testdata/localstripe_server.py", addr), s.url)
	return s
}

func (s *shop) newCustomer(t *testing.T) string {
	t.Helper()
	card := ask[stripeObject](t, s.server, http.MethodPost, "/v1/tokens",
		`{"card": {"number": "4242424242424242", "exp_month": 12, "exp_year": 2099, "cvc": "123"}}`)
	customer := ask[stripeObject](t, s.server, http.MethodPost, "/v1/customers", `{}`)
	ask[stripeObject](t, s.server, http.MethodPost, "/v1/customers/"+customer.ID+"/sources", fmt.Sprintf(`{"source": %q}`, card.ID))
	return customer.ID
}

func (s *shop) charges(t *testing.T) tally {
	t.Helper()
	got := tally{}
	for _, customer := range s.customers {
		for _, charge := range ask[struct{ Data []stripeObject }](t, s.server, http.MethodGet, "/v1/charges?limit=1000&customer="+customer, "").Data {
			got[fmt.Sprint(customer, " ", charge.Amount)]++
		}
	}
	return got
}

func TestLocalstripeChargesEachOrderOnce(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{
		"by order":           byOrder,
		"by amount":          byAmount,
		"by amount and time": strings.Replace(byAmount, "limit: 100", `limit: 100, "created[gt]": "{{ int(attempt.started_at) - 60 }}"`, 1),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newShop(t, settings)
			expectSuccesses(t, s.engine, len(s.orders))
			expectRecords(t, s.charges(t), s.want)
		})
	}
}

// A form's values are text, and a charge's amount is a number.
func TestLocalstripeOutlivesANumberComparedWithText(t *testing.T) {
	t.Parallel()
	s := newShop(t, strings.Replace(byAmount, "int(op.form.amount)", "op.form.amount", 1))
	var stuck []string
	harness.Eventually(t, "each order to succeed or be looked up in vain", func() bool {
		log := s.engine.Events()
		stuck = slices.DeleteFunc(slices.Clone(s.orders), func(id string) bool {
			return len(harness.Select(log, id, events.AttemptSucceeded, events.OperationReconciled, events.DeadLettered)) > 0
		})
		return !slices.ContainsFunc(stuck, func(id string) bool { return !failedAsMistaken(log, id) })
	})
	if extra, _ := s.charges(t).difference(s.want); extra > 0 || len(stuck) == 0 {
		t.Fatalf("%d charges are too many, and %d orders wait for a better lookup", extra, len(stuck))
	}
	if shown := s.engine.Operate("show", stuck[0]); !harness.ContainsAll(shown, "number", "text") {
		t.Errorf("the cause is not shown:\n%s", shown)
	}

	s.engine.Reload(s.proxy.configure(s.token, byAmount))
	expectSuccesses(t, s.engine, len(s.orders))
	expectRecords(t, s.charges(t), s.want)
}

// failedAsMistaken reports whether matches has failed on more of an order's lookups than would prove it absent.
func failedAsMistaken(log []*events.Event, id string) bool {
	failures := harness.Select(log, id, events.FailureClassified)
	return len(slices.DeleteFunc(failures, func(e *events.Event) bool { return e.ExpressionError == "" })) > 2
}
