package main

import (
	"context"
	"fmt"

	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/cli/bulk"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

type webhooksReprocessCmd struct {
	Select  deliveryFlags `embed:"" group:"Selecting"`
	Handler name          `placeholder:"NAME" help:"Only this handler, or with confirms only the confirmations. Its when still applies."`
	RunName name          `name:"run" placeholder:"NAME" help:"The run's name. Under one name an event is reprocessed once."`
	Action  actionFlags   `embed:""`
}

func (webhooksReprocessCmd) Help() string {
	return `Each distinct event in the selection makes new operations, with new idempotency keys: its effects happen again. A delivery that had no key is taken in again instead.

If a run is interrupted, the same command line resumes it. Once it has finished, the same command line starts another.

Examples:

    engine webhooks reprocess --id 0b9f6a52-7c1e-4d0a-9a53-2f6f3c1d8e47
    engine webhooks reprocess --source donations --since 2d --handler thank-you --dry-run
    engine webhooks reprocess --source donations --since 2d --handler thank-you --rate 5`
}

// selection is the selectors as they were typed, so that --since 2d is the same a minute later.
func (c *webhooksReprocessCmd) selection() string {
	s, tenant := &c.Select, []string{}
	if s.Tenant != nil {
		tenant = append(tenant, *s.Tenant)
	}
	return fmt.Sprintf("id=%q source=%q tenant=%q key=%q result=%q since=%q until=%q handler=%q",
		s.ID, s.Source, tenant, s.Key, chosen(s.Result), s.Period.Since.typed, s.Period.Until.typed, c.Handler)
}

func (c *webhooksReprocessCmd) Run(ctx context.Context, out screen.Screen) error {
	query := c.Select.query()
	if err := c.Select.All.require(query != new(deliveryFlags).query(), "--id, --source, --tenant, --key, --result, --since, --until"); err != nil {
		return err
	}
	run := api.Run{Selection: c.selection(), Name: string(c.RunName), Handler: string(c.Handler)}
	return c.Action.job(out, func(job *bulk.Job) error { return job.Reprocess(ctx, query, run) })
}
