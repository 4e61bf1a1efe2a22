// Package projector keeps the views: the state of a node's shards in Pebble,
// projected from the log. The views are a cache. Missing, corrupt or of an unknown
// layout, they are thrown away and rebuilt.
package projector

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/recourse-engine/recourse/internal/state"
)

var (
	// ErrForeignLog marks views that were projected from another events topic.
	ErrForeignLog = errors.New("the views belong to another log")
	// ErrClosed is returned by a Store whose views were closed or reset.
	ErrClosed = errors.New("the views were closed or reset")
)

// Pebble's share of a node's memory. Memtables, up to three, come out of the
// cache; without room beside them every read would fetch its index blocks again.
const (
	memTableBytes = 8 << 20
	cacheBytes    = 3*memTableBytes + 40<<20
)

// pebbleFormat is pinned, so that a newer Pebble does not upgrade the files by itself.
const pebbleFormat = pebble.FormatValueSeparation

// Views is one Pebble database, shared by a node's shards.
type Views struct {
	dir, logID string
	log        *slog.Logger
	resetting  sync.Mutex
	current    atomic.Pointer[database]
}

// database is one opening of the directory. Users hold its lock for reading.
type database struct {
	inUse sync.RWMutex
	db    *pebble.DB
	// outdated says that the views have an older layout, and nothing has been written to them since.
	outdated atomic.Bool

	buffersMu sync.Mutex
	// buffers has one for each shard's prefix, and bufferShare is the size of each.
	buffers     map[string]*buffer
	bufferShare atomic.Int64
}

// Open opens or creates the views of the log whose topic id is logID.
func Open(dir, logID string, log *slog.Logger) (*Views, error) {
	v := &Views{dir: dir, logID: logID, log: log}
	err := v.open()
	if isOutOfReach(err) {
		return nil, fmt.Errorf("%w; check the directory's permissions and the limit on open files", err)
	}
	if err != nil && !errors.Is(err, ErrForeignLog) {
		log.Warn("the views cannot be used; rebuilding them from the log", "dir", dir, "error", err)
		err = v.recreate()
	}
	if err != nil {
		return nil, err
	}
	return v, nil
}

// isOutOfReach tells a fault of the process from one of the views, which may be the only copy.
func isOutOfReach(err error) bool {
	return slices.ContainsFunc([]error{os.ErrPermission, syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.EAGAIN},
		func(fault error) bool { return errors.Is(err, fault) })
}

func (v *Views) open() error {
	options := &pebble.Options{
		CacheSize: cacheBytes, MemTableSize: memTableBytes, FormatMajorVersion: pebbleFormat,
		Logger: pebbleLog{v.log}, FS: disk{vfs.Default, func(err error) { pebbleLog{v.log}.Fatalf("%v", err) }},
		// By default corruption ends the process. Here the failed read leads to a rebuild.
		EventListener: &pebble.EventListener{DataCorruption: func(pebble.DataCorruptionInfo) {}},
	}
	for i := range options.Levels {
		options.Levels[i].FilterPolicy = bloom.FilterPolicy(10)
	}
	db, err := pebble.Open(v.dir, options)
	if err != nil {
		return fmt.Errorf("opening the views in %s: %w", v.dir, err)
	}
	d := &database{db: db, buffers: map[string]*buffer{}}
	if err = v.stamp(d); err == nil {
		err = d.readChains()
	}
	if err != nil {
		return errors.Join(err, db.Close())
	}
	v.current.Store(d)
	return nil
}

func (v *Views) recreate() error {
	if err := os.RemoveAll(v.dir); err != nil {
		return fmt.Errorf("removing the views: %w", err)
	}
	return v.open()
}

// Shard returns a shard's part of the views. It fails with ErrClosed after a Reset.
func (v *Views) Shard(shard int32) *Store {
	return newStore(v.current.Load(), shard)
}

// Reset empties the views of every shard, because of a fault that the store
// met. It does nothing if they have been reset since the store was made.
func (v *Views) Reset(faulty *Store) error {
	v.resetting.Lock()
	defer v.resetting.Unlock()
	if v.current.Load() != faulty.database {
		return nil
	}
	_ = faulty.close(false) // They are about to be removed.
	return v.recreate()
}

// Close waits for reads under way and closes the database.
func (v *Views) Close() error {
	v.resetting.Lock()
	defer v.resetting.Unlock()
	return v.current.Load().close(true)
}

func (d *database) close(keep bool) error {
	d.inUse.Lock()
	defer d.inUse.Unlock()
	if d.db == nil {
		return nil
	}
	d.buffersMu.Lock()
	defer d.buffersMu.Unlock()
	var err error
	for prefix, b := range d.buffers {
		// Nobody else has the database in use, so nobody holds the buffer's lock.
		if keep {
			err = errors.Join(err, (&Store{database: d, prefix: prefix, buffer: b}).flush())
		}
		b.empty()
	}
	err, d.db = errors.Join(err, d.db.Close()), nil
	return err
}

// acquire never waits, so a read may nest in a scan while a close is pending.
func (d *database) acquire() error {
	if !d.inUse.TryRLock() {
		return ErrClosed
	}
	if d.db == nil {
		d.inUse.RUnlock()
		return ErrClosed
	}
	return nil
}

// IsDamage reports whether an error calls for a Reset.
func IsDamage(err error) bool {
	return pebble.IsCorruptionError(err) || errors.Is(err, state.ErrInconsistent) || errors.Is(err, errFileMissing)
}

// errFileMissing tells the views' own files from others, such as Kafka's certificates.
var errFileMissing = errors.New("one of their files is missing")

func unreadable(err error) error {
	if errors.Is(err, os.ErrNotExist) {
		err = fmt.Errorf("%w: %w", errFileMissing, err)
	}
	return fmt.Errorf("reading the views: %w", err)
}

// IsFault reports whether an error means that a Store is of no further use.
func IsFault(err error) bool { return IsDamage(err) || errors.Is(err, ErrClosed) }

type pebbleLog struct{ log *slog.Logger }

func (l pebbleLog) Infof(format string, args ...any) {
	l.log.Debug("pebble: " + fmt.Sprintf(format, args...))
}

func (l pebbleLog) Errorf(format string, args ...any) {
	l.log.Warn("pebble: " + fmt.Sprintf(format, args...))
}

// Fatalf must not return. Nothing is lost: the next start recovers from the log.
func (l pebbleLog) Fatalf(format string, args ...any) {
	l.log.Error("the views cannot be written; check that the disk of data_dir has room, then start again",
		"error", fmt.Sprintf(format, args...))
	os.Exit(1)
}
