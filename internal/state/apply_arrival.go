package state

import (
	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

func (v *View) applyAccepted(e *events.Event) {
	arrival := e.Arrival
	op := edit(v, identityKey(prefixOperation, e.Identity), zero[Operation])
	if op.Status != "" {
		inconsistent("an identity is accepted twice")
	}
	*op = Operation{
		Identity: e.Identity, Type: arrival.Type, Source: arrival.Source, Fingerprint: arrival.Fingerprint,
		AcceptedAt: e.At, Status: events.StatusPending,
		Versions: op.Versions, OldKeys: append(op.OldKeys, v.dropForgottenKeys(e.Identity)...),
		Work: Work{Trace: arrival.Trace, GiveUpAt: e.GiveUpAt, NewKey: e.NewKey},
	}
	if arrival.Replace {
		op.Versions = remember(op.Versions, arrival.Fingerprint+replacing)
	}
	op.describe(arrival)
	if e.Replay != nil {
		op.Letter, op.Replayed = e.Letter, e.Replay.Reason
		op.noteAction(e)
		v.markReplaying(e)
	}
	v.putRecord(op, e.Operation)
	v.editTotals(e.Destination).DedupKeys++
	v.enter(op, e)
	v.reindex(op)
}

// describe notes what scheduling needs to know of the operation's request.
func (o *Operation) describe(request *events.Arrival) {
	o.Method, o.Path, o.HasMetadata, o.OrderKey = request.Method, request.Path, request.HasMetadata, request.OrderKey
	o.Queue, o.Safe = QueueName{Group: request.Group}, request.Safe
}

// enter puts an operation behind those that share its order key, or else on its way.
func (v *View) enter(op *Operation, e *events.Event) {
	if op.NotBefore = e.NotBefore; v.joinChain(op) {
		v.wait(op, RankNew, e)
	} else {
		v.setPhase(op, Blocked)
	}
}

func (v *View) applyDuplicate(e *events.Event) {
	outcome := outcomeOfArrival(e, events.StatusDuplicate)
	outcome.Original = e.Original
	v.postOutcome(&outcome, e.Destination)
}

func (v *View) applyRejected(e *events.Event) {
	outcome := outcomeOfArrival(e, events.StatusRejected)
	outcome.MayHaveApplied = new(false)
	destination := e.Destination
	if e.Arrival.Stray {
		destination = ""
	}
	v.postOutcome(&outcome, destination)
	v.postLetter(dlqtopic.ForRejection(outcome, e), destination)
	if e.Handler != "" {
		record := v.editDelivery(e.Delivery.ID)
		record.Failed = with(record.Failed, e.Handler)
	}
}

func outcomeOf(e *events.Event, status events.Status) events.Outcome {
	return events.Outcome{
		OutcomeID: e.OutcomeID, ID: e.ID, Destination: e.Destination, Tenant: e.Tenant,
		Status: status, Reason: e.Reason, Message: e.Message, RemoteID: e.RemoteID, Final: e.Final, At: e.At,
	}
}

func outcomeOfArrival(e *events.Event, status events.Status) events.Outcome {
	outcome := outcomeOf(e, status)
	outcome.Type, outcome.Metadata, outcome.Source = e.Arrival.Type, e.Arrival.Metadata, e.Arrival.Source
	outcome.Trace = e.Arrival.Trace
	return outcome
}
