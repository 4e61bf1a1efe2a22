package webhook

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/webhook/publish"
)

// idTime is the layout of a delivery's time within an operation's id.
const idTime = "20060102T150405.000000Z"

// Handler makes one operation, or one confirmation, of each event that it wants.
type Handler struct {
	Name string
	// When, if nil, is true.
	When *expr.Expr
	// One of the rest is set. Publish is a Kafka topic.
	Publish string
	Confirm *Confirm
	Call    Call
}

// Handle implements policy.Webhooks.
func (s *Sources) Handle(d *events.Delivery, handler, run string) ([]policy.Handled, error) {
	source, err := s.Source(d.Source)
	if err != nil {
		return nil, err
	}
	handlers, err := source.Select(handler)
	if err != nil {
		return nil, err
	}
	var handled []policy.Handled
	vars := Vars(d)
	for _, h := range handlers {
		made, err := h.handle(occasion{delivery: d, handler: h.Name, run: run, expires: source.Retention > 0}, vars)
		if err != nil {
			handled = append(handled, policy.Handled{Handler: h.Name, Problem: problem(err)})
		} else if made.Operation != nil || made.Confirmation != nil {
			handled = append(handled, made)
		}
	}
	return handled, nil
}

// HandlerNames lists the handlers in the configuration's order.
func (s *Source) HandlerNames() (names []string) {
	for _, h := range s.Handlers {
		names = append(names, h.Name)
	}
	return names
}

// Select returns the handler with a name or, for no name, all. AllConfirms stands for each entry of confirms.
func (s *Source) Select(name string) ([]Handler, error) {
	if name == "" {
		return s.Handlers, nil
	}
	names := s.HandlerNames()
	if i := slices.Index(names, name); i >= 0 {
		return s.Handlers[i : i+1], nil
	}
	if i := slices.Index(names, ConfirmName(0)); i >= 0 && name == AllConfirms {
		return s.Handlers[i:], nil
	}
	return nil, fmt.Errorf("webhook source %s has no handler %q; its handlers are: %s", s.Name, name, strings.Join(names, ", "))
}

// handle makes nothing of an event that the handler does not want.
func (h *Handler) handle(o occasion, vars *expr.Vars) (made policy.Handled, err error) {
	made.Handler = h.Name
	if h.When != nil {
		wanted, err := h.When.Bool(vars)
		if err != nil && !errors.Is(err, expr.ErrMissing) {
			return made, fmt.Errorf("when: %w", err)
		}
		if !wanted {
			return made, nil
		}
	}
	if h.Confirm != nil {
		made.Confirmation, err = h.Confirm.read(vars)
	} else {
		made.Operation, err = h.operation(o, vars)
	}
	return made, err
}

func (h *Handler) operation(o occasion, vars *expr.Vars) ([]byte, error) {
	if h.Publish != "" {
		return publish.Operation(o.id(), h.Publish, o.delivery, o.run)
	}
	op, err := h.Call.render(vars)
	if err != nil {
		return nil, err
	}
	o.name(op)
	record, err := events.EncodeOperation(op)
	if err != nil {
		return nil, err
	}
	// Refused here, the dead letter holds the delivery and can run the handler again.
	if len(record) > events.MaxOperationBytes {
		return nil, fmt.Errorf("the operation has %d bytes and the limit is %d; pass on less of the event", len(record), events.MaxOperationBytes)
	}
	_, err = events.ParseOperation(record)
	return record, err
}

// occasion is one handler's turn at one event.
type occasion struct {
	delivery     *events.Delivery
	handler, run string
	// expires says that the event's key is forgotten some day, and may then come again.
	expires bool
}

// id is SOURCE[@TENANT]/HANDLER[+TIME][~RUN]/KEY. No name holds one of those marks.
func (o occasion) id() string {
	d := o.delivery
	id := d.Source
	if d.Tenant != "" {
		id += "@" + url.PathEscape(d.Tenant)
	}
	id += "/" + o.handler
	if o.expires {
		id += "+" + d.ReceivedAt.UTC().Format(idTime)
	}
	if o.run != "" {
		id += "~" + url.PathEscape(o.run)
	}
	return withinLimit(id + "/" + d.Key)
}

// name gives an operation the id and the idempotency key that its templates did not.
// Those that they did give change with a run, which is meant to get past both.
func (o occasion) name(op *events.Operation) {
	switch {
	case op.ID == "":
		op.ID = o.id()
	case o.run != "":
		op.ID = withinLimit(op.ID + "~" + o.run)
	}
	switch d := o.delivery; {
	case op.IdempotencyKey == "":
		op.IdempotencyKey = DeriveID(d.Source, d.Tenant, d.Key, o.handler, o.run)
	case o.run != "":
		op.IdempotencyKey = DeriveID(op.IdempotencyKey, o.run)
	}
}

// withinLimit replaces the end of an id that is too long by a hash of the whole.
func withinLimit(id string) string {
	if len(id) <= events.MaxNameBytes {
		return id
	}
	return strings.ToValidUTF8(id[:MaxKeyBytes], "") + "/" + hashed([]byte(id))
}
