package drill

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
)

// Method says how a drill differs from the real thing.
var Method = []string{
	"Each fault strikes one attempt, on a throwaway engine with a stand-in for the API.",
	fmt.Sprintf("No real call is made, and auth is not read. Waits are cut to %s.", longestWait),
}

var faultLabels = map[Fault]string{
	NetworkBlocked: "network blocked", Throttled: "429 throttled", Rejected: "400 rejected",
	Unauthorized: "401 unauthorized", ServerError: "500 server error", AnswerLost: "answer lost",
}

// Lines returns the report for people. The lines hold users' text as it is.
func (r *Report) Lines() []string {
	const layout = "  %-17s %-23s %-25s %s"
	lines := slices.Clone(Method)
	for _, f := range r.Findings {
		lines = append(lines, "", f.title(), fmt.Sprintf(layout, "FAULT", "CLASS", "OUTCOME", "WHAT THE ENGINE DID"))
		for _, result := range f.Results {
			lines = append(lines, fmt.Sprintf(layout,
				faultLabels[result.Fault], result.Class, result.outcome(), strings.Join(result.Steps, ", ")))
		}
		for _, untested := range f.Untested {
			lines = append(lines, "  "+untested)
		}
	}
	lines = append(lines, r.section(NeedsPerson, "These would end in a person's hands")...)
	lines = append(lines, r.section(Unproven, "The drill could not judge these")...)
	lines = append(lines, r.section(Unfinished, "The drill could not finish these")...)
	lines = append(lines, "", fmt.Sprintf("Recover unaided: %d of %d. Need a person: %d. Not judged: %d.",
		r.Count(Recovers), len(r.Findings), r.Count(NeedsPerson), r.Count(Unproven)+r.Count(Unfinished)),
		"A request that the API rejects is a dead letter on any route, and does not count.")
	return append(lines, r.Notes...)
}

// Count returns the number of findings with a verdict.
func (r *Report) Count(verdict Verdict) (n int) {
	for _, f := range r.Findings {
		if f.Verdict == verdict {
			n++
		}
	}
	return n
}

func (r *Report) section(verdict Verdict, heading string) []string {
	if r.Count(verdict) == 0 {
		return nil
	}
	lines := []string{"", heading + ":"}
	for _, f := range r.Findings {
		if f.Verdict == verdict {
			lines = append(lines, "", "  "+f.title(), "    "+f.Why)
			for _, fix := range f.Fix {
				lines = append(lines, "    - "+fix)
			}
		}
	}
	return lines
}

func (f *Finding) title() string {
	what := f.Route
	switch {
	case f.Route == "" && f.Sample == "":
		what = "a POST that matches no route"
	case f.Route == "":
		what = fmt.Sprintf("%s %s, which matches no route", f.Method, f.Path)
	case strings.HasPrefix(f.Route, "/"):
		what += ", as a " + f.Method
	}
	if f.Sample != "" {
		what += " (sample " + f.Sample + ")"
	}
	return f.Destination + ": " + what
}

func (r Result) outcome() string {
	switch {
	case r.Status == events.StatusPending:
		return "no result"
	case r.Final:
		return fmt.Sprintf("%s, final", r.Status)
	case r.Reason == "":
		return string(r.Status)
	default:
		return fmt.Sprintf("%s, %s", r.Status, r.Reason)
	}
}
