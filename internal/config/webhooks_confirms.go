package config

import (
	"regexp"
	"slices"

	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/credential"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/webhook"
	"github.com/recourse-engine/recourse/internal/webhook/verify"
)

func readConfirms(top yamltree.Layers, list *yamltree.Node, verifier verify.Verifier) (handlers []webhook.Handler) {
	switch entries := len(list.Items()); {
	case entries > 0 && verifier.Scheme == verify.None:
		list.Errorf("only a verified webhook may confirm an operation, and this source takes anyone's requests; give verify a scheme and a secret, or remove confirms")
	case entries > maxHandlers:
		list.Errorf("confirms has more than %d entries; merge some with || in when", maxHandlers)
	}
	for i, node := range list.Items() {
		fields := node.Fields("when", "destination", "idempotency_key", "id", "tenant", "remote_id")
		if fields.Get("when") == nil {
			node.Warn("this entry has no when, so any event that names an operation ends it as succeeded, even one that reports a failure; " +
				`add the sign of success, as in when: event.body.type == "charge.succeeded"`)
		}
		handlers = append(handlers, webhook.Handler{
			Name: webhook.ConfirmName(i), When: readExpr(fields.Get("when"), expr.Event, expr.Bool), Confirm: readConfirm(top, fields),
		})
	}
	return handlers
}

func readConfirm(top, fields yamltree.Layers) *webhook.Confirm {
	node := fields.Need("destination", "add the one whose operations this confirms")
	name, absent := readDestinationName(top, node)
	if absent {
		node.Errorf("this destination is not configured; name the one under destinations whose operations this confirms")
	}
	if key, _ := fields.OneOf("idempotency_key", "id"); key == "" {
		fields.Top().Errorf("this entry has neither idempotency_key nor id; add the one by which the event names the operation, " +
			"as in idempotency_key: event.body.request.idempotency_key")
	}
	return &webhook.Confirm{
		Destination:    name,
		ID:             readExpr(fields.Get("id"), expr.Event, expr.Text),
		IdempotencyKey: readExpr(fields.Get("idempotency_key"), expr.Event, expr.Text),
		Tenant:         readConfirmedTenant(fields.Get("tenant")),
		RemoteID:       readExpr(fields.Get("remote_id"), expr.Event, expr.Text),
	}
}

var bareName = regexp.MustCompile(`^\pL[\pL\pN_-]*$`)

func readConfirmedTenant(node *yamltree.Node) *expr.Expr {
	if text, _ := node.Text(); bareName.MatchString(text) {
		node.Errorf(`tenant is an expression; write one such as event.body.account, or a fixed name in two pairs of quotes, as in '"acme"'`)
		return nil
	}
	return readExpr(node, expr.Event, expr.Text)
}

// warnOfConfirms points at the entries for a destination that are unlikely to find any of its operations.
func warnOfConfirms(top yamltree.Layers, spec destination.Spec) {
	for _, source := range top.Get("webhooks").Get("sources").Entries() {
		for _, entry := range source.Value.Get("confirms").Items() {
			if entry.Get("destination").Word("") != spec.Name {
				continue
			}
			if key := entry.Get("idempotency_key"); key != nil && !sendsKeys(spec) {
				key.Warn("this destination is sent no idempotency key, so its events are unlikely to name one; " +
					"add idempotency to the destination, or confirm by id")
			}
			if spec.Auth.PerTenant() && entry.Get("tenant") == nil && !namesTenants(source.Value) {
				entry.Warn("this destination's operations have tenants, and a delivery with none confirms none of them; " +
					"add tenant, as in tenant: event.body.account, or tenant: event.tenant if the webhook's address names it")
			}
		}
	}
}

// sendsKeys counts a signature, whose webhook-id is the key.
func sendsKeys(spec destination.Spec) bool {
	return spec.Idempotency != nil || len(spec.SigningSecrets) > 0 ||
		slices.ContainsFunc(spec.Routes, func(route destination.RouteSpec) bool { return route.Idempotency != nil })
}

// namesTenants reports whether every delivery of a source has a tenant.
func namesTenants(source *yamltree.Node) bool {
	return source.Get("tenant") != nil || slices.ContainsFunc(source.Get("verify").Get("secret_file").OneOrMore(), func(file *yamltree.Node) bool {
		return credential.Secret{File: file.Word("")}.PerTenant()
	})
}
