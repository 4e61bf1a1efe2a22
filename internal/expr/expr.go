// Package expr compiles and evaluates the configuration's CEL expressions and
// request templates.
//
// What it compiles is immutable and safe for concurrent use. Vars is not.
package expr

import (
	"fmt"
	"strings"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
)

// CostLimit bounds one evaluation, in CEL's units of about one step each.
const CostLimit = 2_000_000

// Scope is the set of variables that an expression may use.
type Scope uint8

// The variables. Combine them with |.
const (
	Op Scope = 1 << iota
	Attempt
	Response
	Event
	// Page is the lane, window and page of an audit's listing, and Record one of its items.
	Page
	Record

	// BeforeCall is the scope of a lookup's request templates.
	BeforeCall = Op | Attempt
	// AfterCall is the scope of everything that reads an answer.
	AfterCall = Op | Attempt | Response
)

// Type is the kind of result that an expression must give.
type Type uint8

// The types of result.
const (
	Any Type = iota
	// Bool is for conditions.
	Bool
	// Text is a string or a number: an id, a code or a message.
	Text
	// List is a list of ids.
	List
	// Wait is a number of seconds or a duration.
	Wait
	// Map is for per-field errors: a field's name to a message or a list of them.
	Map
	// Found is a list of ids or of records, or whether there is one.
	Found
)

// Expr is a compiled expression.
type Expr struct {
	source  string
	program cel.Program
	// tree is the expression as it was written, for taking it apart.
	tree          *ast.AST
	namesNoAnswer bool
	body          bodyUse
	// watched is the program for Watched values. Only a lookup's expressions ever need one.
	watched func() (cel.Program, error)
	// spansSegments says that in a path its value keeps its slashes.
	spansSegments bool
}

// CompileError is a fault in the source of an expression or a template.
type CompileError struct {
	// Line and Column count from 1, in characters, within the source.
	Line, Column int
	Message      string
}

func (e *CompileError) Error() string {
	return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message)
}

// Compile checks an expression. Its error is a *CompileError.
func Compile(source string, scope Scope, want Type) (*Expr, error) {
	if strings.TrimSpace(source) == "" {
		return nil, &CompileError{1, 1, "the expression is empty"}
	}
	env, err := environment(scope)
	if err != nil {
		return nil, &CompileError{1, 1, err.Error()}
	}
	checked, issues := env.Compile(source)
	if issues.Err() != nil {
		first := issues.Errors()[0]
		return nil, &CompileError{max(first.Location.Line(), 1), max(first.Location.Column()+1, 1), withRemedy(first.Message, scope)}
	}
	if got := checked.OutputType(); !want.admits(got) {
		return nil, &CompileError{1, 1, fmt.Sprintf("the expression gives %s, and must give %s", got, want)}
	}
	compiled := &Expr{source: source, tree: ast.Copy(checked.NativeRep()), namesNoAnswer: namesNoAnswer(checked.NativeRep())}
	compiled.body = bodyUseOf(compiled.tree)
	compiled.watched = sync.OnceValues(func() (cel.Program, error) { return watchedProgram(env, compiled.tree) })
	roundOperands(checked.NativeRep())
	compiled.program, err = env.Program(checked, cel.CostLimit(CostLimit), cel.EvalOptions(cel.OptOptimize))
	if err != nil {
		return nil, &CompileError{1, 1, err.Error()}
	}
	return compiled, nil
}

// String returns the expression's source.
func (e *Expr) String() string { return e.source }

// NamesNoAnswer reports whether the source spells out `response.status == 0`
// or `response.status in [0, …]`, and so was written with a timeout in mind.
func (e *Expr) NamesNoAnswer() bool { return e.namesNoAnswer }

func (t Type) String() string {
	return [...]string{"any value", "true or false", "a string or a number", "a list of ids", "seconds or a duration", "a map", "a list, or true or false"}[t]
}

func (t Type) admits(got *types.Type) bool {
	switch got.Kind() {
	case types.DynKind, types.TypeParamKind:
		return true
	case types.OpaqueKind:
		return len(got.Parameters()) == 1 && t.admits(got.Parameters()[0])
	case types.StructKind, types.TypeKind:
		return false
	case types.BoolKind:
		return t == Any || t == Bool || t == Found
	case types.StringKind, types.IntKind, types.UintKind, types.DoubleKind:
		return t == Any || t == Text || t == Wait
	case types.DurationKind:
		return t == Any || t == Wait
	case types.ListKind:
		return t == Any || t == Found || t == List && Text.admits(got.Parameters()[0])
	case types.MapKind:
		return t == Any || t == Map
	default:
		return t == Any
	}
}
