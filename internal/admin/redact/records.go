package redact

import (
	"slices"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
)

// addressFields say which operation a record is. Hiding "id" means the ids in payloads.
var addressFields = []string{"id", "destination", "tenant", "type", "method"}

// Operation hides fields in a record's body, form, query, path, headers and metadata.
func (s *Scope) Operation(record []byte) []byte {
	if s == nil || !isJSON(record) {
		return s.Bytes(record)
	}
	return s.json(record, func(at place) bool { return at.depth == 1 && slices.Contains(addressFields, at.name) })
}

// Response returns a copy with fields hidden.
func (s *Scope) Response(response *events.Response) *events.Response {
	if s == nil || response == nil {
		return response
	}
	out := *response
	out.Body, out.BodyText, out.BodyBase64 = s.Bytes(out.Body), s.Text(out.BodyText), s.Bytes(out.BodyBase64)
	return &out
}

// Failure returns a copy in which the API's words repeat no hidden value.
func (s *Scope) Failure(failure *events.Failure) *events.Failure {
	if s == nil || failure == nil {
		return failure
	}
	out := &events.Failure{Code: s.Text(failure.Code), Message: s.Text(failure.Message), Fields: map[string][]string{}}
	for name, complaints := range failure.Fields {
		for _, complaint := range complaints {
			if s.Hides(name) {
				complaint = Mark
			}
			out.Fields[name] = append(out.Fields[name], s.Text(complaint))
		}
	}
	return out
}

// History returns a copy whose errors repeat no hidden value.
func (s *Scope) History(history []events.Attempt) []events.Attempt {
	history = slices.Clone(history)
	for i := range history {
		history[i].Error = s.Text(history[i].Error)
	}
	return history
}

// Lookups returns a copy whose texts repeat no hidden value.
func (s *Scope) Lookups(lookups []events.Lookup) []events.Lookup {
	lookups = slices.Clone(lookups)
	for i := range lookups {
		l := &lookups[i]
		l.Error, l.Conclusion, l.IDs = s.Text(l.Error), s.Text(l.Conclusion), slices.Clone(l.IDs)
		for j, id := range l.IDs {
			l.IDs[j] = s.Text(id)
		}
	}
	return lookups
}

// Learn notes the hidden values of a call, so that they are hidden in text that comes before them too.
func (s *Scope) Learn(record []byte, response *events.Response) {
	s.Operation(record)
	s.Response(response)
}

// LearnLetter is Learn for all that a dead letter holds.
func (s *Scope) LearnLetter(letter *dlqtopic.Letter) {
	s.Learn(letter.Operation, letter.Response)
	s.Bytes(letter.Raw)
}

// Letter hides fields in a dead letter, in place. The scope that it returns knows their values.
func (r *Redactor) Letter(letter *dlqtopic.Letter) *Scope {
	s := r.Scope()
	if s == nil {
		return nil
	}
	s.LearnLetter(letter)
	if d := letter.Delivery; d != nil {
		d.Headers, d.Body, d.Key, d.Problem = s.Headers(d.Headers), s.Bytes(d.Body), s.Text(d.Key), s.Text(d.Problem)
	}
	letter.Operation, letter.Raw, letter.Metadata = s.Operation(letter.Operation), s.Bytes(letter.Raw), s.Bytes(letter.Metadata)
	letter.Response, letter.Error, letter.History = s.Response(letter.Response), s.Failure(letter.Error), s.History(letter.History)
	letter.Message, letter.Lookups = s.Text(letter.Message), s.Lookups(letter.Lookups)
	if letter.IdempotencyKey != "" && r.Hides("idempotency_key") {
		letter.IdempotencyKey = Mark
	}
	return s
}
