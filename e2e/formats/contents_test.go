package formats

import (
	"bytes"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/retrytopic"
)

const typesOfFormat1 = 57

func TestEveryKindOfRecordIsStoredAndRead(t *testing.T) {
	t.Parallel()
	stored := map[events.Type]bool{}
	for _, dir := range versions(t) {
		n := open(t, dir)
		n.offline(func() {
			n.expectContents()
			for _, e := range n.Events() {
				stored[e.Type] = true
			}
		})
	}
	if len(stored) < typesOfFormat1 {
		t.Errorf("the fixtures hold %d kinds of event, and format 1 alone has %d", len(stored), typesOfFormat1)
	}
	for _, kind := range eventTypes(t) {
		if !stored[kind] && hasFixture(events.FormatVersion) {
			t.Errorf("no fixture holds an event %s; add one as README.md says", kind)
		}
		delete(stored, kind)
	}
	for kind := range stored {
		t.Errorf("released logs hold events %s, which the source no longer names", kind)
	}
}

// eventTypes reads the constants from the source, so that a new one cannot be forgotten here.
func eventTypes(t *testing.T) (kinds []events.Type) {
	for _, file := range must(filepath.Glob("../../events/*.go"))(t) {
		for node := range ast.Preorder(must(parser.ParseFile(token.NewFileSet(), file, nil, 0))(t)) {
			if spec, ok := node.(*ast.ValueSpec); ok && fmt.Sprint(spec.Type) == "Type" {
				for _, value := range spec.Values {
					kinds = append(kinds, events.Type(must(strconv.Unquote(value.(*ast.BasicLit).Value))(t)))
				}
			}
		}
	}
	return kinds
}

// expectContents needs the broker, with the engine stopped.
func (n *node) expectContents() {
	consumed := map[int32]int64{}
	for _, record := range n.Read(n.Names.Events()) {
		event := must(events.DecodeEvent(record.Value))(n.t)
		// A field that has lost its name would be dropped in silence.
		if again := must(event.Encode())(n.t); !bytes.Equal(again, record.Value) {
			n.t.Fatalf("the event\n%s\nis read as\n%s", record.Value, again)
		}
		consumed[record.Partition] = max(consumed[record.Partition], event.Inbox)
	}

	log := n.Events()
	expectWait := func(ticket core.Ticket) {
		if !slices.ContainsFunc(log, func(e *events.Event) bool {
			return e.Ticket && e.Identity == ticket.Identity && e.Due.Equal(ticket.Due)
		}) {
			n.t.Errorf("the ticket %+v is for no wait in the log", ticket)
		}
	}
	var unread []string
	for _, record := range n.Read(n.Names.Inbox()) {
		if record.Offset < consumed[record.Partition] {
			continue
		}
		switch input := must(inbox.Decode(record))(n.t).(type) {
		case core.Submitted:
			unread = append(unread, map[core.Via]string{core.Produced: "operation", core.Delivered: "delivery", core.Derived: "derived"}[input.Via])
		case core.Ticket:
			expectWait(input)
			unread = append(unread, "ticket")
		case core.Missed:
			unread = append(unread, "gap")
		case core.Mail:
			unread = append(unread, "mail")
		}
	}
	for _, kind := range []string{"operation", "delivery", "ticket", "gap", "mail"} {
		if !slices.Contains(unread, kind) {
			n.t.Errorf("the inbox holds no unread %s, only %q", kind, unread)
		}
	}

	for _, record := range n.expectUnread(n.Names.TiersGroup(), n.Names.Tier(longTier)) {
		ticket := must(retrytopic.DecodeTicket(record.Value))(n.t)
		expectWait(core.Ticket{Identity: ticket.Identity, Due: ticket.Due})
	}
	n.expectUnread(n.Names.RouterGroup(), n.Names.Operations())
	n.expectUnread(n.Names.RouterGroup(), n.Names.Webhooks())
	if ended := slices.DeleteFunc(slices.Clone(log), func(e *events.Event) bool { return e.OutcomeID == "" }); len(ended) <= len(n.Published) {
		n.t.Error("no outcome is left in the outbox")
	}
	if taken := harness.Select(log, "", events.SnapshotTaken); len(taken) != n.Shards {
		n.t.Errorf("the log names %d snapshots, want one for each shard", len(taken))
	}
}

func (n *node) expectUnread(group, topic string) []*kgo.Record {
	records := n.unread(group, topic)
	if len(records) == 0 {
		n.t.Errorf("%s holds nothing unread", topic)
	}
	return records
}

// unread returns the records that a group has not committed.
func (n *node) unread(group, topic string) []*kgo.Record {
	commits := must(n.Admin().FetchOffsets(n.t.Context(), group))(n.t)
	return slices.DeleteFunc(n.Read(topic), func(record *kgo.Record) bool { return record.Offset < commits[topic][record.Partition].At })
}
