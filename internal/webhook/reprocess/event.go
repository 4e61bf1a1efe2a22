package reprocess

import (
	"context"
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/webhook"
)

// eventPatience bounds the work on one event.
const eventPatience = time.Minute

// Reprocessor is safe for concurrent use.
type Reprocessor struct {
	Shards Shards
	// Sources returns those in force.
	Sources func() *webhook.Sources
	// Put puts a delivery into Kafka.
	Put func(context.Context, *events.Delivery) error
}

// job is one request under way.
type job struct {
	*Reprocessor
	api.Reprocess
	*Stored
	sources *webhook.Sources
	store   state.Store
	report  api.Reprocessing
}

// Event runs the handlers on the event that a delivery belongs to. After an error it is safe to ask again.
func (r *Reprocessor) Event(ctx context.Context, request api.Reprocess) (*api.Reprocessing, error) {
	if err := checkRunName(request.Run); err != nil {
		return nil, err
	}
	stored, err := Find(ctx, r.Shards, request.Delivery)
	if err != nil {
		return nil, err
	}
	// A caller who leaves must not part a handler's run from the closing of its dead letter.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), eventPatience)
	defer cancel()
	d := stored.Record
	j := &job{
		Reprocessor: r, Reprocess: request, Stored: stored, sources: r.Sources(), store: r.Shards.Store(ctx, stored.Shard),
		report: api.Reprocessing{Delivery: d.ID, Source: d.Source, Tenant: d.Tenant, Key: d.Key, Run: request.Run, DryRun: request.DryRun},
	}
	switch {
	case stored.Content == nil:
		j.skip("the event's content is gone, since the retention of its first delivery has ended")
	case d.Key == "":
		err = j.takeIn(ctx)
	default:
		err = j.handleAgain(ctx)
	}
	return &j.report, err
}

func (j *job) skip(why string) {
	j.report.Result, j.report.Message, j.report.Handlers = api.Skipped, why, nil
}

func (j *job) command(action events.Action, parts ...string) events.Command {
	id := webhook.DeriveID(slices.Concat([]string{string(action), j.Run}, parts)...)
	return events.Command{ID: id, Action: action, By: j.By, Note: j.Note}
}

// foresee reports what the handlers make of a delivery. It keeps from the
// shard a command that would be refused, and would stay so for the whole run.
func (j *job) foresee(d *events.Delivery, run string) bool {
	handled, err := j.sources.Handle(d, j.Handler, run)
	if err != nil {
		j.skip(err.Error())
		return false
	}
	for _, h := range handled {
		op := identityOf(h)
		j.report.Handlers = append(j.report.Handlers, api.Handled{Handler: h.Handler, Destination: op.Destination, ID: op.ID, Problem: h.Problem})
	}
	return true
}

// identityOf names the operation that a handler makes or confirms. One with a problem has none.
func identityOf(h policy.Handled) events.Identity {
	if h.Confirmation != nil {
		return h.Confirmation.Identity
	}
	op, _ := events.ParseOperation(h.Operation)
	return op.Identity()
}

func (j *job) handleAgain(ctx context.Context) error {
	command := core.Command{Command: j.command(events.ActionReprocess, j.First.ID, j.Handler), Delivery: j.First.ID, Handler: j.Handler, Run: j.Run}
	receipt, err := state.ReadReceipt(j.store, command.ID)
	if err != nil {
		return err
	}
	j.report.Result = api.AlreadyDone
	if receipt == nil {
		j.report.Result = api.Reprocessed
		if !j.foresee(j.Content, j.Run) || j.DryRun {
			return nil
		}
		if receipt, err = j.Shards.Do(ctx, j.Shard, command); err != nil {
			return err
		}
	}
	if receipt.Refusal != "" {
		j.skip(receipt.Message)
		return nil
	}
	return j.resolveMended(ctx)
}

// resolveMended closes the dead letters of handlers that had failed and have
// now run, since a replay of one would run it a second time.
func (j *job) resolveMended(ctx context.Context) error {
	suspects := j.First.Failed
	if j.report.Result == api.AlreadyDone {
		// A crash may have come after a handler ran and before its letters were closed.
		suspects = j.First.Handlers
	}
	if len(suspects) == 0 || j.DryRun {
		return nil
	}
	after, _, err := state.ReadDelivery(j.store, j.First.ID)
	if after == nil {
		return err
	}
	for _, handler := range suspects {
		if slices.Contains(after.Failed, handler) {
			continue
		}
		letters, err := openLetters(j.store, j.First, handler)
		if err == nil {
			err = j.resolve(ctx, letters, "its handler ran in reprocessing "+j.Run)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *job) resolve(ctx context.Context, letters []string, why string) error {
	for _, letter := range letters {
		command := core.Command{Command: j.command(events.ActionResolve, letter), Letter: letter}
		if command.Note = why; j.Note != "" {
			command.Note += ": " + j.Note
		}
		// It is refused only if someone else has closed the letter meanwhile.
		if _, err := j.Shards.Do(ctx, j.Shard, command); err != nil {
			return err
		}
	}
	return nil
}

// takeIn gives a delivery with no key the one that the configuration now computes.
func (j *job) takeIn(ctx context.Context) error {
	letters, err := openLetters(j.store, j.Record, "")
	if err != nil {
		return err
	}
	d, why := j.identified(len(letters) > 0)
	if d == nil {
		j.skip(why)
		return nil
	}
	j.report.Result, j.report.Tenant, j.report.Key, j.report.Message = api.TakenIn, d.Tenant, d.Key, "taken in as delivery "+d.ID
	if j.DryRun {
		return nil
	}
	if err := j.Put(ctx, d); err != nil {
		return api.Problemf(api.Unavailable, "taking the delivery in again: %v; try again", err)
	}
	return j.resolve(ctx, letters, j.report.Message)
}

// identified returns the delivery to take in, or why there is none.
func (j *job) identified(open bool) (*events.Delivery, string) {
	source, err := j.sources.Source(j.Record.Source)
	switch {
	case !open:
		return nil, "the delivery had no key, and its dead letter has been dealt with"
	case err != nil:
		return nil, err.Error()
	case j.Handler != "":
		return nil, "the delivery has no key, so no handler has seen it; reprocess it for all handlers"
	}
	d := *j.Content
	if source.Identify(&d); d.Key == "" {
		return nil, "its key still cannot be computed: " + d.Problem
	}
	// The same id each time makes a repeat nothing, and the new time keeps it out of the run's window.
	d.ID, d.ReceivedAt = webhook.DeriveID(d.ID, d.Tenant, d.Key), time.Now().UTC().Truncate(time.Microsecond)
	return &d, ""
}
