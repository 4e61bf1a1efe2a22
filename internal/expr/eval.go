package expr

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// Evaluation fails with one of these, wrapped, or with some other error.
var (
	// ErrMissing says that the expression read a field or an item that is not there.
	ErrMissing = errors.New("missing field")
	// ErrNotWhole says that the result depends on a body that was cut short.
	ErrNotWhole = errors.New("the body is not whole")
)

// CEL exports no type for its errors about absent data, so their texts stand in.
const (
	noSuchKey   = "no such key: "
	noSuchIndex = "index out of bounds: "
	fieldOfList = "unsupported index type 'string' in list"
)

func (e *Expr) eval(vars *Vars) (ref.Val, error) {
	vars.readCut = false
	program := e.program
	if vars.watch != nil {
		var err error
		if program, err = e.watched(); err != nil {
			return nil, err
		}
	}
	value, _, err := program.Eval(activation{vars})
	if err == nil {
		return value, nil
	}
	// Of several errors CEL reports one, and the body might have settled the matter.
	if vars.readCut {
		return nil, ErrNotWhole
	}
	text := err.Error()
	if strings.HasPrefix(text, noSuchKey) || strings.HasPrefix(text, noSuchIndex) || text == fieldOfList {
		return nil, fmt.Errorf("%w: %w", ErrMissing, err)
	}
	return nil, err
}

// present evaluates an expression whose result must not be null or an empty optional.
func (e *Expr) present(vars *Vars) (ref.Val, error) {
	value, err := e.eval(vars)
	if err != nil {
		return nil, err
	}
	value = unwrapped(value)
	if _, null := value.(types.Null); null {
		return nil, fmt.Errorf("%w: the result is null", ErrMissing)
	}
	return value, nil
}

// unwrapped returns an optional's value, or null if it has none.
func unwrapped(value ref.Val) ref.Val {
	optional, ok := value.(*types.Optional)
	switch {
	case !ok:
		return value
	case optional.HasValue():
		return unwrapped(optional.GetValue())
	default:
		return types.NullValue
	}
}

func wrongType(value ref.Val, want string) error {
	return fmt.Errorf("got %s, want %s", value.Type().TypeName(), want)
}

// Bool evaluates a condition.
func (e *Expr) Bool(vars *Vars) (bool, error) {
	value, err := e.present(vars)
	if err != nil {
		return false, err
	}
	result, ok := value.(types.Bool)
	if !ok {
		return false, wrongType(value, Bool.String())
	}
	return bool(result), nil
}

// Text evaluates the expression and renders the result as a template would.
func (e *Expr) Text(vars *Vars) (string, error) {
	value, err := e.present(vars)
	if err != nil {
		return "", err
	}
	return renderText(value)
}

// ID evaluates to a string that is not empty, or to the digits of an integer.
func (e *Expr) ID(vars *Vars) (string, error) {
	value, err := e.present(vars)
	if err != nil {
		return "", err
	}
	return asID(value)
}

// IDs evaluates to a list of what ID accepts.
func (e *Expr) IDs(vars *Vars) ([]string, error) {
	value, err := e.present(vars)
	if err != nil {
		return nil, err
	}
	list, ok := value.(traits.Lister)
	if !ok {
		return nil, wrongType(value, List.String())
	}
	var ids []string
	for i, item := range elements(list) {
		id, err := asID(unwrapped(item))
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", i, err)
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// Found evaluates to a boolean, or to a list of ids, records or booleans. A match that is no id is an empty one.
func (e *Expr) Found(vars *Vars) ([]string, error) {
	value, err := e.present(vars)
	if err != nil {
		return nil, err
	}
	var items []ref.Val
	switch value := value.(type) {
	case types.Bool:
		items = append(items, value)
	case traits.Lister:
		items = elements(value)
	default:
		return nil, wrongType(value, Found.String())
	}
	var ids []string
	for i, item := range items {
		item = unwrapped(item)
		id, err := asID(item)
		record, isRecord := item.(traits.Mapper)
		switch {
		case item == types.False:
		case err == nil || item == types.True || isRecord && record.Size() != types.IntZero:
			ids = append(ids, id)
		default:
			return nil, fmt.Errorf("item %d: %w", i, wrongType(item, "an id or a record that is not empty"))
		}
	}
	return ids, nil
}

func asID(value ref.Val) (string, error) {
	switch value := value.(type) {
	case types.String:
		if value == "" {
			return "", errors.New("the id is empty")
		}
		return string(value), nil
	case types.Int, types.Uint:
		return renderText(value)
	case decimal:
		// 17.0 and 17 must name the same record.
		whole, fraction, _ := strings.Cut(value.text, ".")
		if !strings.ContainsAny(whole, "eE") && strings.Trim(fraction, "0") == "" {
			return whole, nil
		}
	}
	return "", wrongType(value, "a string or an integer")
}

// Seconds evaluates a wait: a number of seconds, a duration, or either as a string.
func (e *Expr) Seconds(vars *Vars) (float64, error) {
	value, err := e.present(vars)
	if err != nil {
		return 0, err
	}
	if duration, ok := value.(types.Duration); ok {
		return duration.Seconds(), nil
	}
	text, err := renderText(value)
	if err != nil {
		return 0, err
	}
	if seconds, err := strconv.ParseFloat(strings.TrimSpace(text), 64); err == nil && !math.IsNaN(seconds) && !math.IsInf(seconds, 0) {
		return seconds, nil
	}
	if duration, err := time.ParseDuration(text); err == nil {
		return duration.Seconds(), nil
	}
	return 0, wrongType(value, Wait.String())
}

// JSON evaluates the expression and renders the result as JSON.
func (e *Expr) JSON(vars *Vars) ([]byte, error) {
	value, err := e.eval(vars)
	if err != nil {
		return nil, err
	}
	return appendJSON(nil, value)
}
