package state

import (
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Result is what became of a webhook delivery.
type Result string

// The results of a delivery.
const (
	ResultAccepted  Result = "accepted"
	ResultDuplicate Result = "duplicate"
	// ResultFailed is for a delivery whose key could not be computed.
	ResultFailed Result = "failed"
)

// Delivery is a webhook delivery without its content.
type Delivery struct {
	events.Delivery
	Result Result        `json:"result"`
	Origin events.Source `json:"origin"`
	// First is the delivery that a duplicate repeats.
	First *FirstDelivery `json:"first,omitzero"`
	// Handlers names those that have made an operation of it, and Failed those that could not.
	Handlers    []string  `json:"handlers,omitempty"`
	Failed      []string  `json:"failed,omitempty"`
	Reprocessed int       `json:"reprocessed,omitzero"`
	ForgetAt    time.Time `json:"forget_at,omitzero"`
}

// FirstDelivery holds an event's key.
type FirstDelivery struct {
	ID         string    `json:"id"`
	ReceivedAt time.Time `json:"received_at"`
}

// SourceTotals sums up one webhook source within a shard.
type SourceTotals struct {
	Deliveries map[Result]int64 `json:"deliveries,omitempty"`
	Keys       int64            `json:"keys,omitzero"`
}

func eventKey(d *events.Delivery) string {
	return prefixEventKey + text(d.Source) + text(d.Tenant) + d.Key
}

// DeliveryOrder returns a text that sorts as ScanDeliveries does: oldest first.
func DeliveryOrder(receivedAt time.Time, id string) string { return instant(receivedAt) + id }

// FirstDelivery returns the delivery that holds this one's key, or nil.
func (v *View) FirstDelivery(d *events.Delivery) *FirstDelivery {
	return load[FirstDelivery](v, eventKey(d))
}

func (v *View) deliveryKey(id string) string {
	return prefixDelivery + string(v.cell(prefixDeliveryOrder+id).bytes)
}

// Delivery returns a stored delivery, or nil.
func (v *View) Delivery(id string) *Delivery { return load[Delivery](v, v.deliveryKey(id)) }

// Content returns the whole of a delivery that is no duplicate, or nil.
func (v *View) Content(id string) *events.Delivery {
	return load[events.Delivery](v, prefixContent+id)
}

func (v *View) editDelivery(id string) *Delivery {
	return edit(v, v.deliveryKey(id), func() *Delivery {
		inconsistent("an event is about a delivery that does not exist")
		return nil
	})
}

func (v *View) applyDelivered(e *events.Event, result Result) {
	d := e.Delivery
	record := &Delivery{Delivery: *d.Reference(), Result: result, Origin: e.Arrival.Source, ForgetAt: e.ForgetAt}
	totals := edit(v, prefixSourceTotals+d.Source, zero[SourceTotals])
	add(&totals.Deliveries, result, 1)
	switch result {
	case ResultDuplicate:
		record.First = v.FirstDelivery(d)
	case ResultAccepted:
		totals.Keys++
		v.set(eventKey(d), encode(&FirstDelivery{ID: d.ID, ReceivedAt: d.ReceivedAt}))
		fallthrough
	default:
		v.set(prefixContent+d.ID, encode(d))
	}
	order := DeliveryOrder(d.ReceivedAt, d.ID)
	v.set(prefixDeliveryOrder+d.ID, []byte(order))
	v.set(prefixDelivery+order, encode(record))
	v.moveTimer(events.Identity{ID: d.ID}, time.Time{}, e.ForgetAt)
}

// forward sends what a handler has made to the shard of its lane.
func (v *View) forward(e *events.Event, made []byte) {
	record := v.editDelivery(e.Delivery.ID)
	record.Handlers, record.Failed = with(record.Handlers, e.Handler), without(record.Failed, e.Handler)
	v.post(events.StreamForward, Output{Key: e.Delivery.Source, Trace: e.Delivery.Trace, Value: made})
}

func (v *View) applyWebhookForgotten(e *events.Event) {
	record := v.editDelivery(e.Delivery.ID)
	if record.Result == ResultAccepted {
		v.remove(eventKey(&record.Delivery))
		edit(v, prefixSourceTotals+record.Source, zero[SourceTotals]).Keys--
	}
	v.moveTimer(events.Identity{ID: record.ID}, record.ForgetAt, time.Time{})
	v.remove(v.deliveryKey(record.ID))
	v.remove(prefixDeliveryOrder + record.ID)
	v.remove(prefixContent + record.ID)
}

func with(names []string, name string) []string { return append(without(names, name), name) }

func without(names []string, name string) (rest []string) {
	for _, other := range names {
		if other != name {
			rest = append(rest, other)
		}
	}
	return rest
}
