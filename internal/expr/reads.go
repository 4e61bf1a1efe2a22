package expr

import "cel.dev/cel-go/common/ast"

// Reads reports whether the expression can read a variable's field, as attempt.started_at. A nil one reads nothing.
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
