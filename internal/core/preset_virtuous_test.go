package core_test

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
)

const raisePreset = "preset: virtuous-raise, params: {operator_equals: 1, operator_greater_than: 5, conjunct_and: 0}"

// raise is Virtuous Raise: no idempotency keys, and a search that lags.
type raise struct {
	gifts []raiseGift
	// fates says what becomes of the next donations; after those, all succeed.
	fates []string
}

type raiseGift struct {
	email, amount string
	date          time.Time
}

func (a *raise) serve(r request) reply {
	if r.URL.Path == "/api/Gift/query" {
		return a.query(r)
	}
	var give struct {
		Amount json.Number
		Donor  struct{ Email string }
	}
	check(json.Unmarshal([]byte(r.body), &give))
	var fate string
	if len(a.fates) > 0 {
		fate, a.fates = a.fates[0], a.fates[1:]
	}
	switch fate {
	case "declined":
		return replyf(400, `{"title":"Payment failed","detail":"Card declined"}`)
	case "down":
		return replyf(502, "<html>")
	}
	a.gifts = append(a.gifts, raiseGift{give.Donor.Email, give.Amount.String(), r.at})
	if fate == "lost" {
		return reply{}
	}
	return replyf(200, `{"id":%d}`, len(a.gifts))
}

func (a *raise) query(r request) reply {
	var query struct {
		Groups []struct {
			Conditions []struct {
				Parameter, Value string
				Operator         int
			}
		}
	}
	check(json.Unmarshal([]byte(r.body), &query))
	filter := map[string]string{}
	for _, c := range query.Groups[0].Conditions {
		filter[fmt.Sprint(c.Parameter, c.Operator)] = c.Value
	}
	since := must(time.Parse(time.RFC3339, filter["date5"]))
	var items []string
	for i, gift := range a.gifts {
		if gift.email == filter["donorEmail1"] && gift.amount == filter["amount1"] && gift.date.After(since) && r.at.Sub(gift.date) > time.Minute {
			items = append(items, fmt.Sprintf(`{"id":%d}`, i+1))
		}
	}
	return replyf(200, `{"items":[%s],"total":%d}`, strings.Join(items, ","), len(items))
}

func TestRaiseChargesEachGiftOnce(t *testing.T) {
	const gift = `{"amount":25.50,"donor":{"email":"ann@example.org"}}`
	api := &raise{fates: []string{"", "lost", "down", "declined"}}
	v := newVendor(t, raisePreset, api.serve)
	for i := range 4 {
		v.send(strconv.Itoa(i), "", "POST", "/api/Raise/give", gift)
	}
	v.finishAll(4, time.Hour)
	wantOutcome(t, v.outcomes[0], "succeeded attempts=1 remote_id=1")
	wantOutcome(t, v.outcomes[1], "dead_lettered permanent final attempts=1 may_have_applied=false")
	wantOutcome(t, v.outcomes[2], "succeeded reconciled attempts=1 remote_id=2")
	wantOutcome(t, v.outcomes[3], "succeeded attempts=2 remote_id=3")
	if len(api.gifts) != 3 {
		t.Errorf("the donor was charged %d times, want 3", len(api.gifts))
	}
}

func TestRaiseRetriesAndBreaks(t *testing.T) {
	answers := script{replyf(404, "{}"), replyf(503, "")}
	v := newVendor(t, raisePreset+`, routes: [{match: "GET /api/Donor/{id}", expect: [404]}]`, func(request) reply { return answers.next() })
	outcome, _ := v.one("GET", "/api/Donor/1", "null")
	wantOutcome(t, outcome, "succeeded attempts=1")
	for range 2 {
		outcome, requests := v.one("GET", "/api/Donor/1", "null")
		wantOutcome(t, outcome, "dead_lettered exhausted attempts=5 may_have_applied=true")
		wantWaits(t, requests, time.Second, time.Second, 2*time.Second, 4*time.Second, 8*time.Second)
	}

	// That was the tenth failure in a row.
	for i := range 20 {
		v.send(strconv.Itoa(i), "", "GET", "/api/Donor/1", "null")
	}
	before := len(v.requests)
	if v.run(time.Minute - time.Millisecond); len(v.requests) != before {
		t.Errorf("%d calls while the breaker was open", len(v.requests)-before)
	}
	if v.run(time.Second); len(v.requests) != before+3 {
		t.Errorf("%d probes, want 3", len(v.requests)-before)
	}
}

func TestRaiseBacksOffFromA429ThatNamesNoWait(t *testing.T) {
	answers := script{replyf(429, ""), replyf(429, ""), replyf(429, ""), replyf(200, "{}")}
	v := newVendor(t, raisePreset, func(request) reply { return answers.next() })
	outcome, requests := v.one("GET", "/api/Donor/1", "null")
	wantOutcome(t, outcome, "succeeded attempts=4")
	wantWaits(t, requests, 0, time.Second, 2*time.Second, 4*time.Second)
}

