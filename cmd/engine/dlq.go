package main

import (
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
)

type dlqCmd struct {
	List    dlqListCmd    `cmd:"" help:"List dead letters, or count them by cause."`
	Show    dlqShowCmd    `cmd:"" help:"Show dead letters whole, and what a replay would risk."`
	Replay  dlqReplayCmd  `cmd:"" help:"Try dead letters again, as they are or with another body."`
	Discard dlqDiscardCmd `cmd:"" help:"Close dead letters that are not worth a call."`
	Resolve dlqResolveCmd `cmd:"" help:"Close dead letters that were dealt with by other means."`
	Export  dlqExportCmd  `cmd:"" help:"Write dead letters as JSON Lines, CSV, or a report for the vendor."`
}

// letterFlags select dead letters.
type letterFlags struct {
	Lanes     laneFlags   `embed:""`
	ID        name        `placeholder:"ID" help:"Only those of operations with this id."`
	Reason    *string     `placeholder:"REASON" enum:"permanent,exhausted,deadline,key_expired,uncertain,invalid,unknown_destination,too_large,id_conflict" help:"Only this reason: permanent, exhausted, deadline, key_expired, uncertain, invalid, unknown_destination, too_large or id_conflict."`
	Source    name        `placeholder:"NAME" help:"Only those that came of this webhook source."`
	Cause     name        `placeholder:"CAUSE" help:"Only this group of dlq list --groups."`
	OutcomeID name        `placeholder:"UUID" help:"Only this dead letter. It is how to name a record that has no id."`
	Period    periodFlags `embed:""`
	All       allFlag     `embed:""`
}

// stateFlag is for the commands that can look at closed letters too.
type stateFlag struct {
	State string `enum:"open,closed,all,final,replaced,confirmed,replayed,discarded,resolved" default:"open" placeholder:"STATE" help:"open (the default), closed, all, or one closed state: final, replaced, confirmed, replayed, discarded or resolved."`
}

func (f *letterFlags) filter(state string) api.LetterFilter {
	return api.LetterFilter{
		Lanes: f.Lanes.lanes(), ID: string(f.ID), Reason: events.Reason(chosen(f.Reason)), Source: string(f.Source),
		Cause: string(f.Cause), OutcomeID: string(f.OutcomeID), Period: f.Period.period(), State: state,
	}
}

func (f *letterFlags) require() error {
	return f.All.require(f.filter("") != api.LetterFilter{}, "--id, --destination, --tenant, --reason, --source, --cause, --outcome-id, --since, --until")
}
