package events

import (
	"bytes"
	"encoding/base64"
	"regexp"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// The functions here each take one well-formed JSON value.

func readTextField(field string, value []byte) (string, error) {
	if value[0] != '"' {
		return "", invalid("%s must be a string, not %s", field, describeJSON(value))
	}
	if bytes.IndexByte(value, '\\') < 0 {
		return string(value[1 : len(value)-1]), nil
	}
	text, err := jsontext.AppendUnquote(nil, value)
	if err != nil {
		// Replacing the escape would give different ids one identity.
		return "", loneSurrogate(field)
	}
	return string(text), nil
}

func readNameField(field string, value []byte) (string, error) {
	switch kind := jsontext.Value(value).Kind(); {
	case kind == '"':
		return readTextField(field, value)
	case kind != '0':
		return "", invalid("%s must be a string or an integer, not %s", field, describeJSON(value))
	case bytes.ContainsAny(value, ".eE"):
		return "", invalid("%s must be a string or an integer, not a number with a fraction or an exponent; put it in quotes", field)
	}
	return string(value), nil
}

func readBoolField(field string, value []byte) (bool, error) {
	if value[0] != 't' && value[0] != 'f' {
		return false, invalid("%s must be true or false without quotes, not %s", field, describeJSON(value))
	}
	return value[0] == 't', nil
}

func readMethodField(value []byte) (string, error) {
	method, err := readTextField("method", value)
	if err != nil {
		return "", err
	}
	// Checked first, since a few letters outside ASCII have capitals inside it.
	if !isHTTPToken(method) {
		return "", invalid("method %s is not an HTTP method; use one such as POST or GET", excerptOf(method))
	}
	return strings.ToUpper(method), nil
}

func readKeyField(value []byte) (string, error) {
	key, err := readTextField("idempotency_key", value)
	if err == nil && strings.TrimSpace(key) == "" {
		return "", invalid("idempotency_key is blank; give a key, or leave the field out to have one derived")
	}
	return key, err
}

func readBase64Field(value []byte) ([]byte, error) {
	text, err := readTextField("body_base64", value)
	if err != nil {
		return nil, err
	}
	encoding := base64.StdEncoding
	if strings.ContainsAny(text, "-_") {
		encoding = base64.URLEncoding
	}
	if !strings.Contains(text, "=") {
		encoding = encoding.WithPadding(base64.NoPadding)
	}
	body, err := encoding.DecodeString(text)
	if err != nil {
		return nil, invalid("body_base64 cannot be decoded (%v); use the standard or the URL alphabet, or body_text for plain text", err)
	}
	return body, nil
}

// rfc3339Pattern is stricter than time.Parse about digits and offsets.
var rfc3339Pattern = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:)(\d\d)((?:\.\d+)?(?:[Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d))$`)

func readTimeField(field string, value []byte) (time.Time, error) {
	text, _ := readTextField(field, value) // Any other type gets the message below.
	at, ok := parseRFC3339(text)
	if !ok {
		return time.Time{}, invalid(`%s must be an RFC 3339 time with a zone, such as "2026-12-21T10:00:00Z"`, field)
	}
	if year := at.Year(); year < 0 || year > 9999 {
		return time.Time{}, invalid("%s is outside the years 0000 to 9999 in UTC; leave it out to set no bound", field)
	}
	return at, nil
}

func parseRFC3339(text string) (time.Time, bool) {
	parts := rfc3339Pattern.FindStringSubmatch(text)
	if parts == nil {
		return time.Time{}, false
	}
	date, minute, second, rest := parts[1], parts[2], parts[3], strings.ToUpper(parts[4])
	var leap time.Duration
	if second == "60" {
		second, leap = "59", time.Second
	}
	at, err := time.Parse(time.RFC3339, date+"T"+minute+second+rest)
	return at.Add(leap).UTC(), err == nil
}

// readValuesField returns nil where no entry has a value.
func readValuesField(field string, value []byte) (Values, error) {
	if value[0] != '{' {
		return nil, invalid(`%s must be an object such as {"name": "value"}, not %s`, field, describeJSON(value))
	}
	values, seen := Values{}, map[string]bool{}
	err := eachJSONMember(value, func(rawName, entry []byte) error {
		name := string(rawName)
		same := name
		if field == "headers" {
			same = strings.ToLower(name)
		}
		if seen[same] {
			return invalid("%s has %s twice; give it once, with a list of values", field, excerptOf(name))
		}
		seen[same] = true
		list, err := readValueList(field, name, entry)
		if len(list) > 0 {
			values[name] = list
		}
		return err
	})
	if err != nil || len(values) == 0 {
		return nil, err
	}
	return values, nil
}

func readValueList(field, name string, entry []byte) (list []string, err error) {
	if entry[0] != '[' {
		return appendScalarValue(nil, field, name, entry)
	}
	decoder, release := tolerantDecoder(entry)
	defer release()
	_, err = decoder.ReadToken()
	for err == nil && decoder.PeekKind() != ']' {
		var item jsontext.Value
		if item, err = decoder.ReadValue(); err == nil {
			list, err = appendScalarValue(list, field, name, item)
		}
	}
	return list, err
}

func appendScalarValue(list []string, field, name string, value []byte) ([]string, error) {
	switch value[0] {
	case 'n':
		return list, nil
	case '"':
		text, err := readTextField(field, value)
		return append(list, text), err
	case '{', '[':
		return nil, invalid(`%s entry %s must be a string, a number, a boolean or a list of them; spell out nested names, as in "card[number]"`,
			field, excerptOf(name))
	}
	return append(list, string(value)), nil
}
