package explain

import (
	"net/url"
	"strings"

	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/webhook"
)

// leastSecret keeps a value such as "true" from passing for a secret.
const leastSecret = 6

// hider extends the hiding of variables to what a lookup spells out under a credential's name.
func hider(hideVariables func(string) string, reconcile *destination.Reconcile) func(string) string {
	if reconcile == nil {
		return hideVariables
	}
	var pairs []string
	for _, values := range []expr.Values{reconcile.Request.Query, reconcile.Request.Headers, reconcile.Request.Form} {
		for name, templates := range values {
			for _, template := range templates {
				if text := template.String(); webhook.NamesSecret(name) && len(text) >= leastSecret && text == template.Outline() {
					pairs = append(pairs, text, "[redacted]", url.QueryEscape(text), "[redacted]")
				}
			}
		}
	}
	literals := strings.NewReplacer(pairs...)
	return func(text string) string { return literals.Replace(hideVariables(text)) }
}

func (x *Explanation) hide(hide func(string) string) {
	x.When, x.SafeReason, x.ExpressionError = hide(x.When), hide(x.SafeReason), hide(x.ExpressionError)
	x.Next, x.End.Message = hide(x.Next), hide(x.End.Message)
	l := x.Lookup
	if l == nil {
		return
	}
	l.Target, l.Body, l.Problem = hide(l.Target), hide(l.Body), hide(l.Problem)
	for _, values := range l.Headers {
		for i := range values {
			values[i] = hide(values[i])
		}
	}
	if a := l.Answer; a != nil {
		a.Problem, a.Meaning = hide(a.Problem), hide(a.Meaning)
	}
}
