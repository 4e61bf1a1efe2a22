package state

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Format 1 did not store where its keys and remote ids came from. Its events
// are applied as they always were, so that views which were kept and views
// which are rebuilt agree, and what they left is read through the Upgrade.

// FormerHolding is a hold on a remote id in format 1.
type FormerHolding struct {
	Holder string `json:"holder"`
	// Seen is what the holder's lookup found. It is nil where the id came in the call's own answer.
	Seen *events.Findings `json:"seen,omitzero"`
}

func formerHoldingKey(lane events.Identity, resource, remoteID string) string {
	return laneKey(prefixFormerHolding, lane) + text(resource) + remoteID
}

// FormerHolding returns who held a remote id in format 1, or nil.
func (v *View) FormerHolding(lane events.Identity, resource, remoteID string) *FormerHolding {
	return load[FormerHolding](v, formerHoldingKey(lane, resource, remoteID))
}

func (v *View) holdFormer(op *Operation, resource, remoteID string, seen *events.Findings) {
	if remoteID != "" {
		op.RemoteID = remoteID
		v.set(formerHoldingKey(op.Identity, resource, remoteID), encode(&FormerHolding{Holder: op.ID, Seen: seen}))
	}
}

// oustFormer sends a holder that is still looking back to its search, now that a call's own answer has named its id.
func (v *View) oustFormer(lane events.Identity, resource, remoteID string) {
	if remoteID == "" {
		return
	}
	holding := v.FormerHolding(lane, resource, remoteID)
	if holding == nil || holding.Seen == nil {
		return
	}
	lane.ID = holding.Holder
	if holder := v.Operation(lane); holder != nil && holder.RemoteID == remoteID && holder.Search != nil {
		v.editOperation(lane).RemoteID = ""
	}
}

func (v *View) identifyFormer(op *Operation, e *events.Event) {
	if v.holdFormer(op, op.Doubt.Resource, e.RemoteID, op.Search.Findings); e.RemoteID != "" {
		v.editLane(e.Identity).Credited = e.Offset()
	}
	if e.RemoteID == "" || op.Search.Findings.Complete {
		v.retire(op)
	}
}

func (v *View) moveFormer(lane events.Identity, move events.Move) (holder string) {
	holding := v.FormerHolding(lane, move.Resource, move.From)
	if holding == nil {
		inconsistent("a remote id moves that nobody holds")
	}
	v.remove(formerHoldingKey(lane, move.Resource, move.From))
	v.set(formerHoldingKey(lane, move.Resource, move.To), encode(holding))
	return holding.Holder
}

// Upgrade marks a destination that has state of format 1. Its Origin is empty until the core has logged the configuration.
type Upgrade struct {
	events.Upgrade
	// At and Offset are those of the first event in format 2.
	At     time.Time `json:"at"`
	Offset int64     `json:"offset"`
}

// Upgrade returns nil for a destination that has no state of format 1.
func (v *View) Upgrade(destination string) *Upgrade {
	return load[Upgrade](v, prefixUpgrade+destination)
}

// leaveFormat1 comes before a shard's first event in format 2.
func (v *View) leaveFormat1(e *events.Event) {
	v.position.Format = e.Version
	for _, key := range v.keysWith(prefixTotals) {
		v.set(prefixUpgrade+key[len(prefixTotals):], encode(&Upgrade{At: e.At, Offset: e.Offset()}))
	}
	for _, key := range v.keysWith(prefixFormerUnsettled) {
		v.remove(key)
	}
}

// applyLaneUpgraded makes rivals of a lane's operations from format 1. It reads
// them all, so it is put off until the lane has a doubt to settle.
func (v *View) applyLaneUpgraded(e *events.Event) {
	lane := v.editLane(e.Identity)
	lane.Upgraded, lane.FormerResources = true, v.formerResources(e.Identity)
	upgrade, prefix := v.Upgrade(e.Destination), laneKey(prefixOperation, e.Identity)
	var doubted []events.Identity
	var ended []*Operation
	v.scanKeys(prefix, after(prefix), func(key string) bool {
		op := peek[Operation](v, key)
		if op.Doubt != nil && op.Doubt.Origin == "" {
			doubted = append(doubted, op.Identity)
		}
		if op.formerRivalKind() != 0 && !op.AcceptedAt.After(upgrade.At) {
			if ended = append(ended, op); len(ended) == 4*MaxClosedRivals {
				ended = latest(ended)
			}
		}
		return true
	})
	for _, op := range latest(ended) {
		if kind := op.formerRivalKind(); kind != RivalSucceeded || !op.EndedAt.After(upgrade.At) {
			v.addClosedRival(e.Identity, v.newRival(op, upgrade.Origin, events.Provenance{}), kind, Sooner(op.EndedAt, upgrade.At))
		}
	}
	for _, identity := range doubted {
		op := v.editOperation(identity)
		op.Doubt.Origin, op.Doubt.Creates, op.Doubted = upgrade.Origin, op.Doubt.Resource != "" || !policy.SafeMethod(op.Method), op.Status != events.StatusSucceeded
		if op.QuietAt = Later(op.QuietAt, op.Doubt.StartedAt); op.SentKey != "" {
			// Which of the destination's headers it was is not known.
			op.KeyScope = policy.KeyScope(upgrade.Origin, strings.Join(upgrade.KeyHeaders, " "))
		}
		v.reindex(op)
	}
}

// formerResources reads one key of each.
func (v *View) formerResources(lane events.Identity) (resources []string) {
	prefix := laneKey(prefixFormerHolding, lane)
	for from, more := prefix, true; more; {
		more = false
		v.scanKeys(from, after(prefix), func(key string) bool {
			resource, _ := cutText(key[len(prefix):])
			resources, from, more = append(resources, resource), after(prefix+text(resource)), true
			return false
		})
	}
	return resources
}

func (o *Operation) formerRivalKind() RivalKind {
	switch {
	case o.Unproven:
		return RivalForced
	case o.Phase != Done || o.RemoteID != "":
		return 0
	case o.Status == events.StatusSucceeded:
		return RivalSucceeded
	case o.Status == events.StatusResolved:
		return RivalResolved
	case o.MayHaveApplied && o.Status != events.StatusDeadLettered:
		return RivalDropped
	default:
		return 0
	}
}

// latest drops the oldest successes that a lane would not remember, and puts the rest in order of time.
func latest(ops []*Operation) []*Operation {
	slices.SortStableFunc(ops, func(a, b *Operation) int {
		return cmp.Or(cmp.Compare(a.formerRivalKind(), b.formerRivalKind()), a.EndedAt.Compare(b.EndedAt))
	})
	successes := 0
	for successes < len(ops) && ops[successes].formerRivalKind() == RivalSucceeded {
		successes++
	}
	return slices.Delete(ops, 0, max(successes-MaxClosedRivals, 0))
}
