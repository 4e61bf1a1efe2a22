package events

// Type says what an Event records.
type Type string

// Events about a record on the operations topic.
const (
	// OperationAccepted takes the identity and holds the payload.
	OperationAccepted  Type = "operation_accepted"
	OperationDuplicate Type = "operation_duplicate"
	OperationRejected  Type = "operation_rejected"
	// OperationUnblocked says that the operation before it under its order key has ended.
	OperationUnblocked Type = "operation_unblocked"
	// OperationDue ends a wait and puts the operation in its lane's queue.
	OperationDue Type = "operation_due"
	// OperationRequeued puts it back in the queue without a wait of its own.
	OperationRequeued Type = "operation_requeued"
	// OperationForgotten frees the identity at the end of its retention.
	OperationForgotten Type = "operation_forgotten"
	// OperationRetained keeps the identity past the time that was set, since the retention has been raised.
	OperationRetained Type = "operation_retained"
	// KeyForgotten drops the idempotency key of a forgotten identity, long after the API has.
	KeyForgotten Type = "key_forgotten"
	// OperationReplaced ends an operation that cannot have applied. The OperationAccepted that follows takes its place.
	OperationReplaced Type = "operation_replaced"
	RetryScheduled    Type = "retry_scheduled"
	DeadLettered      Type = "dead_lettered"
)

// Events about a call. A start is in the log before the request leaves, and a
// failure is followed by its FailureClassified.
const (
	AttemptStarted    Type = "attempt_started"
	AttemptSucceeded  Type = "attempt_succeeded"
	AttemptFailed     Type = "attempt_failed"
	LookupStarted     Type = "lookup_started"
	LookupSucceeded   Type = "lookup_succeeded"
	LookupFailed      Type = "lookup_failed"
	RefreshStarted    Type = "refresh_started"
	RefreshSucceeded  Type = "refresh_succeeded"
	RefreshFailed     Type = "refresh_failed"
	FailureClassified Type = "failure_classified"
	// CallAbandoned takes back a start: the attempt was never sent, or the
	// answer to a read was lost with its node.
	CallAbandoned Type = "call_abandoned"
)

// Events of reconciliation.
const (
	LookupScheduled Type = "lookup_scheduled"
	// RemoteIDsMoved frees a remote id by giving earlier lookups other ids that they saw.
	RemoteIDsMoved      Type = "remote_ids_moved"
	OperationReconciled Type = "operation_reconciled"
	AbsenceProven       Type = "absence_proven"
	// SuccessIdentified ends the lookups of an operation that has succeeded: the search for its
	// remote id, with or without one, or a check.
	SuccessIdentified Type = "success_identified"
	// LookupChecked is about a destination, and holds a Check.
	LookupChecked Type = "lookup_checked"
)

// Events of confirmation by webhook. Each holds the Confirmation.
const (
	// ConfirmationForwarded sends it from the delivery's shard to the operation's.
	ConfirmationForwarded Type = "confirmation_forwarded"
	// ConfirmationNoted keeps it until the operation's call in flight has ended.
	ConfirmationNoted Type = "confirmation_noted"
	// ConfirmationIgnored is about a lane, in which it names no operation in doubt.
	ConfirmationIgnored Type = "confirmation_ignored"
	OperationConfirmed  Type = "operation_confirmed"
)

// Events about a lane or a destination.
const (
	BreakerChanged Type = "breaker_changed"
	LaneThrottled  Type = "lane_throttled"
	LanePaused     Type = "lane_paused"
	LaneResumed    Type = "lane_resumed"
	// SlotsGranted and SlotsReleased keep a destination-wide rate limit.
	SlotsGranted  Type = "slots_granted"
	SlotsReleased Type = "slots_released"
)

// Events of operators' commands. So are LanePaused, LaneResumed and
// OperationAccepted where they carry a Command.
const (
	CommandRefused      Type = "command_refused"
	DeadLetterReplayed  Type = "dead_letter_replayed"
	DeadLetterDiscarded Type = "dead_letter_discarded"
	DeadLetterResolved  Type = "dead_letter_resolved"
	OperationCancelled  Type = "operation_cancelled"
	LaneReset           Type = "lane_reset"
)

// Events about a webhook delivery.
const (
	// WebhookAccepted takes the event's key and holds the delivery.
	WebhookAccepted  Type = "webhook_accepted"
	WebhookDuplicate Type = "webhook_duplicate"
	// WebhookRepeated passes over a second copy of one delivery on the webhooks topic.
	WebhookRepeated Type = "webhook_repeated"
	// WebhookFailed holds a delivery whose key could not be computed.
	WebhookFailed Type = "webhook_failed"
	// WebhookHandled holds the operation that one handler made of it.
	WebhookHandled     Type = "webhook_handled"
	WebhookReprocessed Type = "webhook_reprocessed"
	WebhookForgotten   Type = "webhook_forgotten"
	// ReprocessingStarted and ReprocessingFinished enclose a run over stored deliveries.
	ReprocessingStarted  Type = "reprocessing_started"
	ReprocessingFinished Type = "reprocessing_finished"
)

// Events of alerts and audits.
const (
	AlertRaised  Type = "alert_raised"
	AlertCleared Type = "alert_cleared"
	// AlertNoted keeps something for a digest, or sends one.
	AlertNoted    Type = "alert_noted"
	DriftFound    Type = "drift_found"
	AuditFinished Type = "audit_finished"
	// ErrandQueued and ErrandEnded enclose one read of an audit, which starts as a lookup does.
	ErrandQueued Type = "errand_queued"
	ErrandEnded  Type = "errand_ended"
)

// Events about the shard itself.
const (
	// ShardClaimed starts an epoch, and fences every earlier owner.
	ShardClaimed Type = "shard_claimed"
	// RelayAdvanced says how far outcomes or dead letters have been published.
	RelayAdvanced Type = "relay_advanced"
	// SnapshotTaken names a whole snapshot, behind which the log may be trimmed.
	SnapshotTaken Type = "snapshot_taken"
	// SourceGap reports records that left the operations topic unread.
	SourceGap Type = "source_gap"
	// FormatUpgraded holds the Upgrade of a destination that has state of format 1.
	FormatUpgraded Type = "format_upgraded"
	// LaneUpgraded indexes a lane's operations of format 1 whose remote ids are not known.
	LaneUpgraded Type = "lane_upgraded"
)
