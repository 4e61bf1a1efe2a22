package expr

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"
)

// Template is text in which each {{ expr }} is replaced by its value. What is
// put in is never expanded again.
type Template struct {
	source string
	// literals has one more item than holes: the text before, between and after them.
	literals []string
	holes    []*Expr
}

// CompileTemplate checks a template. Its error is a *CompileError, placed
// within the whole source.
func CompileTemplate(source string, scope Scope) (*Template, error) {
	t := &Template{source: source}
	for at := 0; ; {
		literal, rest, found := strings.Cut(source[at:], "{{")
		t.literals = append(t.literals, literal)
		if !found {
			return t, nil
		}
		at += len(literal) + len("{{")
		length := holeLength(rest)
		if length < 0 {
			return nil, placed(&CompileError{1, 1, `this {{ has no closing }}; write {{ "{{" }} for the braces themselves`}, source[:at-len("{{")])
		}
		hole, err := Compile(rest[:length], scope, Any)
		if fault, ok := errors.AsType[*CompileError](err); ok {
			return nil, placed(fault, source[:at])
		}
		t.holes = append(t.holes, hole)
		at += length + len("}}")
	}
}

// placed moves an error's position past the text that comes before its expression.
func placed(fault *CompileError, before string) error {
	if fault.Line == 1 {
		fault.Column += utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	}
	fault.Line += strings.Count(before, "\n")
	return fault
}

// holeLength finds the closing braces, passing over those of strings and maps.
// It returns -1 if there are none.
func holeLength(text string) int {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"', '\'':
			i = stringEnd(text, i)
		case '{':
			depth++
		case '}':
			if depth <= 0 && strings.HasPrefix(text[i:], "}}") {
				return i
			}
			depth--
		}
	}
	return -1
}

// stringEnd returns the index of the last byte of the CEL string that opens at start.
func stringEnd(text string, start int) int {
	quote := text[start : start+1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(text[start:], triple) {
		quote = triple
	}
	raw := start > 0 && (text[start-1] == 'r' || text[start-1] == 'R')
	for i := start + len(quote); i < len(text); i++ {
		if strings.HasPrefix(text[i:], quote) {
			return i + len(quote) - 1
		}
		if text[i] == '\\' && !raw {
			i++
		}
	}
	return len(text)
}

// String returns the template's source.
func (t *Template) String() string { return t.source }

// Text renders the template with no escaping. A null value counts as missing.
func (t *Template) Text(vars *Vars) (string, error) {
	return t.render(vars, func(_, value string) (string, error) { return value, nil })
}

// Path renders a path and its query string. A value can neither add a segment
// or a parameter nor remove one.
func (t *Template) Path(vars *Vars) (string, error) {
	rendered, err := t.render(vars, func(before, value string) (string, error) {
		if strings.Contains(before, "?") {
			return url.QueryEscape(value), nil
		}
		if value == "" {
			return "", errors.New("an empty value cannot stand in a path")
		}
		return url.PathEscape(value), nil
	})
	if err != nil {
		return "", err
	}
	path, _, _ := strings.Cut(rendered, "?")
	for segment := range strings.SplitSeq(path, "/") {
		if plain, _ := url.PathUnescape(segment); plain == "." || plain == ".." {
			return "", fmt.Errorf("%s: %q cannot be a segment of a path", t.source, plain)
		}
	}
	return rendered, nil
}

// Header renders a header's value.
func (t *Template) Header(vars *Vars) (string, error) {
	return t.render(vars, func(_, value string) (string, error) {
		if strings.ContainsFunc(value, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }) {
			return "", errors.New("a line break or a control character cannot stand in a header")
		}
		return value, nil
	})
}

func (t *Template) render(vars *Vars, escape func(before, value string) (string, error)) (string, error) {
	out := t.literals[0]
	for i, hole := range t.holes {
		value, err := hole.Text(vars)
		if err == nil {
			value, err = escape(out, value)
		}
		if hole.spansSegments {
			value = strings.ReplaceAll(value, "%2F", "/")
		}
		if err != nil {
			return "", holeError(hole, err)
		}
		out += value + t.literals[i+1]
	}
	return out, nil
}

func holeError(hole *Expr, err error) error {
	return fmt.Errorf("{{%s}}: %w", hole.source, err)
}

// sole returns the expression that makes up the whole template, if one does.
func (t *Template) sole() *Expr {
	if len(t.holes) == 1 && t.literals[0] == "" && strings.Trim(t.literals[1], "\n") == "" {
		return t.holes[0]
	}
	return nil
}

// Outline returns the template with each expression replaced by {}.
func (t *Template) Outline() string { return strings.Join(t.literals, "{}") }
