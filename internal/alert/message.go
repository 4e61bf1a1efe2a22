package alert

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/words"
)

// Bounds that keep a message short enough to read, and for Slack to take whole.
const (
	maxDigestItems = 40
	maxNameRunes   = 80
	maxDetailRunes = 300
)

// Status says whether an alert begins or ends.
type Status string

// The statuses of a message. A digest has none of its own.
const (
	Firing   Status = "firing"
	Resolved Status = "resolved"
)

// Message is the body of an alert in the format json.
type Message struct {
	// ID is this message's, and the same in every attempt to deliver it.
	ID string `json:"id"`
	// AlertID is the same in an alert, its repeats and its all-clear.
	AlertID     string          `json:"alert_id,omitempty"`
	Kind        Kind            `json:"kind"`
	Status      Status          `json:"status,omitempty"`
	Severity    policy.Severity `json:"severity"`
	Destination string          `json:"destination,omitempty"`
	Tenants     []string        `json:"tenants,omitempty"`
	// Count and MayHaveApplied are zero in an all-clear.
	Count          int64     `json:"count"`
	MayHaveApplied int64     `json:"may_have_applied,omitzero"`
	Summary        string    `json:"summary"`
	Detail         string    `json:"detail,omitempty"`
	Remedy         string    `json:"remedy,omitempty"`
	Since          time.Time `json:"since,omitzero"`
	At             time.Time `json:"at"`
	// Items are a digest's. Its Count is that of all, listed or not.
	Items []Message `json:"items,omitempty"`
}

// wording is how a kind of trouble reads. In a remedy, %s selects the destination.
type wording struct{ one, many, over, remedy string }

var wordings = map[Kind]wording{
	LanePaused: {
		"1 lane is paused because its credential is refused", "%d lanes are paused because their credentials are refused",
		"no lane is paused for its credential",
		"Operations wait. Replace the credential and the lane resumes by itself; see: engine lane list%s",
	},
	BreakerOpen: {
		"the breaker is open because calls keep failing", "%d breakers are open because calls keep failing",
		"every breaker is closed",
		"Operations wait, and go on by themselves when a probe succeeds. Check the API; see: engine lane list%s",
	},
	Throttled: {
		"the API keeps throttling 1 lane", "the API keeps throttling %d lanes",
		"the throttling has ended",
		"Operations wait. Set rate_limit below the API's limit, or ask for a higher one; see: engine lane list%s",
	},
	LookupsStuck: {
		"1 operation is stuck on lookups that settle nothing", "%d operations are stuck on lookups that settle nothing",
		"no operation is stuck on lookups",
		"They may have taken effect, and become dead letters at their deadlines. Correct the route's reconcile and reload, or check the API; see: engine status%s",
	},
	LookupBlind: {
		"1 lookup is blind: it keeps missing records that exist", "%d lookups are blind: they keep missing records that exist",
		"no lookup is blind",
		"Calls in doubt that it does not find are not repeated. Correct the route's reconcile and reload; see: engine status%s",
	},
	DeadLetters: {
		"1 dead letter is open", "%d dead letters are open",
		"no dead letter is open",
		"Nothing more is tried until you replay, discard or resolve them; see: engine dlq list%s",
	},
	Drift: {
		"audits found 1 difference between the log and the API", "audits found %d differences between the log and the API",
		"the last audits found no difference",
		"Correct the records at the API, then run: engine audit%s",
	},
}

func (d *decision) message(e episode) Message {
	text, t := wordings[e.Kind], e.Trouble
	m := Message{
		ID: newID(e.subject, d.at), AlertID: e.ID, Kind: e.Kind, Severity: e.Severity, Destination: e.Destination,
		Since: t.Since.UTC(), At: d.at.UTC(),
	}
	for _, tenant := range t.Tenants {
		m.Tenants = append(m.Tenants, clip(tenant, maxNameRunes))
	}
	if e.Ended {
		m.Status, m.Summary, m.Detail = Resolved, text.over, "before, "+text.count(t)
		if !d.watched(e.subject) {
			m.Summary = "the configuration no longer asks for this alert"
		} else if e.Kind == DeadLetters && d.hasOther(e.subject) {
			m.Summary = "no dead letter of this severity is open"
		}
	} else {
		m.Status, m.Summary, m.Detail = Firing, text.count(t), t.Detail
		m.Count, m.MayHaveApplied, m.Remedy = t.Count, t.MayHaveApplied, fmt.Sprintf(text.remedy, selector(e.Destination))
	}
	m.Summary = title(e.Destination) + ": " + m.Summary
	if e.Recurred > 0 {
		m.Summary += fmt.Sprintf(" (it has happened %d times)", e.Recurred+1)
	}
	return m
}

// hasOther reports whether the destination has routes of another severity, whose trouble may go on.
func (d *decision) hasOther(s subject) bool {
	for _, other := range bySeverity {
		if other != s.Severity && d.watched(subject{s.Kind, other, s.Destination}) {
			return true
		}
	}
	return false
}

func (w wording) count(t trouble) string {
	text := w.one
	if t.Count != 1 {
		text = fmt.Sprintf(w.many, t.Count)
	}
	if t.MayHaveApplied > 0 {
		text += fmt.Sprintf(", of which %d may have taken effect", t.MayHaveApplied)
	}
	return text
}

func title(destination string) string {
	if destination == "" {
		return "Records with no destination, and webhook deliveries"
	}
	return clip(destination, maxNameRunes)
}

var shellWord = regexp.MustCompile(`^\w[\w.@/:-]*$`)

// selector is safe to paste into a shell.
func selector(destination string) string {
	switch {
	case destination == "":
		return ""
	case shellWord.MatchString(destination):
		return " --destination " + destination
	default:
		return " --destination='" + strings.ReplaceAll(destination, "'", `'\''`) + "'"
	}
}

func digestOf(items []Message, at time.Time) Message {
	var firing, resolved []Message
	for _, item := range items {
		if item.Status == Firing {
			firing = append(firing, item)
		} else {
			resolved = append(resolved, item)
		}
	}
	return Message{
		ID: newID(subject{Kind: Digest}, at), Kind: Digest, Severity: policy.SeverityDigest, Count: int64(len(items)), At: at.UTC(),
		Summary: fmt.Sprintf("%d firing, %d resolved", len(firing), len(resolved)),
		Items:   append(firing, resolved...)[:min(len(items), maxDigestItems)],
	}
}

func clip(text string, runes int) string { return words.Flatten(words.Clip(text, runes)) }

func quote(name string) string { return strconv.Quote(clip(name, maxNameRunes)) }
