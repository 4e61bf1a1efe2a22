package bulk

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/client"
	"github.com/recourse-engine/recourse/internal/admin/export"
	"github.com/recourse-engine/recourse/internal/cli/render"
	"github.com/recourse-engine/recourse/internal/cli/screen"
)

// openLetters returns the letters that an action is about, oldest first; at least one.
func (j *Job) openLetters(ctx context.Context, filter api.LetterFilter) ([]dlqtopic.Entry, api.Coverage, error) {
	filter.State = api.StateOpen
	entries, coverage, err := j.Node.Letters(ctx, filter)
	if err == nil && len(entries) == 0 {
		err = j.nothingSelected(coverage, j.whyNoneOpen(ctx, filter))
	}
	return entries, coverage, err
}

func (j *Job) whyNoneOpen(ctx context.Context, filter api.LetterFilter) string {
	filter.State = api.StateClosed
	query := api.LetterQuery{LetterFilter: filter, Order: api.NewestFirst, Paging: api.Paging{Limit: 1}}
	closed, err := client.Get[api.Page[dlqtopic.Entry]](ctx, j.Node, api.PathLetters, &query)
	const none = "no open dead letter matches; engine dlq list shows those that there are"
	if err != nil || len(closed.Items) == 0 {
		return none
	}
	switch newest := &closed.Items[0]; {
	case newest.State == dlqtopic.Final && namesOne(filter):
		return "the dead letter is a final refusal, so it is closed already and needs no action"
	case newest.State == dlqtopic.Final:
		return "no open dead letter matches; final refusals are closed, and engine dlq list --state final shows them"
	case namesOne(filter):
		return "the dead letter is no longer open: it was " + render.LetterState(newest.State, newest.Resolution)
	}
	return none
}

func namesOne(filter api.LetterFilter) bool { return filter.ID != "" || filter.OutcomeID != "" }

// requireOne is for a flag that must not reach any letter but the one that is meant.
func (j *Job) requireOne(flag string, entries []dlqtopic.Entry, coverage api.Coverage) error {
	if len(entries) > 1 {
		return notOne(flag, len(entries))
	}
	if j.Screen.WarnIncomplete(coverage) {
		// It may be on a shard that did not answer.
		return errIncomplete
	}
	return nil
}

func notOne(flag string, selected int) error {
	return fmt.Errorf("%s is for one dead letter, and %d match; narrow the selection with --id, --destination, --tenant, --reason or --outcome-id", flag, selected)
}

// Show prints dead letters whole, or the body of one. With no state it takes the open ones, or else the closed.
func (j *Job) Show(ctx context.Context, filter api.LetterFilter, bodyOnly bool) error {
	entries, coverage, err := j.Node.Letters(ctx, filter)
	if err == nil && len(entries) == 0 && filter.State == "" {
		filter.State = api.StateClosed
		entries, coverage, err = j.Node.Letters(ctx, filter)
	}
	switch {
	case err != nil:
		return err
	case len(entries) == 0:
		return j.nothingSelected(coverage, "no dead letter matches; engine dlq list shows those that there are")
	case len(entries) > 1 && bodyOnly:
		return notOne("--body-only", len(entries))
	}
	j.Screen.WarnIncomplete(coverage)
	shown := 0
	return j.eachLetter(ctx, entries, func(letter *api.Letter) error {
		switch shown++; {
		case bodyOnly:
			return render.Body(j.Screen, letter)
		case j.JSON:
			return screen.JSON(j.Screen, letter)
		case shown > 1:
			return cmp.Or(render.Divider(j.Screen), render.Letter(j.Screen, letter))
		}
		return render.Letter(j.Screen, letter)
	})
}

// Export writes dead letters to standard output, in the format that start begins.
func (j *Job) Export(ctx context.Context, filter api.LetterFilter, start func(io.Writer) export.Letters) error {
	entries, coverage, err := j.Node.Letters(ctx, filter)
	if err != nil {
		return err
	}
	var bar screen.Progress
	if !screen.IsTerminal(j.Screen.Out) {
		bar = j.Screen.Progress(int64(len(entries)), "export")
	}
	out := bufio.NewWriter(j.Screen.Out)
	format := start(out)
	err = j.eachLetter(ctx, entries, func(letter *api.Letter) error {
		bar.Step()
		return format.Add(letter)
	})
	if bar.Clear(); err == nil {
		err = format.Close()
	}
	if err = cmp.Or(err, out.Flush()); err == nil && j.Screen.WarnIncomplete(coverage) {
		return errIncomplete
	}
	return err
}

// eachLetter visits the entries' letters in order. One that a failed replay has replaced since is left out, with a warning.
func (j *Job) eachLetter(ctx context.Context, entries []dlqtopic.Entry, visit func(*api.Letter) error) error {
	type read struct {
		letter *api.Letter
		// warning stands for a letter that is gone.
		warning string
	}
	_, err := each(ctx, pace{width: reading}, entries, func(ctx context.Context, entry *dlqtopic.Entry) (read, error) {
		letter, err := j.Node.Letter(ctx, entry.OutcomeID)
		if isNotFound(err) {
			return read{warning: fmt.Sprintf("left out %s: %v", entry.OutcomeID, err)}, nil
		}
		return read{letter: letter}, err
	}, func(r read) (bool, error) {
		if r.warning != "" {
			j.Screen.Notef("warning: %s", r.warning)
			return false, nil
		}
		return false, visit(r.letter)
	})
	return err
}
