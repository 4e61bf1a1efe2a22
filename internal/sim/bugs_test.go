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
	{
		"a call is repeated after its key has expired", "late", twice, "internal/core/start.go",
		"expiry := state.Sooner(op.KeySentAt, m.now).Add(route.KeyWindow)",
		"expiry := state.Sooner(op.KeySentAt, m.now).Add(route.KeyWindow); if BUG { expiry = expiry.Add(time.Hour) }",
	},
	{
		"a frozen owner is not waited out", "order", twice + "|order keys|rate limits", "internal/state/apply_call.go",
		"\tif interrupted {",
		"\tif interrupted && !BUG {",
	},
	{
		"any match will do", "twins", untrue, "internal/core/matching.go",
		"\t\tswitch standing, why := s.standingOf(id); standing {",
		"standing, why := s.standingOf(id); if BUG { standing = free }; switch standing {",
	},
	{
		"an incomplete lookup proves absence", "parents", twice + "|" + untrue, "internal/core/matching.go",
		"Complete: verdict.Complete}",
		"Complete: BUG || verdict.Complete}",
	},
	{
		"reconcile.after is ignored", "parents", twice, "internal/core/search.go",
		"\tover := op.QuietAt\n",
		"\tover := op.QuietAt; if BUG { over = over.Add(-route.Reconcile.After) }\n",
	},
	{
		"a changed body is replayed without force", "late", "a key names one request|" + twice, "internal/core/replay.go",
		"case !changed && (idempotent",
		"case (BUG || !changed) && (idempotent",
	},
	{
		"a key is trusted at another origin", "keys", twice, "internal/state/operation.go",
		"\tsent := strings.Fields(o.KeyScope)",
		"\tsent := strings.Fields(o.KeyScope); if BUG && len(sent) > 0 && sent[0] != route.Origin { return route.KeyWindow > 0 }",
	},
	{
		"a key is trusted in another header", "keys", twice, "internal/state/operation.go",
		"slices.Contains(sent[1:], strings.ToLower(route.KeyHeader))",
		"(BUG || slices.Contains(sent[1:], strings.ToLower(route.KeyHeader)))",
	},
	{
		"absence at another origin counts", "keys", twice + "|" + untrue, "internal/state/operation.go",
		"return o.Doubt == nil || o.Doubt.Origin ==",
		"return BUG || o.Doubt == nil || o.Doubt.Origin ==",
	},
	{
		"an id's parent is ignored", "parents", "caution has a price" + "|" + twice, "internal/destination/provenance.go",
		"if inputs.InPath > 0 {",
		"if !BUG && inputs.InPath > 0 {",
	},
	{
		"an ambiguous id is taken as explained", "routes", twice, "internal/core/provenance.go",
		"\t\treturn ambiguous, fmt.Sprintf(",
		"\t\tif BUG { return explained, \"\" }; return ambiguous, fmt.Sprintf(",
	},
	{
		"an id from before the lookup was edited is taken as free", "lookups", untrue, "internal/core/provenance.go",
		"\tcase h.Lookup != s.criteria.Lookup || h.Filter != s.criteria.Filter:",
		"\tcase h.Lookup != s.criteria.Lookup || h.Filter != s.criteria.Filter: if BUG { return free, \"\" }",
	},
	{
		"a success with no id lends its record", "lookups", untrue, "internal/core/rivals.go",
		"case r.Origin != s.route.Origin ||",
		"case BUG && r.Kind == state.RivalSucceeded, r.Origin != s.route.Origin ||",
	},
	{
		"a resolved look-alike's record is credited again", "letters", untrue, "internal/state/apply_command.go",
		"\t\t\tv.nameRecord(op, e)",
		"\t\t\tif !BUG { v.nameRecord(op, e) }",
	},
	{
		"a look-alike with another body stands in", "twins", twice + "|" + untrue, "internal/core/rivals.go",
		"identical := r.Fingerprint ==",
		"identical := BUG && r.Class == s.criteria.Class || r.Fingerprint ==",
	},
	{
		"a missed check is ignored", "blind", twice, "internal/core/absence.go",
		"\tcase known.Misses > 0:",
		"\tcase !BUG && known.Misses > 0:",
	},
	{
		"absence clears an unprovable doubt", "refusals", twice, "internal/core/replay.go",
		"return op.Doubt != nil && (op.Doubt.Unprovable",
		"return !BUG && op.Doubt != nil && (op.Doubt.Unprovable",
	},
	{
		"a key in use is a permanent failure", "late", "caution has a price", "internal/classify/evidence.go",
		"return j.result.Status == http.StatusConflict && j.call.SendKey",
		"return !BUG && j.result.Status == http.StatusConflict && j.call.SendKey",
	},
	{
		"an order key moves on while the API is busy", "order", "order keys", "internal/core/finish.go",
		"if verdict.StillRunning &&",
		"if !BUG && verdict.StillRunning &&",
	},
	{
		"retention is judged by the time of reading", "retention", "a copy is a duplicate", "internal/core/retention.go",
		"until.After(state.Sooner(producedAt, m.now)) {",
		"until.After(m.now) || !BUG && until.After(state.Sooner(producedAt, m.now)) {",
	},
	{
		"an id is forgotten before the shard has caught up", "retention", "a copy is a duplicate", "internal/core/wait.go",
		"m.overdue = state.Later(m.overdue, op.ForgetAt)",
		"m.overdue = state.Later(m.overdue, op.ForgetAt); if BUG { m.caughtUp = m.now }",
	},
	{
		"a raised retention extends nothing", "retention", "a copy is a duplicate", "internal/core/retention.go",
		"\tif until.IsZero() {\n\t\treturn until",
		"\tif BUG || until.IsZero() {\n\t\treturn until",
	},
	{
		"an id that is used again keeps its key", "retention", "a key names one request", "internal/core/admit.go",
		"m.needsNewKey(op, route) {",
		"!BUG && m.needsNewKey(op, route) {",
	},
	{
		"an operation that may have applied is replaced", "refusals", twice + "|" + untrue, "internal/state/identity.go",
		"return !o.MayHaveApplied && !o.Unproven &&",
		"return (BUG || !o.MayHaveApplied) && !o.Unproven &&",
	},
	{
		"a final refusal is replayed without force", "refusals", "a final refusal stands", "internal/core/command.go",
		"\t\tcase !c.Force:",
		"\t\tcase !BUG && !c.Force:",
	},
	{
		"a confirmation that comes before the doubt is dropped", "confirms", "caution has a price", "internal/core/confirm.go",
		"return op.Confirmation != nil &&",
		"return !BUG && op.Confirmation != nil &&",
	},
}
