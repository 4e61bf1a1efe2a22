package explain

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/words"
)

// maxWaitLines bounds the waits that are listed for people.
const maxWaitLines = 30

// maxShownIDs bounds the ids that are listed for people.
const maxShownIDs = 20

// page is lines of names and values.
type page []string

// field leaves out an empty value.
func (p *page) field(name, value string) {
	if value != "" {
		*p = append(*p, fmt.Sprintf("%-18s%s", name, value))
	}
}

// sentences gives each a line.
func (p *page) sentences(name, text string) {
	for sentence := range strings.SplitAfterSeq(text, ". ") {
		p.field(name, strings.TrimSpace(sentence))
		name = ""
	}
}

// Lines returns the explanation for people. The lines hold users' text as it is.
func (x *Explanation) Lines() []string {
	var p page
	p.field("Request", fmt.Sprintf("%s %s to %s, attempt %d", x.Method, x.Path, x.Destination, x.Attempt))
	p.field("Route", x.routeText())
	p.field("Safe to repeat", words.YesNo(x.Safe)+": "+x.SafeReason)
	p = append(p, "")
	p.field("Answer", statusText(x.Status))
	p.field("Rule", x.Rule)
	p.field("  when", oneLine(x.When))
	p.field("Class", string(x.Class))
	if x.Class != events.ClassSuccess {
		p.field("May have applied", words.YesNo(x.MayHaveApplied))
	}
	if x.Error != nil {
		p.field("Error", failureText(x.Error))
		for _, name := range slices.Sorted(maps.Keys(x.Error.Fields)) {
			p.field("", name+": "+strings.Join(x.Error.Fields[name], "; "))
		}
	}
	p.field("Request id", x.RequestID)
	p.field("Remote id", x.RemoteID)
	p.field("Expression error", x.ExpressionError)
	p = append(p, "")
	p.sentences("Next", x.Next)
	if x.Lookup != nil {
		p.lookup(x.Lookup)
	}
	p = append(p, x.futureLines()...)
	if len(x.Notes) > 0 {
		p = append(append(p, ""), x.Notes...)
	}
	return p
}

func (p *page) lookup(l *Lookup) {
	if l.Problem != "" {
		p.field("Lookup", "cannot be built: "+l.Problem)
	} else {
		p.field("Lookup", l.Method+" "+l.Target)
	}
	for _, name := range slices.Sorted(maps.Keys(l.Headers)) {
		p.field("", name+": "+strings.Join(l.Headers[name], ", "))
	}
	p.field("", l.Body)
	a := l.Answer
	if a == nil {
		return
	}
	*p = append(*p, "")
	p.field("Lookup's answer", statusText(a.Status))
	p.field("Rule", a.Rule)
	if a.Result != Inconclusive {
		ids := strings.Join(a.IDs[:min(len(a.IDs), maxShownIDs)], ", ")
		if more := len(a.IDs) - maxShownIDs; more > 0 {
			ids += fmt.Sprintf(" and %d more", more)
		}
		if ids == "" && a.Result == Found {
			ids = "a record, with no id"
		}
		p.field("Matches", cmp.Or(ids, "none"))
		p.field("Complete", words.YesNo(a.Complete))
		p.field("Expression error", a.Problem)
	}
	p.field("Result", string(a.Result))
	p.sentences("", a.Meaning)
}

func failureText(f *events.Failure) string { return strings.Trim(f.Code+": "+f.Message, ": ") }

func (x *Explanation) routeText() string {
	if x.RouteName != "" {
		return fmt.Sprintf("%s (%s)", x.Route, x.RouteName)
	}
	return cmp.Or(x.Route, "none matches, so the destination's settings apply")
}

func statusText(status int) string {
	if status == 0 {
		return "none"
	}
	return strings.TrimSpace(fmt.Sprint(status, " ", http.StatusText(status)))
}

func (x *Explanation) futureLines() []string {
	if len(x.Waits) == 0 {
		return nil
	}
	premise := "If every attempt ends the same way"
	switch {
	case !x.looksUp():
	case x.Lookup.Answer != nil:
		premise += ", and every lookup gets that answer"
	case x.Lookup.Problem == "":
		premise += ", and no lookup finds it"
	}
	lines := []string{"", premise + ":"}
	for i, w := range x.Waits[:min(len(x.Waits), maxWaitLines)] {
		if x.End.Status == events.StatusPending && i == len(x.Waits)-1 {
			w.Times = 1 // How many were played says nothing.
		}
		lines = append(lines, fmt.Sprintf("  %-18s after %-18s %s", w.calls(), w.Range(), w.Cause))
	}
	if len(x.Waits) > maxWaitLines {
		lines = append(lines, "  and so on")
	}
	if x.End.Status == events.StatusPending {
		return append(lines, "  and so on, until its attempts, retry.total or its deadline run out")
	}
	if x.End.Status == events.StatusSucceeded {
		return append(lines, fmt.Sprintf("  then succeeded%s, at least %s from now", words.Aside(string(x.End.Reason)), x.End.After))
	}
	return append(lines, fmt.Sprintf("  then %s (%s, may_have_applied: %t), at least %s from now",
		x.End.Status, x.End.Reason, x.End.MayHaveApplied, x.End.After))
}

func (x *Explanation) looksUp() bool {
	return x.Lookup != nil && slices.ContainsFunc(x.Waits, func(w Wait) bool { return w.Before == policy.KindLookup })
}

func (w Wait) calls() string {
	switch {
	case w.Before == policy.KindLookup && w.Times > 1:
		return fmt.Sprintf("%d lookups, each", w.Times)
	case w.Before == policy.KindLookup:
		return "lookup"
	case w.Times > 1:
		return fmt.Sprintf("attempts %d-%d", w.Attempt, w.Attempt+w.Times-1)
	default:
		return fmt.Sprint("attempt ", w.Attempt)
	}
}
