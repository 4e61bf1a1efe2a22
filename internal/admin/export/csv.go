// Package export writes dead letters and findings for use outside the engine: as
// JSON Lines, as a spreadsheet, or as a report for the vendor.
package export

import (
	"cmp"
	"encoding/csv"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/words"
)

var columns = []string{
	"at", "destination", "tenant", "id", "type", "status", "reason", "may_have_applied", "attempts", "first_attempt_at", "last_attempt_at",
	"http_status", "error_code", "error", "request_ids", "message", "state", "closed_by", "note", "outcome_id",
	"remote_id", "lookups", "last_lookup",
}

// CSV writes a row for each dead letter, with no payloads.
type CSV struct{ out *csv.Writer }

// NewCSV starts with the headings.
func NewCSV(w io.Writer) *CSV {
	c := &CSV{csv.NewWriter(w)}
	_ = c.out.Write(columns) // Close reports it.
	return c
}

// Add writes a letter's row.
func (c *CSV) Add(l *api.Letter) error {
	failure, resolution := cmp.Or(l.Error, &events.Failure{}), cmp.Or(l.Resolution, &dlqtopic.Resolution{})
	var requestIDs []string
	for _, attempt := range l.History {
		if attempt.RequestID != "" {
			requestIDs = append(requestIDs, attempt.RequestID)
		}
	}
	status := ""
	if l.Response != nil {
		status = strconv.Itoa(l.Response.Status)
	}
	lastLookup := ""
	if n := len(l.Lookups); n > 0 {
		lastLookup = api.DescribeLookup(&l.Lookups[n-1])
	}
	row := []string{
		words.Instant(l.At), l.Destination, l.Tenant, l.ID, l.Type, string(l.Status), string(l.Reason), strconv.FormatBool(mayHaveApplied(l)),
		strconv.Itoa(l.Attempts), words.Instant(l.FirstAttemptAt), words.Instant(l.LastAttemptAt), status, failure.Code, failure.Message,
		strings.Join(requestIDs, " "), l.Message, string(l.State), resolution.By, resolution.Note, l.OutcomeID,
		resolution.RemoteID, strconv.Itoa(len(l.Lookups)), lastLookup,
	}
	return c.out.Write(inertRow(row))
}

// Close writes what is left.
func (c *CSV) Close() error {
	c.out.Flush()
	return c.out.Error()
}

// formula finds where a spreadsheet would start one. In much of the world it splits cells at semicolons.
var formula = regexp.MustCompile(`(^|;)([\s\p{Z}\p{Cf}"]*[-=+@＝＋－＠])`)

// inert puts an apostrophe before what would be read as a formula.
func inert(cell string) string { return formula.ReplaceAllString(words.Flatten(cell), "$1'$2") }

func mayHaveApplied(l *api.Letter) bool { return l.MayHaveApplied != nil && *l.MayHaveApplied }

func inertRow(cells []string) []string {
	for i := range cells {
		cells[i] = inert(cells[i])
	}
	return cells
}
