package config

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
)

var noon = time.Date(2026, 7, 4, 12, 0, 0, 0, time.UTC)

// answer is a request as "METHOD path body", a response as "status Name=value body",
// and the verdict. That is always its class, "applied", "final", "unprovable", its wait and its budget,
// then whichever of rule, code and id the case cares about.
type answer struct{ request, response, want string }

func check(t *testing.T, keys string, answers []answer) {
	t.Helper()
	set := load(t, keys)
	for _, a := range answers {
		verdict := explain(t, set, a.request, a.response)
		if got := describe(verdict, a.want); got != a.want || verdict.ExpressionError != "" {
			t.Errorf("%s -> %s\n got %s (%s) %s\nwant %s", a.request, a.response, got, verdict.Rule, verdict.ExpressionError, a.want)
		}
	}
}

// explain decides, as the engine does, whether the call is safe to repeat.
func explain(t *testing.T, set *destination.Set, request, response string) policy.Verdict {
	t.Helper()
	call := attempt(request)
	op := call.Operation
	route := set.Route(op.Destination, op.Method, op.Path)
	call.SendKey = route.KeyWindow > 0
	call.Safe = call.SendKey || policy.SafeMethod(op.Method)
	if route.Idempotent != nil {
		idempotent, err := route.Idempotent(op)
		if err != nil {
			t.Errorf("%s: idempotent: %v", request, err)
		}
		call.Safe = call.Safe || idempotent
	}
	return set.Explain(call, result(response), noon)
}

func result(response string) caller.Result {
	status, rest, _ := strings.Cut(response, " ")
	r := caller.Result{Header: http.Header{}}
	r.Status, _ = strconv.Atoi(status)
	for rest != "" && rest[0] >= 'A' && rest[0] <= 'Z' {
		var header string
		header, rest, _ = strings.Cut(rest, " ")
		name, value, _ := strings.Cut(header, "=")
		r.Header.Set(name, value)
	}
	r.Body = []byte(rest)
	return r
}

func describe(v policy.Verdict, want string) string {
	text := string(v.Class)
	add := func(show bool, format string, args ...any) {
		if show {
			text += " " + fmt.Sprintf(format, args...)
		}
	}
	if v.Error == nil {
		v.Error = &events.Failure{}
	}
	if v.Response == nil {
		v.Response = &events.Response{}
	}
	add(v.MayHaveApplied, "applied")
	add(v.Final, "final")
	add(v.Unprovable, "unprovable")
	add(v.Wait > 0, "wait=%v", v.Wait)
	add(v.MaxAttempts > 0, "budget=%d", v.MaxAttempts)
	add(strings.Contains(want, " rule="), "rule=%s", v.Rule)
	add(strings.Contains(want, " code="), "code=%s", v.Error.Code)
	add(strings.Contains(want, " id="), "id=%s", v.Response.RequestID)
	return text
}

// wantWaits checks the shortest wait after each failure, and that jitter adds at most spread.
func wantWaits(t *testing.T, retry policy.Retry, spread time.Duration, waits ...time.Duration) {
	t.Helper()
	for i, wait := range waits {
		wantEqual(t, fmt.Sprint("waits after failure ", i+1),
			[]time.Duration{retry.Wait(i+1, 0), retry.Wait(i+1, 1)}, []time.Duration{wait, wait + spread})
	}
}
