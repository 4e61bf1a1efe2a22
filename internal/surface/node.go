package surface

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/recourse-engine/recourse/internal/embedded/brokertest"
	"github.com/recourse-engine/recourse/internal/metrics"
	"github.com/recourse-engine/recourse/internal/trial"
)

const nodeConfig = `
webhooks:
  listen: 127.0.0.1:0
  sources: {source: {verify: none, key: event.body.id}}
`

var intakeAddress = regexp.MustCompile(`msg="taking webhooks" listen=(\S+)`)

// Node starts a node, and lists the topics that it creates, its groups, its routes and its metrics.
func Node(t *testing.T) (names []string) {
	ctx := brokertest.Context(t)
	engine := must(trial.Start(ctx, trial.Options{Dir: t.TempDir(), Shards: 1, Destinations: nodeConfig}))
	t.Cleanup(engine.Stop)
	for topic := range must(kadm.NewClient(brokertest.Client(t, engine.Brokers()[0])).ListTopics(ctx)) {
		names = append(names, "topic "+topic)
	}
	names = append(names, "group "+engine.Topics.RouterGroup(), "group "+engine.Topics.ShardsGroup(), "group "+engine.Topics.TiersGroup())

	intake := intakeAddress.FindSubmatch(must(os.ReadFile(engine.LogFile)))
	if intake == nil {
		t.Fatalf("the node's log has no line that matches %s", intakeAddress)
	}
	// The OpenAPI document does not have these, so each counts if it answers.
	for address, routes := range map[string][]string{
		engine.Addr():     {"GET /", "GET /metrics", "GET /healthz", "GET /readyz", "GET /v1/openapi.json", "GET /v1/openapi.yaml"},
		string(intake[1]): {"POST /webhooks/{source}", "POST /webhooks/{source}/{tenant}"},
	} {
		for _, route := range routes {
			if status, _ := ask(ctx, address, route); status == http.StatusOK {
				names = append(names, "route "+route)
			}
		}
	}
	_, document := ask(ctx, engine.Addr(), "GET /v1/openapi.json")
	_, scrape := ask(ctx, engine.Addr(), "GET /metrics")
	return slices.Concat(names, apiRoutes(document), metricNames(t, string(scrape)))
}

func ask(ctx context.Context, address, route string) (status int, body []byte) {
	method, path, _ := strings.Cut(strings.NewReplacer("{", "", "}", "").Replace(route), " ")
	request := must(http.NewRequestWithContext(ctx, method, "http://"+address+path, strings.NewReader(`{"id": 1}`)))
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		panic(err)
	}
	defer response.Body.Close()
	return response.StatusCode, must(io.ReadAll(response.Body))
}

var (
	description = regexp.MustCompile(`fqName: "(\w+)".*variableLabels: \{(.*)\}\}$`)
	scraped     = regexp.MustCompile(`(?m)^# TYPE (recourse_\w+)`)
)

// metricNames asks the collectors, since a scrape leaves out whatever has no series yet.
func metricNames(t *testing.T, scrape string) (names []string) {
	registry, descriptions := prometheus.NewRegistry(), make(chan *prometheus.Desc)
	metrics.NewLive(registry)
	registry.MustRegister(metrics.Collector{}, metrics.Audits(nil), &metrics.Webhooks{}, metrics.Standby(nil))
	go func() {
		registry.Describe(descriptions)
		close(descriptions)
	}()
	known := map[string]bool{}
	for desc := range descriptions {
		parts := description.FindStringSubmatch(desc.String())
		known[parts[1]] = true
		names = append(names, fmt.Sprintf("metric %s{%s}", parts[1], strings.Join(sortedSet(strings.Split(parts[2], ",")), ",")))
	}
	for _, match := range scraped.FindAllStringSubmatch(scrape, -1) {
		if !known[match[1]] {
			t.Errorf("the node reports %s; register its collector in surface.metricNames too", match[1])
		}
	}
	return names
}
