package router

import (
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/placement"
	"github.com/recourse-engine/recourse/internal/state"
)

// stubBytes is how much of an oversized record goes on.
const stubBytes = 4 << 10

// derivedSource stands as the topic of operations that shards have made, followed by
// any webhook source. Its partitions are the shards, and its offsets count each one's forwarded records.
const derivedSource = string(core.Derived)

// Route returns the inbox records for a chunk of the operations topic.
func Route(to inbox.Topic, shards int, topicID string, chunk []*kgo.Record) ([]*kgo.Record, error) {
	return route(to, shards, topicID, core.Produced, chunk)
}

// Forward returns the inbox records for a shard's own operations, of which the first has the number given.
func Forward(to inbox.Topic, shards int, from int32, first int64, outputs []state.Output) ([]*kgo.Record, error) {
	chunk := make([]*kgo.Record, len(outputs))
	for i, output := range outputs {
		chunk[i] = &kgo.Record{
			Topic: derivedSource, Partition: from, Offset: first + int64(i), Value: output.Value, Headers: kafka.TraceHeaders(output.Trace),
		}
		if output.Key != "" {
			chunk[i].Topic += "/" + output.Key
		}
	}
	return route(to, shards, derivedSource, core.Derived, chunk)
}

// route has each record name the one before it from the same partition to the
// same shard, since the producer carries on after a record that fails and the
// shard must notice the hole.
func route(to inbox.Topic, shards int, topicID string, via core.Via, chunk []*kgo.Record) ([]*kgo.Record, error) {
	type path struct{ partition, shard int32 }
	previous := map[path]int64{}
	routed := make([]*kgo.Record, 0, len(chunk))
	for _, record := range chunk {
		if record.Attrs.IsControl() {
			continue
		}
		in, shard := submitted(record, topicID, via), shardOf(record, shards, via)
		if last, ok := previous[path{record.Partition, shard}]; ok && last < record.Offset {
			in.Previous = last
		}
		previous[path{record.Partition, shard}] = record.Offset
		out, err := to.Operation(shard, &in)
		if err != nil {
			return nil, err
		}
		routed = append(routed, out)
	}
	return routed, nil
}

func shardOf(record *kgo.Record, shards int, via core.Via) int32 {
	if via == core.Delivered {
		return placement.OfKey(record.Key, shards)
	}
	if destination, tenant, ok := events.PeekLane(record.Value); ok {
		return placement.OfLane(destination, tenant, shards)
	}
	return placement.OfPosition(record.Partition, record.Offset, shards)
}

func submitted(record *kgo.Record, topicID string, via core.Via) core.Submitted {
	in := core.Submitted{
		Source:  events.Source{Topic: record.Topic, Partition: record.Partition, Offset: record.Offset},
		TopicID: topicID, Previous: -1, Via: via, Record: record.Value, Trace: kafka.TraceOf(record), ProducedAt: record.Timestamp,
	}
	limit := events.MaxOperationBytes
	if via == core.Delivered {
		limit = inbox.MaxDeliveryBytes
	} else {
		in.Record = withoutCredentials(in.Record)
	}
	if len(record.Value) > limit {
		readable, _ := events.ParseOperation(record.Value)
		in.Record, in.Oversized = in.Record[:min(len(in.Record), stubBytes)], &core.Oversized{Identity: readable.Identity(), Size: len(record.Value)}
	}
	return in
}
