package state

import (
	"iter"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/pack"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Rival is a call that may have made a record whose id is not known. A lookup
// shows that record as free, so others must reckon with the call.
type Rival struct {
	ID   string
	Kind RivalKind
	// Unprovable says that it may have applied without making a record.
	Unprovable          bool
	Origin, Fingerprint string
	// Lookup names its route's lookup, filter included, and Class is as in events.Provenance.
	Lookup, Class string
	// Method, Path and Sketch let any other lookup tell whether it is a look-alike. Format 1 did not keep them.
	Method, Path string
	Sketch       policy.Sketch
	// Until is when the call was over.
	Until time.Time
	// RemoteID is what its answer named, while no check had shown that the lookup, which Check names, knows records by the same ids.
	RemoteID, Check string
}

// RivalKind says why a record is not known. The values are stored.
type RivalKind int

// The kinds of rival. Those up to RivalDeadLetter are open: their records may yet become known.
const (
	RivalSearching RivalKind = iota + 1
	// RivalOwed will be repeated under its key, or has succeeded and is looking for its id.
	RivalOwed
	RivalDeadLetter
	// RivalSucceeded ended with no id.
	RivalSucceeded
	// RivalResolved was resolved or confirmed with no id.
	RivalResolved
	RivalForced
	// RivalDropped was discarded or cancelled in doubt.
	RivalDropped
)

// MaxClosedRivals is how many successes with no id a lane remembers, and how many other closed rivals.
const MaxClosedRivals = 20_000

func (r *Rival) fields(c *pack.Coder) {
	pack.Text(c, &r.ID)
	pack.Int(c, &r.Kind)
	pack.Bool(c, &r.Unprovable)
	pack.Text(c, &r.Origin)
	pack.Text(c, &r.Fingerprint)
	pack.Text(c, &r.Lookup)
	pack.Text(c, &r.Class)
	pack.Text(c, &r.Method)
	pack.Text(c, &r.Path)
	pack.Text(c, &r.Sketch)
	pack.Time(c, &r.Until)
	pack.Text(c, &r.RemoteID)
	pack.Text(c, &r.Check)
}

func wholeLookup(p events.Provenance) string { return p.Lookup + p.Filter }

func openRivalKey(op events.Identity) string { return laneKey(prefixRival, op) + "o" + op.ID }

func (v *View) newRival(op *Operation, origin string, provenance events.Provenance) *Rival {
	r := &Rival{ID: op.ID, Origin: origin, Fingerprint: op.CurrentFingerprint(), Lookup: wholeLookup(provenance), Class: provenance.Class}
	if request := v.Request(op); request != nil {
		r.Method, r.Path, r.Sketch = request.Method, request.RoutePath(), policy.SketchOf(policy.ValuesOf(request))
	}
	return r
}

func (o *Operation) rivalKind() RivalKind {
	switch {
	case o.Doubt == nil || !o.Doubt.Creates || o.RemoteID != "":
		return 0
	case o.Phase == Done:
		return RivalDeadLetter
	case o.Pending() && o.Search != nil:
		return RivalSearching
	default:
		return RivalOwed
	}
}

// indexRival keeps the operation's open entry, and its class's count, up to date.
func (v *View) indexRival(op *Operation) {
	kind, lane, doubt := op.rivalKind(), op.Lane(), op.Doubt
	if kind == 0 && !op.Indexed.Rival {
		return
	}
	key := openRivalKey(op.Identity)
	old, next := &Rival{}, &Rival{}
	if op.Indexed.Rival {
		old = load[Rival](v, key)
	}
	switch op.Indexed.Rival = kind != 0; {
	case kind == 0:
		v.putRival(lane, key, nil)
	case old.Kind == kind && old.Class == doubt.Provenance.Class && old.Until.Equal(op.QuietAt) && old.Unprovable == doubt.Unprovable:
		return
	default:
		if *next = *old; old.Kind == 0 {
			next = v.newRival(op, doubt.Origin, doubt.Provenance)
		}
		next.Kind, next.Until, next.Unprovable = kind, op.QuietAt, doubt.Unprovable
		next.Lookup, next.Class = wholeLookup(doubt.Provenance), doubt.Provenance.Class
		v.putRival(lane, key, next)
	}
	if old.Class != next.Class {
		v.editClass(lane, old.Class, func(c *Class) { c.Open-- })
		v.editClass(lane, next.Class, func(c *Class) { c.Open++ })
	}
}

// closeDoubt is for a call in doubt whose record will never be known.
func (v *View) closeDoubt(op *Operation, kind RivalKind) {
	if op.Indexed.Rival {
		r := *load[Rival](v, openRivalKey(op.Identity))
		v.addClosedRival(op.Lane(), &r, kind, r.Until)
	}
}

func (v *View) addClosedRival(identity events.Identity, r *Rival, kind RivalKind, until time.Time) {
	v.editClass(identity, r.Class, func(c *Class) { c.Contested = true })
	lane := v.editLane(identity)
	// Successes are many, and must not push out the others.
	ring, count := laneKey(prefixRival, identity)+"c", &lane.ClosedRivals
	if r.Kind, r.Until = kind, until; kind == RivalSucceeded {
		ring, count = laneKey(prefixRival, identity)+"s", &lane.UnnamedSuccesses
	}
	key := ring + number(*count)
	v.insert(key, encode(r))
	v.rivals.put(identity, key, r)
	if *count++; *count > MaxClosedRivals {
		v.putRival(identity, ring+number(*count-MaxClosedRivals-1), nil)
	}
}

func (v *View) putRival(lane events.Identity, key string, r *Rival) {
	if v.rivals.put(lane, key, r); r == nil {
		v.remove(key)
	} else {
		v.set(key, encode(r))
	}
}

// Rivals returns, in no order, those of the lookup's own class, and those
// from other configurations whose values do not set them apart.
func (v *View) Rivals(lane events.Identity, criteria *policy.Criteria) iter.Seq[*Rival] {
	return func(yield func(*Rival) bool) {
		for lookup, classes := range v.rivals.of(v, lane).byLookup {
			own := lookup == wholeLookup(criteria.Provenance)
			if own {
				classes = map[string]map[string]*Rival{"": classes[criteria.Class]}
			}
			for _, rivals := range classes {
				for _, r := range rivals {
					if (r.Class == criteria.Class || r.Sketch.MayHold(criteria.Values)) && !yield(r) {
						return
					}
				}
			}
		}
	}
}
