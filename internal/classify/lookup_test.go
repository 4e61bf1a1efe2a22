package classify

import (
	"fmt"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/policy"
)

func look(c Classifier, result caller.Result) policy.Verdict {
	op := &events.Operation{Method: "POST", Form: events.Values{"amount": {"1999"}, "ref": {"A-1"}}}
	return c.Classify(policy.Call{Kind: policy.KindLookup, Operation: op}, result, now, nil)
}

// finding is the row of a lookup that failed, else its matches and whether they are all.
func finding(v policy.Verdict) string {
	if v.Class != events.ClassSuccess {
		return v.Rule
	}
	return fmt.Sprintf("%q %v", v.Matches, v.Complete)
}

func TestLookupThatComparesANumberWithText(t *testing.T) {
	const items = `{"total":2,"items":[{"id":"a","amount":1999,"ref":"A-1"},{"id":"b","amount":5,"ref":77}]}`
	for filter, want := range map[string]string{
		"c.amount == op.form.amount":                "lookup:type_mismatch",
		"c.amount != op.form.amount":                "lookup:type_mismatch",
		"c.amount >= op.form.amount":                "lookup:type_mismatch",
		"c.amount in [op.form.amount]":              "lookup:type_mismatch",
		"c.amount == op.form.amount || c.id == 'b'": "lookup:type_mismatch",
		"c.ref == 'A-2'":                            "lookup:type_mismatch",
		"c.ref == op.form.ref":                      `["a"] false`,
		"string(c.amount) == op.form.amount":        `["a"] true`,
		"c.amount == int(op.form.amount) + 1":       `[] true`,
	} {
		lookup := &Lookup{Matches: cel("response.body.items.filter(c, " + filter + ").map(c, c.id)")}
		if v := look(Classifier{Lookup: lookup}, answer(200, items)); finding(v) != want || v.Response.Status != 200 {
			t.Errorf("%s: got %s, want %s", filter, finding(v), want)
		}
	}

	lookup := &Lookup{Matches: cel("response.body.items.filter(c, c.amount == op.form.amount).map(c, c.id)")}
	message := look(Classifier{Lookup: lookup}, answer(200, items)).Error.Message
	for _, part := range []string{"c.amount == op.form.amount", "the number 1999", `the text "1999"`, "string()"} {
		if !strings.Contains(message, part) {
			t.Errorf("%q does not say %s", message, part)
		}
	}
	if got := finding(look(Classifier{Lookup: lookup}, answer(200, `{"items":[]}`))); got != "[] true" {
		t.Errorf("with nothing to compare: got %s", got)
	}
	lookup = &Lookup{Matches: cel("[]"), Complete: cel("response.body.total != '2'")}
	if v := look(Classifier{Lookup: lookup}, answer(200, items)); finding(v) != "[] false" || !strings.HasPrefix(v.ExpressionError, "complete: ") {
		t.Errorf("in complete: got %s, %s", finding(v), v.ExpressionError)
	}
}

func TestLookupThatARuleFails(t *testing.T) {
	const failed, none, one = "mine", `{"ids":[]}`, `{"ids":[1]}`
	lookup := &Lookup{Matches: cel("response.body.?ids.orValue([])"), NoMatchStatuses: []int{404}}
	for _, c := range []struct {
		when                   string
		result                 caller.Result
		onRoute, onDestination string
	}{
		{"response.body.ok == false", answer(200, `{"ok":false}`), failed, failed},
		{"response.body.ok == false", answer(200, `{"ok":false,"ids":[1]}`), failed, failed},
		{"response.body.?ok.orValue(false) != true", answer(200, `{"ok":false}`), failed, failed},
		{"response.status == 202", answer(202, none), failed, failed},
		{"'X-Partial' in response.headers", answer(200, none, "X-Partial", "1"), failed, failed},
		{"response.body.ok == false", answer(200, `{"ok":true}`), "[] true", "[] true"},
		{"response.body.ok == false", answer(404, `{"ok":false}`), "[] true", "[] true"},
		{"response.body.status != 'paid'", answer(200, none), "[] true", "[] true"},
		{"response.body.ids > 1", answer(200, none), "[] true", "[] true"},
		{"op.method == 'POST' && !has(response.body.id)", answer(200, none), "[] true", "[] true"},
		{"!has(response.body.id)", answer(200, none), "[] true", failed},
		{"response.status != 201", answer(200, one), `["1"] true`, `["1"] false`},
	} {
		for everyCall, want := range map[bool]string{false: c.onRoute, true: c.onDestination} {
			rules := []Rule{{Name: "mine", When: cel(c.when), Class: events.ClassPermanent, Final: true, EveryCall: everyCall}}
			v := look(Classifier{Rules: rules, Lookup: lookup}, c.result)
			if finding(v) != want || want == failed && (v.Class != events.ClassTransient || v.Final || !strings.Contains(v.Error.Message, "mine")) {
				t.Errorf("%s on %s, for every call %v: got %s, %+v; want %s", c.when, c.result.Body, everyCall, finding(v), v, want)
			}
		}
	}
	rules := append(oneRule("has(response.body.ids)", "success"), oneRule("response.body.status != 'paid'", "permanent")...)
	if got := finding(look(Classifier{Rules: rules, Lookup: lookup}, answer(200, `{"status":"ok","ids":[]}`))); got != "[] true" {
		t.Errorf("after a rule for success: got %s", got)
	}
}

func TestLookupThatCannotBeRead(t *testing.T) {
	const tolerant, byStatus, byText = "has(response.body.id) ? [1] : []", "[response.status]", "response.body.contains('A-1') ? [1] : []"
	for _, c := range []struct {
		matches, body string
		json          bool
		want          string
	}{
		{tolerant, page, false, "lookup:unreadable"},
		{tolerant, "Service unavailable", false, "lookup:unreadable"},
		{tolerant, `{"id":`, false, "lookup:unreadable"},
		{tolerant, "", true, "lookup:unreadable"},
		{tolerant, "", false, "[] true"},
		{byStatus, page, false, "lookup:unreadable"},
		{byStatus, "", true, `["200"] true`},
		{byText, page, false, "lookup:unreadable"},
		{byText, "A-1,A-2", false, `["1"] true`},
	} {
		classifier := Classifier{Lookup: &Lookup{Matches: cel(c.matches)}, Reading: Reading{JSON: c.json}}
		if got := finding(look(classifier, answer(200, c.body))); got != c.want {
			t.Errorf("%s on %q: got %s, want %s", c.matches, c.body, got, c.want)
		}
	}
}

func TestUniqueLookup(t *testing.T) {
	c := Classifier{Lookup: &Lookup{Matches: cel("response.body"), Unique: true}}
	for body, want := range map[string]string{
		`[7]`: `["7"] true`, `[{"ref":"A-1"},{"ref":"A-1"}]`: `[""] true`, `true`: `[""] true`, `[false,true]`: `[""] true`,
		`[]`: `[] true`, `false`: `[] true`, `[false]`: `[] true`,
		`0`: "lookup:unreadable", `"false"`: "lookup:unreadable", `{"error":1}`: "lookup:unreadable", `null`: "lookup:unreadable",
		`[null]`: "lookup:unreadable", `[{}]`: "lookup:unreadable", `[[]]`: "lookup:unreadable", `[""]`: "lookup:unreadable",
	} {
		if got := finding(look(c, answer(200, body))); got != want {
			t.Errorf("%s: got %s, want %s", body, got, want)
		}
	}
}
