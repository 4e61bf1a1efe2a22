package admin

import (
	"context"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/fix"
	"github.com/recourse-engine/recourse/internal/admin/redact"
	"github.com/recourse-engine/recourse/internal/state"
)

const noSuchLetter = "there is no such dead letter; if it was replayed and failed again, it has a new outcome id"

// findEntry asks every shard, since a rejected record may have no lane to go by.
func (s *Server) findEntry(ctx context.Context, outcomeID string) (shard int32, _ *dlqtopic.Entry, _ error) {
	entries, coverage := gather(ctx, s, func(_ int32, store state.Store) (*dlqtopic.Entry, error) {
		return state.ReadEntry(store, outcomeID)
	})
	for shard, entry := range entries {
		if entry != nil {
			return int32(shard), entry, nil
		}
	}
	return 0, nil, missing(coverage, noSuchLetter)
}

// readLetter returns nil for a letter that is gone.
func readLetter(store state.Store, outcomeID string) (*dlqtopic.Letter, error) {
	record, err := state.ReadDeadLetter(store, outcomeID)
	if record == nil {
		return nil, err
	}
	return dlqtopic.Decode(record)
}

func needLetter(store state.Store, outcomeID string) (*dlqtopic.Letter, error) {
	letter, err := readLetter(store, outcomeID)
	if letter == nil && err == nil {
		return nil, api.Problemf(api.NotFound, noSuchLetter)
	}
	return letter, err
}

func (s *Server) showLetter(ctx context.Context, ref *api.LetterRef) (*api.Letter, error) {
	shard, entry, err := s.findEntry(ctx, ref.OutcomeID)
	if err != nil {
		return nil, err
	}
	store := s.Shards.Store(ctx, shard)
	letter, err := needLetter(store, ref.OutcomeID)
	if err != nil {
		return nil, err
	}
	out := &api.Letter{State: entry.State, Resolution: entry.Resolution}
	op, _, err := state.ReadOperation(store, entry.Identity())
	if err == nil && (entry.State == dlqtopic.Open || entry.State == dlqtopic.Final) {
		out.Replay, out.FixedReplay, err = s.cautions(store, letter)
	}
	if err != nil {
		return nil, err
	}
	if scope := s.Redactor().Letter(letter); out.Replay != nil && letter.Delivery != nil {
		out.Replay.Text = scope.Text(out.Replay.Text)
	}
	if out.Letter = *letter; op != nil && op.Letter == letter.OutcomeID {
		out.LookupRequest = s.lookupRequest(op, letter.Operation)
	}
	if letter.Operation != nil && letter.Delivery == nil {
		out.Body = fix.Editable(letter.Operation)
	}
	return out, nil
}

func redactEntry(scope *redact.Scope, entry *dlqtopic.Entry) {
	entry.Message, entry.LastError = scope.Text(entry.Message), scope.Text(entry.LastError)
}
