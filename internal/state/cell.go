package state

import (
	"bytes"
	"maps"
	"slices"
)

const (
	// maxCached bounds the decoded lanes, breakers and other small records kept between batches.
	maxCached = 1 << 14
	// maxLined bounds the cells kept for operations that are soon to be called.
	maxLined = 1 << 13
)

// cell is one key's current content: a decoded record, plain bytes, or nothing.
type cell struct {
	key    string
	record any
	bytes  []byte
	// unstored counts its writes that the store does not have yet.
	unstored       int32
	dirty, touched bool
	// absent says that the key did not exist at the last Seal.
	absent bool
	// nextInLine says that it will soon be read again, and is small. Seal turns that into lined.
	nextInLine, lined bool
}

func (c *cell) exists() bool { return c.record != nil || c.bytes != nil }

func (c *cell) value() []byte {
	switch record := c.record.(type) {
	case nil:
		return c.bytes
	case packed:
		return encodePacked(record)
	default:
		return encode(&c.record)
	}
}

// worthKeeping keeps what the next batch is likely to need and is small.
func (c *cell) worthKeeping() bool {
	switch record := c.record.(type) {
	case *Operation:
		return record.Phase == Calling
	case *holdings:
		return record.shown
	case *Lane, *Gate, *Window, *Totals, *Class, *Check, *Upgrade, *int64:
		return true
	default:
		return false
	}
}

// release forgets a cell that nothing needs.
func (v *View) release(c *cell) {
	if !c.lined && !c.worthKeeping() {
		v.forget(c)
	}
}

// forget empties the cell, which lined may still name, unless the store is behind it.
func (v *View) forget(c *cell) {
	if c.key != "" && !c.touched && c.unstored == 0 {
		delete(v.cells, c.key)
		*c = cell{}
	}
}

func (v *View) trim() {
	for ; len(v.lined) > maxLined; v.lined = v.lined[1:] {
		v.lined[0].lined = false
		v.release(v.lined[0])
	}
	if len(v.cells) > maxCached+len(v.lined)+len(v.unstored)+v.calling.size {
		for _, c := range v.cells {
			v.forget(c)
		}
	}
}

func (v *View) touch(c *cell) {
	if !c.touched {
		c.touched = true
		v.touched = append(v.touched, c)
	}
}

func (v *View) cell(key string) *cell {
	if c := v.cells[key]; c != nil {
		return c
	}
	value, err := v.store.Get(key)
	check(err)
	c := &cell{key: key, bytes: value, absent: value == nil}
	v.cells[key] = c
	v.touch(c)
	return c
}

// preload reads a range of keys, which costs little more than one of them.
func (v *View) preload(from, to string) {
	check(v.store.Scan(from, to, func(key string, value []byte) bool {
		if v.cells[key] == nil {
			c := &cell{key: key, bytes: bytes.Clone(value), lined: true}
			v.cells[key], v.lined = c, append(v.lined, c)
		}
		return true
	}))
}

// overwrite changes a key without reading it. isNew promises that it does not
// exist, so that deleting it again soon costs the store nothing.
func (v *View) overwrite(key string, value []byte, isNew bool) *cell {
	c := v.cells[key]
	if c == nil {
		c = &cell{key: key, absent: isNew}
		v.cells[key] = c
	}
	c.record, c.bytes, c.dirty = nil, value, true
	v.touch(c)
	return c
}

func (v *View) insert(key string, value []byte) *cell { return v.overwrite(key, value, true) }
func (v *View) set(key string, value []byte)          { v.overwrite(key, value, false) }
func (v *View) remove(key string)                     { v.overwrite(key, nil, false) }

// load returns the record at key, or nil.
func load[T any](v *View, key string) *T { return recordOf[T](v.cell(key)) }

// peek is load for a scan, which must not fill the cells.
func peek[T any](v *View, key string) *T {
	if c := v.cells[key]; c != nil {
		return recordOf[T](c)
	}
	value, err := v.store.Get(key)
	check(err)
	return decode[T](value)
}

func recordOf[T any](c *cell) *T {
	if c.bytes != nil {
		c.record, c.bytes = decode[T](c.bytes), nil
	}
	record, _ := c.record.(*T)
	return record
}

// edit returns the record at key, made by create if absent, and marks it as changed.
func edit[T any](v *View, key string, create func() *T) *T {
	c := v.cell(key)
	record := recordOf[T](c)
	if record == nil {
		record = create()
		c.record = record
	}
	c.dirty = true
	v.touch(c)
	return record
}

func zero[T any]() *T { return new(T) }

func (v *View) keysWith(prefix string) (keys []string) {
	v.scanKeys(prefix, after(prefix), func(key string) bool {
		keys = append(keys, key)
		return true
	})
	return keys
}

// scanKeys visits the keys in a range, unsealed and uncommitted ones included.
func (v *View) scanKeys(from, to string, visit func(key string) bool) {
	recent := map[string]bool{}
	for _, cells := range [...][]*cell{v.unstored, v.touched} {
		for _, c := range cells {
			if from <= c.key && c.key < to {
				recent[c.key] = c.exists()
			}
		}
	}
	ahead, more := slices.Sorted(maps.Keys(recent)), true
	catchUp := func(limit string) {
		for ; more && len(ahead) > 0 && ahead[0] <= limit; ahead = ahead[1:] {
			more = !recent[ahead[0]] || visit(ahead[0])
		}
	}
	check(v.store.Scan(from, to, func(key string, _ []byte) bool {
		catchUp(key)
		if _, shadowed := recent[key]; more && !shadowed {
			more = visit(key)
		}
		return more
	}))
	catchUp(to)
}
