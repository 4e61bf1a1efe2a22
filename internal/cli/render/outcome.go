package render

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/words"
)

// Outcome returns the time and status, then name=value for each thing
// that the outcome has to say.
func Outcome(o *events.Outcome) string {
	fields := []string{fmt.Sprintf("%s %-13s", o.At.UTC().Format(time.RFC3339), o.Status)}
	add := func(name, value string) {
		if value != "" {
			fields = append(fields, name+"="+words.Value(value))
		}
	}
	add("id", o.ID)
	add("destination", o.Destination)
	add("tenant", o.Tenant)
	add("reason", string(o.Reason))
	if o.Attempts > 0 {
		add("attempts", strconv.Itoa(o.Attempts))
	}
	if o.Response != nil {
		add("http", strconv.Itoa(o.Response.Status))
		add("request_id", o.Response.RequestID)
	}
	add("remote_id", o.RemoteID)
	if o.MayHaveApplied != nil {
		add("may_have_applied", strconv.FormatBool(*o.MayHaveApplied))
	}
	if o.Final {
		add("final", "true")
	}
	if o.Original != nil {
		add("original", string(o.Original.Status))
	}
	if o.Error != nil {
		add("code", o.Error.Code)
		add("error", o.Error.Message)
	}
	add("message", o.Message)
	return words.Escape(strings.Join(fields, " "))
}
