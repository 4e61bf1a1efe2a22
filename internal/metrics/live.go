// Package metrics is what /metrics serves. Counts and gauges are read from the
// views at each scrape, so they are right straight after a restart. Only
// timings and Kafka's troubles are measured in the process.
package metrics

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Live holds the metrics that the log does not.
type Live struct {
	callDuration  *prometheus.HistogramVec
	retryLateness *prometheus.HistogramVec
	publishErrors *prometheus.CounterVec
	lag           *prometheus.GaugeVec
	claims        prometheus.Counter
	reloads       *prometheus.CounterVec
}

// NewLive registers them.
func NewLive(registry prometheus.Registerer) *Live {
	factory := promauto.With(registry)
	return &Live{
		callDuration: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "recourse_call_duration_seconds", Help: "How long calls to the API took.",
			Buckets: []float64{.005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60},
		}, []string{"destination"}),
		retryLateness: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "recourse_retry_lateness_seconds", Help: "How long after their due time waits ended.",
			Buckets: []float64{.001, .005, .01, .025, .05, .1, .25, .5, 1, 5, 30, 300},
		}, []string{"destination"}),
		publishErrors: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "recourse_publish_errors_total", Help: "Appends that Kafka refused. The records are offered again.",
		}, []string{"topic"}),
		lag: factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "recourse_lag_records", Help: "Records not yet read, as of the last fetch.",
		}, []string{"topic", "partition"}),
		claims: factory.NewCounter(prometheus.CounterOpts{
			Name: "recourse_shard_claims_total", Help: "Times that this process has claimed a shard.",
		}),
		reloads: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "recourse_config_reloads_total", Help: "Reloads of the configuration, by result: ok or failed.",
		}, []string{"result"}),
	}
}

// CallEnded times a call.
func (l *Live) CallEnded(destination string, took time.Duration) {
	l.callDuration.WithLabelValues(destination).Observe(took.Seconds())
}

// WaitEnded records how late a wait ended.
func (l *Live) WaitEnded(destination string, late time.Duration) {
	l.retryLateness.WithLabelValues(destination).Observe(late.Seconds())
}

// PublishFailed counts an append that Kafka refused.
func (l *Live) PublishFailed(topic string) { l.publishErrors.WithLabelValues(topic).Inc() }

// Lag reports how many records of a partition are still to be read.
func (l *Live) Lag(topic string, partition int32, records int64) {
	l.lag.WithLabelValues(topic, strconv.Itoa(int(partition))).Set(float64(max(records, 0)))
}

// ForgetLag stops reporting some partitions of a topic or, with none given, all.
func (l *Live) ForgetLag(topic string, partitions ...int32) {
	if len(partitions) == 0 {
		l.lag.DeletePartialMatch(prometheus.Labels{"topic": topic})
	}
	for _, partition := range partitions {
		l.lag.DeleteLabelValues(topic, strconv.Itoa(int(partition)))
	}
}

// Claimed counts a claim.
func (l *Live) Claimed() { l.claims.Inc() }

// Reloaded counts a reload.
func (l *Live) Reloaded(ok bool) {
	result := "failed"
	if ok {
		result = "ok"
	}
	l.reloads.WithLabelValues(result).Inc()
}

// Standby reports how many older nodes this one stands by for.
func Standby(older func() int) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "recourse_standby_older_nodes", Help: "Nodes of an older format that this one stands by for. Zero outside an upgrade.",
	}, func() float64 { return float64(older()) })
}
