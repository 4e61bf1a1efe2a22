package api

import (
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/words"
)

// LookupRequest is the lookup for an operation in doubt, as the configuration in force renders it. It has no headers and no secrets.
type LookupRequest struct {
	Method string `json:"method"`
	Target string `json:"target" doc:"The path and query, below the destination's url."`
	Body   string `json:"body,omitempty"`
}

// DescribeLookup says what a lookup found or why it failed, and what the engine made of that.
func DescribeLookup(l *events.Lookup) string {
	var text string
	switch {
	case l.Error != "":
		text = "failed: " + l.Error
	case l.EndedAt.IsZero():
		text = "in flight"
	case l.Matches == 0:
		text = "found nothing"
	case len(l.IDs) > 0 && len(l.IDs) < l.Matches:
		text = "found " + words.Count(l.Matches, "record") + words.Aside(strings.Join(l.IDs, ", ")+", …")
	default:
		text = "found " + words.Count(l.Matches, "record") + words.Aside(strings.Join(l.IDs, ", "))
	}
	if l.Incomplete {
		text += " in an incomplete answer"
	}
	if l.Conclusion != "" {
		text += "; " + l.Conclusion
	}
	return text
}
