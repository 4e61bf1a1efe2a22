package render

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/words"
)

// Timelines writes what has happened to each operation, and what happens next.
func Timelines(out screen.Screen, all []api.Timeline) (err error) {
	for i := 0; i < len(all) && err == nil; i++ {
		if i > 0 {
			err = Divider(out)
		}
		err = cmp.Or(err, printTimeline(out, &all[i]))
	}
	return err
}

func printTimeline(out screen.Screen, op *api.Timeline) error {
	t := out.Table()
	identityFields(t, op.Identity(), op.Type, op.Source)
	t.Field("Status", string(op.Status)+words.Aside(string(op.Reason)+string(op.State)))
	if op.Status != events.StatusSucceeded {
		t.Field("May have applied", words.YesNo(op.MayHaveApplied))
	}
	t.Field("Remote id", op.RemoteID)
	if op.Letter != nil {
		t.Field("Dead letter", op.Letter.OutcomeID+words.Aside(string(op.Letter.State)))
	}
	failureFields(t, op.Error)
	lookupFields(t, op.LookupRequest)
	t.Field("Next", op.Next.Text)
	t.Field("Given up at", words.Time(op.Next.GiveUpAt))
	return cmp.Or(t.Flush(), printHappenings(out, happeningsOf(op)), printPayloads(out, op.Request, op.Response))
}

func identityFields(t *screen.Table, identity events.Identity, label string, source events.Source) {
	t.Field("Id", identity.ID)
	t.Field("Destination", identity.Destination)
	t.Field("Tenant", identity.Tenant)
	t.Field("Type", label)
	t.Field("Record", fmt.Sprintf("%s, partition %d, offset %d", source.Topic, source.Partition, source.Offset))
}

func failureFields(t *screen.Table, failure *events.Failure) {
	if failure == nil {
		return
	}
	t.Field("Error code", failure.Code)
	t.Field("Error", failure.Message)
	for _, field := range slices.Sorted(maps.Keys(failure.Fields)) {
		t.Field("Error in field", field+": "+strings.Join(failure.Fields[field], "; "))
	}
}

func lookupFields(t *screen.Table, request *api.LookupRequest) {
	if request != nil {
		t.Field("Lookup", request.Method+" "+request.Target)
		t.Field("Lookup body", request.Body)
	}
}

// happening is one line of a timeline.
type happening struct {
	at                                           time.Time
	what, status, class, rule, requestID, detail string
}

// happeningsOf lists what can share an instant in the order in which it came about.
func happeningsOf(op *api.Timeline) []happening {
	all, letter := actionHappenings(op.Actions...), op.Letter
	if op.Status != events.StatusRejected {
		all = append(all, happening{at: op.AcceptedAt, what: "accepted"})
	}
	all = append(all, callHappenings(op.History, op.Lookups)...)
	if letter != nil {
		all = append(all, happening{at: letter.At, what: string(letter.Status) + words.Aside(string(letter.Reason)), detail: letter.Message})
	}
	if !op.EndedAt.IsZero() && (letter == nil || letter.Status != op.Status) {
		all = append(all, happening{at: op.EndedAt, what: string(op.Status) + words.Aside(string(op.Reason))})
	}
	return all
}

func callHappenings(history []events.Attempt, lookups []events.Lookup) (all []happening) {
	for _, a := range history {
		all = append(all, happening{a.StartedAt, fmt.Sprintf("attempt %d", a.Number), statusCell(a.Status), string(a.Class), a.Rule, a.RequestID, a.Error})
	}
	for i, l := range lookups {
		what, detail := "lookup", api.DescribeLookup(&l)
		// A stuck operation has a hundred with the same long story.
		if i > 0 && detail == api.DescribeLookup(&lookups[i-1]) {
			detail = "as the lookup before"
		}
		if l.Check {
			what = "check of the lookup"
		}
		all = append(all, happening{at: l.StartedAt, what: what, status: statusCell(l.Status), detail: detail})
	}
	return all
}

func actionHappenings(actions ...dlqtopic.Resolution) (all []happening) {
	for _, action := range actions {
		what := fmt.Sprintf("%s%s by %s", action.Action, asRecord(&action), action.By)
		if action.Force {
			what = "forced " + what
		}
		all = append(all, happening{at: action.At, what: what, detail: action.Note})
	}
	return all
}

func printHappenings(out screen.Screen, all []happening) error {
	if len(all) == 0 {
		return nil
	}
	slices.SortStableFunc(all, func(a, b happening) int { return a.at.Compare(b.at) })
	out.Gap()
	t := out.Table("TIME", "EVENT", "HTTP", "CLASS", "RULE", "REQUEST ID", "DETAIL")
	for _, h := range all {
		t.Row(words.Instant(h.at), h.what, h.status, h.class, h.rule, h.requestID, h.detail)
	}
	return t.Flush()
}

func printPayloads(out screen.Screen, operation []byte, response *events.Response) error {
	err := out.Block("Operation", indented(operation))
	if response == nil {
		return err
	}
	title := fmt.Sprintf("Last response (%d)", response.Status)
	if response.BodyTruncated {
		title += ", cut short"
	}
	return cmp.Or(err, out.Block(title, indented(slices.Concat(response.Body, []byte(response.BodyText), response.BodyBase64))))
}

// indented leaves what is not JSON as it is.
func indented(data []byte) []byte {
	var out bytes.Buffer
	if json.Indent(&out, data, "", "  ") != nil {
		return data
	}
	return out.Bytes()
}

// printBytes shows what arrived as it arrived, or in base64 if it is not text.
func printBytes(out screen.Screen, title string, data []byte) error {
	if !utf8.Valid(data) {
		title, data = title+", in base64", base64.StdEncoding.AppendEncode(nil, data)
	}
	return out.Block(title, data)
}
