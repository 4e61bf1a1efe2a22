package policy

import (
	"bytes"
	"encoding/binary"
	"iter"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/recourse-engine/recourse/events"
)

// Criteria is what a lookup searches by, for one operation.
type Criteria struct {
	events.Provenance
	// Since is where its time range begins; zero if it has none.
	Since time.Time
	// Values holds those of the operation's values that it uses.
	Values Sketch
}

// Sketch is a set of 32-bit hashes of an operation's values. It outlives the
// request, so that a lookup which is configured later can still tell which
// earlier operations look like the one that it searches for.
type Sketch []byte

const (
	hashBytes = 4
	// maxSketched bounds a Sketch. An operation with more values has none, and looks like any other.
	maxSketched = 512
)

// SketchOf returns the sketch of some values, which Plain has been applied to.
func SketchOf(values iter.Seq[string]) Sketch {
	hashes := make([]uint32, 0, 32)
	for value := range values {
		if hashes = append(hashes, hash(value)); len(hashes) > maxSketched {
			return nil
		}
	}
	slices.Sort(hashes)
	sketch := make(Sketch, 0, hashBytes*len(hashes))
	for _, h := range slices.Compact(hashes) {
		sketch = binary.BigEndian.AppendUint32(sketch, h)
	}
	return sketch
}

// hash is FNV-1a. Sketches are stored, so it cannot change.
func hash(value string) uint32 {
	h := uint32(2166136261)
	for i := range len(value) {
		h = (h ^ uint32(value[i])) * 16777619
	}
	return h
}

// MayHold reports whether the operation may have had all of the values.
func (s Sketch) MayHold(values Sketch) bool {
	if len(s) == 0 {
		return true
	}
	for ; len(values) > 0 && len(s) > 0; s = s[hashBytes:] {
		if bytes.HasPrefix(s, values[:hashBytes]) {
			values = values[hashBytes:]
		}
	}
	return len(values) == 0
}

// Plain drops what a search is apt to ignore in a value: letter case, outer spaces and a fraction's last zeros.
func Plain(value string) string {
	value = strings.ToLower(strings.TrimSpace(value))
	if strings.Count(value, ".") == 1 && strings.Trim(value, "-.0123456789") == "" {
		return strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
	}
	return value
}

// ValuesOf returns, made Plain, an operation's path and each single value in its path, query, content and metadata.
func ValuesOf(op *events.Operation) iter.Seq[string] {
	return func(yield func(string) bool) {
		inPath, query, _ := strings.Cut(op.Path, "?")
		values := []string{op.Path}
		for segment := range strings.SplitSeq(inPath, "/") {
			plain, _ := url.PathUnescape(segment)
			values = append(values, plain)
		}
		parsed, _ := url.ParseQuery(query) // It still returns the pairs that it could read.
		for _, named := range []map[string][]string{parsed, op.Query, op.Form} {
			for _, list := range named {
				values = append(values, list...)
			}
		}
		if op.BodyText != nil {
			values = appendScalars(append(values, *op.BodyText), []byte(*op.BodyText))
		}
		for _, value := range appendScalars(appendScalars(values, op.Body), op.Metadata) {
			if !yield(Plain(value)) {
				return
			}
		}
	}
}

// appendScalars adds the strings, numbers and literals in JSON, as far as it is well formed, but not the members' names.
func appendScalars(values []string, text []byte) []string {
	if len(text) == 0 {
		return values
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for {
		container, length := decoder.StackIndex(decoder.StackDepth())
		token, err := decoder.ReadToken()
		if err != nil {
			return values
		}
		if isName := container == '{' && length%2 == 0; !isName && !strings.ContainsRune("{}[]", rune(token.Kind())) {
			values = append(values, token.String())
		}
	}
}
