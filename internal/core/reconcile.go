package core

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

const (
	// maxIncomplete is how many incomplete lookups in a row make an operation that
	// already has its remote id stop hoping for a complete one.
	maxIncomplete = 20
	// maxJudgements bounds the lookups judged in one Advance, so that other lanes go on meanwhile.
	maxJudgements = 64
)

const problemIncomplete = "the last lookup was not complete"

func (m *Machine) judgeLookups() {
	// Lanes that a judgement stirs again wait for the next round.
	for lanes, left := m.schedule.toJudge.len(), maxJudgements; lanes > 0 && left > 0; lanes-- {
		ready := m.view.Judgeable(m.schedule.toJudge.next())
		for _, identity := range ready[:min(len(ready), left)] {
			m.judge(m.view.Operation(identity))
			m.endStep()
			left--
		}
	}
}

// judge decides what a lookup's findings prove.
func (m *Machine) judge(op *state.Operation) {
	m.upgradeLane(op.Identity)
	route, found := m.route(op), op.Search.Findings.IDs
	switch reconcile := route.Reconcile; {
	case reconcile == nil || reconcile.Check != op.Search.Lookup:
		m.lookAgain(op, 0, events.Event{Cause: "the configuration has changed meanwhile"})
	case op.Pending() && !reconcile.Unique:
		m.judgeDoubt(op, route)
	case op.Pending() && len(found) > 0:
		m.reconcile(op, route, &events.Event{RemoteID: found[0]})
	case op.Pending():
		m.weighAbsence(op, route, &seeker{})
	case !op.Doubt.Creates || reconcile.Unique:
		m.judgeCheck(op, route)
	case op.RemoteID == "":
		m.identify(op, route)
	default:
		m.completeCredit(op, route)
	}
}

func (m *Machine) judgeDoubt(op *state.Operation, route *policy.Route) {
	s, every := m.seek(op, route), route.Reconcile.Every
	var rivals rivalry
	if s.records() > 0 {
		rivals = s.rivals()
	}
	switch complete := op.Search.Findings.Complete; {
	case s.records() > rivals.count:
		e := &events.Event{}
		if s.records() > 1 || s.shared {
			e.Message = "several operations look the same to the lookup, so remote_id may name the record of another of them"
		}
		if s.take(e, rivals.older); !complete && s.class.Open > 1 {
			// The lookups that follow are for its look-alikes' sake, so its own deadline must not end them.
			e.GiveUpAt = m.after(route.Retry.Total)
		}
		m.reconcile(op, route, e)
	case !complete:
		m.lookAgain(op, every, events.Event{Message: problemIncomplete})
	case rivals.pending != nil:
		m.lookAgain(op, every, events.Event{Message: "its record may be that of " + describeRival(rivals.pending)})
	case rivals.count > 0:
		m.weighAmbiguity(op, route, "it shows a record that may be that of "+describeRival(rivals.first))
	case s.ambiguity != "":
		m.weighAmbiguity(op, route, s.ambiguity)
	case !s.shared || len(s.class.Partial) == 0:
		m.weighAbsence(op, route, s)
	case m.anySearching(op.Lane(), s.class.Partial):
		m.lookAgain(op, every, events.Event{Cause: "a look-alike that was given one of its records has yet to see them all"})
	default:
		m.weighAmbiguity(op, route, fmt.Sprintf("operation %q was given a record on a lookup that was incomplete or ambiguous", s.class.Partial[0]))
	}
}

func (m *Machine) anySearching(lane events.Identity, ids []string) bool {
	return slices.ContainsFunc(ids, func(id string) bool {
		lane.ID = id
		op := m.view.Operation(lane)
		return op != nil && op.Search != nil
	})
}

// weighAmbiguity gives the operation's own record as long to show as absence would, and then asks a person.
func (m *Machine) weighAmbiguity(op *state.Operation, route *policy.Route, why string) {
	if why = "the lookup is ambiguous: " + why; op.Search.Ambiguities+1 < route.Reconcile.AbsentChecks {
		m.lookAgain(op, route.Reconcile.Every, events.Event{Message: why, Ambiguous: true})
		return
	}
	m.deadLetter(op, events.ReasonUncertain, "the call may have taken effect, and "+why+
		". Check with the API, then resolve it with --remote-id or replay it with --force")
}

// identify is for a success whose answer had no id. It has a record for certain, so its rivals do not hold it up.
func (m *Machine) identify(op *state.Operation, route *policy.Route) {
	s := m.seek(op, route)
	complete := op.Search.Findings.Complete
	// An ambiguous id may be its own, so that the lookup is not known to have missed it.
	next := m.followCheck(op, route, s.records() > 0, complete && s.ambiguity == "" && !s.shared)
	if s.records() == 0 && s.shared && !m.anySearching(op.Lane(), s.class.Partial) {
		s.ambiguity = cmp.Or(s.ambiguity, "its record may have been credited to a look-alike")
	}
	next.Cause, next.Ambiguous = cmp.Or(next.Cause, s.ambiguity), complete && s.ambiguity != ""
	// Its look-alikes in doubt wait for it, so it gives up once no later lookup would be clearer.
	switch r := route.Reconcile; {
	case s.records() > 0 && complete:
		e := &events.Event{Type: events.SuccessIdentified, Identity: op.Identity}
		s.take(e, s.rivals().older)
		m.emit(e)
	case next.Ambiguous && op.Search.Ambiguities+1 >= r.AbsentChecks:
		m.endSearch(op, s.ambiguity)
	case op.Search.Check == nil && next.Absences >= r.AbsentChecks+causeLookups:
		m.endSearch(op, "no lookup found its record")
	default:
		m.lookAgain(op, r.Every, next)
	}
}

// completeCredit is for an operation that took its id from an incomplete lookup. Until
// it has seen every id that it could move to, nobody who needs its id can be proven absent.
func (m *Machine) completeCredit(op *state.Operation, route *policy.Route) {
	switch s := m.seek(op, route); {
	case !slices.Contains(s.class.Partial, op.ID):
		m.endSearch(op, "no look-alike needs the whole list any more")
	case op.Search.Findings.Complete:
		m.emit(&events.Event{Type: events.SuccessIdentified, Identity: op.Identity, RemoteID: op.RemoteID, Credit: s.credit()})
	case op.Search.Incomplete >= maxIncomplete:
		m.endSearch(op, "no lookup was complete")
	default:
		m.lookAgain(op, route.Reconcile.Every, events.Event{Message: problemIncomplete})
	}
}

func (m *Machine) reconcile(op *state.Operation, route *policy.Route, e *events.Event) {
	e.Type, e.Reason = events.OperationReconciled, events.ReasonReconciled
	m.succeedUnanswered(op, route, e)
	if !e.GiveUpAt.IsZero() {
		m.lookAgain(op, route.Reconcile.Every, events.Event{})
	}
}

// succeedUnanswered ends an operation in doubt that is now known to have applied.
func (m *Machine) succeedUnanswered(op *state.Operation, route *policy.Route, e *events.Event) {
	orderKey := op.OrderKey
	e.Identity, e.Attempt, e.OutcomeID, e.ForgetAt = op.Identity, op.Attempts, m.newOutcomeID(), m.forgetAt(route)
	if op.Change != nil && op.Change.Fixed != nil {
		e.Message = "the original request had taken effect, so the fixed one was not sent"
	}
	m.emit(e)
	m.unblockNext(op.Identity, orderKey)
}
