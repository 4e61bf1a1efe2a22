package events

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// ParseOperation reads and checks one record of the operations topic. The
// result shares no memory with the record.
//
// An error is always an *InvalidError. It comes with a partial operation that
// holds whichever of ID, Destination, Tenant, Type and Metadata could be read.
func ParseOperation(record []byte) (*Operation, error) {
	op, err := parseOperation(record)
	if err != nil {
		return salvageOperation(TrimRecord(record)), err
	}
	return op, nil
}

func parseOperation(record []byte) (*Operation, error) {
	if len(record) > MaxOperationBytes {
		return nil, tooLarge("the record is %d bytes and the limit is %d; send a reference to the data, or split the operation",
			len(record), MaxOperationBytes)
	}
	text := TrimRecord(record)
	if len(text) == 0 || text[0] != '{' || !utf8.Valid(text) {
		return nil, explainUnreadable(record)
	}
	var op Operation
	if err := op.decode(text, unknownField); err != nil {
		if _, ok := errors.AsType[*InvalidError](err); ok {
			return nil, err
		}
		return nil, explainSyntax(record, err)
	}
	return &op, op.check()
}

// UnmarshalJSON reads every spelling that ParseOperation does. It applies no
// limits and ignores unknown fields, so that an operation once stored stays
// readable; use ParseOperation to learn whether the engine would accept it.
func (o *Operation) UnmarshalJSON(data []byte) error {
	if isNullValue(data) {
		return nil
	}
	*o = Operation{}
	return o.decode(data, func(string) error { return nil })
}

var operationFields = [...]string{
	"id", "destination", "tenant", "type", "method", "path", "query", "headers",
	"body", "body_text", "body_base64", "form",
	"idempotency_key", "order_key", "not_before", "deadline", "replace", "metadata",
}

func (o *Operation) decode(text []byte, unknown func(name string) error) error {
	o.Method = "POST"
	var seen [len(operationFields)]bool
	return eachJSONMember(text, func(name, value []byte) error {
		field := slices.Index(operationFields[:], string(name))
		switch {
		case field < 0:
			return unknown(string(name))
		case seen[field]:
			return invalid("the field %q appears twice; keep one", name)
		}
		seen[field] = true
		if isNullValue(value) {
			return nil
		}
		return o.setField(operationFields[field], value)
	})
}

func (o *Operation) setField(field string, value []byte) (err error) {
	switch field {
	case "id":
		o.ID, err = readNameField(field, value)
	case "destination":
		o.Destination, err = readTextField(field, value)
	case "tenant":
		o.Tenant, err = readNameField(field, value)
	case "type":
		o.Type, err = readTextField(field, value)
	case "method":
		o.Method, err = readMethodField(value)
	case "path":
		o.Path, err = readTextField(field, value)
	case "query":
		o.Query, err = readValuesField(field, value)
	case "headers":
		o.Headers, err = readValuesField(field, value)
	case "body":
		o.Body = json.RawMessage(bytes.Clone(value))
	case "body_text":
		o.BodyText = new(string)
		*o.BodyText, err = readTextField(field, value)
	case "body_base64":
		o.BodyBase64, err = readBase64Field(value)
	case "form":
		if o.Form, err = readValuesField(field, value); o.Form == nil {
			o.Form = Values{} // An empty form is still a body, with a content type.
		}
	case "idempotency_key":
		o.IdempotencyKey, err = readKeyField(value)
	case "order_key":
		o.OrderKey, err = readNameField(field, value)
	case "not_before":
		o.NotBefore, err = readTimeField(field, value)
	case "deadline":
		o.Deadline, err = readTimeField(field, value)
	case "replace":
		o.Replace, err = readBoolField(field, value)
	case "metadata":
		o.Metadata = json.RawMessage(bytes.Clone(value))
	}
	return err
}

// eachJSONMember checks that text is one object, and visits its members with
// their names unquoted.
func eachJSONMember(text []byte, visit func(name, value []byte) error) error {
	decoder, release := tolerantDecoder(text)
	defer release()
	if open, err := decoder.ReadToken(); err != nil {
		return fmt.Errorf("read operation: %w", err)
	} else if open.Kind() != '{' {
		return invalid("an operation is a JSON object, not %s", describeJSON(text))
	}
	name := make([]byte, 0, 32)
	for decoder.PeekKind() != '}' {
		quoted, err := decoder.ReadValue()
		if err != nil {
			return fmt.Errorf("read operation: %w", err)
		}
		if name, err = jsontext.AppendUnquote(name[:0], quoted); err != nil {
			return loneSurrogate("a field's name")
		}
		value, err := decoder.ReadValue()
		if err != nil {
			return fmt.Errorf("read operation: %w", err)
		}
		if err := visit(name, value); err != nil {
			return err
		}
	}
	if _, err := decoder.ReadToken(); err != nil {
		return fmt.Errorf("read operation: %w", err)
	}
	if end := decoder.InputOffset(); len(skipJSONSpace(text[end:])) > 0 {
		return invalid("the operation is followed by more data after byte %d; produce one operation in each record", end)
	}
	return nil
}

func isNullValue(value []byte) bool { return string(value) == "null" }
