package expr

import (
	"slices"

	"cel.dev/cel-go/common/ast"
)

// Reads reports whether the expression can read a variable's field, as op.tenant. A nil one reads nothing.
func (e *Expr) Reads(variable, field string) bool {
	if e == nil {
		return false
	}
	// Any use that does not select another field counts, since cel.bind can give the variable a new name.
	uses := 0
	ast.PostOrderVisit(e.tree.Expr(), ast.NewExprVisitor(func(node ast.Expr) {
		switch {
		case node.Kind() == ast.IdentKind && node.AsIdent() == variable:
			uses++
		case node.Kind() == ast.SelectKind && node.AsSelect().Operand().AsIdent() == variable && node.AsSelect().FieldName() != field:
			uses--
		}
	}))
	return uses > 0
}

// Reads reports whether any of the request's templates can read a variable's field.
func (r *Request) Reads(variable, field string) bool {
	parts := Array{r.Path, r.Body}
	for _, values := range []Values{r.Query, r.Headers, r.Form} {
		for _, templates := range values {
			for _, template := range templates {
				parts = append(parts, template)
			}
		}
	}
	return treeReads(parts, variable, field)
}

func treeReads(tree Tree, variable, field string) bool {
	switch tree := tree.(type) {
	case *Template:
		return tree != nil && slices.ContainsFunc(tree.holes, func(hole *Expr) bool { return hole.Reads(variable, field) })
	case Array:
		return slices.ContainsFunc(tree, func(item Tree) bool { return treeReads(item, variable, field) })
	case Object:
		return slices.ContainsFunc(tree, func(member Member) bool { return treeReads(member.Value, variable, field) })
	default:
		return false
	}
}
