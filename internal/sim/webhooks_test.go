package sim

import (
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
)

// The webhook sources. Each event of the shop makes a charge, and the vendor's confirm its effects.
const shopSource, vendorSource = "shop", "vendor"

// deliverCharge sends one of a few events.
func (w *world) deliverCharge() {
	key := pick(w, []string{"e1", "e2", "e3"})
	op := handled(key)
	if w.book.hooked[op.ID] == nil {
		w.book.hooked[op.ID] = w.book.add(op)
	}
	w.deliver(shopSource, key, nil)
}

// confirm tells of an effect, before or after the call's own answer.
func (v *vendor) confirm(made *effect, call request) {
	confirmation := events.Confirmation{Identity: made.by.Identity}
	if call.SendKey && v.oneIn(2) {
		confirmation.ID, confirmation.IdempotencyKey = "", call.Key
	}
	if !v.oneIn(4) {
		confirmation.RemoteID = made.id
	}
	v.confirming++
	v.after(v.upTo(pick(v.world, []time.Duration{100 * time.Millisecond, 8 * time.Second})), func() {
		v.confirming--
		made.by.confirmed = true
		v.deliver(vendorSource, fmt.Sprint("event", v.book.deliveries), must(codec.Marshal(&confirmation)))
	})
}

// deliver sometimes appends its delivery twice.
func (w *world) deliver(source, key string, body []byte) {
	record := must(codec.Marshal(&events.Delivery{ID: fmt.Sprint("d", w.book.deliveries), Source: source, Key: key, ReceivedAt: w.now, Body: body}))
	for range 1 + w.random.IntN(2) {
		offset := w.book.deliveries
		w.book.deliveries++
		w.appendToInbox(must(inboxTopic.Operation(0, &core.Submitted{
			Via: core.Delivered, Source: events.Source{Offset: offset}, TopicID: "webhooks", Previous: offset - 1, Record: record,
		})))
	}
}

func handled(key string) *operation {
	return &operation{Identity: events.Identity{ID: "hook-" + key, Destination: charges, Tenant: key}, method: "POST", path: "/hooks"}
}

type handler struct{}

func (handler) Handle(d *events.Delivery, _, _ string) ([]policy.Handled, error) {
	if d.Source == shopSource {
		return []policy.Handled{{Handler: "charge", Operation: handled(d.Key).record()}}, nil
	}
	confirmation := new(events.Confirmation)
	ok(codec.Unmarshal(d.Body, confirmation))
	confirmation.Source, confirmation.Delivery, confirmation.ReceivedAt = d.Source, d.ID, d.ReceivedAt
	return []policy.Handled{{Handler: "confirms[0]", Confirmation: confirmation}}, nil
}

func (handler) Retention(string) time.Duration { return 0 }
