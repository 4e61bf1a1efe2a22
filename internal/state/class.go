package state

import (
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Class is what a lane's look-alikes share while the records of some are not
// known. The core's matching.go says how it is used.
type Class struct {
	// Open counts the members whose records may yet become known.
	Open int `json:"open,omitzero"`
	// Credited is the offset at which a lookup last gave a member a record,
	// and Since where the earliest of those lookups' time ranges begins.
	Credited int64     `json:"credited,omitzero"`
	Since    time.Time `json:"since,omitzero"`
	// Outsider says that a credit may have taken the record of one that Open does not count.
	Outsider bool `json:"outsider,omitzero"`
	// Spare holds the ids that those lookups showed and no member holds.
	Spare []string `json:"spare,omitempty"`
	// Contested says that a rival may have made a spare. Otherwise those that outlast the members were not made by the engine.
	Contested bool `json:"contested,omitzero"`
	// Partial names the credited members that have yet to make a complete lookup with no ambiguous id.
	Partial []string `json:"partial,omitempty"`
}

func classKey(lane events.Identity, class string) string { return laneKey(prefixClass, lane) + class }

// Class returns a class of look-alikes. One that has no open member is empty, unless it has contested spares or an outsider.
func (v *View) Class(lane events.Identity, class string) *Class {
	if c := load[Class](v, classKey(lane, class)); c != nil {
		return c
	}
	return &Class{}
}

// editClass changes a class, and keeps it only while it matters.
func (v *View) editClass(lane events.Identity, class string, change func(*Class)) {
	if class == "" {
		return
	}
	key := classKey(lane, class)
	c := edit(v, key, zero[Class])
	if change(c); c.Open > 0 {
		return
	}
	if c.Partial = nil; (len(c.Spare) == 0 || !c.Contested) && !c.Outsider {
		v.remove(key)
	}
}

func (v *View) useSpare(lane events.Identity, class, remoteID string) {
	if class != "" && slices.Contains(v.Class(lane, class).Spare, remoteID) {
		v.editClass(lane, class, func(c *Class) { c.Spare = without(c.Spare, remoteID) })
	}
}

// credit notes what the lookup showed that gave a member its record or, later, that completed the picture.
func (v *View) credit(op *Operation, e *events.Event) {
	v.editLane(op.Identity).Credited = e.Offset()
	v.editClass(op.Lane(), op.Doubt.Provenance.Class, func(c *Class) {
		if c.Credited == 0 || e.Credit.Since.Before(c.Since) {
			c.Since = e.Credit.Since
		}
		c.Credited, c.Spare, c.Partial = e.Offset(), append(c.Spare, e.Credit.Spare...), without(c.Partial, op.ID)
		c.Outsider, c.Contested = c.Outsider || e.Credit.Outsider, c.Contested || e.Credit.Contested
		if !op.Search.Findings.Complete || e.Credit.Unclear {
			c.Partial = append(c.Partial, op.ID)
		}
	})
}
