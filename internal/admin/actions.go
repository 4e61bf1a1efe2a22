package admin

import (
	"context"
	"strings"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/fix"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/placement"
	"github.com/recourse-engine/recourse/internal/state"
)

func (s *Server) actionRoutes() {
	act(s, endpoint{"replay-dead-letter", api.PathReplay, "Try a dead letter again, as it is or with another body"}, s.replay)
	act(s, endpoint{"discard-dead-letter", api.PathDiscard, "Close a dead letter that is not worth a call"}, s.discard)
	act(s, endpoint{"resolve-dead-letter", api.PathResolve, "Close a dead letter that was dealt with by other means"}, s.resolve)
	act(s, endpoint{"cancel-operation", api.PathCancel, "End a pending operation"}, s.cancel)
	act(s, endpoint{"pause-lane", api.PathPause, "Stop a lane's calls"}, s.steer(events.ActionPause))
	act(s, endpoint{"resume-lane", api.PathResume, "End a lane's pause"}, s.steer(events.ActionResume))
	act(s, endpoint{"reset-lane", api.PathReset, "Close a lane's breakers and end its hold"}, s.steer(events.ActionReset))
}

func (s *Server) cancel(ctx context.Context, in *api.Cancel) (*api.Receipt, error) {
	if in.ID == "" || in.Destination == "" {
		return nil, api.Problemf(api.Invalid, "id and destination are required; add tenant too, unless it is the empty one")
	}
	return s.onLane(ctx, events.ActionCancel, events.Identity{ID: in.ID, Destination: in.Destination, Tenant: in.Tenant}, in.Intent)
}

func (s *Server) steer(action events.Action) func(context.Context, *api.LaneAction) (*api.Receipt, error) {
	return func(ctx context.Context, in *api.LaneAction) (*api.Receipt, error) {
		if in.Destination == "" {
			return nil, api.Problemf(api.Invalid, "destination is required; add tenant too, unless it is the empty one")
		}
		return s.onLane(ctx, action, events.Identity{Destination: in.Destination, Tenant: in.Tenant}, in.Intent)
	}
}

func (s *Server) onLane(ctx context.Context, action events.Action, identity events.Identity, intent api.Intent) (*api.Receipt, error) {
	shard := placement.OfLane(identity.Destination, identity.Tenant, s.Shards.Count())
	command := core.Command{Command: events.Command{Action: action}, Identity: identity}
	if err := sign(ctx, &command, intent); err != nil {
		return nil, err
	}
	return s.run(ctx, shard, command)
}

func (s *Server) discard(ctx context.Context, in *api.LetterAction) (*api.Receipt, error) {
	return s.onLetter(ctx, core.Command{Command: events.Command{Action: events.ActionDiscard}, Letter: in.OutcomeID}, in.Intent, nil)
}

func (s *Server) resolve(ctx context.Context, in *api.Resolve) (*api.Receipt, error) {
	// An id that is pasted with a space would leave the real record free for a look-alike.
	remoteID := strings.TrimSpace(in.RemoteID)
	switch {
	case remoteID == "" && in.RemoteID != "":
		return nil, api.Problemf(api.Invalid, "the remote id is blank; give the API's id for the record, or leave it out")
	case len(remoteID) > events.MaxNameBytes:
		return nil, api.Problemf(api.Invalid, "the remote id is longer than %d bytes; give the API's id for the record alone", events.MaxNameBytes)
	}
	command := events.Command{Action: events.ActionResolve, RemoteID: remoteID, Force: in.Force}
	return s.onLetter(ctx, core.Command{Command: command, Letter: in.OutcomeID}, in.Intent, nil)
}

func (s *Server) replay(ctx context.Context, in *api.Replay) (*api.Receipt, error) {
	command := core.Command{Command: events.Command{Action: events.ActionReplay, Force: in.Force}, Letter: in.OutcomeID}
	switch {
	case in.Body != nil && in.Fix != nil:
		return nil, api.Problemf(api.Invalid, "body and fix are both set; send one of them")
	case in.Body == nil && in.Fix == nil:
		return s.onLetter(ctx, command, in.Intent, nil)
	}
	return s.onLetter(ctx, command, in.Intent, func(letter *dlqtopic.Letter) ([]byte, error) {
		return fix.Record(letter, in, s.Redactor())
	})
}

// onLetter runs a command where its letter is. Amend, if set, makes the record to replay.
func (s *Server) onLetter(ctx context.Context, command core.Command, intent api.Intent, amend func(*dlqtopic.Letter) ([]byte, error)) (*api.Receipt, error) {
	if command.Letter == "" {
		return nil, api.Problemf(api.Invalid, "outcome_id is required; %s lists them", api.PathLetters)
	}
	if err := sign(ctx, &command, intent); err != nil {
		return nil, err
	}
	shard, _, err := s.findEntry(ctx, command.Letter)
	if err == nil && amend != nil {
		var letter *dlqtopic.Letter
		if letter, err = needLetter(s.Shards.Store(ctx, shard), command.Letter); err == nil {
			command.Fixed, err = amend(letter)
		}
	}
	if err == nil {
		return s.run(ctx, shard, command)
	}
	// The letter may be gone because this very command has replayed it.
	receipts, _ := gather(ctx, s, func(_ int32, store state.Store) (*state.Receipt, error) { return state.ReadReceipt(store, command.ID) })
	for _, receipt := range receipts {
		if receipt != nil {
			return receiptOf(command.ID, receipt, true)
		}
	}
	return nil, err
}
