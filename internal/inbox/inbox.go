// Package inbox is the format of the records on a shard's inbox. A header names
// each record's kind. An operation's value is the user's record, untouched.
package inbox

import (
	"fmt"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/retrytopic"
)

const (
	kindHeader    = retrytopic.KindHeader
	versionHeader = "v"
	originHeader  = "origin"

	kindOperation = "operation"
	kindGap       = "gap"
	kindMail      = "mail"
)

// MaxDeliveryBytes bounds an encoded webhook delivery.
const MaxDeliveryBytes = 2 << 20

var version = []byte(strconv.Itoa(events.FormatVersion))

// Topic is the name of an inbox topic. Its methods make records for it.
type Topic string

// origin is a core.Submitted without its record.
type origin struct {
	events.Source
	Via       core.Via        `json:"via,omitempty"`
	Trace     events.Trace    `json:"trace,omitzero"`
	TopicID   string          `json:"topic_id"`
	Previous  int64           `json:"previous"`
	Oversized *core.Oversized `json:"oversized,omitzero"`
	// ProducedAt is in Unix milliseconds. Format 1 has none.
	ProducedAt int64 `json:"at,omitzero"`
}

// producedAt is never later than the routing, so a producer's fast clock cannot carry a copy past its retention.
func (o *origin) producedAt(routed time.Time) time.Time {
	if produced := time.UnixMilli(o.ProducedAt); o.ProducedAt > 0 && produced.Before(routed) {
		return produced.UTC()
	}
	return routed.UTC()
}

func (t Topic) record(shard int32, kind string, value []byte, more ...kgo.RecordHeader) *kgo.Record {
	headers := append(make([]kgo.RecordHeader, 0, 2+len(more)),
		kgo.RecordHeader{Key: kindHeader, Value: []byte(kind)}, kgo.RecordHeader{Key: versionHeader, Value: version})
	return &kgo.Record{Topic: string(t), Partition: shard, Value: value, Headers: append(headers, more...)}
}

func encoded[T any](t Topic, shard int32, kind string, content *T) (*kgo.Record, error) {
	value, err := codec.Marshal(content)
	return t.record(shard, kind, value), err
}

// Operation carries an operation or a webhook delivery.
func (t Topic) Operation(shard int32, in *core.Submitted) (*kgo.Record, error) {
	header, err := codec.Marshal(&origin{
		Via: in.Via, Trace: in.Trace, Source: in.Source, TopicID: in.TopicID,
		Previous: in.Previous, Oversized: in.Oversized, ProducedAt: max(in.ProducedAt.UnixMilli(), 0),
	})
	return t.record(shard, kindOperation, in.Record, kgo.RecordHeader{Key: originHeader, Value: header}), err
}

// Gap carries the report of records that were missed.
func (t Topic) Gap(shard int32, gap *events.Gap) (*kgo.Record, error) {
	return encoded(t, shard, kindGap, gap)
}

// Mail carries a message to another shard.
func (t Topic) Mail(mail *core.Mail) (*kgo.Record, error) {
	return encoded(t, mail.To, kindMail, mail)
}

// Decode returns a record's input. An error that is events.ErrNewerFormat must
// stop the shard; any other marks a record that the engine did not write.
func Decode(record *kgo.Record) (core.Input, error) {
	if v, _ := strconv.Atoi(string(kafka.Header(record, versionHeader))); v > events.FormatVersion {
		return nil, fmt.Errorf("inbox record %w (version %d)", events.ErrNewerFormat, v)
	}
	switch kind := string(kafka.Header(record, kindHeader)); kind {
	case kindOperation:
		var from origin
		err := codec.Unmarshal(kafka.Header(record, originHeader), &from)
		return core.Submitted{
			Via: from.Via, Trace: from.Trace, Source: from.Source, TopicID: from.TopicID,
			Previous: from.Previous, Oversized: from.Oversized, Record: record.Value, ProducedAt: from.producedAt(record.Timestamp),
		}, err
	case retrytopic.KindTicket:
		ticket, err := retrytopic.DecodeTicket(record.Value)
		return core.Ticket{Identity: ticket.Identity, Due: ticket.Due.UTC()}, err
	case kindGap:
		return decoded[core.Missed](record)
	case kindMail:
		return decoded[core.Mail](record)
	default:
		return nil, fmt.Errorf("its kind is %q; operations belong on the operations topic", kind)
	}
}

func decoded[T core.Input](record *kgo.Record) (core.Input, error) {
	var input T
	err := codec.Unmarshal(record.Value, &input)
	return input, err
}
