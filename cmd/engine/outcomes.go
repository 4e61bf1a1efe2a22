package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/cli/render"
	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/words"
)

type outcomesCmd struct {
	Lanes  laneFlags   `embed:"" group:"Selecting"`
	ID     name        `group:"Selecting" placeholder:"ID" help:"Only outcomes of operations with this id."`
	Reason *string     `group:"Selecting" placeholder:"REASON" enum:"reconciled,confirmed,replayed,fixed_and_replayed,permanent,exhausted,deadline,key_expired,uncertain,invalid,unknown_destination,too_large,id_conflict" help:"Only outcomes with this reason."`
	Period periodFlags `embed:"" group:"Selecting"`
	All    bool        `group:"Selecting" help:"Select every outcome, as leaving out the selectors does."`

	JSON     bool     `help:"Print each outcome whole, as one line of JSON."`
	Count    positive `short:"n" placeholder:"N" help:"End after N outcomes."`
	NoFollow bool     `help:"End after the outcomes that exist now."`

	Kafka kafkaFlags `embed:"" group:"Finding Kafka"`
}

func (outcomesCmd) Help() string {
	return `Reads the outcomes topic from its beginning, and goes on until interrupted. It joins no consumer group, so it takes nothing from other readers.

Examples:

    engine outcomes
    engine outcomes --id order-1 --count 1
    engine outcomes --no-follow --json | jq 'select(.status != "succeeded")'`
}

func (c *outcomesCmd) Run(ctx context.Context, out screen.Screen) error {
	err := c.print(ctx, out)
	if ctx.Err() != nil && !c.NoFollow && c.Count == 0 {
		return nil // an interrupt is how following ends
	}
	return err
}

func (c *outcomesCmd) print(ctx context.Context, out screen.Screen) error {
	kafka, err := c.Kafka.locate(ctx)
	if err != nil {
		return err
	}
	reader, err := kafka.Open(ctx, kafka.Names().Outcomes(), !c.NoFollow, func(err error) { out.Notef("lost Kafka, and trying again: %v", err) })
	if err != nil {
		return err
	}
	defer reader.Close()
	lines := bufio.NewWriter(out.Out)
	for printed := 0; !reader.Finished(); {
		records, err := reader.Next(ctx)
		if err != nil {
			return err
		}
		for _, record := range records {
			line, err := c.line(record)
			if err != nil {
				out.Notef("skipped partition %d, offset %d, which is not an outcome: %v", record.Partition, record.Offset, err)
			}
			if line == "" {
				continue
			}
			fmt.Fprintln(lines, line)
			if printed++; printed == int(c.Count) {
				return lines.Flush()
			}
		}
		if err := lines.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// line returns what to print for a record, which is nothing if it is filtered out.
func (c *outcomesCmd) line(record *kgo.Record) (string, error) {
	var outcome events.Outcome
	if err := json.Unmarshal(record.Value, &outcome); err != nil {
		return "", err
	}
	switch {
	case outcome.Status == "":
		return "", errors.New("it has no status")
	case !c.selects(&outcome):
		return "", nil
	case c.JSON:
		return words.JSONLine(record.Value)
	}
	return render.Outcome(&outcome), nil
}

func (c *outcomesCmd) selects(o *events.Outcome) bool {
	return c.Lanes.lanes().Matches(o.Destination, o.Tenant) && c.Period.period().Holds(o.At) &&
		(c.ID == "" || string(c.ID) == o.ID) && (c.Reason == nil || *c.Reason == string(o.Reason))
}
