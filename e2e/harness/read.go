package harness

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/retrytopic"
)

// Read returns what a topic holds now, by partition and then by offset.
func (tp *Topics) Read(topic string) (records []*kgo.Record) {
	tp.t.Helper()
	ctx, cancel := context.WithTimeout(tp.t.Context(), Patience)
	defer cancel()
	starts, ends := tp.offsets(ctx, tp.Admin().ListStartOffsets, topic), tp.offsets(ctx, tp.Admin().ListEndOffsets, topic)
	unread := map[int32]kgo.Offset{}
	for partition, end := range ends {
		if starts[partition] < end {
			unread[partition] = kgo.NewOffset().AtStart()
		}
	}
	if len(unread) == 0 {
		return nil
	}
	client := tp.newClient(kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{topic: unread}), kgo.KeepControlRecords())
	defer client.Close()
	for left := len(unread); left > 0; {
		fetches := client.PollFetches(ctx)
		if ctx.Err() != nil {
			tp.t.Fatalf("reading %s: %v", topic, fetches.Err())
		}
		for record := range fetches.RecordsAll() {
			if record.Offset < ends[record.Partition] && !record.Attrs.IsControl() {
				records = append(records, record)
			}
			if record.Offset == ends[record.Partition]-1 {
				left--
			}
		}
	}
	slices.SortStableFunc(records, func(a, b *kgo.Record) int { return cmp.Compare(a.Partition, b.Partition) })
	return records
}

func (tp *Topics) offsets(ctx context.Context, list func(context.Context, ...string) (kadm.ListedOffsets, error), topic string) map[int32]int64 {
	tp.t.Helper()
	var listed kadm.ListedOffsets
	var err error
	if !poll(func() bool {
		listed, err = list(ctx, topic)
		err = cmp.Or(err, listed.Error())
		return err == nil
	}) {
		tp.t.Fatalf("listing the offsets of %s: %v", topic, err)
	}
	offsets := map[int32]int64{}
	listed.Each(func(o kadm.ListedOffset) { offsets[o.Partition] = o.Offset })
	return offsets
}

// Events returns the events that count, shard after shard.
func (tp *Topics) Events() (valid []*events.Event) {
	tp.t.Helper()
	logs := map[int32]*events.Log{}
	for _, record := range tp.Read(tp.Names.Events()) {
		if logs[record.Partition] == nil {
			logs[record.Partition] = &events.Log{}
		}
		step, err := logs[record.Partition].Read(record.Offset, record.Value)
		if err != nil {
			tp.t.Fatal(err)
		}
		valid = append(valid, step...)
	}
	return valid
}

// Select returns the events about an id, or any if that is empty, that have one of the types, if some are given.
func Select(all []*events.Event, id string, types ...events.Type) []*events.Event {
	return slices.DeleteFunc(slices.Clone(all), func(e *events.Event) bool {
		return id != "" && e.ID != id || len(types) > 0 && !slices.Contains(types, e.Type)
	})
}

// WaitEvents waits until Select finds at least count events in the log, and returns them.
func (tp *Topics) WaitEvents(count int, id string, types ...events.Type) (found []*events.Event) {
	tp.t.Helper()
	if !poll(func() bool { found = Select(tp.Events(), id, types...); return len(found) >= count }) {
		tp.t.Fatalf("the log has %d events %q about %q, want %d", len(found), types, id, count)
	}
	return found
}

// Letters returns what the DLQ topic holds now, read as a user's program would.
func (tp *Topics) Letters() (letters []dlqtopic.Letter) {
	tp.t.Helper()
	for _, record := range tp.Read(tp.Names.DLQ()) {
		var letter dlqtopic.Letter
		if err := json.Unmarshal(record.Value, &letter); err != nil {
			tp.t.Fatalf("dlq[%d] offset %d: %v", record.Partition, record.Offset, err)
		}
		letters = append(letters, letter)
	}
	return letters
}

// WaitLetters waits until the DLQ topic holds at least count records, and returns all.
func (tp *Topics) WaitLetters(count int) (letters []dlqtopic.Letter) {
	tp.t.Helper()
	if !poll(func() bool { letters = tp.Letters(); return len(letters) >= count }) {
		tp.t.Fatalf("the DLQ topic holds %d dead letters, want %d", len(letters), count)
	}
	return letters
}

// Tickets returns what the tier of a delay holds now.
func (tp *Topics) Tickets(delay time.Duration) (tickets []retrytopic.Ticket) {
	tp.t.Helper()
	for _, record := range tp.Read(tp.Names.Tier(delay)) {
		ticket, err := retrytopic.DecodeTicket(record.Value)
		if err != nil {
			tp.t.Fatal(err)
		}
		tickets = append(tickets, ticket)
	}
	return tickets
}
