package state

import (
	"cmp"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// Doubt names a call whose remote record is to be looked up.
type Doubt struct {
	Attempt   int       `json:"attempt"`
	StartedAt time.Time `json:"started_at"`
	// Offset is where the call began.
	Offset   int64  `json:"offset"`
	Resource string `json:"resource,omitempty"`
	// Origin is where the call went. It is empty until the lane of a doubt from format 1 is upgraded.
	Origin string `json:"origin,omitempty"`
	// Base is that of the call's Provenance.
	Base string `json:"base,omitempty"`
	// Creates says that it may have made a record whose id is not known.
	Creates bool `json:"creates,omitzero"`
	// Unprovable says that it may have applied without making one.
	Unprovable bool `json:"unprovable,omitzero"`
	// Provenance is that of its last lookup, or else its own. Joined is the offset since which it has been of that Class.
	Provenance events.Provenance `json:"provenance,omitzero"`
	Joined     int64             `json:"joined,omitzero"`
	// Counted says that a look-alike of an earlier class was credited, maybe on the strength of its record.
	Counted bool `json:"counted,omitzero"`
}

// Search is the progress of the lookups for a Doubt.
type Search struct {
	// Findings await judgement. The lookup ran between the offsets From and To.
	Findings *events.Findings `json:"findings,omitzero"`
	From     int64            `json:"from,omitzero"`
	To       int64            `json:"to,omitzero"`
	// Judged is the From of the last complete lookup that was judged.
	Judged int64 `json:"judged,omitzero"`
	// Absences counts the lookups in a row that showed no record for it, and Ambiguities those that could not tell.
	Absences    int `json:"absences,omitzero"`
	Ambiguities int `json:"ambiguities,omitzero"`
	// Incomplete counts the incomplete lookups since the last complete one.
	Incomplete int `json:"incomplete,omitzero"`
	// Problem says why the last lookup settled nothing.
	Problem string `json:"problem,omitempty"`
	// Setbacks counts the lookups in a row that had a Problem.
	Setbacks int `json:"setbacks,omitzero"`
	// Lookup is the events.Check name of the last one.
	Lookup string `json:"lookup,omitempty"`
	// Check is the last news of the check that the search serves, if it serves one.
	Check *events.Check `json:"check,omitzero"`
}

// stuckAfter is how many setbacks in a row want a person's attention.
const stuckAfter = 3

// Stuck reports whether the operation is in doubt, and its lookups keep settling nothing.
func (o *Operation) Stuck() bool {
	return o.Pending() && o.Search != nil && o.Search.Setbacks >= stuckAfter
}

// OnlyChecks reports whether the operation has succeeded, and its lookups serve only to check the lookup.
func (o *Operation) OnlyChecks() bool { return !o.Pending() && o.Search != nil && !o.Doubt.Creates }

// doubt notes the call as the one to look up, unless an earlier one may have applied too.
func (o *Operation) doubt(call *Call) {
	if o.Doubt != nil {
		return
	}
	o.Doubt = &Doubt{Attempt: o.Attempts, StartedAt: call.StartedAt, Offset: call.ID.Offset(), Resource: call.Resource, Origin: call.Origin}
	o.Doubt.Creates, o.Doubt.Base = call.Creates && call.Origin != "", call.provenance().Base
	o.Doubt.join(call, o.Doubt.Offset)
}

func (d *Doubt) join(call *Call, offset int64) {
	if provenance := call.provenance(); provenance != d.Provenance {
		if provenance.Class != d.Provenance.Class {
			d.Joined = offset
		}
		d.Provenance = provenance
	}
}

func (c *Call) provenance() events.Provenance {
	if c.Provenance == nil {
		return events.Provenance{}
	}
	return *c.Provenance
}

func (v *View) applyLookupScheduled(op *Operation, e *events.Event) {
	if op.Phase == Done {
		v.recall(op, e)
	}
	if e.Check != nil && e.Check.Result == events.CheckBegun {
		v.keepWitness(op, e.Check.Route)
	}
	if op.Search == nil {
		op.Search = &Search{}
		op.NotBefore = e.NotBefore
		// The route may have had no reconcile when the call was made.
		op.Doubt.Resource = e.Resource
	}
	search := op.Search
	if search.Findings != nil {
		if search.Problem = ""; search.Findings.Complete {
			search.Judged = search.From
		}
		if e.Message == "" {
			search.Setbacks = 0
		} else {
			v.setBack(op, e.Message)
		}
	}
	if search.Ambiguities++; !e.Ambiguous {
		search.Ambiguities = 0
	}
	search.Findings, search.Absences, search.Check = nil, e.Absences, cmp.Or(e.Check, search.Check)
	conclusion := cmp.Or(e.Message, e.Cause)
	if conclusion == "" && e.Absences > 0 {
		conclusion = fmt.Sprintf("no record of it (%d in a row)", e.Absences)
	}
	op.concludeLookup(conclusion)
	v.wait(op, RankUrgent, e)
}

func (v *View) setBack(op *Operation, problem string) {
	if op.Search.Problem = problem; v.format < 2 {
		return
	}
	if op.Search.Setbacks++; op.Stuck() {
		v.editTotals(op.Destination).LastStuck = &Setback{op.Identity, problem}
	}
}

func (v *View) applyLookupStarted(op *Operation, e *events.Event) {
	search := op.Search
	if search.Lookup != e.Call.Lookup {
		// What another lookup did not see is no evidence for this one.
		search.Lookup, search.Absences, search.Ambiguities = e.Call.Lookup, 0, 0
	}
	if op.RemoteID == "" {
		if class := op.Doubt.Provenance.Class; class != op.Call.provenance().Class && v.Class(op.Lane(), class).Credited > op.Doubt.Offset {
			op.Doubt.Counted = true
		}
		op.Doubt.join(op.Call, e.Offset())
		op.Doubt.Creates = op.Doubt.Creates || op.Pending()
	}
	op.Lookups = dlqtopic.ExtendLookups(op.Lookups, events.Lookup{Attempt: e.Attempt, StartedAt: e.At, Check: search.Check != nil})
}

// lookupUnderWay returns the last line of the history, if it has no conclusion yet. Format 1 has no such lines.
func (o *Operation) lookupUnderWay() *events.Lookup {
	if n := len(o.Lookups); n > 0 && o.Lookups[n-1].Conclusion == "" && o.Lookups[n-1].Error == "" {
		return &o.Lookups[n-1]
	}
	return &events.Lookup{}
}

func (o *Operation) concludeLookup(conclusion string) { o.lookupUnderWay().Conclusion = conclusion }

// shownIDs is how many of a lookup's ids its line keeps.
const shownIDs = 5

func (v *View) applyLookupSucceeded(op *Operation, e *events.Event) {
	search, found := op.Search, e.Findings
	search.Findings, search.From, search.To = found, op.call().ID.Offset(), e.Offset()
	if search.Incomplete++; found.Complete {
		search.Incomplete = 0
	}
	line := op.lookupUnderWay()
	line.EndedAt, line.Status, line.Matches, line.Incomplete = e.At, e.Status, len(found.IDs), !found.Complete
	line.IDs = append(line.IDs, found.IDs[:min(len(found.IDs), shownIDs)]...)
	v.endCall(op, e, events.ClassSuccess)
	v.setPhase(op, Judging)
}

func (v *View) applyLookupFailed(op *Operation, e *events.Event) {
	line := op.lookupUnderWay()
	line.EndedAt, line.Error = e.At, "no answer"
	if e.Response != nil {
		line.Status, line.Error = e.Response.Status, fmt.Sprintf("status %d", e.Response.Status)
	}
	if e.Error != nil && e.Error.Message != "" {
		// It is not cut short, since the remedy comes last.
		line.Error = e.Error.Message
	}
	v.setBack(op, "the last lookup failed: "+line.Error)
}

// applyIdentified gives a succeeded operation the id that a lookup found, if any.
func (v *View) applyIdentified(op *Operation, e *events.Event) {
	if v.format < 2 {
		v.identifyFormer(op, e)
		return
	}
	doubt, conclusion := op.Doubt, e.Message
	holding := Holding{Provenance: doubt.Provenance, Origin: doubt.Origin}
	if e.Credit != nil {
		holding.Credited, holding.Unsure = e.Offset(), e.Credit.Unclear || !op.Search.Findings.Complete
		v.credit(op, e)
	}
	switch {
	case op.RemoteID != "" || !doubt.Creates:
	case e.RemoteID == "":
		v.closeDoubt(op, RivalSucceeded)
	default:
		conclusion = fmt.Sprintf("record %s is its own", e.RemoteID)
		v.hold(op, e.RemoteID, holding)
	}
	if op.concludeLookup(cmp.Or(conclusion, "it took effect")); e.GiveUpAt.IsZero() {
		v.retire(op)
	}
}
