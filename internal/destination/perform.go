package destination

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/credential"
	"github.com/recourse-engine/recourse/internal/policy"
)

// The names in Verdict.Rule of the reasons not to send a call.
const (
	ruleReconfigured = "default:reconfigured"
	ruleBadRequest   = "default:bad_request"
	ruleNoCredential = "default:no_credential"
	ruleTemplate     = "lookup:template"
)

// Perform makes the call, as at most one request to the API, and classifies
// its result. Call.Timeout covers the wait for a credential too, so nothing
// leaves after the deadline that the log knows of.
func (s *Set) Perform(ctx context.Context, call policy.Call) policy.Verdict {
	d, r, err := s.resolve(&call)
	if err == nil {
		err = r.stillAllows(call)
	}
	if err != nil {
		return classify.NotSent(events.ClassTransient, ruleReconfigured, err)
	}
	outline, err := r.outline(call)
	if err != nil {
		verdict := classify.NotSent(events.ClassTransient, ruleTemplate, err)
		verdict.ExpressionError = verdict.Error.Message
		return verdict
	}
	request, err := d.request(r, call, outline)
	if err != nil {
		return classify.NotSent(events.ClassPermanent, ruleBadRequest, err)
	}
	if deadline, has := ctx.Deadline(); call.Timeout > 0 && (!has || time.Until(deadline) > call.Timeout) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, call.Timeout)
		defer cancel()
	}
	return d.send(ctx, r, call, request)
}

// Explain classifies a result as Perform would, and sends nothing.
func (s *Set) Explain(call policy.Call, result caller.Result, now time.Time) policy.Verdict {
	_, r, err := s.resolve(&call)
	if err != nil {
		return classify.NotSent(events.ClassTransient, ruleReconfigured, err)
	}
	return r.classifier.Classify(call, result, now, nil)
}

// Lookup returns the request that a call of KindLookup stands for, and sends nothing.
func (s *Set) Lookup(call policy.Call) (*events.Operation, error) {
	_, r, err := s.resolve(&call)
	if err == nil {
		err = r.stillAllows(call)
	}
	if err != nil {
		return nil, err
	}
	return r.outline(call)
}

// resolve finds a call's route, and gives the call the values of its wildcards.
func (s *Set) resolve(call *policy.Call) (*destination, *route, error) {
	op := call.Operation
	d := s.byName[op.Destination]
	if d == nil {
		return nil, nil, fmt.Errorf("destination %q is not in the configuration", op.Destination)
	}
	r := d.routes.match(op.Method, withoutQuery(op.Path))
	call.Params = r.pattern.params(op.Path)
	return d, r, nil
}

// stillAllows catches a reload between the logging of a call and its sending.
func (r *route) stillAllows(call policy.Call) error {
	op := call.Operation
	if call.Kind == policy.KindLookup && r.lookup == nil {
		return errors.New("the route no longer has reconcile")
	}
	if call.Scope != "" && call.Scope != r.policy(op.Method).CallScope(call.Kind) {
		return errors.New("the url, the idempotency header or the lookup has changed since the call was logged")
	}
	return nil
}

func (d *destination) send(ctx context.Context, r *route, call policy.Call, request caller.Request) policy.Verdict {
	tenant := call.Operation.Tenant
	grant, err := d.credentials.Get(ctx, tenant)
	if err != nil {
		return d.withoutCredential(tenant, err)
	}
	overlay(request.Header, grant.Header)
	if d.signer != nil && call.Kind == policy.KindAttempt {
		d.signer.Sign(request.Header, call.Key, time.Now(), request.Body)
	}
	result := d.client.Do(ctx, request)
	verdict := r.classifier.Classify(call, result, time.Now(), grant.Secrets)
	verdict.Credential = grant.Digest
	if call.Errand {
		verdict.Answer = &policy.Answer{Status: result.Status, Header: result.Header, Body: result.Body, Truncated: result.Truncated}
	}
	if result.Status != 0 {
		verdict.Renewed = d.credentials.Answered(tenant, grant, verdict.Class == events.ClassPersistentRecoverable)
	}
	return verdict
}

func (d *destination) withoutCredential(tenant string, err error) policy.Verdict {
	class := events.ClassTransient
	if errors.Is(err, credential.ErrUnusable) {
		class = events.ClassPersistentRecoverable
	}
	verdict := classify.NotSent(class, ruleNoCredential, err)
	verdict.NoCredential, verdict.Credential = true, d.credentials.Digest(tenant)
	return verdict
}