func TestCRMAnswers(t *testing.T) {
	const withID, exhausted = `{"transactionSource":"app","transactionId":"t1"}`, "dead_lettered exhausted "
	ok, down := replyf(200, `{"id":1}`), replyf(502, "")
	for name, c := range map[string]struct {
		method, path, body string
		answers            script
		want               string
	}{
		"gift with its id":     {"POST", "/api/v2/Gift/Transaction", withID, script{{}, ok}, "succeeded attempts=2"},
		"recurring gift":       {"POST", "/api/RecurringGift", withID, script{down, ok}, "succeeded attempts=2"},
		"contact with its id":  {"POST", "/api/Contact/Transaction", `{"referenceSource":"app","referenceId":"c1"}`, script{down, ok}, "succeeded attempts=2"},
		"gift without its id":  {"POST", "/api/v2/Gift/Transaction", `{"transactionSource":"app"}`, script{down, ok}, "dead_lettered uncertain attempts=1 may_have_applied=true"},
		"429 is not permanent": {"POST", "/api/Gift", "{}", script{replyf(429, ""), ok}, "succeeded attempts=2"},
		"uniqueness conflict":  {"POST", "/api/Gift", "{}", script{replyf(409, `{"code":"duplicate"}`)}, "dead_lettered permanent attempts=1 may_have_applied=false"},
		"exhausted is kept":    {"GET", "/api/Gift/1", "null", script{down}, exhausted + "attempts=5 may_have_applied=true"},
		"never indexed":        {"GET", "/api/Gift/1", "null", script{replyf(404, "")}, exhausted + "attempts=4 may_have_applied=false"},
		"deleted after all":    {"DELETE", "/api/Gift/1", "null", script{down, replyf(404, "")}, "succeeded attempts=2"},
	} {
		t.Run(name, func(t *testing.T) {
			v := newVendor(t, "preset: virtuous-crm", func(request) reply { return c.answers.next() })
			outcome, _ := v.one(c.method, c.path, c.body)
			wantOutcome(t, outcome, c.want)
			if dead := outcome.Status == events.StatusDeadLettered; dead != (len(v.letters) == 1) {
				t.Errorf("%d dead letters", len(v.letters))
			}
			if took := outcome.At.Sub(noon); name == "never indexed" && (took < 30*time.Second || took > 35*time.Second) {
				t.Errorf("the tries took %s", took)
			}
		})
	}
}

func TestCRMKeepsAConcurrentChange(t *testing.T) {
	contact, raced := `{"name":"Ann","city":"Oslo"}`, false
	v := newVendor(t, "preset: virtuous-crm", func(r request) reply {
		switch {
		case r.Method == "GET":
		case !raced:
			contact, raced = `{"name":"Ann","city":"Bergen"}`, true
			return replyf(409, `{"code":"concurrent_modification"}`)
		default:
			contact = r.body
		}
		return replyf(200, "%s", contact)
	})
	outcome, _ := v.one("PUT", "/api/Contact/7", `{"name":"Anne"}`)
	if wantOutcome(t, outcome, "succeeded attempts=2"); contact != `{"name":"Anne","city":"Bergen"}` {
		t.Errorf("the contact is %s", contact)
	}
}

func TestCRMFindsAContactByReference(t *testing.T) {
	ids, posts := map[string]int{}, 0
	v := newVendor(t, "preset: virtuous-crm", func(r request) reply {
		if r.URL.Path == "/api/Contact/Find" {
			if id := ids[r.URL.Query().Get("referenceSource")+"/"+r.URL.Query().Get("referenceId")]; id != 0 {
				return replyf(200, `{"id":%d}`, id)
			}
			return replyf(404, "")
		}
		var contact struct{ ReferenceSource, ReferenceID string }
		check(json.Unmarshal([]byte(r.body), &contact))
		// The first is made and its answer lost. The second is dropped unmade.
		if posts++; posts != 2 {
			ids[contact.ReferenceSource+"/"+contact.ReferenceID] = posts
		}
		if posts < 3 {
			return reply{}
		}
		return replyf(200, `{"id":%d}`, posts)
	})
	outcome, _ := v.one("POST", "/api/Contact", `{"referenceSource":"my app","referenceId":"a&b"}`)
	wantOutcome(t, outcome, "succeeded reconciled attempts=1 remote_id=1")
	outcome, _ = v.one("POST", "/api/Contact", `{"referenceSource":"my app","referenceId":"a"}`)
	wantOutcome(t, outcome, "succeeded attempts=2 remote_id=3")
}

func TestCRMHasOneBreakerForAllTenants(t *testing.T) {
	v := newVendor(t, "preset: virtuous-crm", func(request) reply { return replyf(500, "") })
	v.one("GET", "/api/Gift/1", "null")
	before := len(v.requests)
	for i := range 10 {
		// Each shard has its own copy of the breaker.
		if tenant := strconv.Itoa(i); v.shardOf("api", tenant) == v.shardOf("api", "") {
			v.send("a", tenant, "GET", "/api/Gift/1", "null")
		}
	}
	if v.run(61 * time.Second); v.produced < 3 || len(v.requests) != before+1 {
		t.Errorf("%d tenants made %d calls, want one probe", v.produced-1, len(v.requests)-before)
	}
}
