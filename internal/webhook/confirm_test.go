package webhook_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/internal/policy"
)

const verified = "preset: stripe\nverify: {secret: whsec_test}"

func summarize(handled []policy.Handled) string {
	var lines []string
	for _, h := range handled {
		switch c := h.Confirmation; {
		case h.Problem != "":
			lines = append(lines, h.Handler+" fails at "+strings.Split(h.Problem, ":")[0])
		case c != nil && h.Operation == nil:
			lines = append(lines, fmt.Sprintf("%s %s/%s/%s key=%s record=%s", h.Handler, c.Destination, c.Tenant, c.ID, c.IdempotencyKey, c.RemoteID))
		default:
			lines = append(lines, h.Handler)
		}
	}
	return strings.Join(lines, "; ")
}

func TestWhatAnEventConfirms(t *testing.T) {
	sources := load(t, verified, `confirms:
- {when: event.body.type == "charged", destination: api, idempotency_key: event.body.request.key, remote_id: event.body.record}
- {when: event.body.paid, destination: api, id: event.body.order, tenant: event.body.account}`)
	for _, test := range []struct{ tenant, fields, want string }{
		{"", `"type":"charged","request":{"key":"k"},"record":"ch_1"`, "confirms[0] api// key=k record=ch_1"},
		{"acme", `"type":"charged","request":{"key":"k"},"record":9007199254740993`, "confirms[0] api/acme/ key=k record=9007199254740993"},
		{"", `"type":"charged","request":{"key":"k"}`, "confirms[0] api// key=k record="},
		{"", `"type":"failed","request":{"key":"k"}`, ""},
		{"", `"type":"charged","request":{"key":null}`, ""},
		{"", `"type":"charged","request":{"key":""},"record":{}`, ""},
		{"", `"type":"charged","request":{}`, ""},
		{"", `"type":"charged","request":null`, ""},
		{"", `"type":"charged","request":"req_1"`, ""},
		{"", `"type":"charged"`, ""},
		{"", `"type":"charged","request":{"key":["k"]}`, "confirms[0] fails at idempotency_key"},
		{"", `"type":"charged","request":{"key":"` + strings.Repeat("k", 2000) + `"}`, "confirms[0] fails at idempotency_key"},
		{"", `"type":"charged","request":{"key":"k"},"record":{}`, "confirms[0] fails at remote_id"},
		{"acme", `"paid":true,"order":123456789012345678901234567890,"account":7`, "confirms[1] api/7/123456789012345678901234567890 key= record="},
		{"acme", `"paid":true,"order":"o","account":""`, "confirms[1] api//o key= record="},
		{"acme", `"paid":true,"order":"o"`, "confirms[1] fails at tenant"},
		{"", `"paid":true,"order":"o","account":"a\nb"`, "confirms[1] fails at tenant"},
		{"", `"paid":true,"order":null`, ""},
		{"", `"paid":true,"order":true`, "confirms[1] fails at id"},
		{"", `"paid":"yes","order":"o","type":"charged","request":{"key":"k"}`, "confirms[0] api// key=k record=; confirms[1] fails at when"},
	} {
		handled, err := sources.Handle(deliver(t, sources, test.tenant, `{"id":"evt",`+test.fields+`}`), "", "")
		if got := summarize(handled); got != test.want || err != nil {
			t.Errorf("%.100s:\ngot  %s, %v\nwant %s", test.fields, got, err, test.want)
		}
	}
}

func TestConfirmsCanBeReprocessedWithoutTheHandlers(t *testing.T) {
	sources := load(t, verified, "handlers: [{name: thank, destination: api}]",
		"confirms: [{destination: api, id: event.body.a}, {destination: api, id: event.body.b}]")
	const first, second = "confirms[0] api//1 key= record=", "confirms[1] api//2 key= record="
	for handler, want := range map[string]string{
		"": "thank; " + first + "; " + second, "thank": "thank", "confirms": first + "; " + second, "confirms[1]": second,
	} {
		// A run gives a handler's operation a new id, and must leave alone the id that is confirmed.
		handled, err := sources.Handle(deliver(t, sources, "", `{"id":"evt","a":1,"b":2}`), handler, "again")
		if got := summarize(handled); got != want || err != nil {
			t.Errorf("%q:\ngot  %s, %v\nwant %s", handler, got, err, want)
		}
	}
}
