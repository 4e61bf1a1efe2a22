package state

import "github.com/recourse-engine/recourse/events"

// Position is how far a shard's state has got, in its log, inbox and outputs.
type Position struct {
	// Next is the offset after the last event applied; zero before the first.
	Next  int64 `json:"next"`
	Epoch int64 `json:"epoch"`
	// Inbox is the offset of the first inbox record not yet consumed.
	Inbox   int64  `json:"inbox"`
	InboxID string `json:"inbox_id"`
	Shards  int    `json:"shards"`
	// Format is zero until the first event in format 2.
	Format int `json:"format,omitzero"`

	Outcomes Outbox `json:"outcomes"`
	DLQ      Outbox `json:"dlq"`
	Forward  Outbox `json:"forward"`
	// Missed counts the records that left the operations topic unread.
	Missed int64 `json:"missed,omitzero"`
	// Serial is the last number given to a queue.
	Serial int64 `json:"serial"`
}

// Outbox returns the position of one of the shard's outputs.
func (p *Position) Outbox(stream events.Stream) *Outbox {
	switch stream {
	case events.StreamDLQ:
		return &p.DLQ
	case events.StreamForward:
		return &p.Forward
	default:
		return &p.Outcomes
	}
}

// Streams lists a shard's outputs.
var Streams = []events.Stream{events.StreamOutcomes, events.StreamDLQ, events.StreamForward}

// Unpublished counts the outputs that the log does not know to be published.
func (p *Position) Unpublished() (n int64) {
	for _, stream := range Streams {
		n += p.Outbox(stream).Count - p.Outbox(stream).Published
	}
	return n
}

// Log returns a reader for the events that follow the position.
func (p *Position) Log() *events.Log {
	if p.Next == 0 {
		return &events.Log{}
	}
	return events.ResumeLog(p.Epoch, p.Next-1)
}

// Position returns the view's position.
func (v *View) Position() Position { return v.position }

// Mark returns the last offset that the shard took from a partition of the
// operations topic, or -1.
func (v *View) Mark(topicID string, partition int32) int64 {
	return v.offsetAt(sourceKey(prefixMark, topicID, partition))
}

// GapEnd returns the first offset after the partition's last reported gap, or -1.
func (v *View) GapEnd(topicID string, partition int32) int64 {
	return v.offsetAt(sourceKey(prefixGap, topicID, partition))
}

func (v *View) offsetAt(key string) int64 {
	if offset := load[int64](v, key); offset != nil {
		return *offset
	}
	return -1
}

func (v *View) applyGap(gap *events.Gap) {
	end := edit(v, sourceKey(prefixGap, gap.TopicID, gap.Source.Partition), zero[int64])
	v.position.Missed += gap.Next - max(*end, gap.Source.Offset)
	*end = gap.Next
}
