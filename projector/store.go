package projector

import (
	"bytes"
	"encoding/binary"
	"errors"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/recourse-engine/recourse/internal/state"
)

// Store is one shard's part of the views. It is safe for concurrent use.
type Store struct {
	*database
	prefix string
	buffer *buffer
}

func newStore(d *database, shard int32) *Store {
	prefix := string(binary.BigEndian.AppendUint16([]byte{1}, uint16(shard)))
	return &Store{database: d, prefix: prefix, buffer: d.bufferOf(prefix)}
}

func (s *Store) key(key string) []byte {
	return append(append(make([]byte, 0, len(s.prefix)+len(key)), s.prefix...), key...)
}

// Get returns nil for a key that is absent.
func (s *Store) Get(key string) ([]byte, error) {
	if err := s.acquire(); err != nil {
		return nil, err
	}
	defer s.inUse.RUnlock()
	if value, held := s.buffer.get(key); held {
		return bytes.Clone(value), nil
	}
	return get(s.db, s.key(key))
}

// get is not pebble.DB.Get, which ignores the filters of the lowest level. Most
// keys are there, and nearly every dedup check is for a key that is absent.
func get(db pebble.Reader, key []byte) (value []byte, err error) {
	iter, err := db.NewIter(&pebble.IterOptions{UseL6Filters: true})
	if err != nil {
		return nil, unreadable(err)
	}
	if iter.SeekPrefixGE(key) {
		value, err = iter.ValueAndErr()
		value = append([]byte{}, value...)
	}
	if err = errors.Join(err, iter.Close()); err != nil {
		return nil, unreadable(err)
	}
	return value, nil
}

// Scan visits keys from from up to but excluding to, until visit returns false.
func (s *Store) Scan(from, to string, visit func(key string, value []byte) bool) error {
	if err := s.acquire(); err != nil {
		return err
	}
	defer s.inUse.RUnlock()
	s.buffer.mu.RLock()
	recent := s.buffer.between(from, to)
	stored, err := s.iterate(s.db, from, to)
	s.buffer.mu.RUnlock()
	if err != nil {
		return err
	}
	return s.merge(stored, recent, visit)
}

func (s *Store) iterate(db pebble.Reader, from, to string) (*pebble.Iterator, error) {
	iter, err := db.NewIter(&pebble.IterOptions{LowerBound: s.key(from), UpperBound: s.key(to)})
	if err != nil {
		return nil, unreadable(err)
	}
	return iter, nil
}

// merge visits what is stored as the recent writes have changed it, and closes the iterator.
func (s *Store) merge(stored *pebble.Iterator, recent []state.Write, visit func(key string, value []byte) bool) (err error) {
	defer func() {
		if failed := stored.Close(); failed != nil {
			err = unreadable(failed)
		}
	}()
	for more := stored.First(); (more || len(recent) > 0) && stored.Error() == nil; {
		if more && (len(recent) == 0 || string(stored.Key()[len(s.prefix):]) < recent[0].Key) {
			value, err := stored.ValueAndErr()
			if err != nil {
				return unreadable(err)
			}
			if !visit(string(stored.Key()[len(s.prefix):]), value) {
				return nil
			}
			more = stored.Next()
			continue
		}
		write := recent[0]
		if write.Value != nil && !visit(write.Key, write.Value) {
			return nil
		}
		if recent = recent[1:]; more && string(stored.Key()[len(s.prefix):]) == write.Key {
			more = stored.Next()
		}
	}
	return nil
}

// Commit takes changes atomically, the log position among them, and keeps their
// values. It does not wait for the disk: what a crash loses is replayed from the log.
func (s *Store) Commit(writes []state.Write) error {
	if len(writes) == 0 {
		return nil
	}
	if err := s.acquire(); err != nil {
		return err
	}
	defer s.inUse.RUnlock()
	if err := s.restamp(); err != nil {
		return err
	}
	s.buffer.mu.Lock()
	defer s.buffer.mu.Unlock()
	for _, write := range writes {
		s.buffer.put(write)
	}
	if int64(s.buffer.bytes) > s.bufferShare.Load() {
		return s.flush()
	}
	if s.buffer.timer == nil {
		s.buffer.timer = time.AfterFunc(bufferTime, s.flushWhenDue)
	}
	return nil
}
