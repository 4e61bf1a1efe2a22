package sim

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/destination"
)

// The fixed destinations: nothing makes a charge safe to repeat, a payment has a key, a
// gift can be looked up, a pledge has both, and an item is PUT. A kind configures books.
const charges, payments, gifts, pledges, items, books = "charges", "payments", "gifts", "pledges", "items", "books"

const (
	maxAttempts, limitRequests = 3, 3
	timeout, limitPer          = time.Second, 2 * time.Second
	keyWindow, lookupAfter     = 6 * time.Second, 3 * time.Second
	usualHeader, otherHeader   = "Idempotency-Key", "X-Request-Id"
	// shortRetention ends while the API still knows the key.
	shortRetention, longRetention = 3 * time.Second, 20 * time.Second
)

// filter is what a lookup searches by.
type filter string

const (
	noLookup filter = ""
	// byDonor cannot tell one donor's operations apart, and byRef is unique.
	byDonor filter = "donor"
	byRef   filter = "ref"
)

// settings is one version of a destination's configuration.
type settings struct {
	// region is its origin. Regions share neither records nor keys.
	region    int
	keyHeader string
	lookup    filter
	// idsOnly gives a route with no lookup its remote_id.
	idsOnly bool
	// edited writes the same lookup another way, byDate starts it at the attempt, and blind spoils its filter.
	edited, byDate, blind bool
	// resources names the kind of record on each route.
	resources bool
	// retention is forever if zero, and total an hour.
	retention, total time.Duration
	more             string
}

var fixed = map[string]settings{
	charges:  {},
	payments: {keyHeader: usualHeader, more: fmt.Sprintf("rate_limit: {requests: %d, per: %s, scope: destination}", limitRequests, limitPer)},
	gifts:    {lookup: byDonor, more: fmt.Sprintf("rate_limit: {requests: %d, per: %s}", limitRequests, limitPer)},
	pledges:  {lookup: byDonor, keyHeader: usualHeader},
	items:    {more: "breaker: {failures: 3, open_for: 2s, probes: 2, scope: destination}"},
}

func origin(region int) string { return fmt.Sprint("http://127.0.0.1:", 1+region) }

// configuration is one version of the file.
type configuration struct {
	of     map[string]settings
	routes *destination.Set
}

// parsed holds each text's destinations, since to compile them costs more than a run.
var parsed sync.Map

func (w *world) configure(of map[string]settings) *configuration {
	text := fmt.Sprintf(`x-common: &common
  timeout: %s
  concurrency: 3
  breaker: {failures: 3, open_for: 2s}
destinations:
`, timeout)
	for _, name := range []string{charges, payments, gifts, pledges, items, books} {
		if s, has := of[name]; has {
			text += "  " + name + ":\n    " + strings.Join(s.lines(&w.plan), "\n    ") + "\n"
		}
	}
	w.note("configuration %d is\n%s", len(w.versions), text)
	routes, known := parsed.Load(text)
	if !known {
		routes, _ = parsed.LoadOrStore(text, must(config.Parse("sim.yaml", []byte(text))).Destinations)
	}
	return &configuration{of, routes.(*destination.Set)}
}

func (s settings) lines(p *plan) []string {
	total := time.Hour
	if s.total > 0 {
		total = s.total
	}
	lines := []string{
		"<<: *common", "url: " + origin(s.region), s.more,
		fmt.Sprintf("retry: {max_attempts: %d, base: 400ms, max: 4s, total: %s}", maxAttempts, total),
	}
	if s.keyHeader != "" {
		lines = append(lines, fmt.Sprintf("idempotency: {header: %s, window: %s}", s.keyHeader, keyWindow))
	}
	if s.retention > 0 {
		lines = append(lines, fmt.Sprintf("dedup: {retention: %s}", s.retention))
	}
	if p.declines+p.unprovable > 0 {
		lines = append(lines, "rules:",
			"- {when: response.status == 402, class: permanent, final: true}",
			"- {when: response.status == 424, class: uncertain, reconcile: false}")
	}
	if s.lookup == noLookup && !s.idsOnly {
		return lines
	}
	lines = append(lines, "routes:", s.route("invoices", "invoices"))
	if p.otherRoutes {
		lines = append(lines, s.route("imports", "invoices"), s.route("refunds", "refunds"))
	}
	if p.actions {
		lines = append(lines, s.route("invoices/{id}/send", "invoices"))
	}
	return lines
}

// route is for the POSTs to a path, whose records are listed in a collection of the same account.
func (s settings) route(path, collection string) string {
	text := fmt.Sprintf(`- {match: "POST /accounts/{account}/%s", remote_id: response.body.id`, path)
	if s.resources {
		text += ", resource: " + collection
	}
	if s.lookup == noLookup {
		return text + "}"
	}
	list := "/accounts/{account}/" + collection
	if s.edited {
		list = "/accounts/{{ op.params.account }}/" + collection + "/search"
	}
	value := fmt.Sprintf("{{ op.body.%s }}", s.lookup)
	if s.blind {
		value = "Dear " + value
	}
	query := fmt.Sprintf("%s: %q", s.lookup, value)
	if strings.HasSuffix(path, "/send") {
		query += `, sent: "{{ op.params.id }}"`
	}
	if s.byDate {
		query += fmt.Sprintf(`, since: "{{ attempt.started_at - duration('%s') }}"`, 2*maxSkew)
	}
	return text + fmt.Sprintf(`, reconcile: {path: %q, query: {%s}, unique: %t, `+
		`matches: response.body.ids, complete: response.body.whole, after: %s, every: 1s}}`, list, query, s.lookup == byRef, lookupAfter)
}
