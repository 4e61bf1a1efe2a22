package expr

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
)

// Inputs is what a request template, and a filter on its response, read
// from an operation and its attempt. Two operations whose inputs have the same
// values make the same request and keep the same records, their times aside.
type Inputs struct {
	// Source is the request's text, in a fixed order, but for the expressions that read only attempt, which are in Times.
	Source, Times string
	// Op holds the largest parts that read only op, of which the first InPath stand
	// in the path before its query, and the first InRequest in the request.
	Op                []*Expr
	InPath, InRequest int
	// Reads names, for each of those parts, the fields that it reads.
	Reads []string
	// Fields holds the fields, such as op.body.donor.email, that those parts read, by the name after "op.".
	Fields map[string][]*Expr
	// Attempt holds the largest parts that read only attempt.
	Attempt []*Expr
	// Shifted says that an expression which reads attempt does sums on something else, so that those parts do not give its time range.
	Shifted bool
}

// Inputs takes the request apart, together with the filter.
func (r *Request) Inputs(filter *Expr) *Inputs {
	in := &Inputs{Source: r.Method, Fields: map[string][]*Expr{}}
	if r.Path != nil {
		in.Source += fmt.Sprintf(" %q", r.Path.literals)
		for i, hole := range r.Path.holes {
			if in.add(hole); !strings.Contains(strings.Join(r.Path.literals[:i+1], ""), "?") {
				in.InPath = len(in.Op)
			}
		}
	}
	for _, values := range []Values{r.Query, r.Headers, r.Form} {
		in.Source += ";"
		for _, name := range slices.Sorted(maps.Keys(values)) {
			for _, template := range values[name] {
				in.addTree(Object{{name, template}})
			}
		}
	}
	in.addTree(r.Body)
	in.InRequest = len(in.Op)
	in.split(filter, ast.NavigateAST(filter.tree), nil)
	return in
}

func (in *Inputs) addTree(tree Tree) {
	switch tree := tree.(type) {
	case Literal:
		in.Source += " " + string(tree)
	case *Template:
		if tree != nil {
			in.Source += fmt.Sprintf(" %q", tree.literals)
			for _, hole := range tree.holes {
				in.add(hole)
			}
		}
	case Array:
		for _, item := range tree {
			in.addTree(item)
		}
	case Object:
		for _, member := range tree {
			in.Source += fmt.Sprintf(" %q:", member.Name)
			in.addTree(member.Value)
		}
	}
}

func (in *Inputs) add(e *Expr) {
	// Spacing is no edit.
	text, root := " "+strings.Join(strings.Fields(e.source), ""), ast.NavigateAST(e.tree)
	if scopeOf(root, nil, nil) == Attempt {
		in.Times, text = in.Times+text, " attempt"
	}
	in.Source += text
	in.split(e, root, nil)
}

// split finds the inputs in a node, around which the names in outer are bound.
func (in *Inputs) split(whole *Expr, node ast.NavigableExpr, outer []string) {
	switch scopeOf(node, outer, nil) {
	case 0:
	case Op:
		in.Op, in.Reads = append(in.Op, whole.part(node)), append(in.Reads, in.addFields(whole, node))
	case Attempt:
		in.Attempt = append(in.Attempt, whole.part(node))
	default:
		in.Shifted = in.Shifted || (isSum(node) && scopeOf(ast.NavigateAST(whole.tree), nil, nil)&Attempt != 0)
		for _, child := range node.Children() {
			in.split(whole, child, boundIn(node, child, outer))
		}
	}
}

// isSum is false of a + that joins texts or lists.
func isSum(node ast.NavigableExpr) bool {
	name, kind := node.AsCall().FunctionName(), node.Type().Kind()
	return name == operators.Subtract || (name == operators.Add && kind != cel.StringKind && kind != cel.ListKind)
}

// addFields returns the names of the fields that it has added.
func (in *Inputs) addFields(whole *Expr, node ast.NavigableExpr) (names string) {
	if name := fieldOfOp(node); name != "" {
		in.Fields[name] = append(in.Fields[name], whole.part(node))
		return pathOf(node)
	}
	for _, child := range node.Children() {
		names += in.addFields(whole, child)
	}
	return names
}

// pathOf spells op.body.to, op.body.?to and op.body["to"] alike.
func pathOf(node ast.NavigableExpr) (path string) {
	for _, child := range node.Children() {
		path += pathOf(child)
	}
	if node.Kind() == ast.SelectKind {
		return path + "." + node.AsSelect().FieldName()
	}
	if node.Kind() == ast.LiteralKind {
		return fmt.Sprint(".", node.AsLiteral().Value())
	}
	return path
}

// scopeOf returns the variables that a node reads. A name that is bound outside it counts as the response.
func scopeOf(node ast.NavigableExpr, outer, inner []string) (scope Scope) {
	if node.Kind() == ast.IdentKind {
		switch name := node.AsIdent(); {
		case slices.Contains(inner, name):
			return 0
		case name == "op" && !slices.Contains(outer, name):
			return Op
		case name == "attempt" && !slices.Contains(outer, name):
			return Attempt
		default:
			return Response
		}
	}
	for _, child := range node.Children() {
		scope |= scopeOf(child, outer, boundIn(node, child, inner))
	}
	return scope
}

// boundIn adds the names that a macro such as filter binds in one of its children.
func boundIn(node, child ast.Expr, names []string) []string {
	if node.Kind() != ast.ComprehensionKind {
		return names
	}
	loop := node.AsComprehension()
	if child.ID() == loop.IterRange().ID() || child.ID() == loop.AccuInit().ID() {
		return names
	}
	return append(slices.Clip(names), loop.IterVar(), loop.IterVar2(), loop.AccuVar())
}

// fieldOfOp returns "body" for op.body.items[0].sku, and nothing for a node that does more than select.
func fieldOfOp(node ast.Expr) string {
	switch node.Kind() {
	case ast.SelectKind:
		selection := node.AsSelect()
		if selection.Operand().AsIdent() == "op" {
			return selection.FieldName()
		}
		return fieldOfOp(selection.Operand())
	case ast.CallKind:
		call := node.AsCall()
		if slices.Contains([]string{operators.Index, operators.OptIndex, operators.OptSelect}, call.FunctionName()) {
			return fieldOfOp(call.Args()[0])
		}
	}
	return ""
}

// part makes an expression of one node. The whole has been planned, so a part that cannot be is a bug.
func (e *Expr) part(node ast.Expr) *Expr {
	root := ast.NewExprFactory().CopyExpr(node)
	tree := ast.NewCheckedAST(ast.NewAST(root, e.tree.SourceInfo()), e.tree.TypeMap(), e.tree.ReferenceMap())
	env, err := environment(BeforeCall)
	part := &Expr{source: e.source, tree: tree}
	if err == nil {
		part.program, err = env.PlanProgram(tree, cel.CostLimit(CostLimit))
	}
	if err != nil {
		panic(fmt.Sprintf("a part of %s cannot be planned: %v", e.source, err))
	}
	return part
}
