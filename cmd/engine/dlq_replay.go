package main

import (
	"context"
	"fmt"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/cli/bulk"
	"github.com/recourse-engine/recourse/internal/cli/input"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

// maxBodyFileBytes holds the largest body in the widest encoding.
const maxBodyFileBytes = 4 * events.MaxOperationBytes

type dlqReplayCmd struct {
	Select letterFlags `embed:"" group:"Selecting"`
	Body   name        `placeholder:"FILE" help:"Replace the body of one dead letter with this file, or with standard input for -."`
	Force  bool        `help:"Replay even what may already have applied, and so may apply twice; or a final refusal, given its id."`
	Action actionFlags `embed:""`
}

func (dlqReplayCmd) Help() string {
	return `It returns once each replay is in the log; engine show and engine outcomes tell how it ends. One that fails again stays open, with the new attempts added. One that may apply twice is refused without --force. A final refusal, such as a declined card, is replayed only by its --id or --outcome-id, and with --force.

Examples:

    engine dlq replay --id order-1042 --body fixed.json --note "the currency was missing"
    engine dlq replay --destination payments --reason exhausted --dry-run
    engine dlq replay --destination payments --reason exhausted --rate 5`
}

func (c *dlqReplayCmd) Run(ctx context.Context, out screen.Screen, in input.Reader) error {
	if err := c.Select.require(); err != nil {
		return err
	}
	var body *bulk.File
	if path := string(c.Body); path != "" {
		data, err := in.Read(ctx, path, maxBodyFileBytes)
		if err != nil {
			return fmt.Errorf("--body: %w; nothing was replayed", err)
		}
		body = &bulk.File{Name: input.Name(path), Data: data}
	}
	return c.Action.job(out, func(job *bulk.Job) error { return job.Replay(ctx, c.Select.filter(api.StateOpen), body, c.Force) })
}
