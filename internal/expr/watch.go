package expr

import (
	"fmt"
	"reflect"
	"slices"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	celparser "cel.dev/cel-go/parser"
)

// A watched program makes each comparison as @compare(@watch, operator, source, a, b).
// Neither name can be spelt in a source.
const (
	compareFunction = "@compare"
	watchVariable   = "@watch"
)

var comparisons = []string{
	operators.Equals, operators.NotEquals, operators.In, operators.Less, operators.LessEquals, operators.Greater, operators.GreaterEquals,
}

var compareDeclaration = cel.Function(compareFunction, cel.Overload(compareFunction,
	[]*cel.Type{cel.DynType, cel.StringType, cel.StringType, cel.DynType, cel.DynType}, cel.BoolType,
	cel.FunctionBinding(func(args ...ref.Val) ref.Val {
		w := args[0].(*watch)
		result := w.compare(string(args[1].(types.String)), args[3], args[4])
		if w.mismatch != nil && !w.placed {
			w.mismatch.Source, w.placed = string(args[2].(types.String)), true
		}
		return result
	})))

// Watched returns the same values, under which evaluations note a Mismatch.
// If lenient, text also equals the number or boolean that it spells.
func (v *Vars) Watched(lenient bool) *Vars {
	other := *v
	other.watch = &watch{comparer: comparer{lenient: lenient}}
	return &other
}

// Mismatch returns the first that was noted under these Watched values, or nil.
func (v *Vars) Mismatch() *Mismatch { return v.watch.mismatch }

// watch carries a comparer through the interpreter.
type watch struct {
	comparer
	placed bool
}

var watchType = types.NewOpaqueType(watchVariable)

func (w *watch) Type() ref.Type                 { return watchType }
func (w *watch) Value() any                     { return w }
func (w *watch) Equal(other ref.Val) ref.Val    { return types.Bool(other == ref.Val(w)) }
func (w *watch) ConvertToType(ref.Type) ref.Val { return types.NoSuchOverloadErr() }

func (w *watch) ConvertToNative(kind reflect.Type) (any, error) {
	return nil, fmt.Errorf("a watch is no %s", kind)
}

func watchedProgram(env *cel.Env, written *ast.AST) (cel.Program, error) {
	tree := ast.Copy(written)
	sources := map[int64]string{}
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if slices.Contains(comparisons, e.AsCall().FunctionName()) {
			sources[e.ID()], _ = celparser.Unparse(e, tree.SourceInfo()) // One that holds a macro goes unquoted.
		}
	}))
	roundOperands(tree)
	factory, lastID := ast.NewExprFactory(), ast.MaxID(tree)
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		source, compares := sources[e.ID()]
		if !compares {
			return
		}
		lastID += 3
		args := append([]ast.Expr{
			factory.NewIdent(lastID-2, watchVariable),
			factory.NewLiteral(lastID-1, types.String(e.AsCall().FunctionName())),
			factory.NewLiteral(lastID, types.String(fmt.Sprintf("%.200s", source))),
		}, e.AsCall().Args()...)
		tree.SetReference(e.ID(), ast.NewFunctionReference(compareFunction))
		e.SetKindCase(factory.NewCall(e.ID(), compareFunction, args...))
	}))
	return env.PlanProgram(tree, cel.CostLimit(CostLimit), cel.EvalOptions(cel.OptOptimize),
		cel.CostTrackerOptions(cost.OverloadTracker(compareFunction, compareCost)))
}

// compareCost charges a search by the length of its list, as CEL does.
func compareCost(args []ref.Val, _ ref.Val) *uint64 {
	if list, ok := args[4].(traits.Lister); ok {
		return new(uint64(list.Size().(types.Int)))
	}
	return new(uint64(0)) // Reading the watch has cost the one step.
}
