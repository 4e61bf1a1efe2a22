package main

import (
	"context"

	"github.com/recourse-engine/recourse/internal/admin/client"
	"github.com/recourse-engine/recourse/internal/cli/render"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

type statusCmd struct {
	Lanes laneFlags `embed:"" group:"Selecting"`
	All   bool      `group:"Selecting" help:"Show every lane, and not only the first screenful."`
	Node  nodeFlags `embed:""`
}

func (statusCmd) Help() string {
	return `Shows the nodes and any shard that is not serving, each destination's totals, lookups that need attention, and the lanes: those that are held up first, then by backlog.

Examples:

    engine status
    engine status --destination payments
    engine status --json | jq '.lanes[] | select(.state != "ok")'`
}

func (c *statusCmd) Run(ctx context.Context, out screen.Screen) error {
	return c.Node.with(func(node *client.Client) error {
		status, err := node.Status(ctx, c.Lanes.lanes())
		if err != nil {
			return err
		}
		if out.WarnIncomplete(status.Coverage); c.Node.JSON {
			return screen.JSON(out, status)
		}
		return render.Status(out, status, c.All)
	})
}
