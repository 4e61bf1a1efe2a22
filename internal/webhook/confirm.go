package webhook

import (
	"errors"
	"fmt"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// AllConfirms selects all of a source's Confirms, and none of its handlers.
const AllConfirms = "confirms"

// ConfirmName is the handler's name of an entry of confirms. No user's handler can have brackets in its own.
func ConfirmName(index int) string { return fmt.Sprintf("%s[%d]", AllConfirms, index) }

// Confirm reads from an event which operation took effect.
type Confirm struct {
	Destination string
	// One of ID and IdempotencyKey names the operation.
	ID, IdempotencyKey *expr.Expr
	// Tenant, if nil, is the delivery's. RemoteID is optional.
	Tenant, RemoteID *expr.Expr
}

// read returns nil for an event that names no operation, as when no call of ours caused it.
func (c *Confirm) read(vars *expr.Vars) (confirmation *events.Confirmation, err error) {
	confirmation = &events.Confirmation{Identity: events.Identity{Destination: c.Destination}}
	if confirmation.ID, err = optionalID(c.ID, vars, events.MaxNameBytes); err != nil {
		return nil, fmt.Errorf("id: %w", err)
	}
	if confirmation.IdempotencyKey, err = optionalID(c.IdempotencyKey, vars, events.MaxNameBytes); err != nil {
		return nil, fmt.Errorf("idempotency_key: %w", err)
	}
	if confirmation.ID == "" && confirmation.IdempotencyKey == "" {
		return nil, nil
	}
	if confirmation.Tenant, err = c.tenant(vars); err != nil {
		return nil, fmt.Errorf("tenant: %w", err)
	}
	// An event without the record's id still proves that the call took effect.
	if confirmation.RemoteID, err = optionalID(c.RemoteID, vars, policy.MaxIDBytes); err != nil {
		return nil, fmt.Errorf("remote_id: %w", err)
	}
	return confirmation, nil
}

// tenant does not guess at one that is missing: another tenant may have an operation with the same id.
func (c *Confirm) tenant(vars *expr.Vars) (string, error) {
	if c.Tenant == nil {
		return vars.Delivery.Tenant, nil
	}
	if _, err := c.Tenant.Text(vars); errors.Is(err, expr.ErrMissing) {
		return "", fmt.Errorf(`%w; if such events are about operations with no tenant, give it a default, as in event.body.?account.orValue("")`, err)
	}
	tenant, err := optionalID(c.Tenant, vars, events.MaxNameBytes)
	if err == nil && !ValidTenant(tenant) {
		err = errors.New("it holds a control character")
	}
	return tenant, err
}

// optionalID returns "" where there is no expression, or its value is missing, null or empty.
func optionalID(e *expr.Expr, vars *expr.Vars, maxBytes int) (string, error) {
	if e == nil {
		return "", nil
	}
	if text, err := e.Text(vars); errors.Is(err, expr.ErrMissing) || err == nil && text == "" {
		return "", nil
	}
	id, err := e.ID(vars)
	if len(id) > maxBytes {
		return "", fmt.Errorf("it has %d bytes and the limit is %d", len(id), maxBytes)
	}
	return id, err
}
