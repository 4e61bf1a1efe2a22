package main

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
)

const rehearsalConfig = "testdata/rehearsal.yaml"

func explainPay(t *testing.T, args ...string) ran {
	return runEngine(t, "", slices.Concat([]string{"explain", "--config", rehearsalConfig, "--destination", "pay"}, args)...)
}

func TestExplain(t *testing.T) {
	t.Setenv("REHEARSAL_TOKEN", "s3cret/token")
	for args, wants := range map[string][]string{
		"--path /charges --status 502 -H Request-Id:req_9": {
			"yes: it carries a key in Idempotency-Key", "Rule default:5xx", "Class transient", "May have applied yes", "Request id req_9",
			"attempt 2 after 1s to 1.5s backoff", "attempt 5 after 8s to 12s backoff then dead_lettered (exhausted, may_have_applied: true)",
		},
		"--path /charges --status 502 --attempt 4": {"sent again after 8s to 12s, with the same key. This is failure 4 of the 5"},
		"--path /charges --status 502 --attempt 5": {"dead letter, with reason exhausted"},
		"--path /charges --status 502 --attempt 9": {"Attempt 9 is never made: attempt 5 is the last."},
		"--path /charges --status 400 --attempt 3": {"attempt 3", "May have applied no", "with reason permanent"},
		"--status 502":                      {"none matches", "Safe to repeat no", "Class uncertain", "with reason uncertain"},
		"--error refused":                   {"default:not_sent", "May have applied no", "sent again after 1s to 1.5s"},
		"--status 429 -H Retry-After:90":    {"Class throttled", "after 1m30s, and the whole lane waits. No attempt is used."},
		"--status 429 -H Retry-After:90000": {"with reason deadline"},
		"--status 401":                      {"The lane pauses", "attempt 2 after 1m probe", "(deadline,"},
		"--status 423":                      {"Rule busy when response.status == 423", "after 7s.", "1 of the 2 that the rule allows"},
		`--status 200 --response-body {"result":"declined"}`:         {"Rule declined", "Class permanent"},
		"--status 200 --error reset --response-body {":               {"default:cut_body", "Class uncertain"},
		"--path /brief --status 500":                                 {"attempt 2 after 10s backoff then dead_lettered (key_expired,"},
		"--path /late --status 500":                                  {"with reason deadline, after 30m"},
		`--path /transactions --body {"id":1} --error reset`:         {"yes: the route says idempotent: has(op.body.id)"},
		"--path /transactions --body {} --error reset":               {"idempotent is false of it"},
		"--method put --path /donors/7 --status 412":                 {"PUT /donors/{id}", "default:refresh_conflict", "a fresh read"},
		"--method DELETE --status 404 --attempt 2":                   {"Class permanent"},
		"--method DELETE --status 404 --attempt 2 --earlier timeout": {"default:already_deleted", "The operation succeeds."},
		`--path /gifts --body {"email":"a&b"} --error timeout`: {
			"Lookup GET /gifts?email=a%26b&token=${REHEARSAL_TOKEN}",
			"lookup after 2m reconcile.after lookup after 2m reconcile.every attempt 2", "(exhausted, may_have_applied: false)",
		},
		"--path /gifts --body {} --error timeout": {"cannot be built", "(uncertain, may_have_applied: true)"},
		"--path /gifts --error timeout":           {"Give the operation's body", "(exhausted,"},
		"--destination ledger --status 500":       {"attempt 4 after 1m15s", "attempts 7-53 after 30m", "(key_expired,"},
		"--destination ledger --status 401":       {"with a new token"},
	} {
		expectExplained(t, args, wants)
	}
}

func expectExplained(t *testing.T, args string, wants []string) {
	t.Helper()
	got := explainPay(t, strings.Fields(args)...)
	for _, want := range wants {
		if !strings.Contains(strings.Join(strings.Fields(got.out), " "), want) {
			t.Errorf("%s: want %q in\n%s%s", args, want, got.out, got.errors)
		}
	}
	if strings.Contains(got.out, "s3cret") || strings.Contains(got.out, "in-the-clear") {
		t.Errorf("%s: a secret shows in\n%s", args, got.out)
	}
}

func TestExplainSaysWhatCountsAsEvidence(t *testing.T) {
	for args, wants := range map[string][]string{
		"--path /charges --status 402":                               {"A final refusal", "replace: true"},
		"--path /charges --status 402 --attempt 2 --earlier timeout": {"May have applied yes", "its dead letter is open"},
		"--path /charges --status 409":                               {"Class permanent", "--earlier timeout"},
		"--path /charges --status 409 --attempt 2 --earlier timeout": {"default:key_in_use", "Class transient", "May have applied yes", "still running"},
		`--path /gifts --body {"email":"a"} --status 524`:            {"no absence clears the doubt", "(uncertain, may_have_applied: true)"},
		"--path /invoices/7/send --error timeout": {
			"If the lookup shows any match", "Lookup GET /sent/7 Accept: text/json X-Api-Key: [redacted]", "matches was not run", "Absence does not count while",
		},
		"--path /invoices/7/send --status 200": {"The operation succeeds. Lookup GET /sent/7", "to check that it shows the record"},
	} {
		expectExplained(t, args, wants)
	}
	timedOut := tempFile(t, "op.json", `{"id": 1, "destination": "pay", "path": "/charges", "order_key": "a"}`)
	explainPay(t, "--error", "timeout", timedOut).mustPrint(t, "order_key moves on only after a further 30s")
}

