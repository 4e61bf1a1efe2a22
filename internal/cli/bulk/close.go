package bulk

import (
	"context"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/client"
)

// Discard closes the open dead letters that the filter selects.
func (j *Job) Discard(ctx context.Context, filter api.LetterFilter) error {
	entries, coverage, err := j.openLetters(ctx, filter)
	if err != nil {
		return err
	}
	return j.carryOut(ctx, events.ActionDiscard, wide, letterTargets(entries, func(ctx context.Context, outcomeID string) (*api.Receipt, error) {
		return client.Post[api.Receipt](ctx, j.Node, api.PathDiscard, &api.LetterAction{OutcomeID: outcomeID, Intent: j.intent()})
	}), coverage)
}

// Resolve is Discard for what was dealt with by other means. A remote id names the record of one.
func (j *Job) Resolve(ctx context.Context, filter api.LetterFilter, remoteID string, force bool) error {
	entries, coverage, err := j.openLetters(ctx, filter)
	if err == nil && remoteID != "" {
		err = j.requireOne("--remote-id", entries, coverage)
	}
	if err != nil {
		return err
	}
	return j.carryOut(ctx, events.ActionResolve, wide, letterTargets(entries, func(ctx context.Context, outcomeID string) (*api.Receipt, error) {
		return client.Post[api.Receipt](ctx, j.Node, api.PathResolve, &api.Resolve{OutcomeID: outcomeID, RemoteID: remoteID, Force: force, Intent: j.intent()})
	}), coverage)
}

func letterTargets(entries []dlqtopic.Entry, act func(ctx context.Context, outcomeID string) (*api.Receipt, error)) []target {
	targets := make([]target, len(entries))
	for i := range entries {
		outcomeID := entries[i].OutcomeID
		targets[i] = target{Identity: entries[i].Identity(), OutcomeID: outcomeID, act: func(ctx context.Context) (*api.Receipt, error) { return act(ctx, outcomeID) }}
	}
	return targets
}
