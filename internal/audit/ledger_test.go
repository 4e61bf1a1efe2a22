package audit_test

import (
	"fmt"
	"net/url"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	byReference = "key: {operation: op.body.ref, record: record.ref}"
	byAmount    = "fields: {amount: {operation: op.body.amount, record: record.amount}}"
)

func TestTheLogIsReadForWhatWasSent(t *testing.T) {
	type story = []events.Event
	var (
		gift     = accepted(`{"ref":"r","amount":1}`)
		letter   = events.Event{Type: events.DeadLettered, OutcomeID: "letter", MayHaveApplied: true}
		replay   = events.Event{Type: events.DeadLetterReplayed, Replay: &events.Replay{}}
		searches = events.Event{Type: events.LookupScheduled, Resource: "/gifts"}
		found    = events.Event{Type: events.OperationReconciled, RemoteID: "1"}
		declined = events.Event{Type: events.DeadLettered, OutcomeID: "letter", Final: true}
		replaced = events.Event{Type: events.OperationReplaced, Letter: "letter"}
		checked  = events.Event{Type: events.AttemptSucceeded, RemoteID: "7", GiveUpAt: time.Now()}
	)
	fix := func(body string, lookUp bool) events.Event {
		return events.Event{Type: events.DeadLetterReplayed, Operation: operation("POST", "/gifts", body), Replay: &events.Replay{LookUp: lookUp}}
	}
	move := func(resource string) events.Event {
		return events.Event{Type: events.RemoteIDsMoved, Moves: []events.Move{{Resource: resource, From: "1", To: "2"}}}
	}
	change := func(method, path, body string) events.Event {
		return events.Event{Type: events.OperationAccepted, Operation: operation(method, path, body)}
	}
	const one, fixed = `{"id":1,"ref":"r","amount":1}`, `{"id":2,"ref":"r","amount":2}`
	for _, c := range []struct {
		name          string
		story         story
		listing, want string
	}{
		{"dead letter", story{gift, started, letter}, one, "unexpected a/1"},
		{"cancelled", story{gift, {Type: events.OperationCancelled}}, one, "unexpected a/1"},
		{"discarded", story{gift, started, letter, {Type: events.DeadLetterDiscarded, Letter: "letter"}}, one, "unexpected a/1"},
		{"resolved", story{gift, started, letter, {Type: events.DeadLetterResolved, Letter: "letter"}}, one, ""},
		{"a rejected twin resolved", story{gift, started, letter, {Type: events.DeadLetterResolved, Letter: "other"}}, one, "unexpected a/1"},
		{"being replayed", story{gift, started, letter, replay}, one, ""},
		{"fixed", story{gift, started, letter, fix(`{"ref":"r","amount":2}`, false), started, succeeded("2")}, fixed, ""},
		{"fixed by force", story{gift, started, letter, fix(`{"ref":"r","amount":2}`, false), started, succeeded("2")}, one + "," + fixed, "duplicate a/1"},
		{"fixed to another key", story{gift, started, letter, fix(`{"ref":"s"}`, false), started, succeeded("2")}, one + `,{"id":2,"ref":"s"}`, "unexpected a/1"},
		{"a fix that was never sent", story{gift, started, letter, fix(`{"ref":"r","amount":2}`, true), found}, one, ""},
		{"a fix sent after absence", story{gift, started, letter, fix(`{"ref":"r","amount":2}`, true), {Type: events.AbsenceProven}, started, succeeded("2")}, fixed, ""},
		{"an id that moved", story{gift, started, searches, found, move("/gifts")}, `{"id":2,"amount":1}`, ""},
		{"a contact's id that moved", story{gift, started, searches, found, move("/contacts")}, `{"id":1,"amount":1}`, ""},
		{"identified later", story{gift, started, {Type: events.AttemptSucceeded, GiveUpAt: time.Now()}, {Type: events.SuccessIdentified, RemoteID: "7"}}, "", "missing a/7"},
		{"confirmed", story{gift, started, {Type: events.OperationConfirmed, RemoteID: "7"}}, "", "missing a/7"},
		{"a dead letter confirmed", story{gift, started, letter, {Type: events.OperationConfirmed, RemoteID: "1"}}, one, ""},
		{"resolved as one of two records", story{gift, started, letter, {Type: events.DeadLetterResolved, Letter: "letter", RemoteID: "2"}}, one + "," + fixed, "duplicate a/1"},
		{"replaced", story{gift, started, declined, replaced, accepted(`{"ref":"r","amount":2}`), started, succeeded("2")}, fixed, ""},
		{"replaced, but applied", story{gift, started, declined, replaced, accepted(`{"ref":"s"}`), started, succeeded("2")}, one + `,{"id":2,"ref":"s"}`, "unexpected a/1"},
		{"a checked success keeps to its own record", story{gift, started, checked, {Type: events.SuccessIdentified}}, one, "missing a/7"},
		{"an expected 404", story{gift, started, {Type: events.AttemptSucceeded, Response: &events.Response{Status: 404}}}, "", ""},
		{"an identity used again", story{gift, started, succeeded("1"), gift, started, succeeded("2")}, `{"id":2,"amount":1}`, "missing a/1"},
		{"accepted before the log begins", story{succeeded("2"), gift, started, succeeded("1")}, one + "," + fixed, ""},
		{"another route", story{change("POST", "/contacts", `{}`), started, succeeded("9")}, "", ""},
		{"patched", story{gift, started, succeeded("1"), change("PATCH", "/gifts/1?x=1", `{"amount":5}`), started, succeeded("")}, one, "differs a/1"},
		{"deleted", story{gift, started, succeeded("a/b"), change("DELETE", "gifts/a%2Fb", `null`), started, succeeded("")}, "", ""},
		{"a part of it deleted", story{gift, started, succeeded("1"), change("DELETE", "/gifts/1/note", `null`), started, succeeded("")}, "", "missing a/1"},
		{"nothing to go by", story{accepted(`{}`), started, succeeded("")}, one, "failed: correct key.operation"},
		{"no record has the key's field", story{gift, started, succeeded("")}, `{"id":1,"reference":"r"}`, "failed: correct key.record"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t, onePage, byReference, byAmount)
			r.add("a", c.story...)
			r.serve("[" + c.listing + "]")
			r.expect(c.want)
		})
	}
}

