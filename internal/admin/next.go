package admin

import (
	"fmt"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/words"
)

var (
	over           = api.Next{Waiting: api.WaitNothing, Text: "Nothing more happens."}
	stillLooking   = api.Next{Waiting: api.WaitNothing, Text: "Its outcome stands. Lookups for its record go on, to check the lookup or to tell it from identical operations."}
	refusedForGood = api.Next{Waiting: api.WaitNothing, Text: "Nothing more happens: the refusal is final. To try another request under this id, produce it with replace: true."}
	awaitsOperator = api.Next{Waiting: api.WaitOperator, Text: "It waits for an operator to replay, discard or resolve its dead letter."}
)

var laneWaits = map[api.LaneState]api.Wait{
	api.LanePaused: api.WaitPause, api.LaneBreakerOpen: api.WaitBreaker, api.LaneHalfOpen: api.WaitBreaker, api.LaneThrottled: api.WaitThrottle,
}

// nextOf says what an operation waits for: first its own wait, then its lane's.
func (s *Server) nextOf(store state.Store, op *state.Operation, now time.Time) (api.Next, error) {
	switch {
	case op.Status == events.StatusDeadLettered && op.Final:
		return refusedForGood, nil
	case op.Status == events.StatusDeadLettered:
		return awaitsOperator, nil
	case !op.Pending() && op.Search != nil:
		return stillLooking, nil
	case !op.Pending():
		return over, nil
	}
	route := s.Routes().Route(op.Destination, op.Method, op.Path)
	next, err := ownWait(op, route), error(nil)
	if route != nil && (op.Phase == state.Queued || op.Phase == state.Waiting) {
		next, err = withLaneWait(next, store, op, route, now)
	}
	if next.GiveUpAt = op.GiveUpAt; op.Stuck() {
		next.Text += fmt.Sprintf(" It is stuck: %d lookups in a row have settled nothing.", op.Search.Setbacks)
	}
	return next, err
}

func ownWait(op *state.Operation, route *policy.Route) api.Next {
	call := fmt.Sprintf("Attempt %d", op.Attempts+1)
	if op.Search != nil {
		call = "A lookup"
	}
	switch {
	case op.Phase == state.Calling && op.Search != nil:
		return api.Next{Waiting: api.WaitLookup, At: op.Call.Deadline, Text: "A lookup is in flight, to learn whether an earlier attempt took effect."}
	case op.Phase == state.Calling:
		return api.Next{Waiting: api.WaitAnswer, At: op.Call.Deadline, Text: "A call is in flight, and ends by " + words.Time(op.Call.Deadline) + "."}
	case route == nil:
		return api.Next{Waiting: api.WaitConfiguration, Text: "Its destination is no longer configured. It waits until that is back, or it is cancelled."}
	case op.Phase == state.Judging:
		return api.Next{Waiting: api.WaitLookup, Text: "A lookup has answered, and is judged once the lane's calls that overlapped it have ended."}
	case op.Phase == state.Blocked:
		return api.Next{Waiting: api.WaitOrderKey, Text: fmt.Sprintf("It waits for the outcome of the operation before it with the order key %q.", op.OrderKey)}
	case op.Phase == state.Queued:
		return api.Next{Waiting: api.WaitTurn, Text: call + " is made when its turn comes, within the lane's concurrency and rate limit."}
	case op.Search != nil:
		return api.Next{Waiting: api.WaitLookup, At: op.Due, Text: fmt.Sprintf(
			"An attempt may have taken effect, so it is looked up at %s%s.", words.Time(op.Due), words.Aside(searchProgress(op)))}
	case op.Attempts == 0 && op.Due.After(op.NotBefore):
		return api.Next{Waiting: api.WaitOrderKey, At: op.Due, Text: fmt.Sprintf(
			"%s is made at %s, when the API should be done with the last call under its order key.", call, words.Time(op.Due))}
	case op.Attempts == 0:
		return api.Next{Waiting: api.WaitNotBefore, At: op.Due, Text: fmt.Sprintf("%s is made at its not_before, %s.", call, words.Time(op.Due))}
	}
	return api.Next{Waiting: api.WaitBackoff, At: op.Due, Text: fmt.Sprintf("%s is made after the backoff, at %s.", call, words.Time(op.Due))}
}

func searchProgress(op *state.Operation) string {
	if op.Search.Problem != "" || len(op.Lookups) == 0 {
		return op.Search.Problem
	}
	// A lookup for an earlier attempt says nothing of this search.
	if last := op.Lookups[len(op.Lookups)-1]; last.Attempt == op.Doubt.Attempt && op.Search.Absences > 0 {
		return last.Conclusion
	}
	return ""
}

func withLaneWait(next api.Next, store state.Store, op *state.Operation, route *policy.Route, now time.Time) (api.Next, error) {
	lane, err := state.ReadLaneOf(store, op.Identity)
	if lane == nil {
		return next, err
	}
	gates, err := state.ReadGates(store, op.Identity)
	if err != nil {
		return next, err
	}
	own := events.Gate{Route: route.Breaker.Name, Shared: route.Breaker.Scope == policy.ScopeDestination}
	gates = slices.DeleteFunc(gates, func(gate *state.Gate) bool { return gate.Key.Gate != own })
	laneState, why, until := obstacle(describeLane(lane, gates, now))
	switch {
	case laneState == api.LaneOK:
	case op.Phase == state.Queued || (laneState == api.LaneThrottled && !until.Before(op.Due)):
		next = api.Next{Waiting: laneWaits[laneState], At: until, Text: "It waits, and uses no attempt: " + why + "."}
	default:
		next.Text += " It may wait longer: " + why + "."
	}
	return next, nil
}
