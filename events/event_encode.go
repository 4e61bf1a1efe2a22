package events

import "github.com/recourse-engine/recourse/internal/codec"

// Every operation makes three events or more, so their common parts are encoded
// without reflection. A test holds this to what the fields' tags say.

// AppendEncoded appends the event as it is stored.
func (e *Event) AppendEncoded(out []byte) ([]byte, error) {
	o := codec.Begin(out)
	e.encodeHead(&o)
	if e.Arrival != nil {
		e.Arrival.encode(&o)
	}
	codec.Member(&o, "original", e.Original)
	e.encodeCall(&o)
	e.encodeDecision(&o)
	e.encodeRare(&o)
	// Last and untouched, since a body must reach the API byte for byte.
	o.Verbatim("operation", e.Operation)
	return o.End()
}

func (e *Event) encodeHead(o *codec.Object) {
	o.AlwaysInt("v", int64(e.Version))
	o.AlwaysText("type", string(e.Type))
	o.AlwaysTime("at", e.At)
	o.Text("id", e.ID)
	o.Text("destination", e.Destination)
	o.AlwaysText("tenant", e.Tenant)
	o.AlwaysInt("epoch", e.Epoch)
	o.AlwaysInt("seq", e.Seq)
	o.Bool("step_end", e.StepEnd)
	o.AlwaysInt("inbox", e.Inbox)
}

func (e *Event) encodeCall(o *codec.Object) {
	o.Int("attempt", int64(e.Attempt))
	if e.Call != nil {
		e.Call.encode(o)
	}
	codec.Member(o, "response", e.Response)
	codec.Member(o, "error", e.Error)
	o.Bool("unsent", e.Unsent)
	o.Bool("interrupted", e.Interrupted)
	o.Text("expression_error", e.ExpressionError)
	o.Int("status", int64(e.Status))
	o.Text("class", string(e.Class))
	o.Text("rule", e.Rule)
	o.Bool("may_have_applied", e.MayHaveApplied)
	o.Text("budget", string(e.Budget))
	o.Bool("budget_spent", e.BudgetSpent)
}

func (e *Event) encodeDecision(o *codec.Object) {
	o.Time("due", e.Due)
	o.Bool("ticket", e.Ticket)
	o.Text("cause", e.Cause)
	o.Time("not_before", e.NotBefore)
	o.Time("give_up_at", e.GiveUpAt)
	o.Text("outcome_id", e.OutcomeID)
	o.Text("reason", string(e.Reason))
	o.Text("message", e.Message)
	o.Time("forget_at", e.ForgetAt)
	o.Text("remote_id", e.RemoteID)
}

func (e *Event) encodeRare(o *codec.Object) {
	o.Text("resource", e.Resource)
	codec.Member(o, "findings", e.Findings)
	o.Int("absences", int64(e.Absences))
	codec.MemberIf(o, "moves", &e.Moves, len(e.Moves) > 0)
	codec.Member(o, "fresh", e.Fresh)
	o.Bool("ambiguous", e.Ambiguous)
	o.Text("new_key", e.NewKey)
	e.encodeEvidence(o)
	codec.Member(o, "breaker", e.Breaker)
	o.Text("credential", e.Credential)
	codec.Member(o, "slots", e.Slots)
	codec.Member(o, "command", e.Command)
	o.Text("letter", e.Letter)
	codec.Member(o, "replay", e.Replay)
	codec.Member(o, "delivery", e.Delivery)
	o.Text("handler", e.Handler)
	codec.Member(o, "memo", e.Memo)
	codec.Member(o, "claim", e.Claim)
	codec.Member(o, "relay", e.Relay)
	codec.Member(o, "gap", e.Gap)
}

func (e *Event) encodeEvidence(o *codec.Object) {
	o.Bool("final", e.Final)
	o.Bool("unprovable", e.Unprovable)
	o.Bool("no_record", e.NoRecord)
	o.Time("busy_until", e.BusyUntil)
	o.Text("origin", e.Origin)
	codec.Member(o, "provenance", e.Provenance)
	codec.Member(o, "credit", e.Credit)
	codec.Member(o, "check", e.Check)
	codec.Member(o, "confirmation", e.Confirmation)
	codec.Member(o, "upgrade", e.Upgrade)
}

func (a *Arrival) encode(o *codec.Object) {
	o.Open("arrival")
	o.Open("source")
	o.AlwaysText("topic", a.Source.Topic)
	o.AlwaysInt("partition", int64(a.Source.Partition))
	o.AlwaysInt("offset", a.Source.Offset)
	o.Close()
	o.Text("topic_id", a.TopicID)
	o.Text("type", a.Type)
	codec.MemberIf(o, "trace", &a.Trace, a.Trace != Trace{})
	o.Text("method", a.Method)
	o.Text("path", a.Path)
	o.Text("fingerprint", a.Fingerprint)
	o.Text("order_key", a.OrderKey)
	o.Text("group", a.Group)
	o.Bool("safe", a.Safe)
	o.Bool("has_metadata", a.HasMetadata)
	o.Bool("replace", a.Replace)
	codec.MemberIf(o, "metadata", &a.Metadata, a.Metadata != nil)
	codec.MemberIf(o, "raw_base64", &a.Raw, a.Raw != nil)
	o.Int("size", int64(a.Size))
	o.Bool("stray", a.Stray)
	o.Close()
}

func (c *Call) encode(o *codec.Object) {
	o.Open("call")
	o.AlwaysTime("send_by", c.SendBy)
	o.AlwaysTime("deadline", c.Deadline)
	o.Bool("safe", c.Safe)
	o.Time("repeat_until", c.RepeatUntil)
	o.Text("key", c.Key)
	o.Bool("probe", c.Probe)
	o.Bool("pause_probe", c.PauseProbe)
	o.Text("pool", c.Pool)
	codec.MemberIf(o, "breaker", &c.Breaker, c.Breaker != Gate{})
	codec.Member(o, "limit", c.Limit)
	o.Int("slot", c.Slot)
	o.Bool("creates", c.Creates)
	o.Text("resource", c.Resource)
	o.Text("origin", c.Origin)
	o.Text("key_header", c.KeyHeader)
	codec.Member(o, "provenance", c.Provenance)
	o.Text("lookup", c.Lookup)
	o.Close()
}
