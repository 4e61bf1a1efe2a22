package sim

import (
	"math/rand/v2"
	"time"
)

// plan is the chance of each kind of fault. A seed leaves some kinds out, since
// one fault can keep another from ever mattering.
type plan struct {
	records int
	// Of each append, ticket or call.
	kafka, tickets, api, frozenCalls float64
	// Of each tenth of a second.
	crashes, moves, freezes, rewinds, stalls, jumps, outages, commands float64
	// wildClocks jump by minutes, which voids what rests on time: reconciliation,
	// key windows, rate limits, and order against a frozen owner.
	wildClocks bool
	// crashAt, if positive, is the step after which every node crashes.
	crashAt int

	// destinations, tenants, accounts and donors are what operations choose from.
	destinations, tenants, accounts, donors []string
	// books is that destination's first configuration, and each edit makes the next.
	books settings
	edits []edit
	// afterEdits is how many more records follow each edit.
	afterEdits int
	// otherRoutes adds imports, which make invoices too, and refunds, which are numbered like them. actions sends invoices.
	otherRoutes, actions bool
	// distinct is the chance that an operation differs from its look-alikes, where no lookup needs it to.
	distinct float64
	// Of each operation: that it has an order key, is a PUT, or is followed by one that replaces it or reuses its id.
	ordered, puts, replaces, reuses float64
	// hurried is the chance of a deadline that ends before any lookup.
	hurried float64

	// Of each attempt that the API takes: that it ends after the timeout, is declined,
	// leaves a doubt that no lookup clears, or is told of in a webhook.
	late, declines, unprovable, confirms float64
	// latency is the longest that a request takes to reach the API. Its answer takes twice that.
	latency time.Duration
	// slowSearch, if positive, is how long every record takes to show.
	slowSearch time.Duration
	// lull is a start with one operation and no fault, from which a check can learn.
	lull time.Duration
}

// kind is a family of worlds, each with one thing in it that can go wrong, so that a failure is easy to read.
type kind struct {
	name   string
	adjust func(*world)
}

// A seed's kind is its remainder.
var kinds = []kind{
	{"faults", (*world).planFaults},
	{"twins", (*world).planTwins},
	{"keys", (*world).planKeyEdits},
	{"lookups", (*world).planLookupEdits},
	{"parents", (*world).planParents},
	{"routes", (*world).planRoutes},
	{"late", (*world).planLate},
	{"order", (*world).planOrder},
	{"blind", (*world).planBlind},
	{"retention", (*world).planRetention},
	{"letters", (*world).planLetters},
	{"refusals", (*world).planRefusals},
	{"confirms", (*world).planConfirms},
	{"faults", (*world).planFaults},
	{"mixed", (*world).planMixed},
}

func kindOf(seed int) kind { return kinds[seed%len(kinds)] }

// planFor starts with a small world of one destination. In half of them only the API fails.
func planFor(random *rand.Rand) plan {
	p := plan{
		records: 8 + random.IntN(14), api: 0.2 + 0.5*random.Float64(), commands: 0.1, latency: 300 * time.Millisecond,
		destinations: []string{books}, tenants: []string{"a", "a", "a", "b"}, accounts: []string{"north"}, donors: []string{"ann", "ann", "bob"},
	}
	if random.IntN(4) == 0 {
		p.distinct = 0.4
	}
	if random.IntN(3) == 0 {
		p.latency /= 10
	}
	if random.IntN(2) == 0 {
		p.addFaults(random, 0.5)
	}
	return p
}

func (p *plan) addFaults(random *rand.Rand, scale float64) {
	some := func(most float64) float64 { return scale * most * max(0, 1.4*random.Float64()-0.4) }
	p.kafka, p.tickets, p.outages = some(0.08), some(0.5), some(0.01)
	p.crashes, p.moves, p.freezes, p.rewinds, p.jumps = some(0.04), some(0.04), some(0.03), some(0.02), some(0.05)
	p.frozenCalls = 4 * p.freezes
}

func (w *world) planFaults() {
	w.addFaults(w.random, 1)
	w.records, w.api, w.commands = 10+w.random.IntN(40), max(0, w.random.Float64()-0.3), 0.2*w.random.Float64()
	all := []string{charges, payments, gifts, pledges, items}
	favourite := pick(w, all)
	w.destinations, w.tenants = append(all, favourite, favourite, favourite, favourite), []string{"a", "b", "d"}
	w.ordered, w.wildClocks = 0.4, w.oneIn(8)
	if w.wildClocks {
		// A check may then miss, and a doubt wait for all of retry.total.
		w.books.total = calmSpan / 3
	} else {
		w.books.byDate = w.oneIn(2)
	}
}

// planTwins crowds one lane with identical operations, on an API that fails often.
// A record that goes to the wrong one takes several rare steps in a row.
func (w *world) planTwins() {
	w.books = settings{lookup: byDonor, keyHeader: pick(w, []string{usualHeader, ""}), byDate: w.oneIn(2)}
	w.tenants, w.donors, w.api, w.commands = []string{"a"}, []string{"ann"}, 0.7, 0.15
	w.distinct = pick(w, []float64{0, 0.7})
}

