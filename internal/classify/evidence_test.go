package classify

import (
	"context"
	"fmt"
	"testing"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/policy"
)

func keyed(inDoubt bool) policy.Call {
	call := post()
	call.SendKey, call.Safe, call.MayHaveApplied = true, true, inDoubt
	return call
}

func oneRule(when string, class events.Class) []Rule {
	return []Rule{{Name: "r", When: cel(when), Class: class}}
}

// marks is summary with what the verdict says of the evidence.
func marks(v policy.Verdict) string {
	text := summary(v)
	for i, set := range []bool{v.Final, v.Unprovable, v.StillRunning, v.NoRecord} {
		if set {
			text += " " + []string{"final", "unprovable", "running", "no-record"}[i]
		}
	}
	if v.RemoteID != "" {
		text += " id=" + v.RemoteID
	}
	return text
}

func TestKeyInUse(t *testing.T) {
	const running = "transient default:key_in_use doubt running"
	unkeyed := keyed(true)
	unkeyed.SendKey = false
	for name, c := range map[string]struct {
		call  policy.Call
		rules []Rule
		want  string
	}{
		"in doubt":             {keyed(true), nil, running},
		"first attempt":        {keyed(false), nil, "permanent default:4xx"},
		"no key":               {unkeyed, nil, "permanent default:4xx"},
		"expected":             {keyed(true), oneRule("response.status in [409]", "success"), running},
		"expected at first":    {keyed(false), oneRule("response.status in [409]", "success"), "success r no-record"},
		"failed by its status": {keyed(true), oneRule("response.status == 409", "permanent"), running},
		"failed like any 4xx":  {keyed(true), oneRule("has(response.body.code)", "permanent"), running},
		"told by its body":     {keyed(true), oneRule("response.body.code == 'exists'", "success"), "success r no-record"},
		"failed by its body":   {keyed(true), oneRule("response.status == 409 && response.body.code == 'exists'", "permanent"), "permanent r doubt running"},
		"another body":         {keyed(true), oneRule("response.body.code == 'other'", "success"), running},
		"retried by a rule":    {keyed(true), oneRule("response.status == 409", "transient"), "transient r doubt running"},
	} {
		classifier := Classifier{Rules: c.rules}
		if got := marks(classifier.Classify(c.call, answer(409, `{"code":"exists"}`), now, nil)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestWhatAnAnswerProves(t *testing.T) {
	late := fmt.Errorf("timeout: %w", context.DeadlineExceeded)
	rule := func(r Rule) []Rule {
		r.Name, r.When = "r", cel("true")
		return []Rule{r}
	}
	for name, c := range map[string]struct {
		rules  []Rule
		result caller.Result
		want   string
	}{
		"timeout":             {nil, caller.Result{Err: late}, "uncertain default:no_answer doubt running"},
		"timeout unsent":      {nil, caller.Result{Err: late, Unsent: true}, "transient default:not_sent"},
		"reset":               {nil, broken(caller.Result{}), "uncertain default:no_answer doubt"},
		"504":                 {nil, answer(504, ""), "uncertain default:5xx doubt running"},
		"524":                 {nil, answer(524, ""), "uncertain default:5xx doubt running"},
		"500":                 {nil, answer(500, ""), "uncertain default:5xx doubt"},
		"504 that did not":    {rule(Rule{Applied: new(false)}), answer(504, ""), "transient r"},
		"decline":             {rule(Rule{Class: "permanent", Final: true}), answer(402, ""), "permanent r final"},
		"decline in doubt":    {rule(Rule{Class: "permanent", Final: true}), answer(500, ""), "permanent r doubt"},
		"gateway timeout":     {rule(Rule{Class: "uncertain", Unprovable: true}), answer(400, ""), "uncertain r doubt unprovable"},
		"created":             {nil, answer(201, `{"id":7}`), "success default:2xx id=7"},
		"was there":           {rule(Rule{Class: "success"}), answer(409, `{"id":7}`), "success r no-record"},
		"made all the same":   {rule(Rule{Class: "success", Applied: new(true)}), answer(422, `{"id":7}`), "success r id=7"},
		"redirect after POST": {rule(Rule{Class: "success"}), answer(303, `{"id":7}`), "success r id=7"},
	} {
		if got := marks(judge(Classifier{Rules: c.rules, RemoteID: cel("response.body.id")}, c.result)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
	if v := new(Classifier).Classify(keyed(false), answer(504, ""), now, nil); marks(v) != "transient default:5xx doubt running" {
		t.Errorf("a safe call: got %s", marks(v))
	}
}
