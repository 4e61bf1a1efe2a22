package admin

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/state"
)

// maxTimelines bounds the answer for an id that many lanes or rejected records share.
const maxTimelines = 50

func (s *Server) timelines(ctx context.Context, query *api.TimelineQuery) (*api.Timelines, error) {
	shards, coverage := gather(ctx, s, func(shard int32, store state.Store) ([]api.Timeline, error) {
		accepted, err := s.acceptedTimelines(store, query)
		if err != nil {
			return nil, err
		}
		return s.withRejected(accepted, shard, store, query)
	})
	all := slices.Concat(shards...)
	if len(all) == 0 {
		return nil, missing(coverage, "there is no such operation: it has not arrived yet, is in another lane, or was forgotten after dedup.retention")
	}
	rank := func(t *api.Timeline) int {
		if t.Letter != nil && t.Letter.Status == events.StatusRejected && t.Attempts == 0 && t.Status != events.StatusPending {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(all, func(a, b api.Timeline) int { return cmp.Or(rank(&a)-rank(&b), a.AcceptedAt.Compare(b.AcceptedAt)) })
	return &api.Timelines{Items: all[:min(len(all), maxTimelines)], Truncated: len(all) > maxTimelines, Coverage: coverage}, nil
}

func (s *Server) acceptedTimelines(store state.Store, query *api.TimelineQuery) (found []api.Timeline, err error) {
	identities, err := candidates(store, query.Lanes, query.ID)
	if err != nil {
		return nil, err
	}
	for _, identity := range identities {
		op, record, err := state.ReadOperation(store, identity)
		if err != nil {
			return nil, err
		}
		if op == nil || op.Errand {
			continue
		}
		timeline, err := s.timelineOf(store, op, record)
		if err != nil {
			return nil, err
		}
		if found = append(found, *timeline); len(found) > maxTimelines {
			break
		}
	}
	return found, nil
}

func (s *Server) timelineOf(store state.Store, op *state.Operation, record []byte) (t *api.Timeline, err error) {
	t = &api.Timeline{
		Operation: describeOperation(op), History: op.History, Lookups: op.Lookups, Actions: op.Actions,
		Request: record, Response: op.Response, Error: op.Error,
	}
	if t.Next, err = s.nextOf(store, op, time.Now()); err != nil {
		return nil, err
	}
	var letter *dlqtopic.Letter
	if op.Letter != "" {
		if t.Letter, err = state.ReadEntry(store, op.Letter); err != nil {
			return nil, err
		}
		if letter, err = readLetter(store, op.Letter); err != nil {
			return nil, err
		}
	}
	if letter != nil && !op.Pending() && op.Status != events.StatusSucceeded {
		t.Request, t.Response, t.Error = letter.Operation, letter.Response, letter.Error
	}
	s.redactTimeline(t, letter)
	t.LookupRequest = s.lookupRequest(op, t.Request)
	return t, nil
}

// withRejected adds the rejected records that no replay has made an operation of.
func (s *Server) withRejected(found []api.Timeline, shard int32, store state.Store, query *api.TimelineQuery) ([]api.Timeline, error) {
	var spots []spot
	err := s.letters.each(shard, store, &api.LetterFilter{Lanes: query.Lanes, ID: query.ID, State: api.StateAll}, func(at spot) {
		if at.kind.Value().rejected && len(spots) <= maxTimelines {
			spots = append(spots, at)
		}
	})
	if err != nil {
		return nil, err
	}
	for _, at := range spots {
		entry, err := state.ReadEntryAt(store, at.closed, at.order)
		if err != nil {
			return nil, err
		}
		if entry == nil || slices.ContainsFunc(found, func(t api.Timeline) bool { return t.Letter != nil && t.Letter.OutcomeID == entry.OutcomeID }) {
			continue
		}
		letter, err := readLetter(store, entry.OutcomeID)
		if err != nil {
			return nil, err
		}
		if letter != nil {
			found = append(found, rejectedTimeline(entry, letter))
			s.redactTimeline(&found[len(found)-1], letter)
		}
	}
	return found, nil
}

func rejectedTimeline(entry *dlqtopic.Entry, letter *dlqtopic.Letter) api.Timeline {
	t := api.Timeline{Letter: entry, Request: letter.Operation, Next: awaitsOperator, Operation: api.Operation{
		ID: entry.ID, Destination: entry.Destination, Tenant: entry.Tenant, Type: entry.Type,
		Status: entry.Status, Reason: entry.Reason, Source: entry.Source, AcceptedAt: entry.At, EndedAt: entry.At,
	}}
	if entry.State != dlqtopic.Open {
		t.Next = over
	}
	if entry.Resolution != nil {
		t.Actions = []dlqtopic.Resolution{*entry.Resolution}
	}
	return t
}

// redactTimeline also learns from the letter, whose request may be the only one left.
func (s *Server) redactTimeline(t *api.Timeline, letter *dlqtopic.Letter) {
	scope := s.Redactor().Scope()
	if letter != nil {
		scope.LearnLetter(letter)
	}
	scope.Learn(t.Request, t.Response)
	t.Request, t.Response, t.Error = scope.Operation(t.Request), scope.Response(t.Response), scope.Failure(t.Error)
	t.History, t.Lookups, t.Next.Text = scope.History(t.History), scope.Lookups(t.Lookups), scope.Text(t.Next.Text)
	if t.Letter != nil {
		redactEntry(scope, t.Letter)
	}
}