// anyBooks has a key or none, and a lookup of one of the sorts given.
func (w *world) anyBooks(lookups ...filter) {
	w.books = settings{lookup: pick(w, lookups), keyHeader: pick(w, []string{usualHeader, ""}), byDate: w.oneIn(3)}
}

func (w *world) someEdits(from ...edit) {
	for range 1 + w.random.IntN(3) {
		w.edits = append(w.edits, pick(w, from))
	}
}

func (w *world) planKeyEdits() {
	w.anyBooks(noLookup, noLookup, byDonor, byRef)
	if w.oneIn(2) {
		w.books.keyHeader = usualHeader
	}
	w.api, w.commands = 0.7, 0.2
	w.someEdits(moveRegion, toggleKey, renameKey)
	w.someEdits(moveRegion, renameKey)
}

func (w *world) planLookupEdits() {
	w.books = settings{
		lookup: pick(w, []filter{noLookup, byDonor}), keyHeader: pick(w, []string{usualHeader, "", ""}),
		byDate: w.oneIn(5), idsOnly: w.oneIn(4), resources: w.oneIn(4),
	}
	w.tenants, w.donors, w.api, w.commands = []string{"a"}, []string{"ann", "ann", "ann", "bob"}, 0.6, 0.2
	w.records, w.afterEdits = 2*w.records/3, 5
	if w.books.lookup == noLookup {
		w.edits = append(w.edits, toggleLookup)
		if w.oneIn(2) {
			return
		}
	}
	w.someEdits(rewriteLookup, rewriteLookup, toggleLookup, toggleDates, toggleUnique)
}

func (w *world) planParents() {
	w.anyBooks(byDonor, byDonor, byDonor, byRef)
	w.accounts = []string{"north", "south", "west"}
}

func (w *world) planRoutes() {
	w.anyBooks(byDonor, byDonor, byDonor, byRef)
	w.actions = w.oneIn(2)
	w.otherRoutes, w.books.resources = !w.actions || w.oneIn(3), w.oneIn(2)
}

func (w *world) planLate() {
	w.anyBooks(noLookup, byDonor, byRef)
	// Late work under a key soon uses up its attempts, and leaves a letter while the key still holds.
	w.late, w.api, w.commands = 0.4, w.api/2, 0.2
}

func (w *world) planOrder() {
	w.planLate()
	// Only a quick successor can overtake late work.
	w.latency = 30 * time.Millisecond
	w.tenants, w.ordered, w.puts = []string{"a"}, 0.9, pick(w, []float64{0, 0.5, 1})
	w.frozenCalls = pick(w, []float64{0, 0.2})
}

func (w *world) planBlind() {
	w.anyBooks(byDonor, byRef)
	w.lull, w.books.total, w.records = 8*time.Second, 20*time.Second, w.records*2/3
	if w.books.blind = w.oneIn(2); !w.books.blind {
		w.slowSearch = 3*lookupAfter + w.upTo(10*time.Second)
	} else if w.oneIn(2) {
		w.edits = []edit{mendLookup}
	}
}

func (w *world) planRetention() {
	w.anyBooks(noLookup, noLookup, byRef)
	w.books.retention, w.stalls, w.reuses, w.api = shortRetention, 0.02, 0.5, w.api/2
	if w.oneIn(3) {
		w.edits = []edit{raiseRetention}
	}
}

// planLetters gives up early on doubts, so that operators have letters to resolve.
func (w *world) planLetters() {
	w.books = settings{lookup: byDonor, keyHeader: pick(w, []string{usualHeader, "", "", ""}), byDate: w.oneIn(5)}
	w.tenants, w.donors, w.hurried, w.commands, w.api = []string{"a"}, []string{"ann"}, 0.5, 0.2, 0.6
	if w.oneIn(4) {
		w.books.total = 8 * time.Second
	}
}

func (w *world) planRefusals() {
	w.anyBooks(noLookup, byDonor, byRef)
	w.declines, w.unprovable, w.replaces = 0.3, pick(w, []float64{0, 0.3}), 0.6
	w.commands, w.api = pick(w, []float64{0.02, 0.1}), 0.6
}

func (w *world) planConfirms() {
	w.anyBooks(noLookup, noLookup, byDonor, byRef)
	w.confirms, w.commands = 0.7, pick(w, []float64{0, 0.1})
}

// planMixed puts together what the other kinds keep apart, but for blind searches.
func (w *world) planMixed() {
	for _, adjust := range []func(){
		w.planKeyEdits, w.planLookupEdits, w.planParents, w.planRoutes, w.planOrder, w.planLetters, w.planRefusals, w.planConfirms,
	} {
		if w.oneIn(3) {
			adjust()
		}
	}
}
