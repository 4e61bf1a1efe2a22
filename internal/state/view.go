// Package state is one shard's state, and Apply, the only thing that changes
// it. The state is a function of the log alone: Apply consults no clock and no
// configuration. It lives in an ordered key-value store, so a backlog may be
// larger than memory.
package state

import "slices"

// Store holds the state as of the last committed event.
type Store interface {
	// Get returns nil for a key that is absent. The value is the caller's to keep.
	Get(key string) ([]byte, error)
	// Scan visits keys from from up to but excluding to, in order, until visit
	// returns false. The value is valid only during the visit.
	Scan(from, to string, visit func(key string, value []byte) bool) error
}

// Committer is a Store that takes changes, atomically. It may keep their values.
type Committer interface {
	Store
	Commit(writes []Write) error
}

// Write sets a key or, with a nil Value, deletes it.
type Write struct {
	Key   string
	Value []byte
	// Creates promises that the key was absent before.
	Creates bool
}

// Changes is what some steps did to the state. It must be stored atomically, and in its turn.
type Changes struct {
	Writes []Write
	// written counts the cells behind them.
	written int
}

// View is the state as of the last event applied, which may be ahead of the
// Store while appends are in flight. Its records are valid until the next Seal
// or Stored, and must be changed through Apply alone. It is not safe for concurrent use.
type View struct {
	store Store
	// cells holds what the store does not have yet, and what is worth remembering.
	cells map[string]*cell
	// touched lists the cells that the next Seal must visit, unstored those whose
	// writes are on their way to the store, and lined those kept for being next in line.
	touched, unstored, lined []*cell

	position Position
	moved    bool
	calling  laneSet[callMark]
	judging  laneSet[judgingMark]
	rivals   rivalCache
	// timers follows the clock, and expiries how far the shard has read its operations.
	timers, expiries timerCursor
	// format is that of the event being applied.
	format int
}

// Open reads a shard's state from its store.
func Open(store Store) (view *View, err error) {
	defer Catch(&err)
	v := &View{store: store, cells: map[string]*cell{}}
	if v.position, err = ReadPosition(store); err != nil {
		return nil, err
	}
	v.calling = loadLaneSet[callMark](v, prefixCalling)
	v.judging = loadLaneSet[judgingMark](v, prefixJudging)
	return v, nil
}

// Seal returns the changes since the last Seal. The view goes on answering
// from them until Stored says that the store has them.
func (v *View) Seal() (changes Changes, err error) {
	defer Catch(&err)
	changes.Writes = make([]Write, 0, len(v.touched)+1)
	if v.moved {
		changes.Writes = append(changes.Writes, Write{Key: keyPosition, Value: encode(&v.position)})
		v.moved = false
	}
	for _, c := range v.touched {
		if c.dirty && (c.exists() || !c.absent) {
			changes.Writes = append(changes.Writes, Write{Key: c.key, Value: c.value(), Creates: c.absent})
			changes.written++
			c.unstored++
			v.unstored = append(v.unstored, c)
		}
		c.absent, c.dirty, c.touched = !c.exists(), false, false
		if c.lined, c.nextInLine = c.nextInLine, false; c.lined {
			v.lined = append(v.lined, c)
		}
		v.release(c)
	}
	v.touched = v.touched[:0]
	v.trim()
	return changes, nil
}

// Stored tells the view that the store now holds these changes.
func (v *View) Stored(changes Changes) {
	for _, c := range v.unstored[:changes.written] {
		c.unstored--
		v.release(c)
	}
	v.unstored = slices.Delete(v.unstored, 0, changes.written)
}
