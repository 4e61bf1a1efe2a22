package dlqtopic

import (
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
)

// Bounds on a history, so that a letter levels off in size however often its
// operation fails. A day of half-hourly retries fits whole.
const (
	MaxHistory    = 100
	keptFirst     = 20
	maxErrorBytes = 200
)

// Extend adds an attempt to a history. A full one keeps its first attempts,
// which show how the trouble began, and its latest.
func Extend(history []events.Attempt, attempt events.Attempt) []events.Attempt {
	return extend(history, attempt, MaxHistory, keptFirst)
}

// MaxLookups bounds a history of lookups.
const MaxLookups = 40

// ExtendLookups is Extend for a history of lookups.
func ExtendLookups(history []events.Lookup, lookup events.Lookup) []events.Lookup {
	return extend(history, lookup, MaxLookups, MaxLookups/4)
}

func extend[T any](history []T, line T, limit, first int) []T {
	if len(history) >= limit {
		history = slices.Delete(history, first, first+1)
	}
	return append(history, line)
}

// Summarize shortens a failure to the one line that a history keeps of it.
func Summarize(failure *events.Failure) string {
	if failure == nil {
		return ""
	}
	line := failure.Code + failure.Message
	if failure.Code != "" && failure.Message != "" {
		line = failure.Code + ": " + failure.Message
	}
	if len(line) > maxErrorBytes {
		line = strings.ToValidUTF8(line[:maxErrorBytes], "") + "…"
	}
	return line
}
