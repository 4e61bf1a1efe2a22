package shard

import (
	"context"
	"log/slog"

	"github.com/recourse-engine/recourse/breakerstate"
	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// line is how an event reads in the process's log. Other events are not shown.
type line struct {
	level   slog.Level
	message string
}

var lines = map[events.Type]line{
	events.AttemptSucceeded:    {slog.LevelDebug, "attempt succeeded"},
	events.RetryScheduled:      {slog.LevelDebug, "retry scheduled"},
	events.LaneThrottled:       {slog.LevelDebug, "lane held"},
	events.OperationDuplicate:  {slog.LevelInfo, "duplicate dropped"},
	events.WebhookAccepted:     {slog.LevelInfo, "webhook accepted"},
	events.WebhookDuplicate:    {slog.LevelInfo, "duplicate webhook dropped"},
	events.AlertRaised:         {slog.LevelWarn, "alert raised"},
	events.AlertCleared:        {slog.LevelInfo, "alert cleared"},
	events.DriftFound:          {slog.LevelWarn, "drift found"},
	events.AuditFinished:       {slog.LevelInfo, "audit finished"},
	events.OperationReconciled: {slog.LevelInfo, "a lookup found that the call took effect"},
	events.AbsenceProven:       {slog.LevelInfo, "lookups found that the call did not take effect"},
	events.OperationConfirmed:  {slog.LevelInfo, "a webhook confirmed that the call took effect"},
	events.ConfirmationIgnored: {slog.LevelDebug, "a confirmation names no operation in doubt"},
	events.OperationReplaced:   {slog.LevelInfo, "operation replaced"},
	events.FormatUpgraded:      {slog.LevelInfo, "stored keys and remote ids count as gathered under this configuration"},
	events.LaneResumed:         {slog.LevelInfo, "lane resumed"},
	events.BreakerChanged:      {slog.LevelInfo, "breaker changed"},
	events.FailureClassified:   {slog.LevelWarn, "call failed"},
	events.OperationRejected:   {slog.LevelWarn, "operation rejected"},
	events.DeadLettered:        {slog.LevelError, "operation dead-lettered"},
	events.LanePaused:          {slog.LevelError, "lane paused until its credential is accepted"},
	events.SourceGap: {slog.LevelError, "gap: records expired from the operations topic, or could not be read, and may have no outcome; " +
		"produce them again, and check the topic's retention"},
}

var checkLines = map[events.CheckResult]line{
	events.CheckPassed: {slog.LevelDebug, "a lookup passed its check"},
	events.CheckMissed: {slog.LevelWarn, "a lookup missed a record that exists, and proves no absence until a check passes"},
}

func lineOf(e *events.Event) (l line, shown bool) {
	l, shown = lines[e.Type]
	switch {
	case e.Command != nil && e.Command.Action != events.ActionRecord && e.Type == events.CommandRefused:
		return line{slog.LevelInfo, "command refused"}, true
	case e.Command != nil && e.Command.Action != events.ActionRecord:
		return line{slog.LevelInfo, "command carried out"}, true
	case e.Breaker != nil && e.Breaker.State == string(breakerstate.Open):
		l.level = slog.LevelWarn
	case e.Type == events.DeadLettered && e.Final:
		l = line{slog.LevelInfo, "operation refused, and the refusal is final"}
	case e.Type == events.LookupChecked:
		// Every shard logs the news, and the one that ran the check does so at the check's own time.
		l, shown = checkLines[e.Check.Result]
		shown = shown && e.Check.At.Equal(e.At)
	case !shown && e.ExpressionError != "":
		return line{slog.LevelWarn, "an expression failed"}, true
	}
	return l, shown
}

// narrate writes the log line for an event, which those of its append precede.
func narrate(log *slog.Logger, e *events.Event, before []*events.Event) {
	l, shown := lineOf(e)
	if !shown || !log.Enabled(context.Background(), l.level) {
		return
	}
	answer := e
	if e.Type == events.FailureClassified {
		answer = before[len(before)-1]
		l.message = failures[answer.Type]
	}
	log.LogAttrs(context.Background(), l.level, l.message, append(subject(e), details(e, answer)...)...)
}

var failures = map[events.Type]string{
	events.AttemptFailed: "attempt failed",
	events.LookupFailed:  "lookup failed",
	events.RefreshFailed: "refresh failed",
}

func subject(e *events.Event) []slog.Attr {
	if gap := e.Gap; gap != nil {
		return []slog.Attr{
			slog.String("topic", gap.Source.Topic), slog.Int("partition", int(gap.Source.Partition)),
			slog.Int64("from", gap.Source.Offset), slog.Int64("to", gap.Next-1),
		}
	}
	attrs := []slog.Attr{slog.String("destination", e.Destination), slog.String("tenant", e.Tenant)}
	if d := e.Delivery; d != nil {
		attrs = []slog.Attr{slog.String("source", d.Source), slog.String("tenant", d.Tenant), slog.String("key", d.Key), slog.String("delivery", d.ID)}
		if e.Type == events.WebhookAccepted {
			attrs = append(attrs, slog.Time("original_at", d.ReceivedAt))
		}
	}
	if c := e.Command; c != nil && c.Action != events.ActionRecord {
		attrs = append(attrs, slog.String("action", string(c.Action)), slog.String("by", c.By), slog.String("note", c.Note))
	}
	if e.ID != "" {
		attrs = append(attrs, slog.String("id", e.ID))
	}
	if e.Attempt != 0 {
		attrs = append(attrs, slog.Int("attempt", e.Attempt))
	}
	if e.Arrival != nil {
		attrs = append(attrs, slog.Int("partition", int(e.Arrival.Source.Partition)), slog.Int64("offset", e.Arrival.Source.Offset))
	}
	return attrs
}

func details(e, answer *events.Event) (attrs []slog.Attr) {
	text := func(key, value string) {
		if value != "" {
			attrs = append(attrs, slog.String(key, value))
		}
	}
	text("class", string(e.Class))
	text("rule", e.Rule)
	if response := answer.Response; response != nil {
		attrs = append(attrs, slog.Int("status", response.Status))
		text("request_id", response.RequestID)
	}
	text("error", dlqtopic.Summarize(answer.Error))
	text("expression_error", e.ExpressionError)
	text("reason", string(e.Reason))
	text("detail", e.Message)
	text("cause", e.Cause)
	text("remote_id", e.RemoteID)
	if e.Type == events.DeadLettered {
		attrs = append(attrs, slog.Bool("may_have_applied", e.MayHaveApplied))
	}
	if e.Breaker != nil {
		text("state", e.Breaker.State)
		text("route", e.Breaker.Route)
	}
	if e.Check != nil {
		text("route", e.Check.Route)
		text("likely_cause", e.Check.Cause)
	}
	if e.Confirmation != nil {
		text("source", e.Confirmation.Source)
		text("delivery", e.Confirmation.Delivery)
	}
	if e.Original != nil {
		attrs = append(attrs, slog.Time("original_at", e.Original.AcceptedAt))
	}
	if !e.Due.IsZero() {
		attrs = append(attrs, slog.Time("until", e.Due))
	}
	return attrs
}
