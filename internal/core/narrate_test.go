package core_test

import (
	"fmt"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// words is a line of a transcript.
type words []string

func (w *words) add(when bool, format string, args ...any) {
	if when {
		*w = append(*w, fmt.Sprintf(format, args...))
	}
}

func (w words) String() string { return strings.Join(w, " ") }

func (w *words) time(name string, t time.Time) { w.add(!t.IsZero(), "%s=%s", name, t.Sub(noon)) }

// narrate adds an event to the story, unless the next one says it all. An
// event that gives an outcome is told by that outcome, as it is published.
func (s *story) narrate(e *events.Event) {
	switch {
	case e.Type == events.AttemptFailed, e.Type == events.LookupFailed, e.Type == events.RefreshFailed,
		e.Type == events.OperationAccepted && e.Due.IsZero(), e.Type == events.OperationDue && e.Cause != "sweep",
		e.Type == events.ConfirmationForwarded, e.Type == events.WebhookAccepted && strings.HasPrefix(e.Delivery.Key, "confirms"):
		return
	}
	line := words{"  " + e.At.Sub(noon).String()}
	line.add(e.ID != "", "%s", e.ID)
	line.add(e.ID == "" && e.Tenant != "", "(%s)", e.Tenant)
	if outcome := s.outcome(e.OutcomeID); outcome != nil {
		line.outcome(outcome)
	} else {
		line.event(e)
	}
	if call := e.Call; call != nil {
		line.add(e.Type == events.AttemptStarted && !call.Safe, "unsafe")
		line.add(call.Key != "", "key=%s", s.keyName(call.Key))
		line.add(call.Probe || call.PauseProbe, "probe")
	}
	s.lines = append(s.lines, line.String())
}

func (s *story) outcome(id string) *events.Outcome {
	for _, outcome := range s.outcomes {
		if outcome.OutcomeID == id {
			return outcome
		}
	}
	return nil
}

func (w *words) outcome(o *events.Outcome) {
	w.add(true, "=> %s", o.Status)
	w.add(o.Reason != "", "%s", o.Reason)
	w.add(o.Final, "final")
	w.add(o.Attempts > 0, "attempts=%d", o.Attempts)
	if o.MayHaveApplied != nil {
		w.add(true, "may_have_applied=%t", *o.MayHaveApplied)
	}
	w.add(o.RemoteID != "", "remote_id=%s", o.RemoteID)
	if o.Original != nil {
		w.time("of "+string(o.Original.Status), o.Original.At)
	}
	w.add(o.By != "", "by %s: %s", o.By, o.Note)
	w.add(o.Metadata != nil, "metadata=%s", o.Metadata)
}

func (w *words) event(e *events.Event) {
	if e.Type == events.FailureClassified {
		w.add(true, "failed: %s by %s", e.Class, e.Rule)
	} else {
		w.add(true, "%s", e.Type)
	}
	w.add(e.Type == events.AttemptStarted, "#%d", e.Attempt)
	w.add(e.MayHaveApplied, "may_have_applied")
	w.add(e.Budget != "", "uses=%s", e.Budget)
	if e.Breaker != nil {
		w.add(true, "%s", e.Breaker.State)
		w.add(e.Breaker.Route != "", "route=%s", e.Breaker.Route)
	}
	if e.Type == events.LookupChecked {
		w.add(true, "%s", e.Check.Result)
	}
	w.time("until", e.Due)
	w.time("busy", e.BusyUntil)
	w.add(e.Type == events.LookupScheduled && e.Ambiguous, "ambiguous")
	w.add(e.Cause != "", "(%s)", e.Cause)
	if e.Findings != nil {
		w.add(true, "%v", e.Findings.IDs)
		w.add(!e.Findings.Complete, "incomplete")
	}
	w.add(e.Absences > 0, "absences=%d", e.Absences)
	w.add(e.RemoteID != "", "remote_id=%s", e.RemoteID)
	for _, move := range e.Moves {
		w.add(true, "%s->%s", move.From, move.To)
	}
	w.add(e.ExpressionError != "", "expression_error")
	if e.Delivery != nil {
		w.add(true, "%s", strings.TrimSuffix(e.Delivery.ID+"/"+e.Handler, "/"))
	}
	if e.Gap != nil {
		w.add(true, "%d..%d", e.Gap.Source.Offset, e.Gap.Next-1)
	}
}