func TestExplainRunsMatchesOnALookupsAnswer(t *testing.T) {
	t.Setenv("REHEARSAL_TOKEN", "s3cret/token")
	const (
		gift    = `--path /gifts --body {"email":"a"} `
		refund  = `--path /refunds --body {"amount":5} --started-at 2026-01-01T00:00:00Z --lookup-response `
		records = `{"items":[{"id":"re_1","amount":5,"at":"2026-01-01T00:00:01Z"},{"id":"re_2","amount":6}],"more":false}`
		nothing = "Result inconclusive It proves nothing:"
		stuck   = "then dead_lettered (uncertain, may_have_applied: true)"
	)
	for args, wants := range map[string][]string{
		gift + `--lookup-response {"items":[{"id":9007199254740993},{"id":"b"}]}`: {
			"Matches 9007199254740993, b Complete yes Result found", "lookup after 2m reconcile.after then succeeded (reconciled)",
		},
		gift + `--lookup-response {"items":[]}`:                                               {"Matches none", "Result absent", "attempt 2", "(exhausted, may_have_applied: false)"},
		gift + `--lookup-response {"data":[]}`:                                                {nothing, "no such key: items", stuck},
		gift + `--lookup-response <html>s3cret/token</html>`:                                  {nothing, stuck},
		gift + `--lookup-response {"items":[],"result":"declined"}`:                           {"Rule declined " + nothing, stuck},
		gift + `--lookup-status 500`:                                                          {nothing, stuck},
		gift + `--lookup-status 429 --lookup-header Retry-After:3600`:                         {nothing, "after 1h"},
		gift + `--attempt 3 --lookup-response {"items":[{"id":1}]}`:                           {"attempt 3", "then succeeded (reconciled)"},
		gift + `--status 400 --lookup-response {"items":[{"id":1}]}`:                          {"Matches 1", "leads to no lookup"},
		gift + `--status 201 --response-body {"id":1} --lookup-response {"items":[{"id":1}]}`: {"a check of the lookup passes"},
		gift + `--status 201 --response-body {"id":1} --lookup-response {"items":[{"id":2}]}`: {"a check of the lookup misses"},
		refund + records:                                                   {"Matches re_1 Complete yes"},
		refund + `{"items":[],"more":true}`:                                {nothing, "another page", stuck},
		refund + `{"items":[{"id":1,"amount":"5"}],"more":false}`:          {nothing, "number", stuck},
		`--path /refunds --body {"amount":5} --lookup-response ` + records: {"Result absent", "--started-at"},
		"--path /invoices/7/send --lookup-status 200":                      {"Matches 7", "with unique", "then succeeded (reconciled)"},
		`--path /orders/7/ship --lookup-response {"shipped":true}`:         {"Matches a record, with no id", "then succeeded (reconciled)"},
		"--path /invoices/7/send --lookup-status 404":                      {"Result absent"},
	} {
		expectExplained(t, args, wants)
	}
	explainPay(t, "--path", "/gifts", "--body", `{"email": "a"}`, "--json", "--lookup-response", "@"+tempFile(t, "gifts.json", `{"items": [{"id": 7}]}`)).
		mustPrint(t, `"ids":["7"],"complete":true,"result":"found"`)
}

func TestExplainReadsFilesAndPrintsJSON(t *testing.T) {
	got := runEngine(t, "", "explain", "--config", rehearsalConfig, "--json", "--status", "500",
		"--response-body", "@"+tempFile(t, "answer.json", "\ufeff"+`{"error": {"code": "boom", "message": "a\u001bb"}}`),
		tempFile(t, "op.json", `{"id": 1, "destination": "pay", "path": "/charges?x=1"}`))
	var answer struct {
		Route, Class, Action string
		Error                struct{ Code string }
		Waits                []struct {
			Min float64 `json:"min_seconds"`
			Max float64 `json:"max_seconds"`
		}
	}
	if err := json.Unmarshal([]byte(got.out), &answer); err != nil || strings.Count(got.out, "\n") != 1 {
		t.Fatalf("%v in %+v", err, got)
	}
	if answer.Route != "POST /charges" || answer.Class != "transient" || answer.Action != "retry" || answer.Error.Code != "boom" ||
		len(answer.Waits) != 4 || answer.Waits[0].Min != 1 || answer.Waits[0].Max != 1.5 {
		t.Errorf("got %+v", answer)
	}
	explainPay(t, "--status", "400", "--response-body", `{"message": "a\u001b[2Jb"}`).mustPrint(t, `a\x1b[2Jb`)
}

func TestExplainNamesBadInput(t *testing.T) {
	for args, want := range map[string]string{
		"":                                        "--status",
		"--status 42":                             "HTTP status",
		"--error dns":                             "timeout, refused or reset",
		"--error refused --status 500":            "no status",
		"--status 500 --attempt 0":                "--attempt",
		"--status 500 -H nothing":                 "a colon",
		"--status 500 --body {":                   "--body is not JSON",
		"--status 500 --body @absent":             "absent",
		"--status 500 --path /a/../b":             "would reject",
		"--status 500 --destination pya":          `did you mean "pay"`,
		"--path /charges --lookup-response {}":    "POST /gifts, POST /invoices/{id}/send",
		"--path /gifts --lookup-status 7":         "--lookup-status must",
		"--path /gifts --lookup-header a":         "--lookup-header must",
		"--path /gifts --lookup-response @absent": "--lookup-response: ",
		"--status 500 --started-at noon":          "RFC 3339",
	} {
		explainPay(t, strings.Fields(args)...).mustFail(t, want)
	}
	runEngine(t, "", "explain", "--config", rehearsalConfig, "--status", "500").mustFail(t, "--destination")
	explainPay(t, "--status", "500", tempFile(t, "op.json", `{"id": 1, "destination": "pay", "deadline": "2001-01-01T00:00:00Z"}`)).
		mustFail(t, "no attempt")
}
