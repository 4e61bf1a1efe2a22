package shard

import (
	"context"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/relay"
	"github.com/recourse-engine/recourse/internal/snapshot"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/writer"
	"github.com/recourse-engine/recourse/projector"
)

// credentialCheck is how often paused lanes' credentials are looked at.
const credentialCheck = 500 * time.Millisecond

// epoch is a shard while one claim lasts. One goroutine runs it.
type epoch struct {
	*Shard
	writer   *writer.Writer
	settings *Settings
	// appends are those in flight, oldest first.
	appends  []sentAppend
	inbox    chan []*kgo.Record
	progress inboxProgress
	// posted wakes each stream's relay.
	posted      map[events.Stream]chan struct{}
	draining    bool
	credentials time.Time
}

type sentAppend struct {
	records []*kgo.Record
	done    <-chan error
	// settings is the configuration that its calls were decided under, and must be made under.
	settings *Settings
}

// runEpoch returns nil once it has drained.
func (s *Shard) runEpoch(ctx context.Context, store *projector.Store, drain <-chan struct{}) error {
	e := &epoch{Shard: s, settings: s.env.Settings(), inbox: make(chan []*kgo.Record), posted: map[events.Stream]chan struct{}{}}
	w, position, err := s.recover(ctx, store, e.settings)
	if err != nil {
		return err
	}
	e.writer, e.progress = w, inboxProgress{watermarks: s.env.Watermarks, shard: s.index, consumed: position.Inbox}
	defer w.Close()

	ctx, fail := context.WithCancelCause(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer fail(nil)
	s.mailbox.take()
	helpers.Go(func() { fail(e.readInbox(ctx, position)) })
	for _, r := range s.relays {
		e.posted[r.Stream] = make(chan struct{}, 1)
		work := relay.Epoch{
			Store: store, Outbox: *position.Outbox(r.Stream), Posted: e.posted[r.Stream], Hurry: drain,
			Report: func(progress events.Progress) { s.mailbox.put(core.Published(progress)) },
		}
		helpers.Go(func() { fail(r.Run(ctx, work)) })
	}
	keeper := &snapshot.Keeper{Shelf: s.shelf(), Settings: s.env.Snapshots, Producer: s.env.Producer, Store: store, Do: s.Do, Log: s.log}
	helpers.Go(func() { fail(keeper.Run(ctx)) })
	s.setPhase(Serving, nil)
	s.log.Debug("serving", "epoch", position.Epoch)
	return e.serve(ctx, drain)
}

func (e *epoch) serve(ctx context.Context, drain <-chan struct{}) error {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for !e.draining || !e.writer.Idle() {
		var acknowledged <-chan error
		if len(e.appends) > 0 {
			acknowledged = e.appends[0].done
		}
		// With the pipeline full, inputs wait where they are and make the next append larger.
		var records <-chan []*kgo.Record
		var results, mail <-chan struct{}
		var due <-chan time.Time
		if e.writer.HasRoom() {
			results, mail = e.flights.Changed(), e.mailbox.changed
			if !e.draining {
				timer.Reset(time.Until(e.nextWake()))
				records, due = e.inbox, timer.C
			}
		}

		var err error
		var read []*kgo.Record
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-drain:
			e.draining, drain = true, nil
			e.writer.Drain()
		case err = <-acknowledged:
			err = e.acknowledge(err)
		case read = <-records:
		case <-results:
		case <-mail:
		case <-due:
		}
		if err == nil && e.writer.HasRoom() {
			err = e.step(read)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *epoch) nextWake() time.Time {
	if e.writer.HasPausedLanes() {
		return state.Sooner(e.writer.NextWake(), e.credentials)
	}
	return e.writer.NextWake()
}

// step decides on every input at hand, and sends the result off as one append.
func (e *epoch) step(read []*kgo.Record) error {
	if read == nil && !e.draining {
		select {
		case read = <-e.inbox:
		default:
		}
	}
	now := time.Now()
	for _, input := range e.localInputs(now) {
		if err := e.writer.Decide(input, now); err != nil {
			return err
		}
	}
	for _, record := range read {
		if err := e.consume(record, now); err != nil {
			return err
		}
	}
	if caughtUp, ok := e.progress.reached(); ok {
		if err := e.writer.Decide(caughtUp, now); err != nil {
			return err
		}
	}
	next, err := e.writer.Flush(time.Now())
	if err != nil {
		return err
	}
	if e.writer.AwaitsCatchUp() {
		e.progress.want()
	}
	if next != nil {
		e.send(next)
	}
	return nil
}

func (e *epoch) send(next *writer.Append) {
	sent := sentAppend{records: make([]*kgo.Record, len(next.Records)), settings: e.settings}
	topic := e.env.Names.Events()
	for i, value := range next.Records {
		sent.records[i] = &kgo.Record{Topic: topic, Partition: e.index, Value: value}
		if id := next.Events[i].ID; id != "" {
			sent.records[i].Key = []byte(id)
		}
	}
	sent.done = kafka.Send(e.env.LogProducer, sent.records...)
	e.appends = append(e.appends, sent)
}

func (e *epoch) localInputs(now time.Time) []core.Input {
	inputs := e.mailbox.take()
	if settings := e.env.Settings(); settings != e.settings {
		e.settings, inputs = settings, append(inputs, core.Reconfigured{Routes: settings.Destinations, Webhooks: settings.Webhooks})
	}
	if !now.Before(e.credentials) {
		e.credentials = now.Add(credentialCheck)
		for _, lane := range e.writer.PausedLanes() {
			inputs = append(inputs, core.Credential{Lane: lane, Hash: e.env.HashCredential(e.settings.Destinations.Credential(lane.Destination, lane.Tenant))})
		}
	}
	return inputs
}

func (e *epoch) acknowledge(err error) error {
	sent := e.appends[0]
	if err != nil {
		e.env.Metrics.PublishFailed(e.env.Names.Events())
		return err
	}
	offsets := make([]int64, len(sent.records))
	for i, record := range sent.records {
		offsets[i] = record.Offset
	}
	logged, err := e.writer.Acknowledge(offsets)
	if err != nil {
		return err
	}
	e.appends[0], e.appends = sentAppend{}, e.appends[1:]
	e.carryOut(logged, sent.settings)
	return nil
}
