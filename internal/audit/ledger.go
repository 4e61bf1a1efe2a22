package audit

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
)

// ledger folds one lane's events into Writes. It holds the operations that
// can still change, and of the others only those that keep accepts.
type ledger struct {
	spec *Spec
	lane events.Identity
	keep func(*Write) bool

	open map[string]*entry
	// inferred has the kept writes whose remote ids may move.
	inferred map[holding]*Write
	kept     []*Write
}

type holding struct{ resource, remoteID string }

// entry is an operation that is pending, an open dead letter, or a success in search of its id.
type entry struct {
	*Write
	// former has its requests from before fixes that changed the key.
	former []*Write
	// fix is a changed request that waits for the original to be proven absent.
	fix              []byte
	letter, resource string
}

func newLedger(spec *Spec, lane events.Identity, keep func(*Write) bool) *ledger {
	return &ledger{spec: spec, lane: lane, keep: keep, open: map[string]*entry{}, inferred: map[holding]*Write{}}
}

func (l *ledger) apply(e *events.Event) {
	if e.Lane() != l.lane {
		return
	}
	switch op := l.open[e.ID]; {
	case e.Type == events.OperationAccepted:
		if op != nil {
			l.close(op)
		}
		l.open[e.ID] = &entry{Write: l.describe(e.ID, e.Operation, e.NewKey, e.At)}
	case e.Type == events.RemoteIDsMoved:
		l.move(e.Moves)
	case op != nil:
		l.advance(op, e)
	case slices.Contains(signsOfLife, e.Type):
		op = &entry{Write: &Write{ID: e.ID, Effect: Creates, Forgotten: true, Replaces: true, First: e.At}}
		l.open[e.ID] = op
		l.advance(op, e)
	}
}

// signsOfLife are the events that only an accepted operation has.
var signsOfLife = []events.Type{
	events.AttemptStarted, events.AttemptSucceeded, events.OperationReconciled, events.OperationConfirmed,
	events.DeadLettered, events.OperationCancelled,
}

// describe leaves out whatever cannot be computed: a malformed operation must not stop the audit of the others.
func (l *ledger) describe(id string, record []byte, newKey string, at time.Time) *Write {
	w := &Write{ID: id, First: at}
	op, err := events.ParseOperation(record)
	if err != nil {
		return w
	}
	vars := &expr.Vars{Op: op, Key: cmp.Or(newKey, op.IdempotencyKey, op.Identity().Key())}
	if w.Effect, w.RemoteID = l.spec.effectOf(vars); w.Effect == Uncovered || w.Effect == Deletes {
		return w
	}
	if w.Effect == Creates && l.spec.Key != nil {
		w.Key, _ = evaluateKey(l.spec.Key.Operation, vars)
	}
	w.Replaces, w.Fields = op.Method == http.MethodPut, map[string]Value{}
	for _, field := range l.spec.Fields {
		if value, err := evaluate(field.Operation, vars); err == nil {
			w.Fields[field.Name] = value
		}
	}
	return w
}

func (l *ledger) advance(op *entry, e *events.Event) {
	switch e.Type {
	case events.AttemptStarted:
		if op.Sent.IsZero() {
			op.First = e.At
		}
		if !op.MayHaveApplied || op.Sent.IsZero() {
			op.Sent = e.At
		}
	case events.FailureClassified:
		op.MayHaveApplied = op.MayHaveApplied || e.MayHaveApplied
	case events.LookupScheduled:
		op.resource = cmp.Or(e.Resource, op.resource)
	case events.AbsenceProven:
		l.applyFix(op)
	case events.AttemptSucceeded, events.OperationReconciled, events.OperationConfirmed, events.SuccessIdentified:
		l.succeed(op, e)
	case events.DeadLettered:
		op.giveUp("dead-lettered ("+string(e.Reason)+")", e)
		op.letter, op.fix = e.OutcomeID, nil
	case events.OperationCancelled:
		op.giveUp("cancelled", e)
		l.close(op)
	case events.OperationReplaced:
		op.Ending += " and replaced"
		l.close(op)
	case events.DeadLetterReplayed:
		op.Fate, op.fix, op.resource = Pending, e.Operation, cmp.Or(e.Resource, op.resource)
		if !e.Replay.LookUp {
			l.applyFix(op)
		}
	case events.DeadLetterDiscarded, events.DeadLetterResolved:
		// A rejected record's dead letter may have the same identity.
		if e.Letter == op.letter {
			l.closeLetter(op, e)
		}
	}
}

func (op *entry) giveUp(ending string, e *events.Event) {
	op.Fate, op.Ending, op.Last = GivenUp, ending, e.At
	op.MayHaveApplied = op.MayHaveApplied || e.MayHaveApplied
}

func (l *ledger) closeLetter(op *entry, e *events.Event) {
	if e.Type == events.DeadLetterResolved {
		// The operator may have made the record by hand at any time until now.
		op.Fate, op.Last = Unknowable, e.At
		op.RemoteID = cmp.Or(op.RemoteID, e.RemoteID)
	} else {
		op.Ending += " and discarded"
	}
	l.close(op)
}

func (l *ledger) succeed(op *entry, e *events.Event) {
	if e.Type != events.SuccessIdentified {
		op.Fate, op.Last = Succeeded, e.At
	}
	if e.Response != nil && e.Response.Status/100 != 2 {
		op.Fate = Unknowable
	}
	// The check that follows a success does not make the id in its answer an inferred one.
	named := e.Type == events.AttemptSucceeded || e.Type == events.OperationConfirmed
	if op.RemoteID == "" {
		op.RemoteID, op.Inferred = e.RemoteID, !named
	}
	if searching := named && !e.GiveUpAt.IsZero(); !searching {
		l.close(op)
	}
}

// applyFix makes the changed request the operation's. The old one may have left a record under its own key.
func (l *ledger) applyFix(op *entry) {
	if op.fix == nil {
		return
	}
	old, fixed := op.Write, l.describe(op.ID, op.fix, "", op.First)
	fixed.Sent, fixed.MayHaveApplied = old.Sent, old.MayHaveApplied
	if old.Effect != Creates || fixed.Effect != Creates || old.Key.digest != fixed.Key.digest {
		op.former = append(op.former, old)
	}
	op.Write, op.fix = fixed, nil
}

func (l *ledger) move(moves []events.Move) {
	for _, move := range moves {
		from := holding{move.Resource, move.From}
		if w := l.inferred[from]; w != nil {
			delete(l.inferred, from)
			w.RemoteID, l.inferred[holding{move.Resource, move.To}] = move.To, w
		}
	}
}

func (l *ledger) close(op *entry) {
	delete(l.open, op.ID)
	for _, w := range op.former {
		if w.Fate, w.Last, w.Ending = op.Fate, op.Last, "replaced by a fix"; w.Fate == Succeeded {
			w.Fate = GivenUp
		}
	}
	for _, w := range append(op.former, op.Write) {
		if w.Effect == Uncovered || !l.keep(w) {
			continue
		}
		if l.kept = append(l.kept, w); w.Inferred {
			l.inferred[holding{op.resource, w.RemoteID}] = w
		}
	}
}

// writes ends the fold.
func (l *ledger) writes() []*Write {
	for _, op := range l.open {
		l.close(op)
	}
	return l.kept
}
