package expr

import (
	"fmt"
	"reflect"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/interpreter"
)

// activation shows a Vars to the interpreter.
type activation struct{ vars *Vars }

func (activation) Parent() interpreter.Activation { return nil }

func (a activation) ResolveName(name string) (any, bool) {
	switch name {
	case "record":
		return a.vars.record(), true
	case watchVariable:
		return a.vars.watch, true
	}
	for _, v := range variables {
		if v.name == name && (v.scope != Op || a.vars.Op != nil) {
			return instance{v, a.vars}, true
		}
	}
	return nil, false
}

// instance is a variable's value. It works out each field when first asked.
type instance struct {
	variable *variable
	vars     *Vars
}

func (r instance) Get(key ref.Val) ref.Val {
	name, _ := key.(types.String)
	place := parsedField{r.variable.scope, name}
	if value, ok := r.vars.parsed[place]; ok {
		return value
	}
	var value ref.Val
	if f, ok := r.variable.fields[string(name)]; ok {
		value = f.get(r.vars)
	}
	switch value.(type) {
	case nil:
		return types.NewErr("%s%s", noSuchKey, name)
	case traits.Mapper, traits.Lister:
	case types.String:
		if name != "body" {
			return value
		}
	default:
		return value
	}
	if r.vars.parsed == nil {
		r.vars.parsed = map[parsedField]ref.Val{}
	}
	r.vars.parsed[place] = value
	return value
}

// IsSet makes has() false for a field that is absent or empty.
func (r instance) IsSet(key ref.Val) ref.Val {
	switch value := r.Get(key).(type) {
	case *types.Err:
		if value.Is(ErrNotWhole) {
			return value
		}
		return types.False
	case types.Null:
		return types.False
	case traits.Sizer:
		return types.Bool(value.Size() != types.IntZero)
	default:
		return types.True
	}
}

func (r instance) Type() ref.Type                 { return r.variable.kind }
func (r instance) Value() any                     { return r }
func (r instance) Equal(other ref.Val) ref.Val    { return types.Bool(other == ref.Val(r)) }
func (r instance) ConvertToType(ref.Type) ref.Val { return types.WrapErr(r.notAValue()) }

func (r instance) ConvertToNative(reflect.Type) (any, error) { return nil, r.notAValue() }

func (r instance) notAValue() error {
	return fmt.Errorf("%s cannot be used whole: select one of its fields", r.variable.name)
}
