package classify

import (
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
)

const (
	page       = "<!DOCTYPE html><html><body>Back soon</body></html>"
	success    = "success default:2xx"
	unreadable = "uncertain default:unreadable doubt"
	cutBody    = "uncertain default:cut_body doubt"
)

func tooLarge(result caller.Result) caller.Result {
	result.Truncated = true
	return result
}

func TestBodiesThatCannotBeRead(t *testing.T) {
	rules := oneRule("response.body.ok == false", "permanent")
	for name, c := range map[string]struct {
		result             caller.Result
		rule, format, both string
	}{
		"JSON":            {answer(200, "\ufeff {\"ok\":true}\n", "Content-Type", "text/html"), success, success, success},
		"page":            {answer(200, page, "Content-Type", "application/json"), unreadable, unreadable, unreadable},
		"part of a page":  {answer(200, "\n<h2>Down</h2>"), unreadable, unreadable, unreadable},
		"labelled page":   {answer(200, "Down<br>for now", "Content-Type", "Text/HTML"), unreadable, unreadable, unreadable},
		"warning first":   {answer(200, `Notice: x {"ok":false}`), unreadable, unreadable, unreadable},
		"junk after":      {answer(200, `{"ok":false}0`), unreadable, unreadable, unreadable},
		"JSON breaks off": {answer(200, `{"ok":fal`), cutBody, cutBody, cutBody},
		"list breaks off": {answer(201, `[1,`), cutBody, cutBody, cutBody},
		"reset":           {broken(answer(200, `{"ok":true}`)), cutBody, cutBody, cutBody},
		"over the limit":  {tooLarge(answer(200, `{"a":"`)), cutBody, success, cutBody},
		"text":            {answer(200, "OK", "Content-Type", "text/html"), success, unreadable, unreadable},
		"bracketed text":  {answer(200, "[accepted]"), success, unreadable, unreadable},
		"XML":             {answer(200, `<?xml version="1.0"?><a/>`), success, unreadable, unreadable},
		"empty 200":       {answer(200, ""), success, unreadable, unreadable},
		"empty 202":       {answer(202, ""), success, success, unreadable},
		"204":             {answer(204, ""), success, success, success},
	} {
		format := Reading{JSON: true}
		for i, want := range []string{success, c.rule, c.format, c.both} {
			classifier := []Classifier{{}, {Rules: rules}, {Reading: format}, {Rules: rules, Reading: format}}[i]
			if got := summary(judge(classifier, c.result)); got != want {
				t.Errorf("%s, with %s: got %s, want %s", name, []string{"nothing", "a rule", "the format", "both"}[i], got, want)
			}
		}
	}
}

func TestWhichRulesCouldHaveFailedAPage(t *testing.T) {
	requireOK := append(oneRule("response.body.ok", "success"), oneRule("response.status == 200", "permanent")...)
	for name, c := range map[string]struct {
		rules []Rule
		want  string
	}{
		"another status":        {oneRule("response.body.code == 'x' && response.status == 409", "permanent"), success},
		"no body":               {oneRule("'X-Error' in response.headers", "permanent"), success},
		"only success":          {oneRule("response.body.ok", "success"), success},
		"only a wait":           {oneRule("response.body.slow", ""), success},
		"reads text":            {oneRule("response.body.contains('Error')", "permanent"), success},
		"finds text":            {oneRule("response.body.contains('soon')", "transient"), "transient r"},
		"by its status":         {oneRule("response.status == 200 || response.body.bad", "permanent"), "permanent r"},
		"text or a member":      {oneRule("response.body == 'no' || response.body.bad", "permanent"), unreadable},
		"tests for a member":    {oneRule("has(response.body.error)", "permanent"), unreadable},
		"misses a member":       {oneRule("!has(response.body.id)", "permanent"), unreadable},
		"guards the type":       {oneRule("type(response.body) == map && response.body.bad", "throttled"), unreadable},
		"success, else failure": {requireOK, unreadable},
	} {
		if got := summary(judge(Classifier{Rules: c.rules}, answer(200, page))); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestFormat(t *testing.T) {
	with := func(method string) *events.Operation { return &events.Operation{Method: method} }
	for name, c := range map[string]struct {
		op     *events.Operation
		rules  []Rule
		result caller.Result
		want   string
	}{
		"keyed":          {with("POST"), nil, answer(200, page), "transient default:unreadable doubt"},
		"expected 200":   {with("POST"), oneRule("response.status in [200]", "success"), answer(200, page), "transient default:unreadable doubt"},
		"expected 404":   {with("GET"), oneRule("response.status in [404]", "success"), answer(404, page), "success r"},
		"text is a sign": {with("POST"), oneRule("response.body == 'ok'", "success"), answer(200, "ok"), "success r"},
		"HEAD":           {with("HEAD"), oneRule("response.body.bad", "permanent"), answer(200, ""), success},
		"DELETE":         {with("DELETE"), nil, answer(200, ""), success},
		"refusal":        {with("POST"), nil, answer(400, page), "permanent default:4xx"},
	} {
		call, classifier := keyed(false), Classifier{Rules: c.rules, Reading: Reading{JSON: true}}
		call.Operation = c.op
		v := classifier.Classify(call, c.result, now, nil)
		if summary(v) != c.want || v.MayHaveApplied && !strings.Contains(v.Error.Message, "HTML page") {
			t.Errorf("%s: got %s, %+v; want %s", name, summary(v), v.Error, c.want)
		}
	}
}

func FuzzUnreadableIsNeverASuccess(f *testing.F) {
	f.Add(`{"ok":false}`, 5)
	f.Add(`[{"ok":false, "n": 1e3}]`, 22)
	classifier := Classifier{Rules: oneRule("response.body.ok == false", "permanent")}
	f.Fuzz(func(t *testing.T, body string, keep int) {
		whole := answer(200, strings.TrimSpace(body))
		if shapeOf(whole) != shapeJSON || keep < 0 || keep >= len(whole.Body) || !opensJSON(whole.Body[:keep]) {
			return
		}
		if v := judge(classifier, answer(200, string(whole.Body[:keep]))); !v.MayHaveApplied {
			t.Fatalf("%q gave %s", whole.Body[:keep], summary(v))
		}
	})
}
