package shard

import (
	"context"
	"errors"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/router"
	"github.com/recourse-engine/recourse/internal/state"
)

// attachWait is how long a reader with no records is given to find its topic.
const attachWait = 2 * time.Second

// firstPoll is a Poll that also makes sure of the topic. A reader notices that its
// topic has been recreated only if it had found the old one, which it does in the background.
func (e *epoch) firstPoll(ctx context.Context, reader *kafka.Reader, position state.Position) ([]*kgo.Record, error) {
	for {
		bounded, cancel := context.WithTimeout(ctx, attachWait)
		records, err := reader.Poll(bounded)
		idle := bounded.Err() != nil && ctx.Err() == nil
		if cancel(); err != nil && (!idle || !errors.Is(err, context.DeadlineExceeded)) {
			return nil, err
		}
		if err = e.checkTopics(ctx, position); err == nil || errors.Is(err, errMismatch) || len(records) > 0 {
			return records, err
		}
	}
}

func (e *epoch) readInbox(ctx context.Context, position state.Position) error {
	topic := e.env.Names.Inbox()
	reader, err := e.env.Cluster.Reader(topic, e.index, position.Inbox)
	if err != nil {
		return err
	}
	defer reader.Close()
	e.env.Metrics.Lag(topic, e.index, 0)
	defer e.env.Metrics.ForgetLag(topic, e.index)
	for records, err := e.firstPoll(ctx, reader, position); ; records, err = reader.Poll(ctx) {
		if err != nil {
			return err
		}
		if len(records) == 0 {
			continue
		}
		select {
		case e.inbox <- records:
			e.env.Metrics.Lag(topic, e.index, reader.End-records[len(records)-1].Offset-1)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (e *epoch) consume(record *kgo.Record, now time.Time) error {
	input, err := inbox.Decode(record)
	if errors.Is(err, events.ErrNewerFormat) {
		return err
	}
	e.writer.Consume(record.Offset)
	e.progress.consumed = record.Offset + 1
	if err != nil {
		e.log.Warn("passing over a record in the inbox", "offset", record.Offset, "error", err)
		return nil
	}
	return e.writer.Decide(input, now)
}

// inboxProgress tells the core how far it has read the operations topic, so that it
// forgets no identity while a copy produced within its retention is on its way.
type inboxProgress struct {
	watermarks *router.Watermarks
	shard      int32
	// consumed is the offset after the last inbox record that the core has had.
	consumed int64
	// goal is kept until it is reached: a shard with a backlog would never reach the latest.
	goal *router.Watermark
	told time.Time
}

// reached returns the next input, if there is one.
func (p *inboxProgress) reached() (core.CaughtUp, bool) {
	if latest := p.watermarks.Latest(); p.goal == nil && latest.At.After(p.told) {
		p.goal = latest
	}
	if p.goal == nil || p.consumed < p.goal.Inbox[p.shard] {
		return core.CaughtUp{}, false
	}
	p.told, p.goal = p.goal.At, nil
	return core.CaughtUp{At: p.told}, true
}

// want is for a core that needs a later input than it has had.
func (p *inboxProgress) want() {
	if p.goal == nil {
		p.watermarks.Ask()
	}
}
