package bulk

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/client"
	"github.com/recourse-engine/recourse/internal/admin/fix"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/textfile"
)

// File is a new body as it was read.
type File struct {
	Name string
	Data []byte
}

// Replay tries the selected dead letters again, in the order in which they
// died. A file replaces the body of one.
func (j *Job) Replay(ctx context.Context, filter api.LetterFilter, file *File, force bool) error {
	entries, coverage, err := j.replayable(ctx, filter)
	if err != nil {
		return err
	}
	var body *string
	if file != nil {
		if err := j.requireOne("--body", entries, coverage); err != nil {
			return err
		}
		if body, err = j.bodyFor(ctx, entries[0].OutcomeID, file); err != nil {
			return err
		}
	}
	targets := letterTargets(entries, func(ctx context.Context, outcomeID string) (*api.Receipt, error) {
		return client.Post[api.Receipt](ctx, j.Node, api.PathReplay, &api.Replay{OutcomeID: outcomeID, Fix: body, Force: force, Intent: j.intent()})
	})
	for i := range targets {
		targets[i].foresee = func(ctx context.Context) (string, error) { return j.foresee(ctx, targets[i].OutcomeID, body, force) }
	}
	return j.carryOut(ctx, events.ActionReplay, inTurn, targets, coverage)
}

// replayable is openLetters, and a final refusal too where the filter names its operation and no other.
func (j *Job) replayable(ctx context.Context, filter api.LetterFilter) ([]dlqtopic.Entry, api.Coverage, error) {
	if !namesOne(filter) {
		return j.openLetters(ctx, filter)
	}
	filter.State = api.StateAll
	entries, coverage, err := j.Node.Letters(ctx, filter)
	if err != nil {
		return nil, coverage, err
	}
	isFinal := func(e dlqtopic.Entry) bool { return e.State == dlqtopic.Final }
	entries = slices.DeleteFunc(entries, func(e dlqtopic.Entry) bool {
		return !isFinal(e) && e.State != dlqtopic.Open && e.State != dlqtopic.Replaying
	})
	switch {
	case !slices.ContainsFunc(entries, isFinal):
		return j.openLetters(ctx, filter)
	case slices.ContainsFunc(entries, func(e dlqtopic.Entry) bool { return e.Identity() != entries[0].Identity() }):
		return nil, coverage, errors.New("this id has dead letters in several lanes, and a final refusal is among them, " +
			"so nothing was replayed; add --destination and --tenant")
	case filter.OutcomeID == "" && j.Screen.WarnIncomplete(coverage):
		return nil, coverage, errIncomplete
	}
	return entries, coverage, nil
}

// bodyFor takes the file as text, unless the operation's body is bytes.
func (j *Job) bodyFor(ctx context.Context, outcomeID string, file *File) (*string, error) {
	letter, err := j.Node.Letter(ctx, outcomeID)
	if err != nil {
		return nil, err
	}
	if letter.Body != nil && letter.Body.Field == api.FieldBase64 {
		return new(base64.StdEncoding.EncodeToString(file.Data)), nil
	}
	text, err := textfile.Decode(file.Data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; nothing was replayed", file.Name, err)
	}
	return new(string(text)), nil
}

func (j *Job) foresee(ctx context.Context, outcomeID string, body *string, force bool) (string, error) {
	letter, err := j.Node.Letter(ctx, outcomeID)
	if err != nil {
		return "", err
	}
	caution := letter.Replay
	if body != nil {
		if err := fix.Check(letter, *body); err != nil {
			return "", err
		}
		caution = letter.FixedReplay
	}
	switch {
	case caution == nil:
		return "", api.Problemf(api.WrongState, "its state is %s", letter.State)
	case caution.Caution == api.Impossible:
		return "", api.Problemf(api.Invalid, "%s", caution.Text)
	case caution.NeedsForce && !force:
		return "", api.Problemf(api.NeedsForce, "%s", caution.Text)
	case letter.State == dlqtopic.Final:
		return "No attempt took effect, and --force overrules the API's final refusal.", nil
	case force && (caution.NeedsForce || caution.Caution == string(core.LooksUpFirst)):
		return "An attempt may have taken effect, and --force sends it again with no lookup, so it may apply twice.", nil
	}
	return caution.Text, nil
}
