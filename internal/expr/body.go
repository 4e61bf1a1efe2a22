package expr

import (
	"slices"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/traits"
)

// bodyUse is what the source of an expression does with response.body.
type bodyUse struct {
	reads, asText bool
	// paths holds the members that it names, each as far down as it goes.
	paths [][]string
}

// textFunctions take nothing but text.
var textFunctions = []string{
	"contains", "matches", "startsWith", "endsWith", "lowerAscii", "upperAscii", "trim", "split", "indexOf", "lastIndexOf",
	"substring", "replace", "charAt", "string", "bytes",
}

// ReadsBody reports whether the source names response.body.
func (e *Expr) ReadsBody() bool { return e.body.reads }

// ReadsBodyAsText reports whether the source was written for a response.body that is not JSON.
func (e *Expr) ReadsBodyAsText() bool { return e.body.asText }

// NamesMemberOf reports whether the answer has any member of response.body that the source names.
func (e *Expr) NamesMemberOf(vars *Vars) bool {
	body := parseBody(vars.Response.Body, false)
	return slices.ContainsFunc(e.body.paths, func(path []string) bool {
		value := body
		for _, name := range path {
			object, ok := value.(traits.Mapper)
			if !ok {
				return false
			}
			if value, ok = object.Find(types.String(name)); !ok {
				return false
			}
		}
		return true
	})
}

func bodyUseOf(tree *ast.AST) bodyUse {
	var use bodyUse
	var all [][]string
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		use.reads = use.reads || isBody(e)
		use.asText = use.asText || e.Kind() == ast.CallKind && takesBodyAsText(e.AsCall())
		if path, ok := pathInBody(e); ok && len(path) > 0 {
			all = append(all, path)
		}
	}))
	for _, path := range all {
		extends := func(other []string) bool { return len(other) > len(path) && slices.Equal(other[:len(path)], path) }
		if !slices.ContainsFunc(all, extends) {
			use.paths = append(use.paths, path)
		}
	}
	return use
}

func isBody(e ast.Expr) bool {
	return e.Kind() == ast.SelectKind && e.AsSelect().FieldName() == "body" && e.AsSelect().Operand().AsIdent() == "response"
}

func takesBodyAsText(call ast.CallExpr) bool {
	args := call.Args()
	if call.IsMemberFunction() {
		args = append([]ast.Expr{call.Target()}, args...)
	}
	if name := call.FunctionName(); name != operators.Equals && name != operators.NotEquals {
		return slices.Contains(textFunctions, name) && slices.ContainsFunc(args, isBody)
	}
	isText := func(e ast.Expr) bool { _, ok := e.AsLiteral().(types.String); return ok }
	isBodyType := func(e ast.Expr) bool { return e.AsCall().FunctionName() == "type" && isBody(e.AsCall().Args()[0]) }
	isTextType := func(e ast.Expr) bool { return e.AsIdent() == "string" }
	return slices.ContainsFunc(args, isBody) && slices.ContainsFunc(args, isText) ||
		slices.ContainsFunc(args, isBodyType) && slices.ContainsFunc(args, isTextType)
}

// pathInBody returns the names by which an expression goes down from response.body.
func pathInBody(e ast.Expr) ([]string, bool) {
	var holder, key ast.Expr
	switch call := e.AsCall(); {
	case isBody(e):
		return nil, true
	case e.Kind() == ast.SelectKind:
		path, ok := pathInBody(e.AsSelect().Operand())
		return append(path, e.AsSelect().FieldName()), ok
	case slices.Contains([]string{operators.OptSelect, operators.Index, operators.OptIndex}, call.FunctionName()):
		holder, key = call.Args()[0], call.Args()[1]
	case call.FunctionName() == operators.In:
		holder, key = call.Args()[1], call.Args()[0]
	default:
		return nil, false
	}
	path, inBody := pathInBody(holder)
	name, named := key.AsLiteral().(types.String)
	return append(path, string(name)), inBody && named
}
