package sim

const twice, untrue = "nothing is applied twice", "the outcome is true"

var bugs = []bug{
	{
		"call before the append", "faults", "write-ahead", "internal/writer/writer.go", "	return oldest, nil",
		"for _, next := range w.pipeline { if BUG { oldest.Calls, next.Calls = append(oldest.Calls, next.Calls...), nil } }; return oldest, nil",
	},
	{
		"call after an append that was fenced", "faults", "write-ahead", "internal/writer/writer.go",
		"	for i, event := range oldest.Events {", "	for i, event := range oldest.Events { if BUG { break }",
	},
	{
		"no fencing", "faults", twice + "|" + untrue + "|no errors|one outcome a record|published once|a command runs once", "events/log.go",
		"return e.Epoch == epoch && e.Offset() == offset && offset == last+1", "return BUG || e.Epoch == epoch && e.Offset() == offset && offset == last+1",
	},
	{
		"an interrupted call is taken for unsent", "faults", twice + "|" + untrue, "internal/core/finish.go",
		"if n.call.Type != events.AttemptStarted {", "if BUG || n.call.Type != events.AttemptStarted {",
	},
	{
		"a record behind a hole is taken", "faults", "nothing is lost", "internal/core/admit.go",
		"in.Previous > mark", "!BUG && in.Previous > mark",
	},
	{
		"a new relay skips nothing", "faults", "published once", "internal/relay/cursor.go",
		"!c.found[output.OutcomeID]", "(BUG || !c.found[output.OutcomeID])",
	},
	{
		"a failed probe uses an attempt", "faults", "an outage costs no attempts", "internal/core/finish.go",
		"retryable && !failedProbe &&", "retryable && (BUG || !failedProbe) &&",
	},
}
