package state

import "github.com/recourse-engine/recourse/events"

// maxCachedRivals bounds a rivalCache, in lanes and rivals together, unless one lane alone has more.
const maxCachedRivals = 1 << 16

// rivalCache mirrors the stored rivals of the lanes whose lookups are being
// judged, so that a judgement reads nothing from the store.
type rivalCache struct {
	lanes map[events.Identity]*laneRivals
	size  int
}

type laneRivals struct {
	byKey map[string]*Rival
	// byLookup is by Lookup, then Class, then key.
	byLookup map[string]map[string]map[string]*Rival
}

func (c *rivalCache) of(v *View, lane events.Identity) *laneRivals {
	if c.lanes[lane] != nil {
		return c.lanes[lane]
	}
	if c.lanes == nil || c.size > maxCachedRivals {
		*c = rivalCache{lanes: map[events.Identity]*laneRivals{}}
	}
	c.lanes[lane] = &laneRivals{byKey: map[string]*Rival{}, byLookup: map[string]map[string]map[string]*Rival{}}
	c.size++
	prefix := laneKey(prefixRival, lane)
	v.scanKeys(prefix, after(prefix), func(key string) bool {
		c.put(lane, key, peek[Rival](v, key))
		return true
	})
	return c.lanes[lane]
}

// put replaces or, with nil, removes a rival, if its lane is cached.
func (c *rivalCache) put(identity events.Identity, key string, r *Rival) {
	lane := c.lanes[identity]
	if lane == nil {
		return
	}
	if old := lane.byKey[key]; old != nil {
		c.size--
		delete(lane.byKey, key)
		classes := lane.byLookup[old.Lookup]
		if delete(classes[old.Class], key); len(classes[old.Class]) == 0 {
			delete(classes, old.Class)
		}
	}
	if r == nil {
		return
	}
	if lane.byLookup[r.Lookup] == nil {
		lane.byLookup[r.Lookup] = map[string]map[string]*Rival{}
	}
	classes := lane.byLookup[r.Lookup]
	if classes[r.Class] == nil {
		classes[r.Class] = map[string]*Rival{}
	}
	lane.byKey[key], classes[r.Class][key] = r, r
	// A busy lane that is judged no more must not stay for ever.
	if c.size++; c.size > 4*maxCachedRivals && len(c.lanes) > 1 {
		*c = rivalCache{lanes: map[events.Identity]*laneRivals{identity: lane}, size: len(lane.byKey)}
	}
}
