package main

import (
	"context"
	"errors"

	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/client"
	"github.com/recourse-engine/recourse/internal/cli/render"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

type showCmd struct {
	Argument idArgument `embed:""`
	ID       name       `group:"Selecting" placeholder:"ID" help:"The operation's id."`
	Lanes    laneFlags  `embed:"" group:"Selecting"`
	Node     nodeFlags  `embed:""`
}

func (showCmd) Help() string {
	return `Shows each attempt with its class and the rule behind it, each lookup and what came of it, what operators have done, and what happens next. The id alone finds it in any lane, and finds rejected records too.

Examples:

    engine show order-1042
    engine show --destination payments --tenant acme --id order-1042 --json`
}

func (c *showCmd) Run(ctx context.Context, out screen.Screen) error {
	query := api.TimelineQuery{Lanes: c.Lanes.lanes(), ID: string(c.Argument.or(c.ID))}
	if query.ID == "" {
		return errors.New("nothing is selected; pass --id")
	}
	return c.Node.with(func(node *client.Client) error {
		found, err := node.Timelines(ctx, query)
		if err != nil {
			return err
		}
		if out.WarnIncomplete(found.Coverage); found.Truncated {
			out.Notef("warning: only the first %d with this id are shown; pass --destination and --tenant", len(found.Items))
		}
		if c.Node.JSON {
			return screen.JSONEach(out, found.Items)
		}
		return render.Timelines(out, found.Items)
	})
}
