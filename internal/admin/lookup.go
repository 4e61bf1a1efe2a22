package admin

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/redact"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// lookupRequest renders the lookup for an operation in doubt, or returns nil. The record must be
// the redacted one: a template may change a hidden value so that it is no longer recognised.
func (s *Server) lookupRequest(op *state.Operation, record []byte) *api.LookupRequest {
	if op == nil || op.Doubt == nil {
		return nil
	}
	request, err := events.ParseOperation(record)
	if err != nil {
		return nil
	}
	key := cmp.Or(op.SentKey, request.IdempotencyKey, op.NewKey, op.Key())
	if s.Redactor().Hides("idempotency_key") {
		key = redact.Mark
	}
	lookup, err := s.Lookup(policy.Call{Kind: policy.KindLookup, Operation: request, Key: key, Attempt: op.Doubt.Attempt, StartedAt: op.Doubt.StartedAt})
	if err != nil {
		return nil
	}
	target := lookup.Path
	if query := url.Values(lookup.Query).Encode(); query != "" && strings.Contains(target, "?") {
		target += "&" + query
	} else if query != "" {
		target += "?" + query
	}
	body, _ := lookup.Payload()
	hide := func(text string) string { return s.Redactor().Text(redact.Credentials(text, s.Secrets())) }
	return &api.LookupRequest{Method: cmp.Or(lookup.Method, http.MethodGet), Target: hide(target), Body: hide(string(body))}
}
