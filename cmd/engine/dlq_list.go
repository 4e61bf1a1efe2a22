package main

import (
	"context"
	"slices"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/client"
	"github.com/recourse-engine/recourse/internal/cli/render"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

type dlqListCmd struct {
	Select letterFlags `embed:"" group:"Selecting"`
	State  stateFlag   `embed:"" group:"Selecting"`
	Groups bool        `help:"Count them by cause, the largest group first."`
	List   listFlags   `embed:""`
	Node   nodeFlags   `embed:""`
}

func (dlqListCmd) Help() string {
	return `Examples:

    engine dlq list --groups
    engine dlq list --destination payments --reason uncertain --since 2h
    engine dlq list --state final --since 1d
    engine dlq list --state closed --newest --limit 20 --json`
}

func (c *dlqListCmd) Run(ctx context.Context, out screen.Screen) error {
	query := api.LetterQuery{LetterFilter: c.Select.filter(c.State.State)}
	query.Order, query.Paging = c.List.paging()
	return c.Node.with(func(node *client.Client) error {
		if c.Groups {
			return c.groups(ctx, out, node, query.LetterFilter)
		}
		return render.Letters.Print(out, c.Node.JSON, int(c.List.Limit), func(visit func(*dlqtopic.Entry) bool) (api.Coverage, error) {
			return client.Each(ctx, node, api.PathLetters, query, visit)
		})
	})
}

func (c *dlqListCmd) groups(ctx context.Context, out screen.Screen, node *client.Client, filter api.LetterFilter) error {
	groups, err := node.Groups(ctx, filter)
	if err != nil {
		return err
	}
	if groups.Omitted > 0 {
		out.Notef("warning: %d smaller groups are left out; narrow the selection to see them", groups.Omitted)
	}
	if c.List.Newest {
		slices.SortStableFunc(groups.Items, func(a, b api.Group) int { return b.Newest.Compare(a.Newest) })
	}
	return render.Groups.Print(out, c.Node.JSON, int(c.List.Limit), render.Slice(groups.Items, groups.Coverage))
}
