package expr

import (
	"fmt"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/events"
)

func chargeVars() *Vars {
	return &Vars{
		Op:       &events.Operation{Form: events.Values{"amount": {"1999"}, "paid": {"true"}}, Body: []byte(`{"amount":1999,"meta":{"order":7}}`)},
		Params:   map[string]string{"id": "7"},
		Response: Message{Body: []byte(`{"amount":1999,"price":19.90,"paid":true,"ids":[7,8],"meta":{"order":"7"},"by_id":{"7":1},"none":null}`)},
	}
}

func TestWatchedComparisons(t *testing.T) {
	// Each is the result, then the result if text is read as what it spells where that is a mismatch.
	for source, want := range map[string]string{
		"response.body.amount == op.form.amount":                      "false, mismatch true",
		"op.form.amount != response.body.amount":                      "true, mismatch false",
		"response.body.amount == '5'":                                 "false, mismatch false",
		"response.body.price == '19.9'":                               "false, mismatch true",
		"response.body.paid == op.form.paid":                          "false, mismatch true",
		"op.params.id in response.body.ids":                           "false, mismatch true",
		"'9' in response.body.ids":                                    "false, mismatch false",
		"op.body.meta.order in response.body.by_id":                   "false, mismatch true",
		"response.body.meta == op.body.meta":                          "false, mismatch true",
		"[response.body.amount] == [op.form.amount]":                  "false, mismatch true",
		"response.body.?amount == op.form.?amount":                    "false, mismatch true",
		"response.body.ids.exists(i, i == op.params.id)":              "false, mismatch true",
		"response.body.amount >= op.form.amount || true":              "true, mismatch true",
		"false && response.body.amount == op.form.amount":             "false",
		"string(response.body.amount) == op.form.amount":              "true",
		"response.body.amount == int(op.form.amount)":                 "true",
		"response.body.amount == op.body.amount":                      "true",
		"response.body.price == 19.9 && response.body.price < 20":     "true",
		"response.body.amount <= 1999 && response.body.amount > 1998": "true",
		"response.body.amount in [5, '5']":                            "false",
		"response.body.amount in ['1999', 1999]":                      "true",
		"response.body.none == 'a' || response.body.paid == 'a'":      "false",
		"'7' in response.body.by_id && !('8' in response.body.by_id)": "true",
		"response.body.ids == [7, 8] && response.body.meta != {}":     "true",
		"type(response.body.ids) == list":                             "true",
	} {
		e, err := Compile(source, AfterCall, Bool)
		if err != nil {
			t.Fatal(err)
		}
		watched := chargeVars().Watched(false)
		result, err := e.Bool(watched)
		got := fmt.Sprint(result)
		if watched.Mismatch() != nil {
			lenient, _ := e.Bool(chargeVars().Watched(true))
			got += fmt.Sprint(", mismatch ", lenient)
		}
		if plain, _ := e.Bool(chargeVars()); got != want || err != nil || plain != result {
			t.Errorf("%s: got %s, %v (unwatched %v), want %s", source, got, err, plain, want)
		}
	}
}

func TestWatchedSearchesCountTowardsTheCostLimit(t *testing.T) {
	e, err := Compile("cel.bind(all, lists.range(3000), all.all(n, n in all))", AfterCall, Bool)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := e.Bool(new(Vars).Watched(false)); err == nil || !strings.Contains(err.Error(), "cost") {
		t.Errorf("got %v, want the cost limit", err)
	}
}

func TestHowAnExpressionUsesTheBody(t *testing.T) {
	for source, want := range map[string]string{
		"response.status == 200":                                 "",
		"op.body.contains('a')":                                  "",
		"response.body.error == 'a'":                             "reads",
		"response.body.error.contains('a')":                      "reads",
		"type(response.body) == map":                             "reads",
		"response.body.contains('a')":                            "reads text",
		"response.body != 'OK'":                                  "reads text",
		"type(response.body) == string":                          "reads text",
		"!has(response.body.paid)":                               "reads member",
		"response.body['meta'].?order.hasValue()":                "reads member",
		"'none' in response.body":                                "reads member",
		"has(response.body.meta) && !has(response.body.meta.id)": "reads",
	} {
		e, err := Compile(source, AfterCall, Bool)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for i, does := range []bool{e.ReadsBody(), e.ReadsBodyAsText(), e.NamesMemberOf(chargeVars())} {
			if does {
				got = append(got, []string{"reads", "text", "member"}[i])
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %v, want %s", source, got, want)
		}
	}
}
