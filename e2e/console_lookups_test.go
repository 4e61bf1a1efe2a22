package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

func TestConsoleShowsLookupsAndFinalRefusals(t *testing.T) {
	t.Parallel()
	browser := startBrowser(t)
	api := harness.NewAPI(t, func(r harness.Request) harness.Reply {
		switch {
		case r.Method == http.MethodGet:
			return harness.Status(http.StatusOK).Body(`{"ids":[]}`)
		case r.Op == "declined" && r.Number == 1:
			return harness.Status(402)
		case r.Op == "stuck" || r.Op == "lost-1" || r.Op == "lost-2":
			return harness.Status(502).Applied()
		}
		return harness.OK().Body(fmt.Sprintf(`{"id":%q}`, r.Op))
	})
	misspelt := lookedUpRoute(`query: {ref: "{{ op.id }}"}, matches: response.body.misspelt`)
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", noBreaker, declinesAreFinal, misspelt) +
		api.Also("brief", noBreaker, "retry: {total: 2s}", lookedUpRoute("matches: response.body.misspelt")) +
		api.Also("crm", lookedUpRoute("matches: response.body.ids"))})
	engine.Send(harness.Op("pay", "stuck"), harness.Op("pay", "declined"), harness.Op("brief", "lost-1"), harness.Op("brief", "lost-2"))
	sendUntilBlind(t, engine, "crm")
	engine.Outcome("lost-1")
	engine.Outcome("lost-2")

	p := openTab(t, browser, engine, "/")
	p.see(".attention", "1 operation stuck on lookups at pay", "misspelt", "Blind lookup: crm, POST /charges", "Likely cause")
	p.click("[data-key='stuck pay'] a", "View")
	p.click("td a", "stuck")
	p.see("h1", "reconciling")
	p.see(".timeline", "Attempt 1", "Lookup", "misspelt")
	p.see("section[aria-label=Lookup]", "GET /search?ref=stuck")
	p.visit("/operations?id=op-1")
	p.see(".timeline", "Succeeded", "Check of the lookup", "Found nothing")

	p.visit("/dead-letters?state=final")
	p.click("td a", "declined")
	p.see(".notice", "The refusal is final")
	p.click("button", "Replay")
	p.click("dialog label", "I have checked")
	p.click("dialog button", "Replay anyway")
	p.see("h1", "succeeded")

	p.tolerate("status of 409")
	for _, id := range []string{"lost-1", "lost-2"} {
		p.visit("/dead-letter?outcome_id=" + engine.Outcome(id).OutcomeID)
		p.see(".timeline", "Lookup", "misspelt")
		p.click("button", "Mark resolved")
		p.fill("dialog [name=note]", "it is there")
		p.fill("dialog [name=remote_id]", "ch_1")
		p.click("dialog button", "Mark resolved")
		if id == "lost-2" {
			p.click("dialog label", "Resolve it anyway")
			p.click("dialog button", "Mark resolved")
		}
		p.see(".timeline", "Its record is ch_1")
		expectEqual(t, "the status of "+id, engine.OutcomesOf(id, 2)[1].Status, events.StatusResolved)
	}
}
