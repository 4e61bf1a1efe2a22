package main

import (
	"context"

	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/cli/bulk"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

type dlqDiscardCmd struct {
	Select letterFlags `embed:"" group:"Selecting"`
	Action actionFlags `embed:""`
}

func (dlqDiscardCmd) Help() string {
	return `No call is made, and each gets the outcome discarded. It cannot be undone, and the operation's id stays taken.

Examples:

    engine dlq discard --id order-1042 --note "a test order"
    engine dlq discard --reason invalid --until 30d --dry-run`
}

func (c *dlqDiscardCmd) Run(ctx context.Context, out screen.Screen) error {
	if err := c.Select.require(); err != nil {
		return err
	}
	return c.Action.job(out, func(job *bulk.Job) error { return job.Discard(ctx, c.Select.filter(api.StateOpen)) })
}

type dlqResolveCmd struct {
	Select   letterFlags `embed:"" group:"Selecting"`
	RemoteID name        `placeholder:"ID" help:"The API's id for the record that the operation made. It is for one dead letter."`
	Force    bool        `help:"Resolve even where its record may be another operation's."`
	Action   actionFlags `embed:""`
}

func (dlqResolveCmd) Help() string {
	return `No call is made, and each gets the outcome resolved. It cannot be undone, and the operation's id stays taken.

If the operation took effect, name its record with --remote-id. Without that, lookups cannot tell its record from that of a later identical operation in doubt, and leave that one to you as well.

Examples:

    engine dlq resolve --id order-1042 --remote-id ch_1 --note "it is in the vendor's dashboard"
    engine dlq resolve --reason invalid --note "corrected and produced again"`
}

func (c *dlqResolveCmd) Run(ctx context.Context, out screen.Screen) error {
	if err := c.Select.require(); err != nil {
		return err
	}
	return c.Action.job(out, func(job *bulk.Job) error {
		return job.Resolve(ctx, c.Select.filter(api.StateOpen), string(c.RemoteID), c.Force)
	})
}
