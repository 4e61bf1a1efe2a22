package sim

import (
	"fmt"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// operation is something that a user wants done, and all that is known to have become of it.
type operation struct {
	events.Identity
	// serial is its place among those produced.
	serial                        int
	source                        *source
	method, path, donor, orderKey string
	// ref is in its body, and empty in identical operations. A fix keeps it.
	ref string
	// more holds further members of its record, each with its comma.
	more string
	// optional says that another operation has its id, so it may be refused.
	optional bool
	// keptUntil is how long its id is sure to be remembered. Zero is forever.
	keptUntil time.Time

	accepted, pending, resolved, discarded, replaced bool
	// confirmed says that a webhook has told of its effect.
	confirmed bool
	// last is the latest event that concluded it.
	last *events.Event
	// origins holds where it has been, or was to be, sent.
	origins []string
	effects []*effect
	// unrecorded is a request that is to take effect without making a record.
	unrecorded *request
	// requests counts the attempts that reached the API, and failures those that may use the budget.
	requests, failures                int
	replays, forced, fixes, exhausted int
}

func (o *operation) String() string { return fmt.Sprintf("%s#%d", o.ID, o.serial) }

func (o *operation) record() []byte { return o.recordWith("") }

func (o *operation) recordWith(fields string) []byte {
	orderKey := "null"
	if o.orderKey != "" {
		orderKey = fmt.Sprintf("%q", o.orderKey)
	}
	return fmt.Appendf(nil, `{"id":%q,"destination":%q,"tenant":%q,"method":%q,"path":%q,"order_key":%s,%s"body":{%s"donor":%q,"ref":%q}}`,
		o.ID, o.Destination, o.Tenant, o.method, o.path, orderKey, o.more, fields, o.donor, o.ref)
}

// collection is where the API lists its record.
func (o *operation) collection() string { return strings.Replace(o.path, "/imports", "/invoices", 1) }

func (w *world) scheduleWork() {
	if w.lull > 0 {
		w.submit(w.book.add(w.newOperation()))
	}
	at, times := w.lull, []time.Duration(nil)
	for range w.records {
		if w.oneIn(3) {
			at = w.lull + w.upTo(stormSpan*3/4-w.lull)
		}
		times = append(times, at)
		w.after(at, w.produce)
	}
	w.scheduleEdits(times)
}

func (w *world) produce() {
	switch kind := w.random.IntN(20); {
	case kind == 0:
		pick(w, w.sources).produce(nil, pick(w, [][]byte{nil, []byte("\xff\x00"), []byte(`{"id":"x","destination":"nowhere"}`)}))
	case kind < 3 && len(w.destinations) > 1:
		w.deliverCharge()
	case kind < 6 && kind >= 3 && len(w.book.operations) > 0:
		w.produceAgain(pick(w, w.book.operations))
	default:
		op := w.newOperation()
		if w.chance(w.hurried) {
			op.more = fmt.Sprintf(`"deadline":%q,`, w.now.Add(lookupAfter).Format(time.RFC3339Nano))
		} else if w.oneIn(6) {
			op.more = fmt.Sprintf(`%q:%q,`, pick(w, []string{"deadline", "not_before"}), w.now.Add(w.upTo(8*time.Second)).Format(time.RFC3339Nano))
		}
		w.submit(w.book.add(op))
	}
}

func (w *world) newOperation() *operation {
	op := &operation{
		Identity: events.Identity{ID: fmt.Sprint("op", len(w.book.operations)), Destination: pick(w, w.destinations), Tenant: pick(w, w.tenants)},
		source:   pick(w, w.sources), method: "POST", path: "/accounts/" + pick(w, w.accounts), donor: pick(w, w.donors),
	}
	switch {
	case op.Destination == items || w.chance(w.puts):
		op.method, op.path = "PUT", op.path+"/plan"
	case w.otherRoutes:
		op.path += pick(w, []string{"/invoices", "/imports", "/refunds"})
	default:
		op.path += "/invoices"
	}
	if w.chance(w.distinct) || w.ever(op.Destination, func(s settings) bool { return s.lookup == byRef }) {
		op.ref = w.newRef()
	}
	if w.chance(w.ordered) {
		// Order is defined within a partition.
		op.orderKey, op.source = pick(w, []string{"k", "k", "j"}), w.sources[0]
	}
	return op
}

func (w *world) newRef() string { return fmt.Sprint("r", len(w.book.operations)) }

// submit produces an operation's first record, and plans what its user does next.
func (w *world) submit(op *operation) {
	op.source.produce(op, op.record())
	if w.stalls > 0 {
		w.during(w.upTo(pick(w, []time.Duration{shortRetention, longRetention})), func() { w.produceAgain(op) })
	}
	if w.chance(w.replaces) {
		w.during(w.upTo(6*time.Second), func() { w.submit(w.successor(op, `"replace":true,`)) })
	}
	if w.chance(w.reuses) {
		w.during(shortRetention+w.upTo(keyWindow), func() { w.submit(w.successor(op, "")) })
	}
}

// during does something later, if the storm lasts.
func (w *world) during(wait time.Duration, do func()) {
	if w.now.Add(wait).Sub(dawn) < stormSpan {
		w.after(wait, do)
	}
}

// successor is another request under the same id, behind it in its partition.
func (w *world) successor(op *operation, more string) *operation {
	return w.book.add(&operation{
		Identity: op.Identity, source: op.source, method: op.method, path: op.path, donor: op.donor, ref: w.newRef(), more: more, optional: true,
	})
}

// produceAgain makes a duplicate or a conflict, while the id is sure to be remembered.
func (w *world) produceAgain(op *operation) {
	switch {
	case op.source == nil || (!op.keptUntil.IsZero() && w.now.After(op.keptUntil)):
	case w.oneIn(3):
		conflict := w.successor(op, "")
		op.source.produce(conflict, conflict.record())
	case op.orderKey != "" || op.optional:
		op.source.produce(op, op.record())
	default:
		pick(w, w.sources).produce(op, op.record())
	}
}

// actOn sends an invoice that an outcome has named, once.
func (w *world) actOn(op *operation, id string) {
	path := op.collection() + "/" + id + "/send"
	if !w.actions || !strings.HasSuffix(op.collection(), "/invoices") || w.book.sentInvoices[op.Tenant+path] {
		return
	}
	w.book.sentInvoices[op.Tenant+path] = true
	w.during(w.upTo(2*time.Second), func() {
		action := w.newOperation()
		action.Tenant, action.method, action.path, action.donor = op.Tenant, "POST", path, op.donor
		w.submit(w.book.add(action))
	})
}
