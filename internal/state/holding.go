package state

import (
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/pack"
)

// Holding is an operation's hold on a remote id, with where the id came from.
type Holding struct {
	events.Provenance
	Holder, Fingerprint, Origin string
	// Credited is the offset at which a lookup gave it the id. It is zero where the API or a person named the id.
	Credited int64
	// Unsure says that the lookup was incomplete or ambiguous, so that its class's spares may lack an id that would have done as well.
	Unsure bool
}

// AnyParent stands for Parent in the mark that a holding under some parent
// leaves under none, where the lookups of other routes can see it.
const AnyParent = "*"

// maxHoldings is how many holdings of one id are kept before a route's older ones give way.
const maxHoldings = 16

// holdings is all that is known of one id under one parent.
type holdings struct {
	list []Holding
	// shown says that it has been asked for, as it will be again for each look-alike's lookup.
	shown bool
}

func (h *holdings) fields(c *pack.Coder) { pack.List(c, &h.list, (*Holding).fields) }

func (h *Holding) fields(c *pack.Coder) {
	pack.Record(c, &h.Provenance, provenanceFields)
	pack.Text(c, &h.Holder)
	pack.Text(c, &h.Fingerprint)
	pack.Text(c, &h.Origin)
	pack.Int(c, &h.Credited)
	pack.Bool(c, &h.Unsure)
}

// SameSource reports whether two holdings come from one route and lookup.
func (h *Holding) SameSource(other Holding) bool {
	return h.Origin == other.Origin && h.Route == other.Route && h.Lookup == other.Lookup
}

func holdingKey(lane events.Identity, parent, remoteID string) string {
	return laneKey(prefixHolding, lane) + text(parent) + remoteID
}

// Holdings returns who holds a remote id under a parent, which may be empty.
func (v *View) Holdings(lane events.Identity, parent, remoteID string) []Holding {
	if h := load[holdings](v, holdingKey(lane, parent, remoteID)); h != nil {
		h.shown = true
		return h.list
	}
	return nil
}

// hold gives the operation a remote id.
func (v *View) hold(op *Operation, remoteID string, holding Holding) {
	op.RemoteID, holding.Holder, holding.Fingerprint = remoteID, op.ID, op.CurrentFingerprint()
	v.addHolding(op.Lane(), remoteID, holding)
}

func (v *View) addHolding(lane events.Identity, remoteID string, holding Holding) {
	h := edit(v, holdingKey(lane, holding.Parent, remoteID), zero[holdings])
	v.noteCollisions(lane, h.list, holding)
	h.list = slices.DeleteFunc(h.list, func(old Holding) bool { return holding.SameSource(old) && old.Class == holding.Class })
	if i := slices.IndexFunc(h.list, holding.SameSource); i >= 0 && len(h.list) >= maxHoldings {
		h.list = slices.Delete(h.list, i, i+1)
	}
	h.list = append(h.list, holding)
	v.useSpare(lane, holding.Class, remoteID)
	if holding.Parent == "" {
		return
	}
	mark := Holding{Provenance: holding.Provenance, Origin: holding.Origin, Credited: holding.Credited}
	mark.Parent, mark.Class = AnyParent, ""
	others := v.Holdings(lane, "", remoteID)
	if v.noteCollisions(lane, others, mark); !slices.ContainsFunc(others, mark.SameSource) {
		h := edit(v, holdingKey(lane, "", remoteID), zero[holdings])
		h.list = append(h.list, mark)
	}
}

// maxCollisions bounds Lane.Collisions.
const maxCollisions = 64

// sameClass stands for the second route where one route named an id twice to look-alikes.
const sameClass = "="

func collision(a, b string) string { return min(a, b) + "\n" + max(a, b) }

// Collides reports whether the API has named one id to both routes, or twice to one.
func (l *Lane) Collides(a, b string) bool { return slices.Contains(l.Collisions, collision(a, b)) }

// RepeatsIDs reports whether the API has named one id to two look-alikes, so that the route does not always make a record.
func (l *Lane) RepeatsIDs(route string) bool { return l.Collides(route, sameClass) }

func (v *View) noteCollisions(identity events.Identity, others []Holding, holding Holding) {
	for _, other := range others {
		if other.Origin != holding.Origin || other.Credited+holding.Credited > 0 {
			continue
		}
		if other.Route == holding.Route && other.Class == holding.Class && other.Class != "" {
			other.Route = sameClass
		}
		if lane := v.editLane(identity); !lane.Collides(holding.Route, other.Route) && len(lane.Collisions) < maxCollisions {
			lane.Collisions = append(lane.Collisions, collision(holding.Route, other.Route))
		}
	}
}

// applyMoves gives the operations that were credited with some ids others.
func (v *View) applyMoves(e *events.Event) {
	v.editLane(e.Identity).Credited = e.Offset()
	for _, move := range e.Moves {
		holder := e.Identity
		if v.format < 2 {
			holder.ID = v.moveFormer(e.Identity, move)
		} else {
			holder.ID = v.move(e.Lane(), e.Provenance, move)
		}
		if op := v.Operation(holder); op != nil && op.RemoteID == move.From {
			v.editOperation(holder).RemoteID = move.To
		}
	}
}

func (v *View) move(lane events.Identity, in *events.Provenance, move events.Move) (holder string) {
	from := edit(v, holdingKey(lane, in.Parent, move.From), zero[holdings])
	i := slices.IndexFunc(from.list, func(h Holding) bool { return h.Class == in.Class && h.Credited > 0 })
	if i < 0 {
		inconsistent("a remote id moves that nobody was credited with")
	}
	holding := from.list[i]
	from.list = slices.Delete(from.list, i, i+1)
	v.addHolding(lane, move.To, holding)
	return holding.Holder
}
