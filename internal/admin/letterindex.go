package admin

import (
	"strings"
	"sync"
	"time"
	"unique"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/state"
)

// indexLife is how long a shard's rows stay in memory after they were last used.
const indexLife = time.Hour

// letterIndex keeps what dead letters are filtered and grouped by, since
// decoding every entry for each request would be too slow. That part of an
// entry never changes, so the index only has to learn which entries exist.
// The exception is a final letter's state, which is read again for a filter that asks.
type letterIndex struct{ open, closed []shelf }

func newLetterIndex(shards int) *letterIndex {
	return &letterIndex{open: make([]shelf, shards), closed: make([]shelf, shards)}
}

// shelf is the open or the closed letters of one shard.
type shelf struct {
	mu sync.Mutex
	// rows are in EntryOrder. Readers keep the slice, so it is only appended to or replaced.
	rows    []row
	version version
	// finalsAt is the log position at which the states of final letters were read.
	finalsAt int64
	expiry   *time.Timer
}

// version changes whenever a letter comes or goes. It follows from the log, so it holds on any node.
type version struct{ posted, open int64 }

type row struct {
	order, id string
	kind      unique.Handle[kind]
}

// kind is what many letters have in common.
type kind struct {
	destination, tenant, source, cause string
	reason                             events.Reason
	state                              dlqtopic.State
	lastStatus                         int
	mayHaveApplied, rejected           bool
}

func rowOf(order string, e *dlqtopic.Entry) row {
	return row{order: order, id: e.ID, kind: unique.Make(kind{
		destination: e.Destination, tenant: e.Tenant, source: sourceOf(e), cause: causeOf(e), reason: e.Reason, state: e.State,
		lastStatus: e.LastStatus, mayHaveApplied: e.MayHaveApplied, rejected: e.Status == events.StatusRejected,
	})}
}

// sourceOf returns the webhook source that a letter came of, if any. No real topic has a slash.
func sourceOf(e *dlqtopic.Entry) string {
	if source, derived := strings.CutPrefix(e.Source.Topic, string(core.Derived)+"/"); derived {
		return source
	}
	return e.Webhook
}

func (r *row) matches(filter *api.LetterFilter) bool {
	k := r.kind.Value()
	return (filter.ID == "" || filter.ID == r.id) && filter.Matches(k.destination, k.tenant) &&
		(filter.OutcomeID == "" || filter.OutcomeID == state.EntryOutcomeID(r.order)) &&
		(filter.Reason == "" || filter.Reason == k.reason) && (filter.Source == "" || filter.Source == k.source) &&
		(!namesClosedState(filter) || filter.State == string(k.state)) &&
		(filter.Cause == "" || filter.Cause == k.cause) && (filter.Period == api.Period{} || filter.Holds(state.EntryTime(r.order)))
}

func wantsOpen(filter *api.LetterFilter) bool {
	return filter.State == "" || filter.State == api.StateOpen
}

func namesClosedState(filter *api.LetterFilter) bool {
	return !wantsOpen(filter) && filter.State != api.StateClosed && filter.State != api.StateAll
}

// spot is where an entry is stored.
type spot struct {
	*row
	shard  int32
	closed bool
}

// each visits a shard's letters that match: the open ones and then the closed, each oldest first.
func (x *letterIndex) each(shard int32, store state.Store, filter *api.LetterFilter, visit func(spot)) error {
	for _, closed := range []bool{false, true} {
		if filter.State != api.StateAll && closed == wantsOpen(filter) {
			continue
		}
		shelf := &x.open[shard]
		if closed {
			shelf = &x.closed[shard]
		}
		rows, err := shelf.current(store, closed, namesClosedState(filter))
		if err != nil {
			return err
		}
		for i := range rows {
			if rows[i].matches(filter) {
				visit(spot{&rows[i], shard, closed})
			}
		}
	}
	return nil
}

func (s *shelf) current(store state.Store, closed, byState bool) ([]row, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// Read before the entries, so that a change in between shows as a new version next time.
	now, position, err := readVersion(store)
	switch {
	case err != nil:
	case byState && position != s.finalsAt:
		if err = s.rescan(store, closed, now, dlqtopic.Final); err == nil {
			s.finalsAt = position
		}
	case now != s.version:
		err = s.refresh(store, closed, now)
	}
	if s.expiry == nil {
		s.expiry = time.AfterFunc(indexLife, s.forget)
	}
	s.expiry.Reset(indexLife)
	return s.rows, err
}

func (s *shelf) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rows, s.version, s.finalsAt = nil, version{}, 0
}

func readVersion(store state.Store) (_ version, next int64, _ error) {
	position, err := state.ReadPosition(store)
	if err != nil {
		return version{}, 0, err
	}
	totals, err := state.ReadTotals(store)
	now := version{posted: position.DLQ.Count}
	for _, t := range totals {
		now.open += t.DeadLetters
	}
	return now, position.Next, err
}

func (s *shelf) refresh(store state.Store, closed bool, now version) error {
	if added := now.posted - s.version.posted; now.open-s.version.open == added && s.version != (version{}) {
		// None has gone, so the new ones are most likely at the end.
		if closed {
			s.version = now
			return nil
		}
		if err := s.extend(store); err != nil {
			return err
		}
		if int64(len(s.rows)) == now.open {
			s.version = now
			return nil
		}
	}
	return s.rescan(store, closed, now, "")
}

// rescan decodes only the entries that are new, or whose rows have the stale state.
func (s *shelf) rescan(store state.Store, closed bool, now version, stale dlqtopic.State) error {
	rows, known := make([]row, 0, len(s.rows)), s.rows
	err := state.ScanEntryOrders(store, closed, "", func(order string, entry func() *dlqtopic.Entry) {
		for len(known) > 0 && known[0].order < order {
			known = known[1:]
		}
		if len(known) > 0 && known[0].order == order && known[0].kind.Value().state != stale {
			rows = append(rows, known[0])
		} else {
			rows = append(rows, rowOf(order, entry()))
		}
	})
	if err == nil {
		s.rows, s.version = rows, now
	}
	return err
}

func (s *shelf) extend(store state.Store) error {
	last := ""
	if n := len(s.rows); n > 0 {
		last = s.rows[n-1].order
	}
	return state.ScanEntryOrders(store, false, last, func(order string, entry func() *dlqtopic.Entry) {
		s.rows = append(s.rows, rowOf(order, entry()))
	})
}
