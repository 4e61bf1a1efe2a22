package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/cli/input"
	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/explain"
	"github.com/recourse-engine/recourse/internal/textfile"
)

// maxSampleBytes bounds the files that explain and drill read.
const maxSampleBytes = 64 << 20

type explainCmd struct {
	File   string `arg:"" optional:"" help:"A file with one operation, or - for standard input. The request flags override its fields."`
	Config string `short:"c" required:"" placeholder:"FILE" help:"The configuration file."`
	JSON   bool   `help:"Print one JSON object."`

	Destination string `group:"The request" placeholder:"NAME" help:"The destination, if there are several."`
	Tenant      string `group:"The request" placeholder:"NAME" help:"The tenant."`
	Method      string `group:"The request" placeholder:"POST" help:"The method."`
	Path        string `group:"The request" placeholder:"PATH" help:"The path, with any query string."`
	Body        string `group:"The request" placeholder:"JSON|@FILE" help:"The body."`

	Status       int      `group:"The answer" placeholder:"CODE" help:"Its HTTP status."`
	Header       []string `group:"The answer" short:"H" sep:"none" placeholder:"'NAME: VALUE'" help:"One of its headers. May be repeated."`
	ResponseBody string   `group:"The answer" placeholder:"TEXT|@FILE" help:"Its body."`
	Error        string   `group:"The answer" placeholder:"timeout|refused|reset" help:"Why there was none. With --status, the body broke off."`
	Attempt      int      `group:"The answer" default:"1" help:"Which attempt got it."`
	Earlier      string   `group:"The answer" placeholder:"timeout|refused|reset" help:"How the attempts before it ended, if not in the same way."`
	StartedAt    string   `group:"The answer" placeholder:"TIME" help:"When the first attempt started, in RFC 3339, if not now."`

	Lookup lookupFlags `embed:"" group:"The answer to the route's lookup"`
}

func (explainCmd) Help() string {
	return `Prints the rule that matches, the class, what the engine does next and the coming waits. On a route with reconcile it prints the lookup, and runs matches on the answer that you give with --lookup-response. Sends nothing, and needs no credential.

Examples:

    engine explain --config recourse.yaml --destination payments --path /v1/charges --status 429 --header 'Retry-After: 30'
    engine explain --config recourse.yaml --status 409 --response-body @conflict.json --attempt 3 operation.json
    engine explain --config recourse.yaml --path /gifts --body '{"email": "ada@example.com", "amount": 25}' --error timeout
    engine explain --config recourse.yaml --lookup-response @gifts.json operation.json`
}

func (c *explainCmd) Run(ctx context.Context, out screen.Screen, in input.Reader) error {
	cfg, err := config.LoadOffline(c.Config)
	if err != nil {
		return err
	}
	question, err := c.question(ctx, in, cfg)
	if err != nil {
		return err
	}
	answer, err := explain.Explain(cfg, question)
	if err != nil {
		return err
	}
	answer.Notes = append(answer.Notes, cfg.Notes()...)
	if c.JSON {
		return screen.JSON(out, answer)
	}
	return out.Lines(answer.Lines()...)
}

func (c *explainCmd) question(ctx context.Context, in input.Reader, cfg *config.Offline) (q explain.Question, err error) {
	q = explain.Question{Attempt: c.Attempt, Now: time.Now()}
	if c.Attempt < 1 || c.Attempt > explain.MaxAttempt {
		return q, fmt.Errorf("--attempt must be from 1 to %d", explain.MaxAttempt)
	}
	if c.Earlier != "" {
		earlier, err := namedFailure("--earlier", c.Earlier)
		if err != nil {
			return q, err
		}
		q.Earlier = &earlier
	}
	if q.Operation, err = c.operation(ctx, in, cfg); err != nil {
		return q, err
	}
	if c.StartedAt != "" {
		if q.Now, err = time.Parse(time.RFC3339, c.StartedAt); err != nil {
			return q, errors.New("--started-at must be an RFC 3339 time, such as 2026-12-01T09:30:00Z")
		}
	}
	if q.LookupResult, err = c.Lookup.result(ctx, in); err != nil {
		return q, err
	}
	if q.LookupResult != nil && c.Status == 0 && c.ResponseBody == "" && len(c.Header) == 0 {
		// Whoever gives only the lookup's answer asks about a call that lost its own.
		c.Error = cmp.Or(c.Error, "reset")
	}
	q.Result, err = c.result(ctx, in)
	return q, err
}

