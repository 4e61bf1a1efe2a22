package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/internal/metrics"
	"github.com/recourse-engine/recourse/internal/metrics/promtool"
)

const everyFeature = `
webhooks:
  listen: 127.0.0.1:0
  sources:
    gifts: {verify: {scheme: standard, secret: c2VjcmV0}, key: event.body.id}
audits:
  gifts:
    destination: pay
    creates: POST /charges
    list: {path: /charges, items: response.body.items, paging: none}
    id: record.id
`

// scrapeEveryFeature returns the /metrics of an engine that has had cause for each.
func scrapeEveryFeature(t *testing.T) string {
	receiver, api := harness.NewAPI(t, nil), harness.NewAPI(t, harness.Sequence(harness.Status(425), harness.Status(400)))
	engine := harness.Start(t, harness.Options{Config: everyFeature + alertsTo(receiver) +
		api.Destination("pay", "retry: {base: 10ms}", lookedUpRoute("matches: response.body.ids"))})
	op := harness.Op("pay", "a")
	op.Tenant = "a\"\n{b}"
	engine.Send(op)
	engine.Signal(syscall.SIGHUP)
	engine.WaitMetric(1, "recourse_config_reloads_total", "result=ok")
	engine.WaitMetric(1, "recourse_outcomes_total", "destination=_alerts", "status=succeeded")
	_, page := engine.Get("/metrics")
	return page
}

// refusedAppend returns the one series that only a faulty broker brings about.
func refusedAppend() string {
	registry, page := prometheus.NewRegistry(), httptest.NewRecorder()
	metrics.NewLive(registry).PublishFailed("recourse.dlq")
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/", nil))
	return page.Body.String()
}

func TestMonitoringMatchesTheRealMetrics(t *testing.T) {
	t.Parallel()
	page := scrapeEveryFeature(t)
	known, rules, panels := catalogueOf(page+refusedAppend()+"up 1\n"), ruleQueries(t), panelQueries(t)
	docs := string(readRepositoryFile(t, "docs/monitoring.md"))
	for _, family := range regexp.MustCompile(`(?m)^# TYPE (recourse_\w+)`).FindAllStringSubmatch(page+refusedAppend(), -1) {
		if !strings.Contains(docs, "`"+family[1]+"`") {
			t.Errorf("monitoring.md does not describe %s", family[1])
		}
	}
	for _, q := range slices.Concat(rules, panels) {
		for _, fault := range known.faults(q) {
			t.Errorf("%s in %s", fault, q.Expr)
		}
	}
	for _, wrong := range []query{
		{Expr: "recourse_dlq_dept"}, {Expr: `recourse_dlq_depth{tenant="a"}`}, {Expr: `recourse_requests_total{class=~"success|failed"}`},
		{Expr: "sum by (source) (recourse_dlq_depth)"}, {Expr: "sum by (class) (recourse_requests_total)", Legend: "{{destination}}"},
	} {
		if len(known.faults(wrong)) == 0 {
			t.Errorf("the check lets %+v pass", wrong)
		}
	}

	t.Run("promtool", func(t *testing.T) {
		promtool.Run(t, page, "check", "metrics")
		asRules := "groups:\n- name: dashboard\n  rules:\n"
		for i, q := range panels {
			asRules += fmt.Sprintf("  - {record: panel%d, expr: %q}\n", i, strings.ReplaceAll(q.Expr, "$__rate_interval", "1m"))
		}
		file := filepath.Join(t.TempDir(), "dashboard.yml")
		harness.WriteFile(t, file, asRules)
		promtool.Run(t, "", "check", "rules", file)
	})
}

// query is a rule or a panel's target.
type query struct {
	Record      string            `json:"record"`
	Expr        string            `json:"expr"`
	Legend      string            `json:"legendFormat"`
	Annotations map[string]string `json:"annotations"`
}

func readRepositoryFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile("../" + path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func ruleQueries(t *testing.T) (queries []query) {
	var file struct{ Groups []struct{ Rules []query } }
	if err := yaml.Unmarshal(readRepositoryFile(t, "deploy/prometheus/rules.yml"), &file); err != nil || len(file.Groups) == 0 {
		t.Fatalf("no rules: %v", err)
	}
	for _, group := range file.Groups {
		queries = append(queries, group.Rules...)
	}
	return queries
}

func panelQueries(t *testing.T) (queries []query) {
	var dashboard struct {
		Panels     []struct{ Targets []query }
		Templating struct{ List []struct{ Query string } }
	}
	if err := json.Unmarshal(readRepositoryFile(t, "deploy/grafana/recourse.json"), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatalf("no panels: %v", err)
	}
	for _, panel := range dashboard.Panels {
		queries = append(queries, panel.Targets...)
	}
	for _, variable := range dashboard.Templating.List {
		if parts := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).FindStringSubmatch(variable.Query); parts != nil {
			queries = append(queries, query{Expr: fmt.Sprintf("sum by (%s) (%s)", parts[2], parts[1])})
		}
	}
	return queries
}

// catalogue holds the values of each label of each metric.
type catalogue map[string]map[string][]string

var (
	sampleLine   = regexp.MustCompile(`(?m)^(\w+)(?:\{(.*)\})? \S+$`)
	labelMatcher = regexp.MustCompile(`(\w+)(?:=|!=|=~|!~)"((?:\\.|[^"\\])*)"`)
	labelList    = regexp.MustCompile(`\b(by|on|without|ignoring) \(([^)]*)\)`)
	// promName takes any word with its matchers and, if it is a function, its parenthesis.
	promName     = regexp.MustCompile(`\b([a-z][\w:]*)(?:\{([^}]*)\})?(\()?`)
	promKeywords = []string{"and", "or", "unless", "offset", "bool", "sum", "max"}
	shownLabel   = regexp.MustCompile(`(?:\{\{|\$labels\.)(\w+)`)
)

func catalogueOf(page string) catalogue {
	known := catalogue{}
	for _, sample := range sampleLine.FindAllStringSubmatch(page, -1) {
		if known[sample[1]] == nil {
			known[sample[1]] = map[string][]string{"job": {"recourse"}, "instance": nil}
		}
		for _, label := range labelMatcher.FindAllStringSubmatch(sample[2], -1) {
			known[sample[1]][label[1]] = append(known[sample[1]][label[1]], label[2])
		}
	}
	return known
}

// faults lists the metrics, labels and values in a query that do not exist. It learns a recording rule's series.
func (known catalogue) faults(q query) []string {
	labels, faults := known.selected(labelList.ReplaceAllString(q.Expr, ""))
	grouped := map[string][]string{}
	for _, list := range labelList.FindAllStringSubmatch(q.Expr, -1) {
		for name := range strings.SplitSeq(list[2], ", ") {
			if values, exists := labels[name]; !exists {
				faults = append(faults, "no series has the label "+name)
			} else if list[1] == "by" {
				grouped[name] = values
			}
		}
	}
	if len(grouped) > 0 {
		labels = grouped
	}
	for _, shown := range shownLabel.FindAllStringSubmatch(q.Legend+q.Annotations["summary"], -1) {
		if _, exists := labels[shown[1]]; !exists {
			faults = append(faults, "the result has no label "+shown[1])
		}
	}
	if q.Record != "" {
		known[q.Record] = labels
	}
	return faults
}

// selected returns the labels of all the series that an expression reads.
func (known catalogue) selected(expr string) (labels map[string][]string, faults []string) {
	labels = map[string][]string{}
	for _, word := range promName.FindAllStringSubmatch(expr, -1) {
		name := word[1]
		if word[3] != "" || slices.Contains(promKeywords, name) {
			continue
		}
		if known[name] == nil {
			faults = append(faults, "there is no metric "+name)
		}
		for label, values := range known[name] {
			labels[label] = append(labels[label], values...)
		}
		for _, matcher := range labelMatcher.FindAllStringSubmatch(word[2], -1) {
			values, exists := known[name][matcher[1]]
			for value := range strings.SplitSeq(matcher[2], "|") {
				if !exists || !strings.HasPrefix(value, "$") && !slices.Contains(values, value) {
					faults = append(faults, fmt.Sprintf("%s has no %s=%q", name, matcher[1], value))
				}
			}
		}
	}
	return labels, faults
}
