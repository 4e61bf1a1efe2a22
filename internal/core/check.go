package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// An empty lookup proves absence only if the lookup can see. A filter on a value
// that the API rewrites, or a search slower than `after`, is empty too. So after
// an ordinary success, whose record is known to exist, the operation goes on to
// look for it just as one in doubt would. That is a check. Its outcome has gone
// out already, and the result belongs to the lookup: it is mailed to every shard,
// since a quiet tenant may have had no success of its own to learn from.

const (
	// checkEvery is how often a lookup that has passed is checked again.
	checkEvery = time.Hour
	// maxInconclusive is how many checks in a row may settle nothing before they too come only that often.
	maxInconclusive = 3
	// maxCheckSetbacks is how many failed or incomplete lookups in a row end a check, unless it must outlast them.
	maxCheckSetbacks = 5
	// causeLookups is how many lookups follow a miss, each twice as late, to tell a slow search from a blind one.
	causeLookups = 5
	// witnessLife is how long a record is expected to go on showing in searches.
	witnessLife = 7 * 24 * time.Hour
)

func timingOf(r *policy.Reconcile) string { return fmt.Sprint(r.After, r.Every, r.AbsentChecks) }

// nextCheck returns the check that a success on the route is to begin, if one is due.
func (m *Machine) nextCheck(op *state.Operation, route *policy.Route) *events.Check {
	r := route.Reconcile
	// The answer to a forced replay's old key may name a record from before the lookup's time range.
	if !r.Verify || (op.Unproven && op.SentKey != "") {
		return nil
	}
	known, timing := m.view.Check(op.Destination, r.Check), timingOf(r)
	unproven := known.Misses > 0 || (!known.Passed && known.Inconclusive < maxInconclusive)
	if known.Timing == timing && (known.Until.After(m.now) || (!unproven && m.now.Sub(known.At) < checkEvery)) {
		return nil
	}
	lookups := time.Duration(r.AbsentChecks + maxCheckSetbacks)
	return &events.Check{
		Route: route.Name, Lookup: r.Check, Timing: timing, Result: events.CheckBegun, At: m.now,
		Until: m.after(r.After + lookups*r.Every),
	}
}

// restartChecks tries an edited lookup at once on the record of its last check.
// The edit may have spoiled it, or have failed to mend it, and the next call may be one in doubt.
func (m *Machine) restartChecks() {
	for _, w := range m.view.Witnesses() {
		op, route := m.view.Operation(w.Identity), m.Routes.Route(w.Destination, w.Method, w.Path)
		if route == nil || route.Reconcile == nil || route.Origin != w.Doubt.Origin || movedBase(&w.Doubt, route) || m.now.Sub(w.EndedAt) > witnessLife {
			continue
		}
		check := m.nextCheck(op, route)
		running := op.Search != nil && op.Search.Check != nil && op.Search.Check.Result == events.CheckBegun
		if check == nil || (running && isCurrent(op.Search.Check, route.Reconcile)) ||
			(!running && m.view.Check(op.Destination, check.Lookup).Timing != "") {
			continue
		}
		e := events.Event{Check: check, Cause: "the configuration has changed meanwhile", GiveUpAt: m.checkEnd(check, route)}
		if !running {
			// An old record cannot time the search, so the next success is due for a check all the same.
			check.Until = m.after(time.Microsecond)
		}
		m.dropRead(op, "the configuration has changed")
		m.announceCheck(op.Destination, check)
		m.beginSearch(op, route, e)
		m.endStep()
	}
}

// checkEnd is when a check, with the lookups that follow a miss, is given up.
func (m *Machine) checkEnd(check *events.Check, route *policy.Route) time.Time {
	return m.after(max(route.Retry.Total, check.Until.Sub(m.now)+min(route.Reconcile.Every, checkEvery)<<causeLookups+route.Timeout))
}

// mustOutlast reports whether the operation's check goes on while the search is
// down. Were a first check to give up, a blind lookup would be trusted once it is back.
func (m *Machine) mustOutlast(op *state.Operation) bool {
	check := op.Search.Check
	return check.Result == events.CheckBegun && !m.view.Check(op.Destination, check.Lookup).Passed
}

// judgeCheck is for a success that looks up its record only to check the lookup.
func (m *Machine) judgeCheck(op *state.Operation, route *policy.Route) {
	r, findings := route.Reconcile, op.Search.Findings
	found := slices.Contains(findings.IDs, op.RemoteID) || (len(findings.IDs) > 0 && (r.Unique || op.RemoteID == ""))
	if !isCurrent(op.Search.Check, r) {
		m.endSearch(op, "the configuration has changed meanwhile")
		return
	}
	next := m.followCheck(op, route, found, findings.Complete)
	switch extra := next.Absences - r.AbsentChecks; {
	case found:
		m.emit(&events.Event{Type: events.SuccessIdentified, Identity: op.Identity, Message: next.Cause})
	case extra >= causeLookups:
		// A quiet route may have no further success to miss, and should not stay blind in silence.
		if !m.view.Check(op.Destination, r.Check).Trusted() {
			m.reportCheck(op, events.CheckMissed, causeOfMiss(op, r))
		}
		m.endSearch(op, "the record has never shown")
	case !findings.Complete && op.Search.Setbacks+1 >= maxCheckSetbacks && !m.mustOutlast(op):
		m.endSearch(op, "no lookup was complete")
	default:
		m.lookAgain(op, r.Every<<max(extra, 0), next)
	}
}

