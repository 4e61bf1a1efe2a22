package yamltree

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Position is a place in a file. Line and Column count from 1, Column in characters.
type Position struct {
	File         string
	Line, Column int
}

func (p Position) String() string { return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column) }

// Problem is one fault, with its cause and remedy.
type Problem struct {
	Position
	Message string
}

// Problems is the error for a file: one line for each fault, in file order.
type Problems []Problem

// maxShown bounds the lines of an error, for a file that is something else altogether.
const maxShown = 50

func (p Problems) Error() string {
	var lines []string
	for _, problem := range p[:min(len(p), maxShown)] {
		lines = append(lines, problem.String()+": "+problem.Message)
	}
	if len(p) > maxShown {
		lines = append(lines, fmt.Sprintf("and %d more problems", len(p)-maxShown))
	}
	return strings.Join(lines, "\n")
}

// Report collects problems, so that reading can go on past each one.
type Report struct {
	problems Problems
	seen     map[Problem]bool
	warnings []string
	advice   []string
}

// Warnings returns a line for each value that is valid but may not be meant.
func (r *Report) Warnings() []string { return r.warnings }

// Advice returns a line for each value that is risky only in some uses.
func (r *Report) Advice() []string { return r.advice }

// add ignores repeats: a value is read once for each route that inherits it.
func (r *Report) add(at Position, message string) {
	problem := Problem{at, message}
	if r.seen[problem] {
		return
	}
	if r.seen == nil {
		r.seen = map[Problem]bool{}
	}
	r.seen[problem] = true
	r.problems = append(r.problems, problem)
}

// Err returns the Problems so far, or nil if there are none.
func (r *Report) Err() error {
	if len(r.problems) == 0 {
		return nil
	}
	slices.SortStableFunc(r.problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return r.problems
}
