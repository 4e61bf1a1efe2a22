package shard

import (
	"context"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/writer"
	"github.com/recourse-engine/recourse/retrytopic"
)

// maxUnconfirmed bounds the tickets and mail that gather while one of their partitions is stuck.
const maxUnconfirmed = 1 << 14

// carryOut does what an append asked for, now that it is in the log and the views.
func (e *epoch) carryOut(logged *writer.Append, settings *Settings) {
	for _, call := range logged.Calls {
		if e.draining {
			e.flights.Decline(call)
			continue
		}
		e.onWire.Add(1)
		e.crew.run(func() { e.call(call, settings) })
	}
	for _, mail := range logged.Mail {
		if !e.env.Peer(mail.To).Offer(mail) {
			e.sendAndForget(inbox.Topic(e.env.Names.Inbox()).Mail(&mail))
		}
	}
	for i, event := range logged.Events {
		switch event.Type {
		case events.DeadLettered, events.OperationRejected:
			signal(e.posted[events.StreamDLQ])
		case events.WebhookHandled, events.ConfirmationForwarded, events.AlertRaised, events.AlertCleared, events.AlertNoted:
			signal(e.posted[events.StreamForward])
		case events.OperationDue:
			e.env.Metrics.WaitEnded(event.Destination, event.At.Sub(event.Due))
		}
		if event.OutcomeID != "" {
			signal(e.posted[events.StreamOutcomes])
		}
		if event.Command != nil {
			e.receipts.wake()
		}
		if event.Ticket {
			e.sendAndForget(e.env.Cascade.Record(e.index, retrytopic.TicketFor(event)))
		}
		narrate(e.log, event, logged.Events[:i])
	}
}

// call makes one call. Nothing cancels it but its own deadline: a stop, or the
// loss of the shard, would only turn an answer into doubt.
func (s *Shard) call(call core.Call, settings *Settings) {
	defer s.onWire.Add(-1)
	began := time.Now()
	if began.After(call.SendBy) {
		s.flights.Decline(call)
		return
	}
	ctx, cancel := context.WithDeadline(context.Background(), began.Add(call.Timeout))
	defer cancel()
	verdict := settings.Perform(ctx, call.Call)
	s.env.Metrics.CallEnded(call.Operation.Destination, time.Since(began))
	if digest := verdict.Credential; call.PauseProbe || verdict.Class == events.ClassPersistentRecoverable {
		verdict.Credential = s.env.HashCredential(digest)
	} else {
		verdict.Credential = ""
	}
	if call.Errand {
		s.answer(call.Operation.ID, verdict)
		verdict.Answer = nil
	}
	s.flights.Finish(call, verdict)
}

// sendAndForget is for tickets and mail, whose loss costs only time.
func (s *Shard) sendAndForget(record *kgo.Record, err error) {
	if err != nil {
		s.log.Error("a record cannot be encoded", "error", err)
		return
	}
	if s.unconfirmed.Load() >= maxUnconfirmed {
		s.env.Metrics.PublishFailed(record.Topic)
		return
	}
	s.unconfirmed.Add(1)
	s.env.Producer.Produce(context.Background(), record, func(record *kgo.Record, err error) {
		if s.unconfirmed.Add(-1); err != nil {
			s.env.Metrics.PublishFailed(record.Topic)
			s.log.Debug("a ticket or message was refused", "topic", record.Topic, "error", err)
		}
	})
}
