package config

import (
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/tracing"
)

const oneDestination = "destinations: {api: {url: 'https://api.example.com'}}\n"

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	config, err := Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	t.Cleanup(config.Destinations.Close)
	return config
}

// inDestination puts unindented keys under a destination named api, from line 3 and column 5.
func inDestination(keys string) string {
	return "destinations:\n  api:\n    " + strings.ReplaceAll(strings.TrimSpace(keys), "\n", "\n    ") + "\n"
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

var defaultRetry = policy.Retry{MaxAttempts: 5, Total: 24 * time.Hour, Base: time.Second, Max: time.Minute, Jitter: 0.5}

// settingsOf leaves out what is worked out from a lookup's request.
func settingsOf(r *policy.Reconcile) policy.Reconcile {
	return policy.Reconcile{After: r.After, Every: r.Every, AbsentChecks: r.AbsentChecks, Unique: r.Unique, Verify: r.Verify}
}

func TestDefaults(t *testing.T) {
	config := mustParse(t, oneDestination)
	wantEqual(t, "route", config.Destinations.Route("api", "POST", "/x"), &policy.Route{
		Timeout: 30 * time.Second,
		Pool:    policy.Pool{Size: 64},
		Retry:   defaultRetry,
		Breaker: policy.Breaker{Scope: policy.ScopeLane, Failures: 5, OpenFor: time.Minute, Probes: 1},
		MaxHold: time.Hour, Origin: "https://api.example.com:443",
	})
	config.Destinations = nil
	wantEqual(t, "config", config, &Config{
		DataDir: "./recourse-data", Listen: "127.0.0.1:9464", Tracing: &tracing.Settings{},
		Kafka: Kafka{
			EmbeddedListen: "127.0.0.1:9092", TopicPrefix: "recourse", Shards: 12, SessionTimeout: 10 * time.Second,
			SnapshotAfter: 20_000, History: 30 * 24 * time.Hour,
			RetryTiers: []time.Duration{time.Second, 5 * time.Second, 30 * time.Second, 5 * time.Minute, 30 * time.Minute, 6 * time.Hour},
		},
	})
}

func TestProcessSettings(t *testing.T) {
	t.Setenv("BROKERS", "a:9092, b:9093")
	t.Setenv("SHARDS", "3")
	config := mustParse(t, oneDestination+`
data_dir: /var/lib/recourse
listen: localhost:0
log: {level: DEBUG, format: json}
kafka:
  brokers: ["${BROKERS}", "[::1]:9094"]
  embedded_listen: localhost:0
  topic_prefix: ${PREFIX:-pay.v1}
  shards: "${SHARDS}"
  session_timeout: 1500ms
  replication_factor: 2
  snapshot_after: 7
  history: 2d
  retry_tiers: [1d, 100ms, 1s, 1000ms]
`)
	config.Destinations = nil
	wantEqual(t, "config", config, &Config{
		Variables: []string{"a:9092, b:9093", "", "3"},
		DataDir:   "/var/lib/recourse", Listen: "localhost:0", Log: Log{Level: slog.LevelDebug, JSON: true}, Tracing: &tracing.Settings{},
		Kafka: Kafka{
			Brokers: []string{"a:9092", "b:9093", "[::1]:9094"}, EmbeddedListen: "localhost:0", TopicPrefix: "pay.v1",
			Shards: 3, SessionTimeout: 1500 * time.Millisecond, ReplicationFactor: 2, SnapshotAfter: 7, History: 48 * time.Hour,
			RetryTiers: []time.Duration{100 * time.Millisecond, time.Second, 24 * time.Hour},
		},
	})
}

func TestFullFileAsAnyEditorSavesIt(t *testing.T) {
	t.Setenv("PAY_TOKEN", "token")
	t.Setenv("WEBHOOK_SECRET", "whsec_a2V5")
	data, err := os.ReadFile("testdata/full.yaml")
	if err != nil {
		t.Fatal(err)
	}
	text := string(data)
	windows := "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")
	var wide []byte
	for _, unit := range utf16.Encode([]rune(windows)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, spelling := range []string{text, "---\n" + text + "...\n", windows, string(wide), strings.TrimSpace(text)} {
		config := mustParse(t, spelling)
		wantEqual(t, "sources", config.Webhooks.Sources.Names(), []string{"donations"})
		set := config.Destinations
		gifts := set.Route("payments", "POST", "/gifts")
		wantEqual(t, "retry", gifts.Retry, defaultRetry)
		wantEqual(t, "key window", gifts.KeyWindow, 24*time.Hour)
		wantEqual(t, "scope", gifts.Limit.Scope, policy.ScopeLane)
		wantEqual(t, "reconcile", settingsOf(gifts.Reconcile), policy.Reconcile{After: 2 * time.Minute, Every: 2 * time.Minute, AbsentChecks: 2, Verify: true})
		idempotent, err := set.Route("payments", "POST", "/gifts/transaction").Idempotent(&events.Operation{Body: []byte(`{"transactionId":1}`)})
		if !idempotent || err != nil {
			t.Errorf("idempotent: %v, %v", idempotent, err)
		}
	}
}

func TestAnyPositiveValueIsValid(t *testing.T) {
	route := mustParse(t, inDestination(withURL+`
timeout: 1ns
concurrency: 99999999999999999999
retry: {max_attempts: 1e12, base: 1µs, total: 99999999d}
breaker: {failures: 1_000_000_000_000, open_for: 0.5ms}
rules: [{when: "true", wait: 5µs}, {when: "true", wait: .5s}]`)).Destinations.Route("api", "POST", "/")
	wantEqual(t, "counts", []int{route.Pool.Size, route.Retry.MaxAttempts, route.Breaker.Failures}, slices.Repeat([]int{math.MaxInt32}, 3))
	wantEqual(t, "durations", []time.Duration{route.Timeout, route.Retry.Base, route.Breaker.OpenFor, route.Retry.Total},
		[]time.Duration{time.Nanosecond, time.Microsecond, 500 * time.Microsecond, policy.Longest})
}

func TestLoad(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "engine.yaml")
	for _, unreadable := range []string{path, dir} {
		if _, err := Load(unreadable); err == nil || !strings.HasPrefix(err.Error(), unreadable+": cannot read") {
			t.Errorf("%s: got %v", unreadable, err)
		}
	}
	if err := os.WriteFile(path, []byte(oneDestination), 0o600); err != nil {
		t.Fatal(err)
	}
	config, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	wantEqual(t, "names", config.Destinations.Names(), []string{"api"})
}

func FuzzParse(f *testing.F) {
	f.Add(oneDestination)
	for _, test := range faultyDestinations {
		f.Add(inDestination(test.keys))
	}
	for _, name := range Presets() {
		f.Add(inDestination("preset: " + name))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "tls") {
			t.Skip("it could name any file")
		}
		config, err := Parse("test.yaml", []byte(text))
		if err != nil && !strings.HasPrefix(err.Error(), "test.yaml:") || err == nil && len(config.Destinations.Names())+len(config.Webhooks.Sources.Names()) == 0 {
			t.Errorf("got %v, %v", config, err)
		}
	})
}

func TestLoadKafkaNeedsNoCredentialOfAnAPI(t *testing.T) {
	path := filepath.Join(t.TempDir(), "recourse.yaml")
	text := "kafka: {topic_prefix: shop}\ndestinations: {pay: {url: 'https://api.example.com', auth: {bearer: '${NOT_SET_ANYWHERE}'}}}"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if config, err := LoadKafka(path); err != nil || config.Kafka.TopicPrefix != "shop" {
		t.Errorf("got %+v, %v", config, err)
	}
}
