package sim

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/policy"
)

// vendor is the API behind every destination. Its ledger is the truth.
type vendor struct {
	*world
	// Until patchyUntil, every search leaves records out.
	downUntil, patchyUntil time.Time
	// token is the API's credential, and tokenOnFile the engine's, which lags behind.
	token, tokenOnFile string
	keys               map[keyPlace]*keyed
	ledger             map[shelf][]*effect
	// confirming counts the webhooks that are yet to be delivered.
	confirming int
}

// keyPlace is where a key means something.
type keyPlace struct {
	region      int
	header, key string
}

// keyed is the request that first came under a key. It has no answer while it runs.
type keyed struct {
	op     *operation
	body   string
	at     time.Time
	answer *caller.Result
}

func newVendor(w *world) *vendor {
	return &vendor{world: w, keys: map[keyPlace]*keyed{}, ledger: map[shelf][]*effect{}}
}

func (v *vendor) breakDown() { v.downUntil = v.now.Add(v.upTo(15 * time.Second)) }

func (v *vendor) rotateToken() {
	v.token += "+"
	v.after(v.upTo(5*time.Second), func() { v.tokenOnFile = v.token })
}

var (
	silence  = caller.Result{Err: errors.New("no answer")}
	timedOut = caller.Result{Err: os.ErrDeadlineExceeded}
	refusal  = caller.Result{Err: errors.New("connection refused"), Unsent: true}
)

func status(code int, format string, args ...any) caller.Result {
	return caller.Result{Status: code, Header: http.Header{}, Body: fmt.Appendf(nil, format, args...)}
}

// receive takes a request. Its answer comes within the call's timeout, or is that timeout.
func (v *vendor) receive(call request, answer func(caller.Result)) {
	v.after(v.upTo(v.latency), func() {
		result := refusal
		if !v.fault(v.api / 8) {
			v.book.arrived(call)
			result = v.serve(call)
		}
		v.book.served(call, result)
		v.note("api: %s of %s in region %d: %d %s %v", call.Kind, call.op, call.region, result.Status, result.Body, result.Err)
		wait := v.upTo(2 * v.latency)
		if errors.Is(result.Err, os.ErrDeadlineExceeded) {
			wait = call.sentAt.Add(timeout).Sub(v.now)
		}
		v.after(wait, func() { answer(result) })
	})
}

func (v *vendor) serve(call request) caller.Result {
	switch {
	case call.token != v.token:
		return status(http.StatusUnauthorized, "")
	case v.now.Before(v.downUntil):
		return status(http.StatusServiceUnavailable, "")
	case v.fault(v.api / 2):
		throttled := status(http.StatusTooManyRequests, "")
		throttled.Header.Set("Retry-After", "1.5")
		return pick(v.world, []caller.Result{silence, status(502, ""), status(500, ""), status(408, ""), status(400, ""), throttled})
	case call.Kind == policy.KindLookup:
		return v.search(call)
	}
	result := v.attempt(call)
	if result.Status == http.StatusCreated && v.fault(v.api) {
		return pick(v.world, []caller.Result{silence, status(502, ""), status(504, ""), status(201, "<html>"), status(201, "{}")})
	}
	return result
}

// attempt keeps a key for just its window, from the first request that the API took under it.
func (v *vendor) attempt(call request) caller.Result {
	place, body := keyPlace{call.region, call.keyHeader, call.Key}, string(call.Operation.Body)
	first := v.keys[place]
	switch {
	case first == nil || (!v.wildClocks && v.now.Sub(first.at) >= keyWindow):
		first = &keyed{op: call.op, body: body, at: v.now}
		if call.SendKey {
			v.keys[place] = first
		}
		return v.work(call, first)
	case first.op != call.op || first.body != body:
		violate("a key names one request", "%s with %s gets the answer to %s with %s", call.op, body, first.op, first.body)
	case first.answer == nil:
		v.book.seen[seenKeyInUse]++
		return status(http.StatusConflict, "")
	}
	return *first.answer
}

// work carries out a new request, and stores its answer.
func (v *vendor) work(call request, job *keyed) caller.Result {
	finish := func() { job.answer = new(status(http.StatusCreated, `{"id":%s}`, v.apply(call).id)) }
	// Late work ends within a further timeout of the moment at which the caller gives up.
	const further = timeout - 2*maxSkew
	switch {
	case v.fault(v.declines):
		job.answer = new(status(http.StatusPaymentRequired, ""))
	case v.fault(v.unprovable):
		if job.answer = new(status(http.StatusFailedDependency, "")); !v.oneIn(3) {
			call.op.unrecorded = &call
		}
	case v.fault(v.late / 4):
		v.after(v.atMost(further), finish)
		return status(http.StatusGatewayTimeout, "")
	case v.fault(v.late):
		v.after(call.sentAt.Add(timeout+v.atMost(further)).Sub(v.now), finish)
		return timedOut
	case v.fault(v.confirms / 4):
		// The error is stored under the key, so no retry settles it.
		v.apply(call)
		job.answer = new(status(http.StatusInternalServerError, ""))
	default:
		finish()
	}
	return *job.answer
}
