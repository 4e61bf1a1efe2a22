package e2e

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	collectorpb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/recourse-engine/recourse/e2e/harness"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/kafka"
)

var producersTrace = events.Trace{Parent: "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01", State: "vendor=1"}

func sendTraced(t *testing.T, engine *harness.Engine, op events.Operation) {
	t.Helper()
	engine.Produce(&kgo.Record{Value: harness.Encode(t, op), Headers: kafka.TraceHeaders(producersTrace)})
}

func traceOfRequest(r harness.Request) events.Trace {
	return events.Trace{Parent: r.Header.Get("Traceparent"), State: r.Header.Get("Tracestate")}
}

func TestTraceOutlivesACrashWithNoExporter(t *testing.T) {
	t.Parallel()
	api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{"a": harness.Sequence(harness.Hang(), harness.OK())}))
	engine := harness.Start(t, harness.Options{Config: api.Destination("pay", "idempotent: true")})
	op := harness.Op("pay", "a")
	op.Headers["tracestate"] = []string{"stale=1"}
	sendTraced(t, engine, op)
	api.WaitRequests("a", 1)
	engine.Kill()
	engine.Start()

	expectEqual(t, "the outcome's trace", engine.Outcome("a").Trace, producersTrace)
	expectEqual(t, "the outcome's headers", kafka.TraceOf(engine.Read(engine.Names.Outcomes())[0]), producersTrace)
	for _, request := range api.WaitRequests("a", 2) {
		expectEqual(t, "a request's trace", traceOfRequest(request), producersTrace)
	}
	engine.Send(harness.Op("pay", "plain"))
	expectEqual(t, "an untraced request's trace", traceOfRequest(api.WaitRequests("plain", 1)[0]), events.Trace{})
}

// exportedSpans returns a collector's spans by the traceparent that names each.
func exportedSpans(t *testing.T, collector *harness.API) map[string]*tracepb.Span {
	t.Helper()
	spans := map[string]*tracepb.Span{}
	for _, request := range collector.Requests("/v1/traces") {
		var export collectorpb.ExportTraceServiceRequest
		if err := proto.Unmarshal(request.Body, &export); err != nil {
			t.Fatal(err)
		}
		if strings.Contains(string(request.Body), "hunter2") {
			t.Errorf("a secret was exported: %v", &export)
		}
		expectEqual(t, "the collector's key", request.Header.Get("X-Key"), "k")
		for _, span := range export.ResourceSpans[0].ScopeSpans[0].Spans {
			spans[fmt.Sprintf("00-%x-%x-01", span.TraceId, span.SpanId)] = span
		}
	}
	return spans
}

func describeSpan(span *tracepb.Span) string {
	values := map[string]string{}
	for _, attribute := range span.GetAttributes() {
		if values[attribute.Key] = attribute.Value.GetStringValue(); values[attribute.Key] == "" {
			values[attribute.Key] = fmt.Sprint(attribute.Value.GetIntValue())
		}
	}
	return strings.Join([]string{
		span.GetName(), values["recourse.tenant"], values["recourse.operation.id"], values["recourse.attempt"],
		values["recourse.class"], values["http.response.status_code"], hex.EncodeToString(span.GetParentSpanId()),
	}, " ")
}

func TestEveryCallIsASpanAndAStopFlushesThem(t *testing.T) {
	t.Parallel()
	collector := harness.NewAPI(t, harness.Sequence(harness.OK().Body("")))
	api := harness.NewAPI(t, harness.ByOp(map[string]harness.Script{
		"a":       harness.Sequence(harness.Status(502).Body("hunter2"), harness.OK()),
		"/search": harness.Sequence(harness.OK().Body(`{"ids":[]}`)),
	}))
	engine := harness.Start(t, harness.Options{
		Env: []string{"OTEL_BSP_SCHEDULE_DELAY=3600000"},
		Config: "tracing: {endpoint: " + collector.URL + ", headers: {X-Key: k}}\n" + api.Destination("pay",
			"auth: {bearer: hunter2}", "retry: {base: 10ms}",
			"routes: [{match: /charges, remote_id: response.body.id, reconcile: {path: /search, matches: response.body.ids, after: 10ms, absent_checks: 1, verify: false}}]"),
	})
	op := harness.Op("pay", "a")
	op.Tenant, op.Query = "acme", events.Values{"card": {"hunter2"}}
	sendTraced(t, engine, op)
	expectVerdict(t, engine.Outcome("a"), "succeeded attempts=2")
	engine.Terminate()

	spans := exportedSpans(t, collector)
	var got []string
	for _, request := range api.Requests("") {
		got = append(got, describeSpan(spans[traceOfRequest(request).Parent]))
		expectEqual(t, "tracestate", traceOfRequest(request).State, producersTrace.State)
	}
	expectEqual(t, "spans", len(spans), len(got))
	expectEqual(t, "the requests' spans", strings.Join(got, "\n"), `attempt pay acme a 1 uncertain 502 00f067aa0ba902b7
lookup pay acme a 1 success 200 00f067aa0ba902b7
attempt pay acme a 2 success 200 00f067aa0ba902b7`)
}