func (c *explainCmd) operation(ctx context.Context, in input.Reader, cfg *config.Offline) (*events.Operation, error) {
	op := &events.Operation{ID: "explain"}
	if c.File != "" {
		ops, err := readSamples(ctx, in, c.File)
		if err != nil {
			return nil, err
		}
		if op = ops[0]; len(ops) > 1 {
			return nil, fmt.Errorf("%s holds %d operations; give a file with one", input.Name(c.File), len(ops))
		}
	}
	op.Destination, op.Tenant = cmp.Or(c.Destination, op.Destination), cmp.Or(c.Tenant, op.Tenant)
	op.Method, op.Path = cmp.Or(c.Method, op.Method), cmp.Or(c.Path, op.Path)
	if op.Destination == "" {
		if op.Destination = cfg.Specs[0].Name; len(cfg.Specs) > 1 {
			return nil, errors.New("the configuration has several destinations; choose one with --destination")
		}
	}
	if c.Body != "" {
		body, err := flagText(ctx, in, "--body", c.Body)
		if err != nil {
			return nil, err
		}
		if !json.Valid(body) {
			return nil, errors.New("--body is not JSON; check its quotes, or give an operation file with body_text or form")
		}
		op.Body, op.BodyText, op.BodyBase64, op.Form = body, nil, nil, nil
	}
	record, err := events.EncodeOperation(op)
	if err == nil {
		op, err = events.ParseOperation(record)
	}
	if err != nil {
		return nil, fmt.Errorf("the engine would reject this operation: %w", err)
	}
	return op, nil
}

func (c *explainCmd) result(ctx context.Context, in input.Reader) (result caller.Result, err error) {
	if c.Error != "" {
		if result, err = namedFailure("--error", c.Error); err != nil {
			return result, err
		}
	}
	switch {
	case c.Status == 0 && c.Error != "" && len(c.Header) == 0 && c.ResponseBody == "":
		return result, nil
	case c.Status == 0:
		return result, errors.New("describe the answer with --status, its absence with --error alone, or a lookup's with --lookup-response")
	case result.Unsent:
		return result, errors.New("a refused connection has no status; leave out --status or --error")
	}
	answer, err := answerFlags{status: c.Status, headers: c.Header, body: c.ResponseBody, prefix: "--", bodyFlag: "--response-body"}.read(ctx, in)
	answer.Err, answer.Truncated = result.Err, answer.Truncated || c.Error != ""
	return answer, err
}

func namedFailure(flag, name string) (caller.Result, error) {
	result, known := explain.Failures[strings.ToLower(name)]
	if !known {
		return result, fmt.Errorf("%s must be timeout, refused or reset", flag)
	}
	return result, nil
}

// flagText returns a flag's value or, after an @, the file that it names.
func flagText(ctx context.Context, in input.Reader, flag, value string) ([]byte, error) {
	path, isFile := strings.CutPrefix(value, "@")
	if !isFile {
		return []byte(value), nil
	}
	data, err := in.Read(ctx, path, maxSampleBytes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	// An answer need not be text at all.
	if text, err := textfile.Decode(data); err == nil {
		data = text
	}
	return data, nil
}

func readSamples(ctx context.Context, in input.Reader, path string) (ops []*events.Operation, err error) {
	records, err := in.Operations(ctx, path, maxSampleBytes)
	for _, record := range records {
		ops = append(ops, record.Operation)
	}
	return ops, err
}