func isCurrent(check *events.Check, r *policy.Reconcile) bool {
	return check != nil && r.Verify && check.Lookup == r.Check && check.Timing == timingOf(r)
}

// followCheck reports what a success's lookup means for its check, if it has
// one, and returns the terms of its next lookup. A lookup that is not whole can find, but not miss.
func (m *Machine) followCheck(op *state.Operation, route *policy.Route, found, whole bool) (next events.Event) {
	r, check := route.Reconcile, op.Search.Check
	if !op.Search.Findings.Complete {
		next.Message = problemIncomplete
	} else if whole && !found {
		next.Absences = op.Search.Absences + 1
	}
	if !isCurrent(check, r) {
		return next
	}
	made := op.EndedAt
	if op.Doubt.Attempt < op.Attempts {
		// The record may be that earlier attempt's, and have had far longer to show.
		made = op.Doubt.StartedAt
	}
	took := op.Lookups[len(op.Lookups)-1].StartedAt.Sub(made)
	switch begun := check.Result == events.CheckBegun; {
	case found && begun && took <= r.After+time.Duration(r.AbsentChecks)*r.Every+time.Second:
		next.Cause, next.Check = "the check passed", m.reportCheck(op, events.CheckPassed, "")
	case found && begun:
		next.Cause, next.Check = "the record showed, but too long after the call for the search to be timed", m.reportCheck(op, events.CheckLate, "")
	case found && check.Result == events.CheckMissed:
		next.Cause = fmt.Sprintf("the search is slower than after (%s): a record took up to %s to show; raise after", r.After, took.Round(time.Millisecond))
		next.Check = m.reportCheck(op, events.CheckLate, next.Cause)
	case begun && next.Absences >= r.AbsentChecks:
		next.Cause, next.Check = "the check missed", m.reportCheck(op, events.CheckMissed, causeOfMiss(op, r))
	}
	return next
}

func causeOfMiss(op *state.Operation, r *policy.Reconcile) string {
	cause := "its filter matches nothing (the API may store a value otherwise than it was sent)"
	if len(op.Search.Findings.IDs) > 0 {
		cause = "its filter matches only other records, or matches and remote_id read different ids"
	}
	return fmt.Sprintf("%s, or the search is slower than after (%s); try it on operation %q", cause, r.After, op.ID)
}

// endsCheck gives up a check whose lookup cannot be built or keeps failing, and reports whether it did.
func (m *Machine) endsCheck(n *ending) bool {
	unbuildable := n.verdict.Unsent && n.verdict.ExpressionError != ""
	refused := n.verdict.Class == events.ClassPersistentRecoverable && !n.verdict.Renewed
	down := n.verdict.Response == nil || n.verdict.Response.Status >= 500 || n.verdict.Class == events.ClassThrottled
	search := n.op.Search
	switch {
	case search.Check == nil:
		return false
	case !unbuildable && !refused && (search.Setbacks < maxCheckSetbacks || (down && m.mustOutlast(n.op))):
		return false
	case n.op.OnlyChecks():
		m.endSearch(n.op, "")
	case search.Check.Result == events.CheckBegun:
		m.lookAgain(n.op, n.route.Reconcile.Every, events.Event{Check: m.reportCheck(n.op, events.CheckFailed, "")})
	default:
		return false
	}
	return true
}

func (m *Machine) reportCheck(op *state.Operation, result events.CheckResult, cause string) *events.Check {
	news := *op.Search.Check
	news.Result, news.Cause, news.At = result, cause, m.now
	if route := m.route(op); result == events.CheckMissed && op.RemoteID != "" && !route.Reconcile.Unique {
		news.OtherIDs = len(m.seek(op, route).free) > 0
	}
	m.announceCheck(op.Destination, &news)
	return &news
}

func (m *Machine) announceCheck(destination string, news *events.Check) {
	m.emit(&events.Event{Type: events.LookupChecked, Identity: events.Identity{Destination: destination}, Check: news})
	for shard := range int32(m.Shards) {
		if shard != m.Shard {
			m.batch.Mail = append(m.batch.Mail, Mail{To: shard, Destination: destination, Check: news})
		}
	}
}

// hearCheck takes another shard's news, unless it is stale or repeated.
func (m *Machine) hearCheck(destination string, news *events.Check) {
	known := m.view.Check(destination, news.Lookup)
	if news.At.After(known.Decided) && (news.Result != events.CheckBegun || news.Until.After(known.Until)) {
		m.emit(&events.Event{Type: events.LookupChecked, Identity: events.Identity{Destination: destination}, Check: news})
	}
}
