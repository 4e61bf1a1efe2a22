package yamltree

import (
	"fmt"

	"go.yaml.in/yaml/v4"
)

// Kind is the shape of a value.
type Kind int

// The kinds of value.
const (
	KindNull Kind = iota
	KindScalar
	KindList
	KindMap
)

// Node is one value. A nil *Node is an absent value: its readers report
// nothing, and return the fallback that they were given or a zero.
type Node struct {
	file         *file
	line, column int
	// name is what messages call the value, usually its key.
	name string

	kind    Kind
	raw     string
	style   yaml.Style
	quoted  bool
	items   []*Node
	entries []Entry

	expanded *expansion
	// rejected silences the faults that would only follow from the first.
	rejected bool
}

// Entry is a key of a mapping with its value. Variables in keys are not expanded.
type Entry struct {
	Name       string
	Key, Value *Node
}

// Kind returns the value's shape.
func (n *Node) Kind() Kind {
	if n == nil {
		return KindNull
	}
	return n.kind
}

// Name returns what messages call the value.
func (n *Node) Name() string { return n.name }

// Line returns the line on which the value starts.
func (n *Node) Line() int { return n.line }

// Quoted reports whether a scalar is written so that YAML takes it for a string.
func (n *Node) Quoted() bool { return n.quoted }

// Errorf reports a problem with the value, as "cause; remedy".
func (n *Node) Errorf(format string, args ...any) {
	if n != nil && !n.rejected {
		n.file.fault(n.line, n.column, fmt.Sprintf(format, args...))
	}
}

// Warn notes something about a value that does not make the file faulty.
func (n *Node) Warn(message string) {
	report := n.file.report
	report.warnings = append(report.warnings, Position{n.file.name, n.line, n.column}.String()+": "+message)
}

// Advise notes a risk that depends on what the file does not say.
func (n *Node) Advise(message string) {
	report := n.file.report
	report.advice = append(report.advice, Position{n.file.name, n.line, n.column}.String()+": "+message)
}

// reject reports a problem after which the value is of no use.
func (n *Node) reject(format string, args ...any) {
	n.Errorf(format, args...)
	n.rejected = true
}

// Items returns a list's values. A key with nothing under it is an empty list.
func (n *Node) Items() []*Node {
	if n.Kind() == KindNull {
		return nil
	}
	if n.kind != KindList {
		n.reject("%s must be a list; start each item with a dash, or write [a, b]", n.name)
	}
	return n.items
}

// OneOrMore is Items, except that any other value stands for a list of one.
func (n *Node) OneOrMore() []*Node {
	if kind := n.Kind(); kind == KindScalar || kind == KindMap {
		return []*Node{n}
	}
	return n.Items()
}

// Entries returns a mapping's entries in file order, merged ones last. A key
// with nothing under it is an empty mapping.
func (n *Node) Entries() []Entry {
	if n.Kind() == KindNull || n.rejected {
		return nil
	}
	if n.kind != KindMap {
		n.reject("%s must be a mapping; write key: value pairs, with a space after each colon", n.name)
	}
	return n.entries
}

// Get returns the value of a key, or nil if n is not a mapping with that key.
func (n *Node) Get(key string) *Node {
	if n == nil {
		return nil
	}
	for _, entry := range n.entries {
		if entry.Name == key {
			return entry.Value
		}
	}
	return nil
}
