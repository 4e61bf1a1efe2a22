package classify

import (
	"fmt"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/policy"
)

func TestLookup(t *testing.T) {
	c := Classifier{
		Rules: []Rule{
			{Name: "expected", When: cel("response.status == 410"), Class: events.ClassSuccess},
			{Name: "quota", When: cel(`response.body.error == "quota"`), Class: events.ClassThrottled},
		},
		Lookup: &Lookup{Matches: cel("response.body.items.map(g, g.id)"), Complete: cel("!response.body.more"), NoMatchStatuses: []int{404}},
	}
	call := secondDelete()
	call.Kind, call.Safe = policy.KindLookup, false
	for _, test := range []struct {
		result caller.Result
		want   string
	}{
		{answer(200, `{"items":[{"id":1},{"id":"1"},{"id":"b"}],"more":false}`), "success default:2xx [1 b] true"},
		{answer(200, `{"items":[],"more":false}`), "success default:2xx [] true"},
		{answer(200, `{"items":[],"more":true}`), "success default:2xx [] false"},
		{answer(200, `{"items":[{"id":1}]}`), "success default:2xx failed [1] false"},
		{answer(404, ``), "success lookup:no_match [] true"},
		{answer(200, `{"more":false}`), "transient lookup:unreadable failed [] false"},
		{answer(200, `{"items":null,"more":false}`), "transient lookup:unreadable failed [] false"},
		{answer(200, `{"items":[{"id":1},{}],"more":false}`), "transient lookup:unreadable failed [] false"},
		{answer(200, `<html>`), "transient lookup:unreadable [] false"},
		{broken(answer(200, `{"items":[],"more":false}`)), "transient default:cut_body [] false"},
		{answer(200, `{"error":"quota","items":[],"more":false}`), "throttled quota [] false"},
		{answer(410, ``), "permanent default:4xx [] false"},
		{answer(500, ``), "transient default:5xx [] false"},
		{timedOut, "transient default:no_answer [] false"},
	} {
		v := c.Classify(call, test.result, now, nil)
		if got := fmt.Sprint(summary(v), " ", v.Matches, v.Complete); got != test.want {
			t.Errorf("%s: got %s, want %s", test.result.Body, got, test.want)
		}
		if v.Class == events.ClassSuccess && (v.Response.Body != nil || v.Response.BodyText != "") {
			t.Errorf("%s: the body was stored", test.result.Body)
		}
	}

	c = Classifier{Lookup: &Lookup{Matches: cel("lists.range(1001)")}}
	if v := c.Classify(call, answer(200, ""), now, nil); len(v.Matches) != policy.MaxMatches || v.Complete {
		t.Errorf("too many matches gave %d, complete %v", len(v.Matches), v.Complete)
	}
	if v := c.Classify(call, broken(answer(200, "")), now, nil); summary(v) != "transient lookup:unreadable" {
		t.Errorf("a cut answer gave %s", summary(v))
	}
}

func refreshOf(body string) policy.Call {
	return policy.Call{Kind: policy.KindRefresh, Operation: &events.Operation{Method: "PUT", Body: []byte(body)}}
}

func TestRefreshMerges(t *testing.T) {
	resource := "\ufeff" + `{"n": 10.10, "big":9007199254740993, "\u0061": {"x": "\u00e9", "y": 1}, "list": [1, 2], "gone": 1, "flat": 1}`
	call := refreshOf(`{"new": 1.0, "a": {"y": null, "z": 2}, "list": [3], "gone": null, "flat": {"k": null}}`)
	v := new(Classifier).Classify(call, answer(200, resource, "ETag", `"7"`), now, nil)
	want := `{"n":10.10,"big":9007199254740993,"\u0061":{"x":"\u00e9","y":null,"z":2},"list":[3],"gone":null,"flat":{"k": null},"new":1.0}`
	if v.Fresh == nil || string(v.Fresh.Body) != want || v.Fresh.ETag != `"7"` || v.Response.Body != nil {
		t.Errorf("got %s, %+v", v.Fresh, v)
	}
}

func TestRefreshFailures(t *testing.T) {
	c := Classifier{Refresh: true, Rules: []Rule{{Name: "expected", When: cel("response.status == 404"), Class: events.ClassSuccess}}}
	for _, test := range []struct {
		body          string
		result        caller.Result
		want, message string
	}{
		{`{}`, answer(200, `[]`), "permanent refresh:unmergeable", "not a JSON object"},
		{`{}`, answer(200, `{} x`), "permanent refresh:unmergeable", "not a JSON object"},
		{`[]`, answer(200, `{}`), "permanent refresh:unmergeable", "operation's body"},
		{`{}`, answer(200, `{"a":"`+strings.Repeat("x", policy.MaxFreshBody)+`"}`), "permanent refresh:unmergeable", "larger than"},
		{`{}`, answer(200, `{"a":"top\u002dsecret"}`), "permanent refresh:unmergeable", "credential"},
		{`{}`, broken(answer(200, `{}`)), "transient default:cut_body", "reset"},
		{`{}`, answer(200, page), "transient default:unreadable", "HTML page"},
		{`{}`, answer(404, `{}`), "permanent default:4xx", "404"},
		{`{}`, answer(500, `{}`), "transient default:5xx", "500"},
	} {
		v := c.Classify(refreshOf(test.body), test.result, now, []string{"top-secret"})
		if summary(v) != test.want || v.Fresh != nil || !strings.Contains(v.Error.Message, test.message) {
			t.Errorf("got %s, %+v; want %s, %s", summary(v), v.Error, test.want, test.message)
		}
	}
	for _, status := range []int{409, 412} {
		if got := summary(judge(c, answer(status, ""))); got != "transient default:refresh_conflict" {
			t.Errorf("%d: got %s", status, got)
		}
	}
}
