package state

import (
	"slices"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// maxRemembered bounds the earlier versions and keys that an identity remembers.
const maxRemembered = 100

func remember(list []string, item string) []string {
	if item == "" || slices.Contains(list, item) {
		return list
	}
	return append(list[max(len(list)-maxRemembered+1, 0):], item)
}

// replacing marks, in Versions, a fingerprint that came with replace.
const replacing = "+"

// CurrentFingerprint is that of the request that the operation sends.
func (o *Operation) CurrentFingerprint() string {
	if o.FixedFingerprint != "" {
		return o.FixedFingerprint
	}
	return o.Fingerprint
}

// HasBeen reports whether the identity has stood for a request, now or before it was replaced.
func (o *Operation) HasBeen(fingerprint string) bool {
	return fingerprint == o.Fingerprint || fingerprint == o.FixedFingerprint || slices.Contains(o.Versions, fingerprint)
}

// HasReplaced reports whether a request has already come with replace.
func (o *Operation) HasReplaced(fingerprint string) bool {
	return slices.Contains(o.Versions, fingerprint+replacing)
}

// Replaceable reports whether the operation has ended and cannot have applied.
// One that was resolved has been dealt with, maybe by hand.
func (o *Operation) Replaceable() bool {
	return !o.MayHaveApplied && !o.Unproven &&
		(o.Status == events.StatusDeadLettered || o.Status == events.StatusCancelled || o.Status == events.StatusDiscarded)
}

// applyReplaced leaves only what the OperationAccepted of the same step takes over.
func (v *View) applyReplaced(e *events.Event) {
	op := v.editOperation(e.Identity)
	if op.Status == events.StatusDeadLettered {
		v.reopenIfFinal(op)
		v.closeLetter(op.Letter, dlqtopic.Replaced, nil)
	}
	v.unindex(op)
	*op = Operation{Versions: remember(remember(op.Versions, op.Fingerprint), op.FixedFingerprint), OldKeys: remember(op.OldKeys, op.SentKey)}
}

// unindex is for an operation that is done, and is about to go.
func (v *View) unindex(op *Operation) {
	op.ForgetAt, op.Work = time.Time{}, Work{SentKey: op.SentKey}
	v.reindex(op)
	v.editTotals(op.Destination).DedupKeys--
}

// ForgottenKeys is what stays of an identity past its retention, while the API may still answer its keys.
type ForgottenKeys struct {
	Keys  []string  `json:"keys,omitempty"`
	Until time.Time `json:"until"`
}

// ForgottenKeys returns nil unless the identity has such keys.
func (v *View) ForgottenKeys(identity events.Identity) *ForgottenKeys {
	if totals := load[Totals](v, prefixTotals+identity.Destination); totals == nil || totals.ForgottenKeys == 0 {
		return nil
	}
	return load[ForgottenKeys](v, identityKey(prefixForgottenKeys, identity))
}

func (v *View) applyForgotten(e *events.Event) {
	op := v.editOperation(e.Identity)
	if v.unindex(op); !e.ForgetAt.IsZero() {
		v.set(identityKey(prefixForgottenKeys, e.Identity), encode(&ForgottenKeys{Keys: op.OldKeys, Until: e.ForgetAt}))
		v.moveTimer(e.Identity, time.Time{}, e.ForgetAt)
		v.editTotals(e.Destination).ForgottenKeys++
	}
	v.remove(identityKey(prefixOperation, e.Identity))
}

// dropForgottenKeys returns them, if there were any.
func (v *View) dropForgottenKeys(identity events.Identity) []string {
	forgotten := v.ForgottenKeys(identity)
	if forgotten == nil {
		return nil
	}
	v.moveTimer(identity, forgotten.Until, time.Time{})
	v.remove(identityKey(prefixForgottenKeys, identity))
	v.editTotals(identity.Destination).ForgottenKeys--
	return forgotten.Keys
}
