package upgrade

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/kafka"
)

const (
	shards = 4
	// longSession outlasts a test's patience, so a test that passes has waited for no session to end.
	longSession = "5m"
)

// rig is a cluster and its vendor.
type rig struct {
	binaries
	*harness.Topics
	api    *vendor
	nodes  []*harness.Engine
	intake map[*harness.Engine]string
}

// newRig returns nodes that are not started.
func newRig(t *testing.T, brokers string, nodes int, session string) *rig {
	r := &rig{binaries: build(t), api: newVendor(t), intake: map[*harness.Engine]string{}}
	first := harness.New(t, harness.Options{Brokers: brokers, Shards: shards, Kafka: []string{"session_timeout: " + session}})
	r.Topics, r.nodes = first.Topics, []*harness.Engine{first}
	for len(r.nodes) < nodes {
		r.nodes = append(r.nodes, first.Peer())
	}
	for _, node := range r.nodes {
		r.intake[node] = harness.FreeAddr(t)
		node.Configure(fmt.Sprintf(config, r.api.URL, r.intake[node]))
	}
	return r
}

// flow produces keyed and unkeyed operations until it is stopped, which gives their ids.
func (r *rig) flow() (stop func() []string) {
	ctx, cancel := context.WithCancel(r.t.Context())
	client := r.Client()
	var ids []string
	var flowing sync.WaitGroup
	flowing.Go(func() {
		for n := 0; kafka.Sleep(ctx, 25*time.Millisecond); n++ {
			destination := []string{"keyed", "plain"}[n%2]
			op := harness.Op(destination, fmt.Sprint("flow-", n))
			op.Tenant = fmt.Sprint(n % 13)
			value, _ := events.EncodeOperation(&op)
			if err := client.ProduceSync(r.t.Context(), &kgo.Record{Topic: r.Names.Operations(), Value: value}).FirstErr(); err == nil {
				ids = append(ids, op.ID)
			}
		}
	})
	r.t.Cleanup(flowing.Wait)
	return func() []string {
		cancel()
		flowing.Wait()
		return ids
	}
}

// expectServed sends an operation to each of enough lanes to reach every shard.
func (r *rig) expectServed(name string) {
	r.t.Helper()
	var ids []string
	for n := range 4 * shards {
		ids = append(ids, fmt.Sprint("plain-", name, n))
		r.Send(charge(ids[n]))
	}
	r.expectOnce(ids...)
}

// expectOnce waits for operations that must each succeed, and take effect once.
func (r *rig) expectOnce(ids ...string) {
	r.t.Helper()
	for _, id := range ids {
		if o := r.Outcome(id); o.Status != events.StatusSucceeded || len(r.api.Applied(id)) != 1 {
			r.t.Errorf("%s is %s (%s %s), and took effect %d times", id, o.Status, o.Reason, o.Message, len(r.api.Applied(id)))
		}
	}
}

// expectOnlyFormat1 reads what the release would have to.
func (r *rig) expectOnlyFormat1() {
	r.t.Helper()
	for _, record := range r.Read(r.Names.Events()) {
		if event := must(events.DecodeEvent(record.Value))(r.t); event.Version != 1 {
			r.t.Fatalf("the log holds %s", record.Value)
		}
	}
	for _, record := range r.Read(r.Names.Inbox()) {
		if version := string(kafka.Header(record, "v")); version != "" && version != "1" {
			r.t.Fatalf("the inbox holds a record of format %s", version)
		}
	}
}

func (r *rig) expectStandingBy(node *harness.Engine, older ...*harness.Engine) {
	r.t.Helper()
	node.WaitMetric(float64(len(older)), "recourse_standby_older_nodes")
	status, ready := node.Get("/readyz")
	if status != http.StatusOK {
		r.t.Errorf("/readyz answers %d: %s", status, ready)
	}
	said := map[string]string{"/readyz": ready, "engine status": node.Run("status").Stdout, "the log": node.Log()}
	for where, text := range said {
		for _, old := range older {
			if !harness.ContainsAll(text, "standing by", " at "+old.Addr) {
				r.t.Errorf("%s does not say that the node stands by for %s:\n%s", where, old.Addr, text)
			}
		}
	}
}

// waitServing waits until the nodes serve all shards between them, and each has some.
func (r *rig) waitServing(nodes ...*harness.Engine) {
	r.t.Helper()
	harness.Eventually(r.t, "the shards to be shared out", func() bool {
		var all float64
		for _, node := range nodes {
			own := node.Metric("recourse_shards", "phase=serving")
			if all += own; own < float64(shards/len(nodes)) {
				return false
			}
		}
		return all == shards
	})
}

// waitReaching waits until a node's tools reach every shard. They learn of a move up to a second late.
func (r *rig) waitReaching(node *harness.Engine) {
	r.t.Helper()
	harness.Eventually(r.t, "the node to reach every shard", func() bool {
		status := node.Run("status")
		return status.Code == 0 && status.Stderr == "" && strings.Contains(status.Stdout, fmt.Sprintf("%d of %d shards serving", shards, shards))
	})
}

func (r *rig) do(node *harness.Engine, args ...string) string {
	r.t.Helper()
	result := node.Run(args...)
	if result.Code != 0 {
		r.t.Fatalf("%q exited with %d: %s%s", args, result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

func (r *rig) post(url, body string) {
	r.t.Helper()
	client := http.Client{Timeout: harness.Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post(url, "application/json", strings.NewReader(body))
	check(r.t, err)
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		r.t.Fatalf("%s answers %s", url, response.Status)
	}
}

// expectNoComplaint catches what the engine makes up for, such as views that it throws away.
func (r *rig) expectNoComplaint() {
	r.t.Helper()
	for _, node := range r.nodes {
		for _, complaint := range []string{"rebuilding", "passing over", "newer format"} {
			if lines := node.LogLines(complaint); len(lines) > 0 {
				r.t.Errorf("the node at %s logged %v", node.Addr, lines[0])
			}
		}
	}
}
