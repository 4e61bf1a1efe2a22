package alert_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

const (
	pay     = "  pay: {URL, idempotent: true, breaker: {failures: 1, open_for: 15s}, retry: {max_attempts: 99}}\n"
	soon    = 5 * time.Second
	oneOpen = "pay: 1 dead letter is open"
)

var (
	healthy  = answering(events.ClassSuccess, 200)
	down     = answering(events.ClassTransient, 503)
	refusing = answering(events.ClassPermanent, 400)
)

func declining(call policy.Call) policy.Verdict {
	verdict := answering(events.ClassPermanent, 402)(call)
	verdict.Final = true
	return verdict
}

// discard closes the open dead letters of a tenant.
func (r *rig) discard(tenant string) {
	for _, s := range r.shards {
		check(state.ScanDeadLetters(s.Store, "", func(entry *dlqtopic.Entry) bool {
			if command := r.command(events.ActionDiscard); entry.Tenant == tenant {
				command.Letter = entry.OutcomeID
				s.decide(command)
			}
			return true
		}))
	}
}

func TestOutageAcrossShardsProbesAndRestarts(t *testing.T) {
	r := newRig(t, pay)
	r.answer = down
	for i := range 8 {
		r.send("pay", fmt.Sprint("t", i), "/")
	}
	raised := r.expect(time.Minute, "pay: 8 breakers are open because calls keep failing")[0]
	r.configure(pay)
	r.expect(time.Minute)

	r.answer = healthy
	silent := slices.IndexFunc(r.shards, func(s *rigShard) bool { return s != r.shardOf(destination.Alerts, "") })
	r.shards[silent].silent = true
	r.expect(5 * time.Minute)
	r.shards[silent].silent = false
	if cleared := r.expect(time.Minute, "pay: every breaker is closed")[0]; cleared.AlertID != raised.AlertID || cleared.ID == raised.ID {
		t.Errorf("%+v does not end %+v", cleared, raised)
	}
}

func TestWhatPassesByItselfPagesNoOne(t *testing.T) {
	r := newRig(t, "  pay: {URL, idempotent: true}\n")
	r.answer = down
	r.send("pay", "retried", "/")
	r.answer = answering(events.ClassThrottled, 429)
	r.send("pay", "throttled", "/")
	r.send("pay", "idle", "/")
	cancel := r.command(events.ActionCancel)
	cancel.Identity = events.Identity{Destination: "pay", Tenant: "idle", ID: "3"}
	r.shardOf("pay", "idle").decide(cancel)
	pause := r.command(events.ActionPause)
	pause.Identity = events.Identity{Destination: "pay", Tenant: "held"}
	r.shardOf("pay", "held").decide(pause)
	r.answer = healthy
	r.expect(10 * time.Minute)
}

func TestLastingThrottlingAndPauses(t *testing.T) {
	r := newRig(t, pay)
	r.answer = answering(events.ClassThrottled, 429)
	r.send("pay", "acme", "/")
	r.expect(55 * time.Second)
	r.expect(10*time.Second, "pay: the API keeps throttling 1 lane")
	r.answer = healthy
	r.expect(time.Minute, "pay: the throttling has ended")

	r.answer = answering(events.ClassPersistentRecoverable, 401)
	r.send("pay", "b", "/")
	r.send("pay", "a", "/")
	raised := r.expect(time.Minute, "pay: 2 lanes are paused because their credentials are refused")[0]
	if !slices.Equal(raised.Tenants, []string{"a", "b"}) {
		t.Errorf("tenants: %q", raised.Tenants)
	}
	r.answer = healthy
	r.expect(10*time.Minute, "pay: no lane is paused for its credential")
}

func TestDeadLettersFollowTheirRoutesSeverity(t *testing.T) {
	r := newRig(t, "  pay: {URL, severity: digest, routes: [{match: /charges, severity: immediate}, {match: /ping, severity: none}]}\n")
	r.answer = refusing
	r.send("pay", "ping", "/ping")
	r.send("pay", "note", "/notes")
	r.expect(soon)
	r.send("pay", "first", "/charges")
	r.expect(soon, oneOpen)
	r.send("pay", "second", "/charges")
	r.discard("first")
	r.expect(soon)
	r.discard("second")
	r.expect(soon, "pay: no dead letter of this severity is open")
	r.expect(3*time.Hour, "1 firing, 0 resolved", "- "+oneOpen)
}

func TestFinalRefusalsNeitherRaiseNorHoldAnAlert(t *testing.T) {
	r := newRig(t, pay)
	r.answer = declining
	r.send("pay", "a", "/")
	r.expect(time.Minute)
	r.answer = refusing
	r.send("pay", "a", "/")
	r.expect(soon, oneOpen)
	r.answer = declining
	r.send("pay", "a", "/")
	r.discard("a")
	r.expect(soon, "pay: no dead letter is open")
}

