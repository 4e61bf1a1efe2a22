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
	ID, Customer string
	Amount       int
	Metadata     struct{ Order string }
}

// basket is what each customer is charged.
type basket struct {
	amounts []int
	// numbered puts the order's id in each charge.
	numbered bool
}

var (
	identical = basket{amounts: []int{1999, 1999, 1999, 500}}
	numbered  = basket{amounts: identical.amounts, numbered: true}
	distinct  = basket{amounts: []int{1999, 2999, 4999, 500}, numbered: true}
)

// shop is a localstripe of its own, and an engine that has been sent each customer's basket.
type shop struct {
	server
	proxy  *proxy
	engine *harness.Engine
	orders []string
	want   tally
}

func newShop(t *testing.T, settings string, basket basket) *shop {
	t.Helper()
	s := &shop{server: startLocalstripe(t), want: tally{}}
	s.proxy = newProxy(t, s.server)
	s.engine = harness.Start(t, harness.Options{Config: s.proxy.configure(s.token, settings)})
	for n := range 8 {
		customer := s.newCustomer(t)
		for i, amount := range basket.amounts {
			order, reference := fmt.Sprintf("order-%d-%d", n, i), "none"
			if basket.numbered {
				reference = order
			}
			s.engine.SendRaw(fmt.Sprintf(`{"id": %q, "destination": "api", "path": "/v1/charges", "headers": {%q: %[1]q},
				"form": {"customer": %[3]q, "amount": %d, "currency": "usd", "metadata[order]": %q}}`, order, harness.OpHeader, customer, amount, reference))
			s.orders = append(s.orders, order)
			s.want[describe(customer, amount, reference)]++
		}
	}
	return s
}

func describe(customer string, amount int, reference string) string {
	return fmt.Sprint(customer, " ", amount, " ", reference)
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

func (s *shop) list(t *testing.T) []stripeObject {
	t.Helper()
	return ask[struct{ Data []stripeObject }](t, s.server, http.MethodGet, "/v1/charges?limit=1000", "").Data
}

func (s *shop) charges(t *testing.T) tally {
	t.Helper()
	got := tally{}
	for _, charge := range s.list(t) {
		got[describe(charge.Customer, charge.Amount, charge.Metadata.Order)]++
	}
	return got
}

func TestLocalstripeChargesEachOrderOnce(t *testing.T) {
	t.Parallel()
	recent := strings.Replace(byAmount, "limit: 100", `limit: 100, "created[gt]": "{{ int(attempt.started_at) - 60 }}"`, 1)
	for name, row := range map[string]struct {
		settings string
		basket   basket
	}{
		"by order":                      {byOrder, numbered},
		"by amount":                     {byAmount, distinct},
		"by amount, identical":          {byAmount, identical},
		"by amount and time, identical": {recent, identical},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newShop(t, row.settings, row.basket)
			expectSuccesses(t, s.engine, len(s.orders))
			expectRecords(t, s.charges(t), s.want)
		})
	}
}

// Of two orders in doubt that differ only in their number, a lookup by amount cannot say which made the one charge.
func TestLocalstripeTakesNoOrdersChargeForAnothers(t *testing.T) {
	t.Parallel()
	s := newShop(t, byAmount, numbered)
	// A forced replay can lose its answer too, and come back.
	for round, seen, awaited := 1, 0, len(s.orders); seen < awaited; round++ {
		letters := slices.DeleteFunc(slices.Clone(s.engine.WaitOutcomes(awaited)[seen:]), func(o events.Outcome) bool {
			return o.Status != events.StatusDeadLettered
		})
		if t.Logf("round %d: %d orders need a person", round, len(letters)); round > 10 {
			t.Fatal("the dead letters keep coming back")
		}
		s.settleAsOperator(t, letters)
		seen, awaited = awaited, awaited+len(letters)
	}
	expectRecords(t, s.charges(t), s.want)
}

// settleAsOperator does what the message of an ambiguous lookup asks of a person.
func (s *shop) settleAsOperator(t *testing.T, letters []events.Outcome) {
	t.Helper()
	made := map[string]string{}
	for _, charge := range s.list(t) {
		made[charge.Metadata.Order] = charge.ID
	}
	for _, o := range letters {
		if made[o.ID] != "" {
			s.engine.Operate("dlq", "resolve", "--id", o.ID, "--remote-id", made[o.ID], "--note", "it has this order's number")
		}
	}
	for _, o := range letters {
		if made[o.ID] == "" {
			s.engine.Operate("dlq", "replay", "--id", o.ID, "--force", "--note", "no charge has this order's number")
		}
	}
}

// A form's values are text, and a charge's amount is a number.
func TestLocalstripeOutlivesANumberComparedWithText(t *testing.T) {
	t.Parallel()
	s := newShop(t, strings.Replace(byAmount, "int(op.form.amount)", "op.form.amount", 1), identical)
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
