package render

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/words"
)

// Letters lists dead letters.
var Letters = List[dlqtopic.Entry]{
	"dead letter",
	[]string{"TIME", "DESTINATION", "TENANT", "ID", "REASON", "ATTEMPTS", "HTTP", "MAY HAVE APPLIED", "STATE", "ERROR"},
	func(e *dlqtopic.Entry) []string {
		return []string{
			words.Time(e.At), e.Destination, e.Tenant, cmp.Or(e.ID, "(outcome "+e.OutcomeID+")"), string(e.Reason), countCell(e.Attempts),
			statusCell(e.LastStatus), words.YesNo(e.MayHaveApplied), string(e.State), textCell(cmp.Or(e.LastError, e.Message)),
		}
	},
}

// Groups lists dead letters by cause.
var Groups = List[api.Group]{
	"dead letter",
	[]string{"COUNT", "CAUSE", "DESTINATION", "REASON", "HTTP", "MAY HAVE APPLIED", "NEWEST", "ERROR"},
	func(g *api.Group) []string {
		return []string{
			countCell(g.Count), g.Cause, g.Destination, string(g.Reason), statusCell(g.LastStatus),
			countCell(g.MayHaveApplied), words.Time(g.Newest), textCell(g.Message),
		}
	},
}

// Letter writes a dead letter whole.
func Letter(out screen.Screen, letter *api.Letter) error {
	t := out.Table()
	t.Field("Dead letter", letter.OutcomeID)
	identityFields(t, events.Identity{ID: letter.ID, Destination: letter.Destination, Tenant: letter.Tenant}, letter.Type, letter.Source)
	if letter.Delivery != nil {
		t.Field("Delivery", letter.Delivery.ID+" from "+letter.Delivery.Source)
		t.Field("Handler", letter.Handler)
	}
	t.Field("Status", string(letter.Status)+words.Aside(string(letter.Reason))+" at "+words.Time(letter.At))
	t.Field("Why", letter.Message)
	failureFields(t, letter.Error)
	t.Field("May have applied", words.YesNo(*cmp.Or(letter.MayHaveApplied, new(false))))
	t.Field("Idempotency key", letter.IdempotencyKey)
	t.Field("State", LetterState(letter.State, letter.Resolution))
	lookupFields(t, letter.LookupRequest)
	if letter.Replay != nil && letter.FixedReplay != nil {
		t.Field("Replay", letter.Replay.Text)
		if letter.State != dlqtopic.Final {
			t.Field("Replay with --body", letter.FixedReplay.Text)
		}
	}
	err := cmp.Or(t.Flush(), printHappenings(out, callHappenings(letter.History, letter.Lookups)), printPayloads(out, letter.Operation, letter.Response))
	switch {
	case err != nil || letter.Operation != nil:
		return err
	case letter.RawTruncated:
		return printBytes(out, fmt.Sprintf("Start of a record of %d bytes", letter.Size), letter.Raw)
	}
	return printBytes(out, "Record", letter.Raw)
}

// Body gives a file the exact bytes, and a terminal what is safe on it.
func Body(out screen.Screen, letter *api.Letter) (err error) {
	if letter.Body == nil {
		return errors.New("the dead letter holds no operation, so it has no body; engine dlq show prints its bytes")
	}
	body := []byte(letter.Body.Text)
	if letter.Body.Field == api.FieldBase64 {
		if body, err = base64.StdEncoding.DecodeString(letter.Body.Text); err != nil {
			return fmt.Errorf("its body_base64 is not base64: %w", err)
		}
	}
	if screen.IsTerminal(out.Out) {
		return out.Block("Body", body)
	}
	_, err = out.Out.Write(body)
	return err
}

// LetterState says who closed a letter, when and why.
func LetterState(state dlqtopic.State, resolution *dlqtopic.Resolution) string {
	if how, automatic := closedByEngine[state]; automatic || resolution == nil {
		return string(state) + words.Aside(how)
	}
	return fmt.Sprintf("%s%s by %s at %s%s", state, asRecord(resolution), resolution.By, words.Time(resolution.At), words.Aside(resolution.Note))
}

// closedByEngine explains the states that are no operator's doing.
var closedByEngine = map[dlqtopic.State]string{
	dlqtopic.Final:     "closed from the start, since the refusal is the application's to deal with",
	dlqtopic.Replaced:  "an operation with replace took its place",
	dlqtopic.Confirmed: "a webhook showed that it took effect",
}

func asRecord(resolution *dlqtopic.Resolution) string {
	if resolution.RemoteID == "" {
		return ""
	}
	return " as record " + resolution.RemoteID
}
