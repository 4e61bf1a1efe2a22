package manual

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
)

func TestFirstUse(t *testing.T) {
	t.Parallel()
	followFirstUse(t)
}

func TestFirstUseWithRemoteIDInPlaceOfUnique(t *testing.T) {
	t.Parallel()
	followFirstUse(t, "reconcile:\n          unique: true", "remote_id: response.body.id\n        reconcile:")
}

func followFirstUse(t *testing.T, edits ...string) {
	api, p := harness.FreeAddr(t), readPage(t, "docs/first-use.md")
	if len(edits) > 0 && !slices.ContainsFunc(p.blocks, func(b block) bool { return strings.Contains(b.text, edits[0]) }) {
		t.Fatalf("%s has no %q", p.path, edits[0])
	}
	r := newReader(t, append(edits, "127.0.0.1:8099", api)...)
	r.servers["go run api.go"] = "http://" + api + "/v1/charges"
	r.follow(p, func(section string) bool { return numbered.MatchString(section) })
}

var numbered = regexp.MustCompile(`^\d+\. `)

func TestTheReadmesOwnAPI(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, harness.Sequence(harness.Status(http.StatusCreated).Applied()))
	r := newReader(t, "https://api.example.com", api.URL)
	r.follow(readPage(t, "README.md"), func(section string) bool { return section == "Your own API" })

	calls := api.Requests("/v1/charges")
	if len(calls) != 1 || calls[0].Key == "" || calls[0].Header.Get("Authorization") != "Bearer your-token" {
		t.Errorf("want one call with the token and a key, got %+v", calls)
	}
}

// varying matches what differs from one run to the next: times, spans of time, UUIDs and hashes.
var varying = regexp.MustCompile(`(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d(\.\d+)?Z?|\b\d+(\.\d+)?(µs|ms|s)\b|\b[0-9a-f]{8}[0-9a-f-]*\b`)

// shows reports whether a page's text stands for the output. In the text, … is any part of a line.
func shows(text, output string) bool {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(steady(text)), "…", ".*")
	return regexp.MustCompile("^" + pattern + "$").MatchString(steady(output))
}

// steady leaves out what varies, and with it the widths of columns.
func steady(output string) string {
	var lines []string
	for line := range strings.Lines(varying.ReplaceAllString(output, "_")) {
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	return strings.Join(lines, "\n")
}

func TestOutputThatDiffersIsFound(t *testing.T) {
	t.Parallel()
	const text = "2026-12-21T10:00:04Z succeeded   attempts=2 request_id=…\n"
	for output, same := range map[string]bool{
		"2027-01-02T03:04:05Z succeeded attempts=2 request_id=req-1\n":       true,
		"2027-01-02T03:04:05Z succeeded attempts=3 request_id=req-1\n":       false,
		"2027-01-02T03:04:05Z succeeded attempts=2 request_id=req-1\nmore\n": false,
		"": false,
	} {
		if shows(text, output) != same {
			t.Errorf("%q: want a match: %t", output, same)
		}
	}
}
