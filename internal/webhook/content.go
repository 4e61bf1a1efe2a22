package webhook

import (
	"encoding/json"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
)

// Vars returns what an expression in the scope expr.Event sees of a delivery.
func Vars(d *events.Delivery) *expr.Vars {
	header := make(http.Header, len(d.Headers))
	for name, value := range d.Headers {
		header[name] = []string{value}
	}
	return &expr.Vars{
		Event:    expr.Message{Header: header, Body: readableBody(d)},
		Delivery: expr.Delivery{Source: d.Source, Tenant: d.Tenant, Key: d.Key, ReceivedAt: d.ReceivedAt},
	}
}

// readableBody gives a form as a JSON object, and any other body as text.
func readableBody(d *events.Delivery) []byte {
	body := asText(string(d.Body))
	media, _, _ := mime.ParseMediaType(d.Headers["content-type"])
	// Some clients label every body a form, JSON too.
	if media != "application/x-www-form-urlencoded" || !strings.Contains(body, "=") || json.Valid(expr.TrimBOM([]byte(body))) {
		return []byte(body)
	}
	form, err := url.ParseQuery(strings.ReplaceAll(strings.TrimRight(body, "\r\n"), ";", "%3B"))
	if err != nil {
		return []byte(body)
	}
	return formAsJSON(form)
}

// formAsJSON gives a name with one value a string, and one with several a list.
func formAsJSON(form url.Values) []byte {
	members := make(map[string]json.RawMessage, len(form))
	for name, values := range form {
		for i, value := range values {
			values[i] = asText(value)
		}
		// Strings always encode.
		if len(values) == 1 {
			members[asText(name)], _ = json.Marshal(values[0])
		} else {
			members[asText(name)], _ = json.Marshal(values)
		}
	}
	object, _ := json.Marshal(members)
	return object
}

// asText reads each byte that is not UTF-8 as Latin-1. One replacement
// character for them all would give different events the same key.
func asText(raw string) string {
	if utf8.ValidString(raw) {
		return raw
	}
	var text strings.Builder
	for raw != "" {
		r, size := utf8.DecodeRuneInString(raw)
		if size == 1 {
			r = rune(raw[0])
		}
		text.WriteRune(r)
		raw = raw[size:]
	}
	return text.String()
}

var secretHeader = regexp.MustCompile(`authorization|authentication|cookie|token|secret|signature|hmac|passw|credential|jwt|` +
	`(api|access|private|subscription|functions|security|shared|signing|webhook)[-_]?key|(^|[-_])(auth|sig|sign|oidc)([-_]|$)`)

// NamesSecret reports whether a header or a parameter is named like a credential.
func NamesSecret(name string) bool { return secretHeader.MatchString(strings.ToLower(name)) }

// storedHeaders leaves out whatever would let a reader of the log pass for the sender.
func (s *Source) storedHeaders(header http.Header) map[string]string {
	stored := make(map[string]string, len(header))
	for name, values := range header {
		name = strings.ToLower(name)
		secret := NamesSecret(name) && !strings.EqualFold(name, s.Key.header)
		if !secret && !strings.EqualFold(name, s.Verifier.ProofHeader()) {
			stored[name] = asText(strings.Join(values, ", "))
		}
	}
	return stored
}
