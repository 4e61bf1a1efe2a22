package core

import (
	"errors"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// deliver checks a delivery's key and records it, in one step with its handlers' operations.
func (m *Machine) deliver(e *events.Event, record []byte) {
	d := new(events.Delivery)
	if err := codec.Unmarshal(record, d); err != nil || d.ID == "" || d.Source == "" {
		e.Arrival.Raw, e.Arrival.Size = record[:min(len(record), events.MaxOperationBytes)], len(record)
		m.reject(e, events.ReasonInvalid, "the record on the webhooks topic is no delivery; only the engine writes there")
		return
	}
	if m.view.Delivery(d.ID) != nil {
		// The intake's own append was repeated; the sender made one delivery. The
		// event moves the source's mark, or the records after it would wait for it.
		e.Type, e.Tenant, e.Delivery = events.WebhookRepeated, d.Tenant, d.Reference()
		m.emit(e)
		return
	}
	e.Tenant, e.Delivery = d.Tenant, d
	if retention := m.retention(d.Source); retention > 0 {
		e.ForgetAt = m.after(retention)
	}
	if d.Key == "" {
		e.Type = events.WebhookFailed
		m.emit(e)
		m.rejectDelivery(d, "", "its key could not be computed: "+d.Problem)
		return
	}
	if first := m.view.FirstDelivery(d); first != nil {
		e.Type, e.Delivery = events.WebhookDuplicate, d.Reference()
		e.Original = &events.Original{Status: events.Status(state.ResultAccepted), At: first.ReceivedAt, AcceptedAt: first.ReceivedAt}
		m.emit(e)
		return
	}
	e.Type = events.WebhookAccepted
	m.emit(e)
	if handled, err := m.handle(d, "", ""); err != nil {
		m.rejectDelivery(d, "", err.Error())
	} else {
		m.fanOut(d, handled)
	}
}

func (m *Machine) retention(source string) time.Duration {
	if m.Webhooks == nil {
		return 0
	}
	return m.Webhooks.Retention(source)
}

func (m *Machine) handle(d *events.Delivery, handler, run string) ([]policy.Handled, error) {
	if m.Webhooks == nil {
		return nil, errors.New("no webhook source is configured; add it under webhooks.sources")
	}
	return m.Webhooks.Handle(d, handler, run)
}

// fanOut gives each handler an event of its own, so one that fails touches no other.
func (m *Machine) fanOut(d *events.Delivery, handled []policy.Handled) {
	for _, h := range handled {
		if h.Problem != "" {
			m.rejectDelivery(d, h.Handler, "handler "+h.Handler+" could not make its operation: "+h.Problem)
			continue
		}
		if h.Confirmation != nil {
			m.forwardConfirmation(d, h.Handler, *h.Confirmation)
			continue
		}
		m.emit(&events.Event{
			Type: events.WebhookHandled, Identity: events.Identity{Tenant: d.Tenant},
			Delivery: d.Reference(), Handler: h.Handler, Operation: h.Operation,
		})
	}
}

// rejectDelivery makes a dead letter that holds the delivery's body.
func (m *Machine) rejectDelivery(d *events.Delivery, handler, message string) {
	e := &events.Event{
		Identity: events.Identity{Tenant: d.Tenant, ID: d.ID}, Delivery: d.Reference(), Handler: handler,
		Arrival: &events.Arrival{Source: m.view.Delivery(d.ID).Origin, Type: "webhook:" + d.Source, Raw: d.Body, Trace: d.Trace},
	}
	if handler != "" {
		e.ID += "/" + handler
	}
	m.reject(e, events.ReasonInvalid, message)
}

// rerun returns what the handlers now make of a stored event, or refuses the command.
func (m *Machine) rerun(c *Command, id, handler, run string) (*events.Delivery, []policy.Handled) {
	if stored := m.view.Delivery(id); stored != nil && stored.First != nil {
		id = stored.First.ID
	}
	d := m.view.Content(id)
	if d == nil {
		m.refuse(c, state.NotFound, "there is no such delivery, or its retention has ended")
		return nil, nil
	}
	if d.Key == "" {
		m.refuse(c, state.Invalid, "the delivery has no key; correct the source's key, then take it in again with engine webhooks reprocess")
		return nil, nil
	}
	handled, err := m.handle(d, handler, run)
	if err != nil {
		m.refuse(c, state.NotFound, err.Error())
		return nil, nil
	}
	return d, handled
}

func (m *Machine) reprocess(c *Command) {
	if d, handled := m.rerun(c, c.Delivery, c.Handler, c.Run); d != nil {
		e := c.event(events.WebhookReprocessed, events.Identity{Tenant: d.Tenant}, "")
		e.Delivery, e.Handler = d.Reference(), c.Handler
		m.emit(e)
		m.fanOut(d, handled)
	}
}

// replayHandler runs a handler that had failed. Its operation has the identity that it would have had.
func (m *Machine) replayHandler(c *Command, letter *dlqtopic.Letter) {
	if c.Fixed != nil {
		m.refuse(c, state.Invalid, "a delivery cannot be edited; correct the handler in the configuration, then replay it as it is")
		return
	}
	d, handled := m.rerun(c, letter.Delivery.ID, letter.Handler, "")
	if d == nil {
		return
	}
	for _, h := range handled {
		if h.Problem != "" && letter.Handler != "" {
			m.refuse(c, state.Invalid, "the handler still fails: "+h.Problem)
			return
		}
	}
	e := c.event(events.DeadLetterResolved, c.Identity, "its handler has run")
	e.OutcomeID = m.newOutcomeID()
	m.emit(e)
	m.fanOut(d, handled)
}
