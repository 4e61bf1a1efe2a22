package main

import (
	"context"

	"github.com/recourse-engine/recourse/internal/cli/bulk"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

type dlqShowCmd struct {
	Argument idArgument  `embed:""`
	Select   letterFlags `embed:"" group:"Selecting"`
	State    *string     `group:"Selecting" placeholder:"STATE" enum:"open,closed,all,final,replaced,confirmed,replayed,discarded,resolved" help:"As for dlq list. Without it the open ones, or else the closed."`
	BodyOnly bool        `help:"Print one dead letter's body alone, byte for byte, to edit for dlq replay --body."`
	Node     nodeFlags   `embed:""`
}

func (dlqShowCmd) Help() string {
	return `Examples:

    engine dlq show order-1042
    engine dlq show --id order-1042 --body-only > body.json`
}

func (c *dlqShowCmd) Run(ctx context.Context, out screen.Screen) error {
	c.Select.ID = c.Argument.or(c.Select.ID)
	if err := c.Select.require(); err != nil {
		return err
	}
	return c.Node.job(out, func(job *bulk.Job) error { return job.Show(ctx, c.Select.filter(chosen(c.State)), c.BodyOnly) })
}
