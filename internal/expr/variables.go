package expr

import (
	"net/url"
	"strings"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

type variable struct {
	name   string
	scope  Scope
	kind   *types.Type
	fields map[string]field
}

type field struct {
	kind *types.Type
	// get returns nil for a field that has no value.
	get func(*Vars) ref.Val
}

type parsedField struct {
	scope Scope
	name  types.String
}

var (
	headersType = types.NewMapType(types.StringType, types.StringType)
	valuesType  = types.NewMapType(types.StringType, types.DynType)
)

var variables = append([]*variable{
	{"op", Op, types.NewObjectType("recourse.Operation"), map[string]field{
		"id":              textField(func(v *Vars) string { return v.Op.ID }),
		"destination":     textField(func(v *Vars) string { return v.Op.Destination }),
		"tenant":          textField(func(v *Vars) string { return v.Op.Tenant }),
		"type":            textField(func(v *Vars) string { return v.Op.Type }),
		"method":          textField(func(v *Vars) string { return v.Op.Method }),
		"path":            textField(func(v *Vars) string { return v.Op.Path }),
		"order_key":       textField(func(v *Vars) string { return v.Op.OrderKey }),
		"idempotency_key": textField((*Vars).key),
		"body_text":       textField((*Vars).bodyText),
		"body_base64":     {types.BytesType, func(v *Vars) ref.Val { return types.Bytes(v.Op.BodyBase64) }},
		"body":            {types.DynType, (*Vars).opBody},
		"metadata":        {types.DynType, func(v *Vars) ref.Val { return v.jsonOrNull(v.Op.Metadata) }},
		"query":           {valuesType, (*Vars).query},
		"form":            {valuesType, func(v *Vars) ref.Val { return valuesMap(v.Op.Form) }},
		"headers":         {headersType, func(v *Vars) ref.Val { return newHeaders(v.Op.Headers) }},
		"params":          {headersType, func(v *Vars) ref.Val { return types.NewStringStringMap(types.DefaultTypeAdapter, v.Params) }},
		"not_before":      timeField(func(v *Vars) time.Time { return v.Op.NotBefore }),
		"deadline":        timeField(func(v *Vars) time.Time { return v.Op.Deadline }),
	}},
	{"attempt", Attempt, types.NewObjectType("recourse.Attempt"), map[string]field{
		"number":     {types.IntType, func(v *Vars) ref.Val { return types.Int(v.Attempt) }},
		"started_at": timeField(func(v *Vars) time.Time { return v.StartedAt.Truncate(time.Millisecond) }),
	}},
	{"response", Response, types.NewObjectType("recourse.Response"), map[string]field{
		"status":  {types.IntType, func(v *Vars) ref.Val { return types.Int(v.Response.Status) }},
		"headers": {headersType, func(v *Vars) ref.Val { return newHeaders(v.Response.Header) }},
		"body":    {types.DynType, func(v *Vars) ref.Val { return v.messageBody(v.Response) }},
	}},
	{"event", Event, types.NewObjectType("recourse.Event"), map[string]field{
		"headers":     {headersType, func(v *Vars) ref.Val { return newHeaders(v.Event.Header) }},
		"body":        {types.DynType, func(v *Vars) ref.Val { return v.messageBody(v.Event) }},
		"source":      textField(func(v *Vars) string { return v.Delivery.Source }),
		"tenant":      textField(func(v *Vars) string { return v.Delivery.Tenant }),
		"key":         textField(func(v *Vars) string { return v.Delivery.Key }),
		"received_at": timeField(func(v *Vars) time.Time { return v.Delivery.ReceivedAt }),
	}},
}, listingVariables...)

func textField(get func(*Vars) string) field {
	return field{types.StringType, func(v *Vars) ref.Val { return types.String(get(v)) }}
}

func timeField(get func(*Vars) time.Time) field {
	return field{types.TimestampType, func(v *Vars) ref.Val {
		if t := get(v); !t.IsZero() {
			return types.Timestamp{Time: t.UTC()}
		}
		return nil
	}}
}

func (v *Vars) key() string {
	if v.Key != "" {
		return v.Key
	}
	return v.Op.IdempotencyKey
}

func (v *Vars) bodyText() string {
	if v.Op.BodyText == nil {
		return ""
	}
	return *v.Op.BodyText
}

func (v *Vars) opBody() ref.Val {
	if v.Op.BodyText != nil {
		return parseBody([]byte(*v.Op.BodyText), v.dropNulls)
	}
	return v.jsonOrNull(v.Op.Body)
}

func (v *Vars) jsonOrNull(raw []byte) ref.Val {
	if len(raw) == 0 {
		return types.NullValue
	}
	return parseBody(raw, v.dropNulls)
}

func (v *Vars) messageBody(m Message) ref.Val {
	if m.Cut {
		v.readCut = true
		return types.WrapErr(ErrNotWhole)
	}
	return parseBody(m.Body, v.dropNulls)
}

// query holds the parameters in the path as well as those in the query field.
func (v *Vars) query() ref.Val {
	_, inPath, _ := strings.Cut(v.Op.Path, "?")
	all, _ := url.ParseQuery(inPath) // It still returns the pairs that it could read.
	for name, values := range v.Op.Query {
		all[name] = append(all[name], values...)
	}
	return valuesMap(all)
}

// valuesMap gives a name with one value a string, and one with several a list.
func valuesMap(values map[string][]string) ref.Val {
	entries := make(map[ref.Val]ref.Val, len(values))
	for name, list := range values {
		if len(list) == 1 {
			entries[types.String(name)] = types.String(list[0])
		} else {
			entries[types.String(name)] = types.NewStringList(types.DefaultTypeAdapter, list)
		}
	}
	return types.NewRefValMap(types.DefaultTypeAdapter, entries)
}

// headers is a map whose keys match in any letter case.
type headers struct{ traits.Mapper }

func newHeaders(header map[string][]string) headers {
	entries := make(map[string]string, len(header))
	for name, values := range header {
		entries[strings.ToLower(name)] = strings.Join(values, ", ")
	}
	return headers{types.NewStringStringMap(types.DefaultTypeAdapter, entries)}
}

func (h headers) Find(key ref.Val) (ref.Val, bool) { return h.Mapper.Find(lowered(key)) }
func (h headers) Get(key ref.Val) ref.Val          { return h.Mapper.Get(lowered(key)) }
func (h headers) Contains(key ref.Val) ref.Val     { return h.Mapper.Contains(lowered(key)) }

func lowered(key ref.Val) ref.Val {
	if name, ok := key.(types.String); ok {
		return types.String(strings.ToLower(string(name)))
	}
	return key
}
