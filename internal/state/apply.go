package state

import (
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// Apply folds one valid event into the state. Its failures need Catch.
func (v *View) Apply(e *events.Event) {
	v.position.Next, v.position.Epoch, v.moved = e.Offset()+1, e.Epoch, true
	v.position.Inbox = max(v.position.Inbox, e.Inbox)
	if v.format = e.Version; v.format >= 2 && v.position.Format == 0 {
		v.leaveFormat1(e)
	}
	if e.ExpressionError != "" {
		v.editTotals(e.Destination).ExpressionErrors++
	}
	if e.Command != nil {
		v.keepReceipt(e)
	}
	if e.Arrival != nil && e.Arrival.TopicID != "" {
		*edit(v, sourceKey(prefixMark, e.Arrival.TopicID, e.Arrival.Source.Partition), zero[int64]) = e.Arrival.Source.Offset
	}

	switch e.Type {
	case events.ShardClaimed:
		// The first claim fixes both; later owners must agree with it.
		if v.position.Shards == 0 {
			v.position.Shards, v.position.InboxID = e.Claim.Shards, e.Claim.InboxID
		}
	case events.RelayAdvanced:
		v.applyRelayAdvanced(e.Relay)
	case events.SourceGap:
		v.applyGap(e.Gap)
	case events.BreakerChanged:
		v.applyBreakerChanged(e)
	case events.LaneThrottled:
		v.applyThrottled(e)
	case events.LanePaused:
		v.applyPaused(e)
	case events.LaneResumed:
		v.applyResumed(e)
	case events.LaneReset:
		v.applyReset(e)
	case events.SlotsGranted:
		v.applySlotsGranted(e)
	case events.SlotsReleased:
		v.applySlotsReleased(e)
	case events.LookupChecked:
		v.applyChecked(e)
	case events.RemoteIDsMoved:
		v.applyMoves(e)
	case events.OperationAccepted:
		v.applyAccepted(e)
	case events.OperationDuplicate:
		v.applyDuplicate(e)
	case events.OperationRejected:
		v.applyRejected(e)
	case events.OperationForgotten:
		v.applyForgotten(e)
	case events.KeyForgotten:
		v.dropForgottenKeys(e.Identity)
	case events.OperationReplaced:
		v.applyReplaced(e)
	case events.FormatUpgraded:
		edit(v, prefixUpgrade+e.Destination, zero[Upgrade]).Upgrade = *e.Upgrade
	case events.LaneUpgraded:
		v.applyLaneUpgraded(e)
	default:
		v.applyOperators(e)
	}
}

// applyOperators takes the events of commands, webhooks, alerts and audits.
func (v *View) applyOperators(e *events.Event) {
	switch e.Type {
	case events.CommandRefused, events.WebhookRepeated, events.ConfirmationIgnored:
	case events.DeadLetterDiscarded:
		v.applyClosed(e, events.StatusDiscarded, dlqtopic.Discarded)
	case events.DeadLetterResolved:
		v.applyClosed(e, events.StatusResolved, dlqtopic.Resolved)
	case events.WebhookAccepted:
		v.applyDelivered(e, ResultAccepted)
	case events.WebhookDuplicate:
		v.applyDelivered(e, ResultDuplicate)
	case events.WebhookFailed:
		v.applyDelivered(e, ResultFailed)
	case events.WebhookHandled:
		v.forward(e, e.Operation)
	case events.ConfirmationForwarded:
		v.applyConfirmationForwarded(e)
	case events.WebhookReprocessed:
		v.editDelivery(e.Delivery.ID).Reprocessed++
	case events.WebhookForgotten:
		v.applyWebhookForgotten(e)
	case events.AlertRaised, events.AlertCleared, events.AlertNoted, events.DriftFound, events.AuditFinished,
		events.ReprocessingStarted, events.ReprocessingFinished, events.SnapshotTaken:
		v.applyMemo(e)
	case events.ErrandQueued:
		v.applyErrand(e)
	case events.ErrandEnded:
		v.applyErrandEnded(e)
	default:
		if e.ID == "" {
			unknown(e)
		}
		op := v.editOperation(e.Identity)
		v.applyToOperation(op, e)
		v.reindex(op)
	}
}

func (v *View) applyToOperation(op *Operation, e *events.Event) {
	switch e.Type {
	case events.OperationUnblocked, events.OperationRequeued:
		v.wait(op, RankNew, e)
	case events.OperationDue:
		v.enqueue(op, op.Queue.Rank, e)
	case events.RetryScheduled:
		v.applyRetryScheduled(op, e)
	case events.DeadLettered:
		v.applyDeadLettered(op, e)
	case events.DeadLetterReplayed:
		v.applyReplayed(op, e)
	case events.OperationCancelled:
		v.applyCancelled(op, e)
	case events.OperationRetained:
		op.ForgetAt = e.ForgetAt
	case events.ConfirmationNoted:
		op.Confirmation = e.Confirmation
	case events.OperationConfirmed:
		v.applyConfirmed(op, e)

	case events.AttemptStarted, events.LookupStarted, events.RefreshStarted:
		v.applyCallStarted(op, e)
	case events.AttemptSucceeded:
		v.applyAttemptSucceeded(op, e)
	case events.LookupSucceeded:
		v.applyLookupSucceeded(op, e)
	case events.RefreshSucceeded:
		v.applyRefreshSucceeded(op, e)
	case events.LookupFailed:
		v.applyLookupFailed(op, e)
	case events.AttemptFailed, events.RefreshFailed:
		v.applyCallFailed(op, e)
	case events.FailureClassified:
		v.applyClassified(op, e)
	case events.CallAbandoned:
		v.applyAbandoned(op, e)

	case events.LookupScheduled:
		v.applyLookupScheduled(op, e)
	case events.AbsenceProven:
		v.setPhase(op, deciding)
		op.MayHaveApplied, op.Doubt, op.Search = false, nil, nil
		op.Yielded = op.Yielded || e.Ambiguous
		op.concludeLookup("it did not take effect")
		v.rekey(op, e.NewKey)
		v.makeChange(op)
	case events.OperationReconciled:
		op.Response, op.Error, op.GiveUpAt = nil, nil, e.GiveUpAt
		v.conclude(op, events.StatusSucceeded, e)
		v.applyIdentified(op, e)
	case events.SuccessIdentified:
		v.applyIdentified(op, e)
	default:
		unknown(e)
	}
}

func unknown(e *events.Event) {
	check(fmt.Errorf("event %w (type %q)", events.ErrNewerFormat, e.Type))
}

func (v *View) editOperation(identity events.Identity) *Operation {
	return edit(v, identityKey(prefixOperation, identity), func() *Operation {
		inconsistent("an event is about an operation that does not exist")
		return nil
	})
}

func (v *View) applyRetryScheduled(op *Operation, e *events.Event) {
	rank := RankRetry
	if e.Class == events.ClassThrottled {
		// It may be this very operation that the API will not take.
		rank = RankNew
	}
	op.NotBefore = time.Time{}
	v.wait(op, rank, e)
}
