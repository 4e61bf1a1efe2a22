package config

import (
	"math"
	"time"

	"github.com/recourse-engine/recourse/internal/classify"
	"github.com/recourse-engine/recourse/internal/config/yamltree"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

const (
	defaultTimeout     = 30 * time.Second
	defaultConcurrency = 64
	defaultMaxHold     = time.Hour

	defaultBreakerFailures = 5
	defaultBreakerOpenFor  = time.Minute
	defaultBreakerProbes   = 1

	defaultKeyHeader = "Idempotency-Key"
	defaultKeyWindow = 24 * time.Hour
)

// settingKeys are the keys that a destination and a route share.
var settingKeys = []string{
	"timeout", "concurrency", "retry", "breaker", "rate_limit", "max_hold", "idempotency", "idempotent",
	"dedup", "headers", "response", "rules", "expect", "severity",
}

// readSettings leaves out headers and rules, which add up across layers
// instead of replacing each other.
func readSettings(layers yamltree.Layers) destination.Settings {
	return destination.Settings{
		Timeout:     layers.Get("timeout").Duration(defaultTimeout),
		Concurrency: layers.Get("concurrency").Count(defaultConcurrency),
		Retry:       readRetry(layers),
		Breaker:     readBreaker(layers),
		MaxHold:     layers.Get("max_hold").Duration(defaultMaxHold),
		Limit:       readLimit(layers),
		Idempotency: readIdempotency(layers),
		Retention:   readRetention(layers),
		Reading:     readReading(layers),
		Severity:    readSeverity(layers, ""),
	}
}

func readScope(section yamltree.Layers) policy.Scope {
	return yamltree.Choice(section.Get("scope"), policy.ScopeLane, policy.ScopeLane, policy.ScopeDestination)
}

func readBreaker(layers yamltree.Layers) policy.Breaker {
	section, _ := layers.Feature("breaker", "failures", "open_for", "probes", "scope")
	breaker := policy.Breaker{
		Scope:    readScope(section),
		Failures: section.Get("failures").Count(defaultBreakerFailures),
		OpenFor:  section.Get("open_for").Duration(defaultBreakerOpenFor),
		Probes:   section.Get("probes").Count(defaultBreakerProbes),
	}
	if layers.Get("breaker").Off() {
		breaker.Failures = math.MaxInt32
	}
	return breaker
}

func readLimit(layers yamltree.Layers) *destination.Limit {
	section, on := layers.Feature("rate_limit", "requests", "per", "scope", "each")
	if !on {
		return nil
	}
	const remedy = "write it as in {requests: 30, per: 10s}"
	each := section.Get("each")
	return &destination.Limit{
		Scope:        readScope(section),
		Requests:     section.Need("requests", remedy).Count(1),
		Per:          section.Need("per", remedy).Duration(time.Second),
		EachEndpoint: !each.Off() && yamltree.Choice(each, "none", "endpoint", "none") == "endpoint",
	}
}

func readIdempotency(layers yamltree.Layers) *destination.Idempotency {
	section, on := layers.Feature("idempotency", "header", "window", "methods")
	if !on {
		return nil
	}
	idempotency := &destination.Idempotency{
		Header: readHeaderName(section.Get("header"), defaultKeyHeader),
		Window: section.Get("window").Duration(defaultKeyWindow),
	}
	methods := section.Get("methods")
	for _, method := range methods.OneOrMore() {
		idempotency.Methods = append(idempotency.Methods, readMethod(method))
	}
	if len(idempotency.Methods) == 0 {
		methods.Errorf("methods is empty; list the ones that carry the key, or write idempotency: false")
	}
	return idempotency
}

func readRetention(layers yamltree.Layers) time.Duration {
	retention := layers.Section("dedup", "retention").Get("retention")
	if retention.Is("forever") {
		return 0
	}
	return retention.Duration(0)
}

func readReading(layers yamltree.Layers) classify.Reading {
	section := layers.Section("response",
		"format", "error_code", "error_message", "error_fields", "request_id", "remaining_header", "reset_header", "reset_unit")
	reading := classify.Reading{
		JSON:            !section.Get("format").Off() && yamltree.Choice(section.Get("format"), "any", "json", "any") == "json",
		ErrorCode:       readExpr(section.Get("error_code"), expr.AfterCall, expr.Text),
		ErrorMessage:    readExpr(section.Get("error_message"), expr.AfterCall, expr.Text),
		ErrorFields:     readExpr(section.Get("error_fields"), expr.AfterCall, expr.Map),
		RequestID:       readExpr(section.Get("request_id"), expr.AfterCall, expr.Text),
		RemainingHeader: readHeaderName(section.Get("remaining_header"), ""),
		ResetHeader:     readHeaderName(section.Get("reset_header"), ""),
	}
	if unit := section.Get("reset_unit"); !unit.Is("auto") {
		reading.ResetUnit = yamltree.Choice(unit, classify.UnitAuto, "auto",
			classify.UnitSeconds, classify.UnitMilliseconds, classify.UnitEpochSeconds, classify.UnitEpochMilliseconds)
	}
	return reading
}
