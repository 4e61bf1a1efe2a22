package expr

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/ext"
)

// environments caches a *cel.Env for each Scope, since one takes milliseconds to build.
var environments sync.Map

func environment(scope Scope) (*cel.Env, error) {
	if env, ok := environments.Load(scope); ok {
		return env.(*cel.Env), nil
	}
	operand := cel.TypeParamType("T")
	options := []cel.EnvOption{
		cel.OptionalTypes(), ext.Strings(), ext.Lists(), ext.Math(), ext.Encoders(), ext.Bindings(), parseJSONFunction, compareDeclaration,
		cel.CrossTypeNumericComparisons(true), cel.DefaultUTCTimeZone(true),
		cel.ASTValidators(cel.ValidateDurationLiterals(), cel.ValidateTimestampLiterals(), cel.ValidateRegexLiterals()),
		cel.Function(roundFunction, cel.Overload(roundFunction, []*cel.Type{operand}, operand, cel.UnaryBinding(rounded))),
		func(env *cel.Env) (*cel.Env, error) {
			return cel.CustomTypeProvider(variableTypes{env.CELTypeProvider()})(env)
		},
	}
	for _, v := range variables {
		if scope&v.scope != 0 {
			options = append(options, cel.Variable(v.name, v.kind))
		}
	}
	env, err := cel.NewEnv(options...)
	if err != nil {
		return nil, err
	}
	environments.Store(scope, env)
	return env, nil
}

// variableTypes tells the checker the variables' fields, so that a misspelt
// one stops the start instead of never matching.
type variableTypes struct{ types.Provider }

func (p variableTypes) FindStructType(name string) (*types.Type, bool) {
	if v := variableOfType(name); v != nil {
		return types.NewTypeTypeWithParam(v.kind), true
	}
	return p.Provider.FindStructType(name)
}

func (p variableTypes) FindStructFieldType(name, fieldName string) (*types.FieldType, bool) {
	if v := variableOfType(name); v != nil {
		f, ok := v.fields[fieldName]
		return &types.FieldType{Type: f.kind}, ok
	}
	return p.Provider.FindStructFieldType(name, fieldName)
}

func variableOfType(name string) *variable {
	for _, v := range variables {
		if v.fields != nil && v.kind.TypeName() == name {
			return v
		}
	}
	return nil
}

// withRemedy adds the names in scope to a complaint about an unknown one.
func withRemedy(message string, scope Scope) string {
	message = strings.TrimSuffix(message, " (in container '')")
	var names, fields []string
	for _, v := range variables {
		if scope&v.scope != 0 {
			names = append(names, v.name)
		}
		if scope&v.scope != 0 && v.fields != nil {
			fields = append(fields, v.name+" has "+strings.Join(slices.Sorted(maps.Keys(v.fields)), ", "))
		}
	}
	switch {
	case strings.HasPrefix(message, "undeclared reference"):
		return message + "; the variables here are: " + strings.Join(names, ", ")
	case strings.HasPrefix(message, "undefined field"):
		return message + "; " + strings.Join(fields, "; ")
	}
	return message
}
