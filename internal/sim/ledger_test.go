package sim

import (
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
)

// shelf is a list of records. Each counts its ids up from 1, so they collide with every other's.
type shelf struct {
	region     int
	lane       events.Identity
	collection string
}

// effect is one line of the ledger.
type effect struct {
	by     *operation
	region int
	// id is empty where it made no record.
	id          string
	made, shown time.Time
}

// apply makes a request take effect, and a record of it.
func (v *vendor) apply(call request) *effect {
	op := call.op
	made := &effect{by: op, region: call.region, made: v.now, shown: v.now.Add(v.indexingLag(call))}
	place := shelf{call.region, op.Lane(), op.collection()}
	op.effects, v.ledger[place] = append(op.effects, made), append(v.ledger[place], made)
	made.id = fmt.Sprint(len(v.ledger[place]))
	if invoice, isAction := strings.CutSuffix(op.path, "/send"); isAction {
		made.id = path.Base(invoice)
	}
	v.note("api: %s takes effect in region %d as %s %q, which shows at %s", op, call.region, op.collection(), made.id, made.shown.Sub(dawn))
	v.book.applied(op)
	if v.fault(v.confirms) {
		v.confirm(made, call)
	}
	return made
}

// applyUnrecorded makes an effect that no search can find. It counts only once the
// answer that warns of it is in the log: were that lost, nothing could tell of it.
func (v *vendor) applyUnrecorded(op *operation) {
	if op.unrecorded != nil {
		v.note("api: %s takes effect, and makes no record", op)
		op.effects, op.unrecorded = append(op.effects, &effect{by: op, region: op.unrecorded.region}), nil
	}
}

// indexingLag shows a record within reconcile.after of its request, unless the search is slow.
func (v *vendor) indexingLag(call request) time.Duration {
	if v.slowSearch > 0 {
		return v.slowSearch
	}
	return v.atMost(call.sentAt.Add(lookupAfter - 2*maxSkew).Sub(v.now))
}

// search answers the lookup as the configuration renders it.
func (v *vendor) search(call request) caller.Result {
	lookup := must(call.config.routes.Lookup(call.Call.Call))
	collection, query := strings.TrimSuffix(lookup.Path, "/search"), lookup.Query
	if sent := query["sent"]; sent != nil {
		collection += "/" + sent[0] + "/send"
	}
	var since time.Time
	if text := query["since"]; text != nil {
		since = must(time.Parse(time.RFC3339Nano, text[0]))
	}
	is := func(by filter, value string) bool { return query[string(by)] == nil || query[string(by)][0] == value }

	if v.fault(v.api / 6) {
		v.patchyUntil = v.now.Add(v.upTo(6 * time.Second))
	}
	whole, ids := !v.fault(v.api/6) && !v.now.Before(v.patchyUntil), []string{}
	share := pick(v.world, []float64{0, 0.5})
	for _, e := range v.ledger[shelf{call.region, call.op.Lane(), collection}] {
		if is(byDonor, e.by.donor) && is(byRef, e.by.ref) && !e.shown.After(v.now) && !e.made.Before(since) && (whole || v.chance(share)) {
			ids = append(ids, e.id)
		}
	}
	return status(http.StatusOK, `{"whole":%t,"ids":[%s]}`, whole, strings.Join(ids, ","))
}
