package destination

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// pattern is a ServeMux pattern. ServeMux judges its syntax and conflicts, but
// does not do the matching: it answers /gifts with a redirect to /gifts/, which
// would hide a wider route, and it allocates.
type pattern struct {
	method   string
	segments []segment
}

type segment struct {
	kind segmentKind
	// text is a literal's. It is empty for {$}, the nothing after a last slash.
	text string
	// name is a wildcard's, if it has one.
	name string
}

// segmentKind is ordered from the most specific.
type segmentKind int

const (
	literal segmentKind = iota
	wildcard
	remainder
)

// parsePattern checks a pattern against those already in seen, and adds it there.
func parsePattern(text string, seen *http.ServeMux) (pattern, error) {
	var p pattern
	path := strings.TrimSpace(text)
	if i := strings.IndexAny(path, " \t"); i >= 0 && path[0] != '/' {
		p.method, path = strings.ToUpper(path[:i]), strings.TrimSpace(path[i:])
	}
	switch {
	case !strings.HasPrefix(path, "/"):
		return p, fmt.Errorf("match %q: the path must start with a slash, as in \"POST /gifts\"", text)
	case strings.Contains(path, "?"):
		return p, fmt.Errorf("match %q: a pattern cannot hold a query string; test op.query in a rule", text)
	}
	if err := register(seen, strings.TrimSpace(p.method+" "+path)); err != nil {
		return p, fmt.Errorf("match %q: %w", text, err)
	}
	for part := range strings.SplitSeq(path[1:], "/") {
		p.segments = append(p.segments, parseSegment(part))
	}
	if slices.ContainsFunc(p.segments[:len(p.segments)-1], func(s segment) bool { return s.kind == remainder }) {
		return p, fmt.Errorf("match %q: remove the doubled slash", text)
	}
	return p, nil
}

var registeredAt = regexp.MustCompile(` \(registered at .*?:\d+\)`)

// register turns ServeMux's panic into an error.
func register(mux *http.ServeMux, text string) (err error) {
	defer func() {
		if complaint := recover(); complaint != nil {
			message := registeredAt.ReplaceAllString(fmt.Sprint(complaint), "")
			err = errors.New(strings.Join(strings.Fields(message), " "))
		}
	}()
	mux.Handle(text, http.NotFoundHandler())
	return nil
}

func parseSegment(text string) segment {
	switch {
	case text == "{$}":
		return segment{kind: literal}
	case text == "" || strings.HasSuffix(text, "...}"):
		return segment{kind: remainder, name: strings.Trim(text, "{.}")}
	case text[0] == '{':
		return segment{kind: wildcard, name: strings.Trim(text, "{}")}
	default:
		return segment{kind: literal, text: unescaped(text)}
	}
}

func unescaped(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

func (p pattern) matches(method, path string) bool {
	if p.method != "" && p.method != method && (p.method != http.MethodGet || method != http.MethodHead) {
		return false
	}
	rest, more := strings.TrimPrefix(path, "/"), true
	for _, want := range p.segments {
		if !more {
			return false
		}
		if want.kind == remainder {
			return true
		}
		var part string
		part, rest, more = strings.Cut(rest, "/")
		if want.kind == wildcard && part == "" || want.kind == literal && unescaped(part) != want.text {
			return false
		}
	}
	return !more
}

// params returns the values of the wildcards in a path that matches.
func (p pattern) params(path string) (params map[string]string) {
	rest := strings.TrimPrefix(withoutQuery(path), "/")
	for _, s := range p.segments {
		value := rest
		if s.kind != remainder {
			value, rest, _ = strings.Cut(rest, "/")
		}
		if s.name == "" {
			continue
		}
		if params == nil {
			params = map[string]string{}
		}
		params[s.name] = unescaped(value)
	}
	return params
}

// compareSpecificity puts first the narrower of two patterns that overlap
// and do not conflict.
func compareSpecificity(a, b pattern) int {
	return cmp.Or(
		cmp.Compare(a.methodWidth(), b.methodWidth()),
		slices.CompareFunc(a.segments, b.segments, func(x, y segment) int { return cmp.Compare(x.kind, y.kind) }),
	)
}

func (p pattern) methodWidth() int {
	switch p.method {
	case "":
		return 2
	case http.MethodGet: // It covers HEAD too.
		return 1
	default:
		return 0
	}
}

// extends reports whether both paths are literal and p's starts with parent's.
func (p pattern) extends(parent pattern) bool {
	n := len(parent.segments)
	return len(p.segments) >= n && slices.EqualFunc(p.segments[:n], parent.segments, segment.same) &&
		!slices.ContainsFunc(p.segments, func(s segment) bool { return s.kind != literal })
}

// namesChildOf reports whether p's path is parent's followed by a wildcard, as /invoices/{id}/send is to /invoices.
func (p pattern) namesChildOf(parent pattern) bool {
	n := len(parent.segments)
	return len(p.segments) > n && slices.EqualFunc(p.segments[:n], parent.segments, segment.same) && p.segments[n].kind != literal
}

func (s segment) same(other segment) bool { return s.kind == other.kind && s.text == other.text }

// lastSegment passes over a slash at the end.
func (p pattern) lastSegment() segment {
	for _, s := range slices.Backward(p.segments) {
		if s.text != "" || s.name != "" {
			return s
		}
	}
	return segment{kind: remainder}
}

// outline is the pattern without the names of its wildcards.
func (p pattern) outline() string {
	path := ""
	for _, s := range p.segments {
		path += "/" + [...]string{literal: s.text, wildcard: "{}", remainder: "{...}"}[s.kind]
	}
	return strings.TrimSpace(p.method + " " + path)
}
