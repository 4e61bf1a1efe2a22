package projector

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/cockroachdb/pebble/v2"

	"github.com/recourse-engine/recourse/internal/state"
)

// Keys outside every shard's range.
const (
	keyLayout = "\x00layout"
	keyLog    = "\x00log"
)

// oldestLayout is the first whose keys and records this release reads as they are.
const oldestLayout = 1

var currentLayout = []byte(strconv.Itoa(state.Layout))

// stamp marks new views with their log and layout, and checks old ones.
func (v *Views) stamp(d *database) error {
	logID, err := get(d.db, []byte(keyLog))
	if err != nil {
		return err
	}
	stamped, err := get(d.db, []byte(keyLayout))
	layout, _ := strconv.Atoi(string(stamped))
	switch {
	case err != nil:
		return err
	case logID == nil:
		batch := d.db.NewBatch()
		defer batch.Close()
		return errors.Join(batch.Set([]byte(keyLog), []byte(v.logID), nil), batch.Set([]byte(keyLayout), currentLayout, nil),
			batch.Commit(pebble.Sync))
	case string(logID) != v.logID:
		return fmt.Errorf("%w: %s was built from an events topic with id %s, and this one has id %s", ErrForeignLog, v.dir, logID, v.logID)
	case layout < oldestLayout || layout > state.Layout:
		return fmt.Errorf("their layout is %s, and this release uses %d", stamped, state.Layout)
	}
	d.outdated.Store(layout < state.Layout)
	return nil
}

// restamp comes before each write, so views that were only read still open in the release that made them.
func (d *database) restamp() error {
	if !d.outdated.Load() {
		return nil
	}
	if err := d.db.Set([]byte(keyLayout), currentLayout, pebble.Sync); err != nil {
		return fmt.Errorf("writing the views: %w", err)
	}
	d.outdated.Store(false)
	return nil
}
