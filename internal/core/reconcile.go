package core

import (
	"cmp"
	"fmt"
	"slices"
	"time"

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

// beginSearch schedules the first lookup for a call that was surely over at quietAt.
func (m *Machine) beginSearch(op *state.Operation, route *policy.Route, quietAt time.Time, e events.Event) {
	e.Resource = route.Resource
	m.lookAgain(op, quietAt.Sub(m.now)+route.Reconcile.After, e)
}

// lookAgain schedules a lookup. The event's Message is a problem with the last one, and its Cause any other reason.
func (m *Machine) lookAgain(op *state.Operation, wait time.Duration, e events.Event) {
	e.Type, e.Identity = events.LookupScheduled, op.Identity
	m.waitUntil(&e, m.after(wait))
	m.emit(&e)
}

func (m *Machine) afterFailedLookup(n *ending) {
	switch class := n.verdict.Class; {
	case n.route.Reconcile == nil:
		m.lookAgain(n.op, 0, events.Event{})
	case m.endsCheck(n):
	case class == events.ClassThrottled || class == events.ClassPersistentRecoverable:
		// The lane's hold or pause is its wait, and the search itself has not failed.
		m.lookAgain(n.op, n.verdict.Wait, events.Event{Absences: n.op.Search.Absences})
	default:
		m.lookAgain(n.op, max(n.route.Reconcile.Every, n.verdict.Wait), events.Event{})
	}
}

// abandonSearch ends a search that a reload has made useless, and reports whether it was one.
func (m *Machine) abandonSearch(op *state.Operation, route *policy.Route) bool {
	var why string
	switch {
	case route.Reconcile == nil:
		why = "its route no longer has reconcile"
	// A unique match is the operation's own wherever it shows.
	case (!op.SameOrigin(route) || movedBase(op.Doubt, route)) && (!route.Reconcile.Unique || !op.Pending()):
		why = movedOrigin(op, route)
	default:
		return false
	}
	if op.Pending() {
		m.deadLetter(op, events.ReasonUncertain, "the call may have taken effect, and "+why)
	} else {
		m.endSearch(op, why)
	}
	return true
}

// movedBase reports whether the url's path now leads elsewhere, as to another account. Another version of the API does not.
func movedBase(doubt *state.Doubt, route *policy.Route) bool {
	return doubt.Base != "" && route.Reconcile != nil && doubt.Base != route.Provenance.Base
}

func movedOrigin(op *state.Operation, route *policy.Route) string {
	if op.SameOrigin(route) {
		return "the path in the url has changed since, so a lookup would search elsewhere; check with the API, or restore the url and replay it"
	}
	return fmt.Sprintf("it went to %s, of which %s can prove nothing; check with the API, or restore the url and replay it", op.Doubt.Origin, route.Origin)
}

// endSearch ends the lookups of an operation that has succeeded.
func (m *Machine) endSearch(op *state.Operation, why string) {
	if check := op.Search.Check; check != nil && check.Result == events.CheckBegun {
		m.reportCheck(op, events.CheckFailed, "")
	}
	m.emit(&events.Event{Type: events.SuccessIdentified, Identity: op.Identity, Message: why})
}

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

// weighAbsence is for a lookup that shows nothing that could be the operation's record.
func (m *Machine) weighAbsence(op *state.Operation, route *policy.Route, s *seeker) {
	reconcile, absences := route.Reconcile, op.Search.Absences+1
	if s.shared && s.class.Credited > op.Search.Judged {
		// It may now need the record of the look-alike that was credited, which must have its time to show.
		absences = 1
	}
	blind, untried := m.distrust(op, route)
	unprovable := isUnprovable(op, route)
	switch provable := !unprovable && op.SameOrigin(route) && !movedBase(op.Doubt, route); {
	case !op.Search.Findings.Complete:
		m.lookAgain(op, reconcile.Every, events.Event{Message: problemIncomplete})
	case op.Lookups[len(op.Lookups)-1].StartedAt.Before(op.QuietAt.Add(reconcile.After).Truncate(time.Microsecond)):
		m.lookAgain(op, op.QuietAt.Sub(m.now)+reconcile.After, events.Event{Cause: "it came too soon, since after has been raised"})
	case blind != "" && provable:
		m.lookAgain(op, reconcile.Every, events.Event{Message: blind})
	case absences < reconcile.AbsentChecks:
		m.lookAgain(op, reconcile.Every, events.Event{Absences: absences})
	case unprovable:
		m.deadLetter(op, events.ReasonUncertain, messageUnprovable)
	case !provable:
		m.deadLetter(op, events.ReasonUncertain, "the call may have taken effect, and "+movedOrigin(op, route))
	case untried:
		m.lookAgain(op, reconcile.Every, events.Event{Absences: absences, Cause: "no record of it, but the lookup's first check is not over"})
	case m.mayYetBeChecked(op, route):
		m.lookAgain(op, op.NotBefore.Sub(m.now), events.Event{Absences: absences, Cause: "no record of it, and its retry is not yet due"})
	default:
		m.proveAbsence(op, absences, s.shared)
	}
}

const messageUnprovable = "the call may have taken effect without making a record, so no lookup can prove that it did not; " +
	"check with the API, then resolve it or replay it with --force"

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

func (m *Machine) proveAbsence(op *state.Operation, absences int, shared bool) {
	e := &events.Event{Type: events.AbsenceProven, Identity: op.Identity, Attempt: op.Attempts, Absences: absences, Ambiguous: shared}
	if shared && op.SentKey != "" {
		// Its own record may have gone to its twin, whose call is the one to make up
		// for. Under the old key the API would only answer with that record again.
		e.NewKey = newKey(op.Identity, op.SentKey)
	}
	m.emit(e)
	if op.Spent {
		m.exhaust(op)
	} else {
		m.scheduleRetry(op, op.NotBefore, events.ClassUncertain, causeAbsent)
	}
}
