package sim

import (
	"net/http"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// request is a call on the wire, under the configuration that it was decided with.
type request struct {
	core.Call
	settings
	op     *operation
	config *configuration
	token  string
	sentAt time.Time
	probe  bool
}

type startKey struct {
	shard int32
	id    state.CallID
}

// start is a logged call, and the operation that had its id at the time.
type start struct {
	*events.Call
	op *operation
}

func (b *book) sent(s *shard, call core.Call, config *configuration) request {
	key := startKey{s.index, call.ID}
	logged, known := b.starts[key]
	if !known {
		violate("write-ahead", "a call for %s leaves with no start of its own in the log", call.Operation.ID)
	}
	delete(b.starts, key)
	return request{
		Call: call, settings: config.of[call.Operation.Destination], op: logged.op, config: config,
		token: b.vendor.tokenOnFile, sentAt: b.now, probe: logged.Probe || logged.PauseProbe,
	}
}

func (b *book) arrived(call request) {
	if call.Kind == policy.KindAttempt {
		call.op.requests++
		b.checkTurn(call.op)
	}
	if !b.wildClocks {
		b.checkLimit(call.op)
	}
}

// inOrderWith visits the others that share an operation's order key. A replay goes to the back.
func (b *book) inOrderWith(op *operation, visit func(other *operation)) {
	if op.orderKey == "" || op.replays > 0 || b.wildClocks {
		return
	}
	for _, other := range b.operations {
		if other.orderKey == op.orderKey && other.Lane() == op.Lane() {
			visit(other)
		}
	}
}

func (b *book) checkTurn(op *operation) {
	b.inOrderWith(op, func(other *operation) {
		switch {
		case other.serial < op.serial && other.last == nil:
			violate("order keys", "%s is called before %s has an outcome", op, other)
		case other.serial > op.serial && other.requests > 0:
			violate("order keys", "%s is called after %s", op, other)
		}
	})
}

// applied holds the API's state to the order: the last write must be the latest operation's.
func (b *book) applied(op *operation) {
	b.inOrderWith(op, func(other *operation) {
		if other.serial > op.serial && len(other.effects) > 0 {
			violate("order keys", "%s takes effect after %s, and overwrites it", op, other)
		}
	})
}

func (b *book) checkLimit(op *operation) {
	limit := map[string]string{payments: payments, gifts: gifts + "/" + op.Tenant}[op.Destination]
	if limit == "" {
		return
	}
	at := append(b.arrivals[limit], b.now)
	b.arrivals[limit] = at
	per := limitPer
	if b.jumps > 0 {
		per -= 2 * maxSkew
	}
	if first := len(at) - 1 - limitRequests; first >= 0 && b.now.Sub(at[first]) < per {
		violate("rate limits", "%s got %d requests in %s", limit, limitRequests+1, b.now.Sub(at[first]))
	}
}

// served counts the failures that may use an attempt. A probe's are free, unless the API was up to answer it.
func (b *book) served(call request, result caller.Result) {
	down := result.Status == 0 || result.Status == http.StatusRequestTimeout || result.Status >= 500
	unclear := result.Status == http.StatusConflict || result.Status == http.StatusFailedDependency || string(result.Body) == "<html>"
	if call.Kind == policy.KindAttempt && (unclear || (down && !call.probe)) {
		call.op.failures++
	}
}