func TestWhatHoldsSeveralRoutesIsAsLoudAsTheLoudest(t *testing.T) {
	r := newRig(t, `  pay:
    URL
    idempotent: true
    severity: none
    breaker: {failures: 1}
    routes: [{match: /charges, severity: immediate}, {match: /ping, breaker: {failures: 1}}]
`)
	r.answer = down
	r.send("pay", "", "/ping")
	r.expect(soon)
	r.send("pay", "", "/notes")
	r.expect(soon, "pay: the breaker is open because calls keep failing")
	r.configure("  pay: {URL, severity: none}\n")
	r.expect(time.Minute, "pay: the configuration no longer asks for this alert")
}

func TestStrayRecordsAlertAndAlertsDoNot(t *testing.T) {
	r := newRig(t, pay)
	r.answer = refusing
	r.submit(core.Derived, destination.Alerts, "", "")
	r.answer = down
	r.submit(core.Derived, destination.Alerts, "", "")
	r.expect(10 * time.Minute)

	r.send("paay", "", "/")
	r.send(destination.Alerts, "", "/")
	raised := r.expect(soon, "Records with no destination, and webhook deliveries: 2 dead letters are open")[0]
	if !strings.Contains(raised.Detail, `operation "4", unknown_destination`) {
		t.Errorf("detail: %s", raised.Detail)
	}
}

func TestDrift(t *testing.T) {
	r := newRig(t, pay)
	audit := func(result string) {
		command := r.command(events.ActionRecord)
		command.Records = []core.Record{{Type: events.AuditFinished, Memo: &events.Memo{Key: "audit/pay/gifts/acme", Value: []byte(`{"audit":"gifts","destination":"pay","tenant":"acme",` + result + "}")}}}
		r.shardOf("pay", "acme").decide(command)
	}
	audit(`"finished_at":"2026-07-04T12:00:00Z","findings":3,"kinds":{"missing":2,"extra":1}`)
	raised := r.expect(soon, "pay: audits found 3 differences between the log and the API")[0]
	if want := `the last run of the audit "gifts" found 1 extra, 2 missing`; raised.Detail != want || !slices.Equal(raised.Tenants, []string{"acme"}) {
		t.Errorf("got %+v", raised)
	}
	audit(`"finished_at":"2026-07-04T13:00:00Z","findings":0`)
	r.expect(soon, "pay: the last audits found no difference")
}

func TestAlertIsLoggedOnceWhateverBecomesOfItsCommand(t *testing.T) {
	unknown := errors.New("the command's fate is unknown")
	for name, arrange := range map[string]func(r *rig, do func()){
		"lost":          func(*rig, func()) {},
		"logged unseen": func(_ *rig, do func()) { do() },
		"overtaken by another node's": func(r *rig, do func()) {
			check(r.newWatcher().Look(r.t.Context(), r.now.Add(time.Second)))
			do()
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, pay)
			r.answer = refusing
			r.send("pay", "", "/")
			r.onDo = func(do func()) error {
				arrange(r, do)
				return unknown
			}
			if err := r.watcher.Look(t.Context(), r.now); !errors.Is(err, unknown) {
				t.Fatalf("the look ended with %v", err)
			}
			r.expect(time.Minute, oneOpen)
		})
	}
}

func TestLetterBehindTheCursorIsCounted(t *testing.T) {
	r := newRig(t, pay+"  crm: {URL}\n")
	r.answer = refusing
	r.send("pay", "", "/")
	r.expect(soon, oneOpen)
	r.now = r.now.Add(-time.Hour)
	for i := 0; ; i++ {
		if tenant := fmt.Sprint(i); r.shardOf("crm", tenant) == r.shardOf("pay", "") {
			r.send("crm", tenant, "/")
			break
		}
	}
	r.expect(soon, "crm: 1 dead letter is open")
}

func TestOpenLettersAreNotReadAgain(t *testing.T) {
	const letters = 500
	r := newRig(t, pay)
	r.answer = refusing
	for range letters {
		r.send("pay", "", "/")
	}
	r.expect(2*soon, fmt.Sprintf("pay: %d dead letters are open", letters))
	position := must(state.ReadPosition(r.shardOf(destination.Alerts, "")))

	r.visited.Store(0)
	r.expect(soon)
	if visited := r.visited.Load(); visited != 1 {
		t.Errorf("an idle look read %d records, want only the ledger's one", visited)
	}
	if idle := must(state.ReadPosition(r.shardOf(destination.Alerts, ""))); idle.Next != position.Next {
		t.Error("an idle look wrote to the log")
	}
	r.send("pay", "", "/")
	r.expect(soon)
	if visited := r.visited.Load(); visited > 10 {
		t.Errorf("one more letter took %d records", visited)
	}

	r.answer = declining
	r.visited.Store(0)
	r.send("pay", "", "/")
	r.expect(soon)
	if visited := r.visited.Load(); visited > 10 {
		t.Errorf("a final refusal took %d records", visited)
	}
}
