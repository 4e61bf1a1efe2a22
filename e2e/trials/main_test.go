// Package trials runs the real binary against other people's servers, through a proxy that loses
// requests and answers. Each server must end with exactly the records that were asked for, by its own listing.
//
// A trial is skipped where its server is absent. To run both:
//
//	pip install localstripe==1.15.10
//	micromamba create -y -p ~/gitea -c conda-forge gitea=1.25.5
//	RECOURSE_TEST_GITEA=~/gitea/bin/gitea go test ./e2e/trials -v
//
// .ci/run always runs the trial on localstripe, and that on Gitea where there is micromamba.
package trials

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
)

func TestMain(m *testing.M) { harness.Main(m) }

// server is a counterpart as the test itself reaches it, with nothing lost.
type server struct{ url, token string }

// ask sends JSON, or nothing, and reads the answer into a T.
func ask[T any](t *testing.T, s server, method, path, body string) (answer T) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, s.url+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Close = true
	request.Header.Set("Authorization", "Bearer "+s.token)
	request.Header.Set("Content-Type", "application/json")
	response, err := (&http.Client{Timeout: harness.Patience}).Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= http.StatusMultipleChoices || json.Unmarshal(text, &answer) != nil {
		t.Fatalf("%s %s: %s %s (%v)", method, path, response.Status, text, err)
	}
	return answer
}

// tally counts records by what they hold.
type tally map[string]int

// difference counts the records that are too many, and those that are missing.
func (got tally) difference(want tally) (extra, missing int) {
	for record, count := range got {
		extra += max(count-want[record], 0)
	}
	for record, count := range want {
		missing += max(count-got[record], 0)
	}
	return extra, missing
}

func expectRecords(t *testing.T, got, want tally) {
	t.Helper()
	if extra, missing := got.difference(want); extra+missing > 0 {
		t.Errorf("%d records are too many and %d are missing:\n got %v\nwant %v", extra, missing, got, want)
	}
}

// expectSuccesses waits for so many outcomes in all, and checks that none is left for a person.
func expectSuccesses(t *testing.T, engine *harness.Engine, count int) {
	t.Helper()
	for _, o := range engine.WaitOutcomes(count) {
		if o.Status != events.StatusSucceeded {
			t.Errorf("%s ended as %s/%s: %s", o.ID, o.Status, o.Reason, o.Message)
		}
	}
}
