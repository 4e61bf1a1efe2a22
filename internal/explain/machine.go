package explain

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
)

// machine is the real core, with a store in memory and a clock that jumps.
type machine struct {
	core  *core.Machine
	view  *state.View
	store *memstore.Store
	now   time.Time
	log   []*events.Event
	// moments holds the times to come at which the core said that something may happen.
	moments []time.Time
}

// oneRoute gives every request the same policy.
type oneRoute struct{ route *policy.Route }

func (r oneRoute) Route(_, _, _ string) *policy.Route { return r.route }
func (r oneRoute) Names() []string                    { return nil }
func (r oneRoute) Policies(string) []*policy.Route    { return []*policy.Route{r.route} }

// noJitter is a source of randomness that always gives the least.
type noJitter struct{}

func (noJitter) Uint64() uint64 { return 0 }

// newMachine leaves out the breaker and the limits, whose waits depend on the lane's other calls.
func newMachine(route policy.Route, now time.Time) (m *machine, err error) {
	defer state.Catch(&err)
	route.Breaker.Failures, route.Limit, route.LookupLimit = math.MaxInt32, nil, nil
	m = &machine{store: memstore.New(), now: now}
	if m.view, err = state.Open(m.store); err != nil {
		return nil, err
	}
	m.view.Apply(&events.Event{Version: events.FormatVersion, Type: events.ShardClaimed, At: now, Claim: &events.Claim{Shards: 1}})
	options := core.Options{Shards: 1, Routes: oneRoute{&route}, Random: rand.New(noJitter{}), SmallestTier: math.MaxInt64}
	m.core, err = core.New(m.view, options, now, func(state.CallID) bool { return false })
	return m, err
}

// feed gives the core an input, and returns the events that it decides on.
func (m *machine) feed(input core.Input) ([]*events.Event, error) {
	if err := m.core.Decide(input, m.now); err != nil {
		return nil, err
	}
	batch, err := m.commit()
	return batch.Events, err
}

func (m *machine) commit() (core.Batch, error) {
	batch, err := m.core.Take()
	if err != nil {
		return batch, err
	}
	if err := m.store.Commit(batch.Changes.Writes); err != nil {
		return batch, err
	}
	m.view.Stored(batch.Changes)
	m.log = append(m.log, batch.Events...)
	for _, e := range batch.Events {
		m.moments = append(m.moments, e.Due, e.GiveUpAt, e.NotBefore)
		if e.Call != nil {
			m.moments = append(m.moments, e.Call.RepeatUntil)
		}
	}
	return batch, nil
}

// outcome returns the event that has ended the operation, or nil.
func (m *machine) outcome() *events.Event {
	for _, e := range slices.Backward(m.log) {
		if e.OutcomeID != "" {
			return e
		}
		if e.Call != nil {
			break
		}
	}
	return nil
}

// nextCall lets time pass until the core makes a call. It returns nil if there will be none.
func (m *machine) nextCall() (*core.Call, error) {
	for m.outcome() == nil {
		if err := m.core.Advance(m.now); err != nil {
			return nil, err
		}
		batch, err := m.commit()
		m.moments = slices.DeleteFunc(m.moments, func(t time.Time) bool { return !t.After(m.now) })
		switch {
		case err != nil:
			return nil, err
		case len(batch.Calls) > 0:
			return &batch.Calls[0], nil
		case len(batch.Events) > 0:
		case len(m.moments) == 0:
			return nil, nil
		default:
			slices.SortFunc(m.moments, time.Time.Compare)
			m.moments = slices.CompactFunc(m.moments, time.Time.Equal)
			m.now = m.moments[0]
		}
	}
	return nil, nil
}
