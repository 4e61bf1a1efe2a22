package export

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/words"
)

// Report is a text for a vendor's support, with a section for each destination.
// It leaves out bodies, queries and error messages, which may repeat them.
type Report struct {
	out      io.Writer
	sections map[string]*section
}

type section struct {
	operations, calls, inDoubt int
	first, last                time.Time
	answers                    map[string]int
	details                    bytes.Buffer
}

// NewReport returns a report that is written when it is closed.
func NewReport(w io.Writer) *Report { return &Report{out: w, sections: map[string]*section{}} }

// Add notes a letter's calls. One that was never called is no matter for the vendor.
func (r *Report) Add(l *api.Letter) error {
	if len(l.History) == 0 {
		return nil
	}
	if r.sections[l.Destination] == nil {
		r.sections[l.Destination] = &section{answers: map[string]int{}}
	}
	s := r.sections[l.Destination]
	s.operations++
	s.describe(l)
	for _, attempt := range l.History {
		s.note(attempt)
	}
	if left := l.Attempts - len(l.History); left > 0 {
		fmt.Fprintf(&s.details, "  (and %d calls in between, which are not listed)\n", left)
	}
	return nil
}

func (s *section) describe(l *api.Letter) {
	request := "A request"
	if op, err := events.ParseOperation(l.Operation); err == nil {
		request = op.Method + " " + op.RoutePath()
	}
	fmt.Fprintf(&s.details, "\n%s (our reference: %s)\n", words.Flatten(request), words.Flatten(l.ID))
	line := func(label, value string) {
		if value != "" {
			fmt.Fprintf(&s.details, "  %s: %s\n", label, words.Flatten(value))
		}
	}
	line("Account", l.Tenant)
	line("Last idempotency key", l.IdempotencyKey)
	line("Last error code", cmp.Or(l.Error, &events.Failure{}).Code)
	if mayHaveApplied(l) {
		s.inDoubt++
		if n := len(l.Lookups); n > 0 {
			line("Searched for", words.Count(n, "time")+", last at "+words.Instant(l.Lookups[n-1].StartedAt))
		}
		line("Please confirm", "did this take effect?")
	}
}

func (s *section) note(attempt events.Attempt) {
	answer := "no answer"
	if attempt.Status != 0 {
		answer = fmt.Sprintf("HTTP %d", attempt.Status)
	}
	s.calls++
	s.answers[answer]++
	s.first, s.last = state.Sooner(s.first, attempt.StartedAt), state.Later(s.last, attempt.StartedAt)
	fmt.Fprintf(&s.details, "  %s  %-9s  request id: %s\n", words.Instant(attempt.StartedAt), answer, cmp.Or(words.Flatten(attempt.RequestID), "none"))
}

// Close writes the report.
func (r *Report) Close() error {
	var text bytes.Buffer
	if len(r.sections) == 0 {
		text.WriteString("There are no failed calls to report.\n")
	}
	for i, name := range slices.Sorted(maps.Keys(r.sections)) {
		if i > 0 {
			text.WriteString("\n----------------------------------------\n\n")
		}
		r.sections[name].write(&text, name)
	}
	_, err := text.WriteTo(r.out)
	return err
}

func (s *section) write(text *bytes.Buffer, destination string) {
	var answers []string
	for _, answer := range slices.Sorted(maps.Keys(s.answers)) {
		answers = append(answers, fmt.Sprintf("%s (%d)", answer, s.answers[answer]))
	}
	fmt.Fprintf(text, "Subject: Failed calls to %s\n\n", words.Flatten(destination))
	text.WriteString("The calls below to your API failed. Please look into them by their request ids. All times are UTC.\n\n")
	fmt.Fprintf(text, "Period:        %s to %s\n", words.Instant(s.first), words.Instant(s.last))
	fmt.Fprintf(text, "Operations:    %d\n", s.operations)
	fmt.Fprintf(text, "Failed calls:  %d\n", s.calls)
	fmt.Fprintf(text, "Answers:       %s\n", strings.Join(answers, ", "))
	if s.inDoubt > 0 {
		fmt.Fprintf(text, "In doubt:      %d, where we cannot tell whether the operation took effect\n", s.inDoubt)
	}
	text.Write(s.details.Bytes())
}
