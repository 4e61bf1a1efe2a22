// Package dlqtopic is the dead letter: the record on the DLQ topic, how it is
// put together and read, and the entry by which open ones are listed. It
// depends on no Kafka client.
package dlqtopic

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
)

// Letter is a record of the DLQ topic, complete enough to act on without the engine.
type Letter struct {
	events.Outcome

	FirstAttemptAt time.Time `json:"first_attempt_at,omitzero"`
	LastAttemptAt  time.Time `json:"last_attempt_at,omitzero"`
	// History lists the attempts. Past MaxHistory, the middle ones are left out.
	History []events.Attempt `json:"history,omitempty"`
	// Lookups lists the searches for its record, likewise up to MaxLookups.
	Lookups []events.Lookup `json:"lookups,omitempty"`
	// IdempotencyKey is the key that the attempts carried, if any.
	IdempotencyKey string `json:"idempotency_key,omitempty"`

	// Delivery and Handler are set where a webhook could not be handled. Raw is then its body.
	Delivery *events.Delivery `json:"delivery,omitzero"`
	Handler  string           `json:"handler,omitempty"`

	// Raw holds every byte of an invalid record. Of one that was too large it
	// holds the start, with RawTruncated and Size set.
	Raw          []byte `json:"raw_base64,omitzero"`
	RawTruncated bool   `json:"raw_truncated,omitzero"`
	Size         int    `json:"size,omitzero"`
	// Operation is the record as produced, where it is a JSON object.
	Operation json.RawMessage `json:"operation,omitzero"`
}

// ForOperation is the letter of an operation that the engine gave up on.
func ForOperation(outcome events.Outcome, operation json.RawMessage, history []events.Attempt) *Letter {
	letter := &Letter{Outcome: outcome, Operation: operation, History: history}
	if n := len(history); n > 0 {
		letter.FirstAttemptAt, letter.LastAttemptAt = history[0].StartedAt, history[n-1].StartedAt
	}
	return letter
}

// ForRejection is the letter of the record that an OperationRejected event describes.
func ForRejection(outcome events.Outcome, rejected *events.Event) *Letter {
	letter := &Letter{Outcome: outcome, Operation: rejected.Operation, Raw: rejected.Arrival.Raw}
	if letter.Delivery, letter.Handler = rejected.Delivery, rejected.Handler; letter.Delivery != nil {
		return letter
	}
	if size := rejected.Arrival.Size; size > len(letter.Raw) {
		letter.RawTruncated, letter.Size = true, size
	} else if record := events.TrimRecord(letter.Raw); isPlainObject(record) {
		letter.Operation = record
	}
	return letter
}

// isPlainObject reports whether every JSON reader will take the record as part of a letter.
func isPlainObject(record []byte) bool {
	if value := jsontext.Value(record); value.Kind() != '{' || !value.IsValid() {
		return false
	}
	decoder := jsontext.NewDecoder(bytes.NewReader(record))
	for decoder.StackDepth() <= events.MaxDepth {
		if _, err := decoder.ReadToken(); err != nil {
			return errors.Is(err, io.EOF)
		}
	}
	return false
}

// Encode returns the letter as it is published.
func (l *Letter) Encode() ([]byte, error) {
	rest := *l
	rest.Operation = nil
	data, err := codec.Marshal(&rest)
	if err != nil {
		return nil, err
	}
	return codec.AppendVerbatim(data, "operation", l.Operation), nil
}

// Decode reads a record of the DLQ topic.
func Decode(record []byte) (*Letter, error) {
	var letter Letter
	if err := codec.Unmarshal(record, &letter); err != nil {
		return nil, fmt.Errorf("not a dead letter: %w", err)
	}
	if letter.OutcomeID == "" {
		return nil, errors.New("not a dead letter: it has no outcome_id")
	}
	return &letter, nil
}
