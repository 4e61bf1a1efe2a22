package events

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// Limits on an operation, all set above real use.
const (
	// MaxOperationBytes admits whatever fits Kafka's default record size.
	MaxOperationBytes = 1<<20 + 4096
	// MaxDepth bounds the nesting of body and of metadata.
	MaxDepth = 256
	// MaxNameBytes bounds id, destination, tenant, type, order_key and method.
	MaxNameBytes = 1024
	// MaxPathBytes bounds path, with its query string.
	MaxPathBytes = 16 << 10
	// MaxKeyBytes bounds idempotency_key.
	MaxKeyBytes = 255
	// MaxExpandedBytes bounds each of query, headers and form once a list's
	// name is repeated for each of its values, as it is when sent.
	MaxExpandedBytes = 8 << 20
)

// Operation is one call that a user wants made.
type Operation struct {
	ID          string `json:"id"`
	Destination string `json:"destination"`
	Tenant      string `json:"tenant,omitempty"`
	// Type is a label for people. It defaults to the route's name.
	Type string `json:"type,omitempty"`

	// Method is in upper case after ParseOperation, and defaults to POST.
	Method string `json:"method,omitempty"`
	// Path is appended to the destination's URL and may hold a query string.
	Path    string `json:"path,omitempty"`
	Query   Values `json:"query,omitempty"`
	Headers Values `json:"headers,omitempty"`

	// At most one of Body, BodyText, BodyBase64 and Form is set.
	Body       json.RawMessage `json:"body,omitzero"`
	BodyText   *string         `json:"body_text,omitzero"`
	BodyBase64 []byte          `json:"body_base64,omitzero"`
	Form       Values          `json:"form,omitzero"`

	// IdempotencyKey defaults to a UUID computed from the identity.
	IdempotencyKey string `json:"idempotency_key,omitempty"`
	// OrderKey makes the lane's operations that share it run one at a time.
	OrderKey  string    `json:"order_key,omitempty"`
	NotBefore time.Time `json:"not_before,omitzero"`
	Deadline  time.Time `json:"deadline,omitzero"`
	// Replace takes the place of an earlier operation with this identity that ended and cannot have applied.
	Replace bool `json:"replace,omitzero"`
	// Metadata comes back unchanged in the outcome.
	Metadata json.RawMessage `json:"metadata,omitzero"`
}

// Values holds query parameters, headers or form fields. Numbers and booleans
// are kept as the text that they had in the record.
type Values map[string][]string

// Identity is what makes two records the same operation.
type Identity struct {
	ID          string `json:"id,omitempty"`
	Destination string `json:"destination,omitempty"`
	Tenant      string `json:"tenant"`
}

// Identity returns the operation's identity.
func (o *Operation) Identity() Identity {
	return Identity{ID: o.ID, Destination: o.Destination, Tenant: o.Tenant}
}

// Lane returns the identity with its ID cleared, which names the lane.
func (i Identity) Lane() Identity {
	i.ID = ""
	return i
}

// RoutePath returns the path that routes are matched against: without its
// query string, and with a leading slash.
func (o *Operation) RoutePath() string {
	path, _, _ := strings.Cut(o.Path, "?")
	if strings.HasPrefix(path, "/") {
		return path
	}
	return "/" + path
}

// Payload returns the bytes to send, which must not be changed, and their
// default content type. Both are empty where the operation has no body.
func (o *Operation) Payload() (body []byte, contentType string) {
	switch {
	case len(o.Body) > 0:
		return o.Body, "application/json"
	case o.BodyText != nil:
		return []byte(*o.BodyText), "text/plain; charset=utf-8"
	case o.BodyBase64 != nil:
		return o.BodyBase64, "application/octet-stream"
	case o.Form != nil:
		return []byte(url.Values(o.Form).Encode()), "application/x-www-form-urlencoded"
	}
	return nil, ""
}

// EncodeOperation returns the operation as a record, with Body and Metadata
// byte for byte. json.Marshal keeps their values, but not their whitespace,
// and escapes some characters.
func EncodeOperation(o *Operation) ([]byte, error) {
	rest := *o
	rest.Body, rest.Metadata = nil, nil
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(&rest); err != nil {
		return nil, fmt.Errorf("encode operation: %w", err)
	}
	record := bytes.TrimSuffix(out.Bytes(), []byte("}\n"))
	for _, member := range []rawMember{{[]byte(`,"body":`), o.Body}, {[]byte(`,"metadata":`), o.Metadata}} {
		if len(member.value) == 0 {
			continue
		}
		if !json.Valid(member.value) {
			return nil, invalid("body and metadata must each be one JSON value")
		}
		record = append(append(record, member.name...), member.value...)
	}
	return append(record, '}'), nil
}
