package alert

import (
	"errors"
	"sync"
	"time"

	"github.com/recourse-engine/recourse/internal/lookups"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/words"
)

// shardSurvey is the trouble on one shard, kept for as long as its log does not move.
type shardSurvey struct {
	// next is the log position that it was read at; zero if it was not.
	next     int64
	troubles troubles
	letters  letterTally
	// checks become trouble only once every shard's are in.
	checks lookups.Checks
	// throttled lanes become trouble as time passes, with no event.
	throttled []*state.Lane
}

func (s *shardSurvey) refresh(store state.Store, levels severities) error {
	position, err := state.ReadPosition(store)
	if err != nil || position.Next == s.next {
		return err
	}
	s.troubles, s.throttled = troubles{}, nil
	for _, read := range []func(state.Store, severities) error{s.readLanes, s.readBreakers, s.readLookups, s.readDrift, s.letters.update} {
		if err := read(store, levels); err != nil {
			*s = shardSurvey{}
			return err
		}
	}
	s.next = position.Next
	return nil
}

func (s *shardSurvey) readLanes(store state.Store, levels severities) error {
	return state.ScanHeldLanes(store, func(lane *state.Lane) {
		switch pause := lane.Pause; {
		case pause == nil:
			s.throttled = append(s.throttled, lane)
		case pause.Operator == nil:
			about := subject{LanePaused, levels.ofLane(lane.Destination), lane.Destination}
			s.troubles.add(about, one(lane.Tenant, pause.Since, clip(pause.Message, maxDetailRunes)))
		}
	})
}

func (s *shardSurvey) readBreakers(store state.Store, levels severities) error {
	return state.ScanTrippedGates(store, func(gate *state.Gate) {
		var detail string
		if gate.Key.Route != "" {
			detail = "the newest is on the route " + quote(gate.Key.Route)
		}
		about := subject{BreakerOpen, levels.ofBreaker(gate.Key), gate.Key.Destination}
		s.troubles.add(about, one(gate.Key.Tenant, gate.Breaker.Since, detail))
	})
}

// addTo adds what the shard had when it was last refreshed.
func (s *shardSurvey) addTo(found *survey, levels severities, throttledFor time.Duration) {
	for _, part := range []troubles{s.troubles, s.letters.troubles} {
		for about, t := range part {
			found.troubles.add(about, t)
		}
	}
	for _, lane := range s.throttled {
		if lane.ThrottledFor(found.at) >= throttledFor {
			detail := "the API asks to wait until " + words.Time(lane.HoldUntil)
			found.troubles.add(subject{Throttled, levels.ofLane(lane.Destination), lane.Destination}, one(lane.Tenant, lane.ThrottledSince, detail))
		}
	}
}

// surveyor reads all shards under one version of the configuration.
type surveyor struct {
	settings *Settings
	levels   severities
	shards   []shardSurvey
}

// survey returns what the shards that answer have, and why the others did not.
func (s *surveyor) survey(store func(shard int32) state.Store, now time.Time) (survey, error) {
	found := survey{at: now, troubles: troubles{}, watched: s.levels.watched}
	failures := make([]error, len(s.shards))
	// Shards on a silent node time out together, not one after another.
	var reading sync.WaitGroup
	for i := range s.shards {
		reading.Go(func() { failures[i] = s.shards[i].refresh(store(int32(i)), s.levels) })
	}
	reading.Wait()
	checks := lookups.Checks{}
	for i, err := range failures {
		if err != nil {
			found.partial = true
		} else {
			s.shards[i].addTo(&found, s.levels, s.settings.ThrottledFor)
			checks.Add(s.shards[i].checks)
		}
	}
	found.addBlind(checks, s.levels)
	return found, errors.Join(failures...)
}
