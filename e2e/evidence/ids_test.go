package evidence

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
)

func TestRecordsNumberedByParentAreDifferentRecords(t *testing.T) {
	each(t, map[string]string{
		"wildcard":  `path: "/accounts/{account}/invoices"`,
		"parameter": `path: "/accounts/{{ op.params.account }}/invoices"`,
		"body":      `path: "/accounts/{{ op.body.account }}/invoices"`,
	}, func(t *testing.T, path string) {
		api := newBooks(t, faults{"south": loseAnswer, "west": loseRequest})
		lookup := path + `, query: {ref: "{{ op.body.ref }}"}, no_match: [404], ` + allIDs
		engine := start(t, api.API, routes(route("POST /accounts/{account}/invoices", lookup)))
		for _, step := range [][2]string{{"north", succeeded}, {"south", reconciled}, {"west", succeeded}} {
			account := step[0]
			invoice := post(account, "/accounts/"+account+"/invoices", fmt.Sprintf(`{"account": %q, "ref": "january"}`, account))
			if o := settle(t, engine, invoice, step[1]); o.RemoteID != "1" {
				t.Errorf("%s has the remote id %q, want 1", account, o.RemoteID)
			}
		}
		expectLedger(t, api.API, "north", "south", "west")
	})
}

func TestAnIDOfAnotherOriginIsFree(t *testing.T) {
	t.Parallel()
	sandbox, live := newBooks(t, nil), newBooks(t, faults{"live": loseAnswer})
	engine := start(t, sandbox.API, giftsByEmail)
	settle(t, engine, post("rehearsal", "/gifts", fromAda), succeeded)
	engine.Reload(configure(live.API, giftsByEmail))
	settle(t, engine, post("live", "/gifts", fromAda), reconciled)
	expectLedger(t, live.API, "live")
}

func TestAnIDHeldUnderAnEditedLookupIsAmbiguous(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"second": loseRequest})
	engine := start(t, api.API, giftsByEmail)
	settle(t, engine, post("first", "/gifts", fromAda), succeeded)
	engine.Reload(configure(api.API, routes(route("POST /gifts", "path: /gifts, "+allIDs))))
	settle(t, engine, post("second", "/gifts", fromBob), inDoubt)
	expectLedger(t, api.API, "first")
}

// Mailing an invoice makes no record. Its lookup shows the invoice, whose id the operation that made it holds.
func TestAnActionOnARecordOfOursIsNotRepeated(t *testing.T) {
	const (
		byRef = `path: /invoices, query: {ref: "{{ op.body.ref }}"}, matches: response.body.ids`
		sent  = `path: /invoices, query: {ref: "{{ op.body.ref }}", sent: "yes"}, matches: response.body.ids`
	)
	create, mail := route("POST /invoices", byRef), route("POST /invoices/{id}/mail", sent)
	type row struct{ routes, want string }
	each(t, map[string]row{
		"by id":        {routes(create, mail), inDoubt},
		"one resource": {strings.ReplaceAll(routes(create, mail), "remote_id:", "resource: invoice, remote_id:"), inDoubt},
		"unique":       {routes(create, route("POST /invoices/{id}/mail", "unique: true, "+sent)), reconciled},
	}, func(t *testing.T, row row) {
		mailed := false
		api := harness.NewAPI(t, func(r harness.Request) harness.Reply {
			switch {
			case r.Op == "create":
				return harness.OK()
			case r.Op == "mail":
				mailed = true
				return harness.Status(http.StatusBadGateway).Applied()
			case r.URL.Query().Has("sent") && !mailed:
				return harness.Status(http.StatusOK).Body(`{"ids": []}`)
			}
			return harness.Status(http.StatusOK).Body(`{"ids": [1]}`)
		})
		engine := start(t, api, "retry: {base: 20ms}", row.routes)
		settle(t, engine, post("create", "/invoices", `{"ref": "january"}`), succeeded)
		settle(t, engine, post("mail", "/invoices/1/mail", `{"ref": "january"}`), row.want)
		expectLedger(t, api, "create", "mail")
	})
}

func TestASuccessFromBeforeRemoteIDLendsNoRecord(t *testing.T) {
	t.Parallel()
	api := newBooks(t, faults{"twin": loseRequest, "stranger": loseAnswer})
	engine := start(t, api.API)
	settle(t, engine, post("first", "/gifts", fromAda), succeeded)
	settle(t, engine, post("twin", "/gifts", fromAda), inDoubt)
	settle(t, engine, post("stranger", "/gifts", fromBob), inDoubt)

	engine.Reload(configure(api.API, giftsByEmail))
	engine.Operate("dlq", "replay", "--reason", "uncertain")
	expectOutcome(t, engine, "twin", 2, inDoubt)
	expectOutcome(t, engine, "stranger", 2, reconciled)
	expectLedger(t, api.API, "first", "stranger")
}

func TestAResolvedLettersRecordIsNotCreditedAgain(t *testing.T) {
	type row struct {
		flags, ledger []string
		want          string
	}
	each(t, map[string]row{
		"named":     {[]string{"--remote-id", "1"}, []string{"first", "twin", "stranger"}, succeeded},
		"not named": {nil, []string{"first", "stranger"}, inDoubt},
	}, func(t *testing.T, row row) {
		api := newBooks(t, faults{"first": loseAnswer, "twin": loseRequest, "stranger": loseAnswer})
		api.down.Store(true)
		engine := start(t, api.API, "retry: {total: 1s}", giftsByEmail)
		settle(t, engine, post("first", "/gifts", fromAda), inDoubt)
		api.down.Store(false)
		engine.Reload(configure(api.API, "retry: {base: 20ms}", giftsByEmail))
		engine.Operate(append([]string{"dlq", "resolve", "--id", "first", "--note", "the gift is there"}, row.flags...)...)

		settle(t, engine, post("twin", "/gifts", fromAda), row.want)
		settle(t, engine, post("stranger", "/gifts", fromBob), reconciled)
		expectLedger(t, api.API, row.ledger...)
	})
}

func TestASuccessWithNoIDDelaysNoOtherOperation(t *testing.T) {
	type row struct {
		body  string
		fault fault
	}
	each(t, map[string]row{
		// Its lookup cannot be built, so its id is never learned.
		"anonymous": {`{"amount": 5}`, fault{applies: true, reply: harness.Status(http.StatusAccepted).Body(`{}`)}},
		// It is a look-alike, but made no record that it could claim.
		"expected": {fromAda, fault{reply: harness.Status(http.StatusConflict)}},
	}, func(t *testing.T, row row) {
		api := newBooks(t, faults{"first": row.fault, "second": loseAnswer})
		engine := start(t, api.API, "expect: [409]", giftsByEmail)
		settle(t, engine, post("first", "/gifts", row.body), succeeded)
		settle(t, engine, post("second", "/gifts", fromAda), reconciled)
		if applied := len(api.Applied("second")); applied != 1 {
			t.Errorf("the second gift was applied %d times", applied)
		}
	})
}
