// Package formats proves that this release reads, and finishes, what each released format has stored.
package formats

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/embedded"
)

func TestMain(m *testing.M) { harness.Main(m) }

// The files of one version.
const (
	dataFile   = "data.tar.gz"
	configFile = "config.yaml"
	factsFile  = "facts.json"
)

// facts is what the release that made a fixture says of it.
type facts struct {
	// Ripe is when the last of its waits is over.
	Ripe   time.Time `json:"ripe"`
	Shards int       `json:"shards"`
	Kafka  []string  `json:"kafka"`
	// Snapshots has, for each shard, the first offset of the log that its snapshot does not cover.
	Snapshots []int64 `json:"snapshots"`
	// Published outcomes are on the topic, and Due ones must follow. Both are spelt by spell.
	Published []string `json:"published"`
	Due       []string `json:"due"`
	// Calls is every request that the work needs, and Answers the bodies for those that look something up.
	Calls   []call            `json:"calls"`
	Answers map[string]string `json:"answers"`
	// InOrder names operations that share an order key.
	InOrder []string `json:"in_order"`
	// Paused is the lane that an operator has paused.
	Paused events.Identity `json:"paused"`
	// Gap and Slot are what the unread gap and the unread mail must put in the log.
	Gap  events.Gap `json:"gap"`
	Slot int64      `json:"slot"`
	// Taken holds the records whose identities stay taken, and Webhooks the deliveries whose keys do.
	Taken    []string   `json:"taken"`
	Webhooks []delivery `json:"webhooks"`
	// Letter is the call that made an open dead letter, and Closed lists the others that are closed.
	Letter call     `json:"letter"`
	Closed []string `json:"closed"`
}

// call is a request as the API sees it.
type call struct {
	Op   string `json:"op"`
	Key  string `json:"key,omitempty"`
	Body string `json:"body,omitempty"`
}

func callOf(r harness.Request) call { return call{Op: r.Op, Key: r.Key, Body: string(r.Body)} }

type delivery struct {
	Path string `json:"path"`
	Body string `json:"body"`
}

func spell(o events.Outcome) string {
	return strings.TrimSpace(fmt.Sprint(o.ID, " ", o.Status, " ", o.Reason))
}

// node is an engine with a fixture's configuration, and the servers that it names.
type node struct {
	*harness.Engine
	*facts
	t           *testing.T
	api, alerts *harness.API
	intake      string
}

func newNode(t *testing.T, f *facts, config string) *node {
	n := &node{facts: f, t: t, api: harness.NewAPI(t, nil), alerts: harness.NewAPI(t, nil), intake: harness.FreeAddr(t)}
	n.Engine = harness.New(t, harness.Options{
		Config: config, Shards: f.Shards, Kafka: f.Kafka,
		Env: []string{"API=" + n.api.URL, "ALERTS=" + n.alerts.URL, "INTAKE=" + n.intake},
	})
	return n
}

// unreleased is the format that may still change, and so needs no fixture yet.
const unreleased = 2

// versions lists the directories of the fixtures.
func versions(t *testing.T) []string {
	for format := 1; format <= events.FormatVersion; format++ {
		if format != unreleased && !hasFixture(format) {
			t.Fatalf("there is no testdata/v%d; make it as README.md says", format)
		}
	}
	return must(filepath.Glob(filepath.Join("testdata", "v*")))(t)
}

func hasFixture(format int) bool {
	_, err := os.Stat(filepath.Join("testdata", fmt.Sprint("v", format)))
	return err == nil
}

// open returns a node that is not started, on a copy of a fixture.
func open(t *testing.T, dir string) *node {
	var f facts
	check(t, json.Unmarshal(must(os.ReadFile(filepath.Join(dir, factsFile)))(t), &f))
	n := newNode(t, &f, string(must(os.ReadFile(filepath.Join(dir, configFile)))(t)))
	unpack(t, filepath.Join(dir, dataFile), n.DataDir)
	return n
}

// offline serves the topics of a stopped node.
func (n *node) offline(work func()) {
	broker := must(embedded.Start(filepath.Join(n.DataDir, "broker"), n.Brokers, nil))(n.t)
	defer broker.Close()
	work()
}

// do runs a command that must succeed.
func (n *node) do(args ...string) string {
	n.t.Helper()
	result := n.Run(args...)
	if result.Code != 0 {
		n.t.Fatalf("%q exited with %d: %s%s", args, result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

// printed runs a command with --json.
func printed[T any](n *node, args ...string) (items []T) {
	n.t.Helper()
	for line := range strings.Lines(n.do(append(args, "--json")...)) {
		var item T
		check(n.t, json.Unmarshal([]byte(line), &item))
		items = append(items, item)
	}
	return items
}

func (n *node) closedLetters() (letters []string) {
	for _, letter := range printed[struct{ ID, State string }](n, "dlq", "list", "--state", "closed") {
		letters = append(letters, letter.ID+" "+letter.State)
	}
	return letters
}

func (n *node) deliver(d delivery) {
	n.t.Helper()
	client := http.Client{Timeout: harness.Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post("http://"+n.intake+"/webhooks/"+d.Path, "application/json", strings.NewReader(d.Body))
	check(n.t, err)
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		n.t.Fatalf("the delivery to %s got %d: %s", d.Path, response.StatusCode, body)
	}
}

// logged waits for count events of a type, about an id if one is given.
func (n *node) logged(count int, id string, kind events.Type) (found []*events.Event) {
	n.t.Helper()
	harness.Eventually(n.t, fmt.Sprintf("%d of %s for %q", count, kind, id), func() bool {
		found = harness.Select(n.Events(), id, kind)
		return len(found) >= count
	})
	return found
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

// expectSame compares two lists in any order. Repeats count.
func expectSame[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	missing := slices.Clone(want)
	var extra []T
	for _, item := range got {
		if i := slices.Index(missing, item); i >= 0 {
			missing = slices.Delete(missing, i, i+1)
		} else {
			extra = append(extra, item)
		}
	}
	if len(missing)+len(extra) > 0 {
		t.Fatalf("%s:\n missing %.100q\n   extra %.100q", what, any(missing), any(extra))
	}
}
