package api

import (
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
)

func TestDescribeLookup(t *testing.T) {
	ended := time.Unix(1, 0)
	for want, lookup := range map[string]events.Lookup{
		"in flight":                             {},
		"failed: no such key: ref":              {EndedAt: ended, Error: "no such key: ref"},
		"found nothing; absent":                 {EndedAt: ended, Conclusion: "absent"},
		"found nothing in an incomplete answer": {EndedAt: ended, Incomplete: true},
		"found 1 record (g1)":                   {EndedAt: ended, Matches: 1, IDs: []string{"g1"}},
		"found 9 records (g1, g2, …)":           {EndedAt: ended, Matches: 9, IDs: []string{"g1", "g2"}},
	} {
		if got := DescribeLookup(&lookup); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
