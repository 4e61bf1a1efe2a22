// Package fix puts another body into a dead letter's operation. What it refuses is an *api.Problem.
package fix

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/redact"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/suggest"
)

var bodyFields = []string{string(api.FieldBody), string(api.FieldForm), string(api.FieldText), string(api.FieldBase64)}

// member is a field of a record, with its value byte for byte.
type member struct {
	name  string
	value []byte
}

// findBody returns the member that is the body or, in a rejected record that
// has none, that was meant to be; and the field that it should have been.
func findBody(members []member) (body member, field api.BodyField) {
	for _, m := range members {
		if slices.Contains(bodyFields, m.name) && string(m.value) != "null" {
			return m, api.BodyField(m.name)
		}
	}
	for _, m := range members {
		if meant := suggest.Nearest(m.name, bodyFields); meant != "" && string(m.value) != "null" {
			return m, api.BodyField(meant)
		}
	}
	return member{name: string(api.FieldBody)}, api.FieldBody
}

// membersOf splits a JSON object, which need not be a valid operation.
func membersOf(record []byte) (members []member) {
	decoder := jsontext.NewDecoder(bytes.NewReader(record), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	_, err := decoder.ReadToken()
	for err == nil && decoder.PeekKind() == '"' {
		token, _ := decoder.ReadToken()
		name := token.String()
		var value jsontext.Value
		if value, err = decoder.ReadValue(); err == nil {
			members = append(members, member{name, bytes.Clone(value)})
		}
	}
	return members
}

// Editable returns a record's body as text that can be edited and sent back.
func Editable(record []byte) *api.Body {
	m, field := findBody(membersOf(record))
	body := &api.Body{Field: field, Text: string(m.value)}
	if field == api.FieldText || field == api.FieldBase64 {
		_ = codec.Unmarshal(m.value, &body.Text) // What is not a string shows as its JSON.
	}
	return body
}

// Check returns the refusal that a new body would meet, as far as the letter alone can tell.
func Check(letter *api.Letter, fix string) error {
	_, err := Record(&letter.Letter, &api.Replay{Fix: &fix}, nil)
	return err
}

// isWholeRecord reports whether a body is the letter's operation, which is easily given in its place.
func isWholeRecord(body []byte, letter *dlqtopic.Letter) bool {
	op, err := events.ParseOperation(body)
	return err == nil && op.ID == letter.ID && op.Destination == letter.Destination
}

// Record returns the letter's operation with the new body in place of its own.
func Record(letter *dlqtopic.Letter, in *api.Replay, redactor *redact.Redactor) ([]byte, error) {
	switch {
	case letter.Delivery != nil:
		return nil, api.Problemf(api.Invalid, "a delivery cannot be edited; correct the handler in the configuration, then replay it as it is")
	case letter.Operation == nil:
		return nil, api.Problemf(api.Invalid, "the record is not a JSON object, so it has no body to replace; produce a corrected operation, and resolve this dead letter")
	}
	old, text := Editable(letter.Operation), string(in.Body)
	if in.Fix != nil {
		text = *in.Fix
	} else if old.Field == api.FieldText || old.Field == api.FieldBase64 {
		_ = codec.Unmarshal(in.Body, &text) // What is not a string is sent as its JSON.
	}
	value, err := bodyValue(old.Field, text)
	if err != nil {
		return nil, err
	}
	if isWholeRecord(value, letter) && !isWholeRecord([]byte(old.Text), letter) {
		return nil, api.Problemf(api.Invalid, "the new body is the whole operation; give its body alone, as engine dlq show --body-only prints it")
	}
	if value, err = redactor.Restore(string(old.Field), value, []byte(old.Text)); err != nil {
		return nil, api.Problemf(api.Invalid, "%v", err)
	}
	op, err := events.ParseOperation(withBody(letter.Operation, old.Field, value))
	if err != nil {
		return nil, api.Problemf(api.Invalid, "with that body it would be rejected: %s", redactor.Letter(letter).Text(err.Error()))
	}
	// Its replacing is done. Left on a new request, the flag would let an exported copy replace again.
	if sent, err := events.ParseOperation(letter.Operation); err == nil && sent.Fingerprint() != op.Fingerprint() {
		op.Replace = false
	}
	return events.EncodeOperation(op)
}

// bodyValue returns the JSON that stands for a body's text in a record.
func bodyValue(field api.BodyField, text string) ([]byte, error) {
	trimmed := events.TrimRecord([]byte(text))
	switch {
	case field == api.FieldText:
		return codec.Marshal(&text)
	case len(trimmed) == 0 || string(trimmed) == "null":
		return nil, api.Problemf(api.Invalid, "the new body is empty; give the whole body, or none to replay the operation as it is")
	case field == api.FieldBase64:
		decoded, err := base64.StdEncoding.DecodeString(string(trimmed))
		if err != nil {
			return nil, api.Problemf(api.Invalid, "the operation has body_base64, and the new body is not base64; encode it")
		}
		return codec.Marshal(&decoded)
	case field == api.FieldForm && trimmed[0] != '{':
		form, err := url.ParseQuery(string(trimmed))
		if err != nil || !bytes.Contains(trimmed, []byte("=")) || bytes.ContainsAny(trimmed, "\r\n") {
			return nil, api.Problemf(api.Invalid, `the operation has a form, and the new body is none; write {"amount": 1999} or amount=1999`)
		}
		return codec.Marshal(&form)
	}
	var checked json.RawMessage
	if err := json.Unmarshal([]byte(text), &checked); err != nil && !json.Valid(trimmed) {
		line := 1
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			line += strings.Count(text[:max(syntax.Offset-1, 0)], "\n")
		}
		return nil, api.Problemf(api.Invalid, "the new body is not valid JSON at line %d: %v; give one JSON value", line, err)
	}
	return trimmed, nil
}

// withBody works on members, so that a rejected record's other faults are kept
// and refused: a misspelt deadline must not vanish with the fix.
func withBody(record []byte, field api.BodyField, value []byte) []byte {
	out := append([]byte(`{"`+field+`":`), value...)
	members := membersOf(record)
	old, _ := findBody(members)
	for _, m := range members {
		if m.name != old.name && !slices.Contains(bodyFields, m.name) {
			out, _ = jsontext.AppendQuote(append(out, ','), m.name)
			out = append(append(out, ':'), m.value...)
		}
	}
	return append(out, '}')
}
