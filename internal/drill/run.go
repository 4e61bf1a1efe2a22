package drill

import (
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/explain"
)

// ruleTemplate is the rule of a lookup whose request could not be built.
const ruleTemplate = "lookup:template"

// Result is what the engine did about one fault, as its log tells it.
type Result struct {
	Fault Fault        `json:"fault"`
	Class events.Class `json:"class,omitempty"`
	Rule  string       `json:"rule,omitempty"`
	// Steps is what followed, in words.
	Steps []string `json:"steps"`
	// Status is pending where the drill could not see the operation to its end.
	Status         events.Status `json:"status"`
	Reason         events.Reason `json:"reason,omitempty"`
	MayHaveApplied bool          `json:"may_have_applied"`
	// Final says that the dead letter is closed from the start.
	Final    bool `json:"final,omitzero"`
	Attempts int  `json:"attempts"`
	// Applied is the stand-in's own count of the calls that it carried out.
	Applied int `json:"applied"`
	// LookupProblem says why no lookup could be sent.
	LookupProblem string `json:"lookup_problem,omitempty"`
}

// run is one subject going through one fault.
type run struct {
	Result
	api *api
	// first is the terms of its first attempt.
	first          *events.Call
	lookedUp, over bool
}

func (r *run) did(step string) {
	if n := len(r.Steps); n == 0 || r.Steps[n-1] != step {
		r.Steps = append(r.Steps, step)
	}
}

func (r *run) follow(e *events.Event) {
	switch e.Type {
	case events.AttemptStarted:
		r.started(e)
	case events.FailureClassified:
		r.classified(e)
	case events.LaneThrottled:
		r.did("held the lane")
	case events.LanePaused:
		r.did("paused the lane")
	case events.OperationRequeued:
		if len(r.Steps) == 0 && r.Class == events.ClassPersistentRecoverable {
			r.did("got a new token")
		}
	case events.BreakerChanged:
		if !e.Due.IsZero() {
			r.did("opened the breaker")
		}
	case events.LookupSucceeded, events.LookupFailed:
		r.lookupEnded()
	case events.AbsenceProven:
		r.concluded("absent", "no match")
	case events.OperationReconciled:
		r.concluded("found", "a match")
		r.end(events.StatusSucceeded, e)
	case events.AttemptSucceeded:
		if r.Class == "" {
			r.Class, r.Rule = e.Class, e.Rule
			r.did("took it for a success")
		}
		r.end(events.StatusSucceeded, e)
	case events.DeadLettered:
		r.gaveUp(e)
	case events.OperationRejected:
		r.did(e.Message)
		r.end(events.StatusRejected, e)
	}
}

func (r *run) started(e *events.Event) {
	switch r.Attempts = e.Attempt; {
	case r.first == nil:
		r.first = e.Call
		if r.Class != "" { // It was the read before it that failed.
			r.did("retried")
		}
	case e.Call.PauseProbe:
		r.did("probed")
	case e.Call.Key != "" && e.Call.Key == r.first.Key:
		r.did("retried under the same key")
	default:
		r.did("retried")
	}
}

func (r *run) classified(e *events.Event) {
	if r.Class == "" {
		r.Class, r.Rule = e.Class, e.Rule
	}
	if e.Rule == ruleTemplate {
		// The engine would go on trying until retry.total ends.
		r.did("could not build the lookup")
		r.LookupProblem, r.MayHaveApplied, r.over = e.ExpressionError, true, true
	}
}

// matchesRan reports whether the lookup's result is that of the route's own matches.
func (r *run) matchesRan() bool { return r.api.reading != nil && r.Fault == AnswerLost }

// lookupEnded stops a run whose lookups would settle nothing until retry.total ends.
func (r *run) lookupEnded() {
	r.lookedUp = true
	if r.matchesRan() && r.api.reading.Result == explain.Inconclusive {
		r.did("looked it up: proves nothing")
		r.MayHaveApplied, r.over = true, true
	}
}

func (r *run) concluded(shown, assumed string) {
	r.lookedUp = true
	if r.matchesRan() {
		r.did("looked it up: " + shown)
	} else {
		r.did("sent the lookup, assumed " + assumed)
	}
}

func (r *run) gaveUp(e *events.Event) {
	r.Final = e.Final
	if r.Final {
		r.did("took it as final")
	} else {
		r.did("gave up")
	}
	r.end(events.StatusDeadLettered, e)
}

func (r *run) end(status events.Status, e *events.Event) {
	r.Status, r.Reason, r.MayHaveApplied, r.over = status, e.Reason, e.MayHaveApplied, true
}
