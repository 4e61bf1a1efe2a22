package expr

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// Mismatch is a comparison of text with a number or a boolean. CEL calls the two unequal
// whatever they say, so a filter that makes one finds nothing, and looks like proof of absence.
type Mismatch struct {
	// Source is the comparison as it was written, if that can be told.
	Source      string
	Value, Text string
}

func (m *Mismatch) Error() string {
	return fmt.Sprintf("%s compared %s with the text %.40q, and the two are never equal; "+
		"give both sides one type with string(), int() or double() (the values of a form, a query, a header and a path are text)",
		cmp.Or(m.Source, "it"), m.Value, m.Text)
}

// comparer makes an evaluation's comparisons, and keeps the first mismatch.
type comparer struct {
	// lenient makes text equal to the value that it spells.
	lenient  bool
	mismatch *Mismatch
}

func (c *comparer) compare(operator string, a, b ref.Val) ref.Val {
	switch operator {
	case operators.Equals:
		return types.Bool(c.equal(a, b))
	case operators.NotEquals:
		return types.Bool(!c.equal(a, b))
	case operators.In:
		return c.in(a, b)
	}
	c.mismatched(a, b)
	left, ok := a.(traits.Comparer)
	if !ok {
		return types.NoSuchOverloadErr()
	}
	result := left.Compare(b)
	order, ok := result.(types.Int)
	if !ok {
		return result
	}
	return types.Bool(map[string]bool{
		operators.Less: order < 0, operators.LessEquals: order <= 0, operators.Greater: order > 0, operators.GreaterEquals: order >= 0,
	}[operator])
}

// equal looks at every item, so that what it notes does not depend on the order of a map.
func (c *comparer) equal(a, b ref.Val) bool {
	if found, spells := c.mismatched(a, b); found {
		return c.lenient && spells
	}
	same := true
	switch left := a.(type) {
	case *types.Optional:
		if right, ok := b.(*types.Optional); ok && left.HasValue() && right.HasValue() {
			return c.equal(left.GetValue(), right.GetValue())
		}
	case traits.Lister:
		if right, ok := b.(traits.Lister); ok && left.Size() == right.Size() {
			for i, item := range elements(left) {
				same = c.equal(item, right.Get(types.Int(i))) && same
			}
			return same
		}
	case traits.Mapper:
		if right, ok := b.(traits.Mapper); ok && left.Size() == right.Size() {
			for _, key := range elements(left) {
				other, found := right.Find(key)
				same = found && c.equal(left.Get(key), other) && same
			}
			return same
		}
	}
	return types.Equal(a, b) == types.True
}

// in finds no fault with a list that holds both kinds on purpose, as [404, '404'] does.
func (c *comparer) in(value, container ref.Val) ref.Val {
	holder, ok := container.(traits.Container)
	items, iterable := container.(traits.Iterable)
	if !ok || !iterable {
		return types.NoSuchOverloadErr()
	}
	// The keys of a JSON object are all text.
	_, isMap := container.(traits.Mapper)
	if found := holder.Contains(value); found == types.True || isMap && isText(value) {
		return found
	}
	var first *Mismatch
	sameKind := false
	for _, item := range elements(items) {
		trial := comparer{lenient: true}
		if trial.equal(value, item) {
			c.mismatch = cmp.Or(c.mismatch, trial.mismatch)
			return types.Bool(c.lenient)
		}
		first = cmp.Or(first, trial.mismatch)
		sameKind = sameKind || trial.mismatch == nil && item != types.NullValue
	}
	if !sameKind {
		c.mismatch = cmp.Or(c.mismatch, first)
	}
	return types.False
}

func isText(value ref.Val) bool { return value.Type() == types.StringType }

// mismatched notes a mismatch, and reports whether its text spells its value.
func (c *comparer) mismatched(a, b ref.Val) (found, spells bool) {
	if isText(a) {
		a, b = b, a
	}
	text, ok := b.(types.String)
	if !ok {
		return false, false
	}
	var kind string
	switch value := a.(type) {
	case types.Int, types.Uint, types.Double, decimal:
		kind, spells = "number", spellsNumber(strings.TrimSpace(string(text)), value)
	case types.Bool:
		// false also stands for "none" in some APIs' text fields.
		said, err := strconv.ParseBool(string(text))
		if err != nil {
			return false, false
		}
		kind, spells = "boolean", said == bool(value)
	default:
		return false, false
	}
	if c.mismatch == nil {
		c.mismatch = &Mismatch{Value: fmt.Sprintf("the %s %v", kind, a.Value()), Text: string(text)}
	}
	return true, spells
}

func spellsNumber(text string, number ref.Val) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil && types.Equal(rounded(parseNumber(text)), rounded(number)) == types.True
}