func TestTheListingReachesBackToTheFirstAttempt(t *testing.T) {
	r := newRig(t, `list: {path: /gifts, query: {since: "{{ window.start }}"}, items: response.body, paging: none}`, "time: record.at")
	long := time.Now().Add(-72 * time.Hour)
	r.add("a", accepted(`{}`), events.Event{Type: events.AttemptStarted, At: long}, started, succeeded("1"))
	r.api = func(query url.Values) policy.Verdict {
		if since, err := time.Parse(time.RFC3339, query.Get("since")); err != nil || since.After(long) {
			return answer(200, "[]")
		}
		return answer(200, fmt.Sprintf(`[{"id":1,"at":%d}]`, long.Unix()))
	}
	r.expect("")
}

func TestACallMadeDuringTheListingAccountsForItsRecord(t *testing.T) {
	r := newRig(t, onePage, byReference)
	r.add("a", accepted(`{"ref":"r"}`), started, succeeded("1"))
	r.api = func(url.Values) policy.Verdict {
		r.add("b", accepted(`{"ref":"r"}`), events.Event{Type: events.AttemptStarted, At: time.Now()})
		return answer(200, `[{"id":1,"ref":"r"},{"id":2,"ref":"r"}]`)
	}
	r.expect("")
}

func TestWebhooksAreExpectedForTheWindowsRecords(t *testing.T) {
	ago := func(d time.Duration) int64 { return time.Now().Add(-d).Unix() }
	listing := fmt.Sprintf(`[{"id":1,"at":%d},{"id":2,"at":%[1]d},{"id":"fresh","at":%d},{"id":"old","at":%d}]`, ago(time.Hour), ago(time.Second), ago(25*time.Hour))
	const first = `{"type":10,"gift":1}`
	for _, c := range []struct {
		second events.Delivery
		want   string
	}{
		{events.Delivery{Source: "hooks", Body: []byte(`{"type":10,"gift":"2"}`), ReceivedAt: time.Now()}, ""},
		{events.Delivery{Source: "hooks", Body: []byte(`{"type":20,"gift":2}`)}, "no_webhook /2"},
		{events.Delivery{Source: "hooks", Tenant: "other", Body: []byte(`{"type":10,"gift":2}`)}, "no_webhook /2"},
		{events.Delivery{Source: "other", Body: []byte(`{"type":10,"gift":2}`)}, "no_webhook /2"},
		{events.Delivery{Source: "hooks", Body: []byte(`not JSON`)}, "no_webhook /2"},
	} {
		r := newRig(t, onePage, "time: record.at", "webhook: {source: hooks, when: event.body.type == 10, id: event.body.gift}")
		r.add("", events.Event{Delivery: &events.Delivery{Source: "hooks", Body: []byte(first)}}, events.Event{Delivery: &c.second})
		r.serve(listing)
		r.expect(c.want)
		r.configure(onePage, "time: record.at", "webhook: {source: hooks, id: event.body.misspelt}")
		r.expect("failed: correct webhook.id")
	}
}
