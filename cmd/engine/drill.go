package main

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/cli/input"
	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/drill"
)

type drillCmd struct {
	Config         string   `short:"c" required:"" placeholder:"FILE" help:"The configuration file."`
	Operations     string   `placeholder:"FILE" help:"Sample operations, or - for standard input. A route with none gets one made up."`
	LookupResponse []string `sep:"none" placeholder:"[ID=]@FILE" help:"The API's answer to a sample's lookup once its record exists, to run matches on. May be repeated, with each sample's id."`
	Strict         bool     `help:"Exit with 1 unless every route is shown to recover unaided."`
	JSON           bool     `help:"Print one JSON object for each operation drilled."`
}

func (drillCmd) Help() string {
	return `Runs the file's destinations on a throwaway engine, against a stand-in that blocks the network, throttles, rejects, answers 401, fails and loses answers. Reports what the engine did, and which writes would end in a person's hands. Makes no real call, reads no credential, and leaves your data, brokers and ports alone.

Examples:

    engine drill --config recourse.yaml
    engine drill --config recourse.yaml --operations samples.jsonl --lookup-response gift-1=@gifts.json --strict`
}

func (c *drillCmd) Run(ctx context.Context, out screen.Screen, in input.Reader) error {
	cfg, err := config.LoadOffline(c.Config)
	if err != nil {
		return err
	}
	var samples []*events.Operation
	if c.Operations != "" {
		if samples, err = readSamples(ctx, in, c.Operations); err != nil {
			return err
		}
	}
	answers, err := c.answers(ctx, in)
	if err != nil {
		return err
	}
	report, err := drill.Run(ctx, cfg, samples, answers)
	if err != nil {
		return err
	}
	switch err := c.print(out, report); {
	case err != nil:
		return err
	case report.Count(drill.Unfinished) > 0:
		return errors.New("the drill ran out of time; the report says where")
	case c.Strict && report.Count(drill.Recovers) < len(report.Findings):
		return errors.New("not every route is shown to recover unaided; the report says what to change")
	}
	return nil
}

func (c *drillCmd) answers(ctx context.Context, in input.Reader) (drill.Answers, error) {
	answers := drill.Answers{}
	for _, value := range c.LookupResponse {
		id, body, named := strings.Cut(value, "=")
		// A file's name or a body may hold an = of its own.
		if !named || strings.ContainsAny(value[:1], "@{[<") {
			id, body = "", value
		}
		if _, twice := answers[id]; twice {
			return nil, errors.New("--lookup-response gives one sample two answers; start each with its sample's id, as in gift-1=@FILE")
		}
		answer, err := answerFlags{status: http.StatusOK, body: body, bodyFlag: "--lookup-response"}.read(ctx, in)
		if err != nil {
			return nil, err
		}
		answers[id] = answer
	}
	return answers, nil
}

func (c *drillCmd) print(out screen.Screen, report *drill.Report) error {
	if !c.JSON {
		return out.Lines(report.Lines()...)
	}
	for _, note := range slices.Concat(drill.Method, report.Notes) {
		out.Notef("%s", note)
	}
	return screen.JSON(out, report.Findings...)
}
