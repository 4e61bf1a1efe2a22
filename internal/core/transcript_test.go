package core_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/core"
)

var update = flag.Bool("update", false, "rewrite the events in testdata/*.txt; read the difference before you commit it")

// TestTranscripts plays the stories in testdata. A file holds stories that each
// begin with "== title". In one, "| " lines configure the destination "api",
// "> " lines are the commands below, "#" lines are comments, and indented lines
// are the events that the command above must cause.
//
//	send IDS [FIELDS]          produce an operation for each id; FIELDS are JSON members
//	record OFFSET PREVIOUS RAW deliver a record as the router would
//	answer IDS RESULT          end calls: STATUS [Name=value…] [BODY], timeout or refused
//	decline IDS                end calls that were never sent
//	wait DURATION              let time pass
//	crash                      start a new owner from the log
//	tickets lost               lose every ticket from here on
//	ticket ID DURATION         deliver a ticket that is due so long after the start
//	credential NAME            use another credential
//	configure YAML             reload with other settings, as one flow mapping
//	behind DURATION            from here on records were produced so long after the start, and more may wait; "behind no" ends that
//	edit OLD NEW               reload with one piece of the story's settings replaced
//	gap FROM NEXT              report records that expired unread
//
// Those of operators and webhooks are listed at operate.
func TestTranscripts(t *testing.T) {
	files := must(filepath.Glob("testdata/*.txt"))
	if len(files) == 0 {
		t.Fatal("no transcripts")
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			playAll(t, file, func(t *testing.T, _, script string) string { return newStory(t, script).play(script) })
		})
	}
}

func playAll(t *testing.T, file string, play func(t *testing.T, title, script string) string) {
	var played []string
	for _, story := range strings.Split("\n"+string(must(os.ReadFile(file))), "\n== ")[1:] {
		title, script, _ := strings.Cut(strings.TrimSpace(story), "\n")
		got := script
		t.Run(title, func(t *testing.T) {
			if got = play(t, title, script); got != script && !*update {
				t.Errorf("the story went otherwise: %s", difference(script, got))
			}
		})
		played = append(played, "== "+title+"\n"+got+"\n")
	}
	if *update {
		check(os.WriteFile(file, []byte(strings.Join(played, "\n")), 0o644))
	}
}

func difference(want, got string) string {
	wanted, gotten := strings.Split(want, "\n"), strings.Split(got, "\n")
	same := 0
	for same < min(len(wanted), len(gotten)) && wanted[same] == gotten[same] {
		same++
	}
	return fmt.Sprintf("after\n%s\nwant\n%s\ngot\n%s", strings.Join(wanted[:same], "\n"),
		strings.Join(wanted[same:], "\n"), strings.Join(gotten[same:], "\n"))
}

// story is a transcript being played.
type story struct {
	*rig
	lines    []string
	settings string
	// flights holds each operation's last call. A crash leaves them, as a frozen owner would.
	flights    map[string]flight
	keys       []string
	credential string
	command    core.Command
	deliveries int64
	handlers   handlers
}

func newStory(t *testing.T, script string) *story {
	settings := "destinations:\n  api:\n    url: http://127.0.0.1:1\n"
	for line := range strings.Lines(script) {
		if setting, ok := strings.CutPrefix(line, "| "); ok {
			settings += "    " + setting
		}
	}
	s := &story{rig: newRig(t, configure(t, settings), 1, 1), settings: settings, flights: map[string]flight{}, credential: "first"}
	s.onCall = func(f flight) { s.flights[f.Operation.ID] = f }
	s.onEvent, s.webhooks = s.narrate, &s.handlers
	s.crash()
	return s
}

func (s *story) play(script string) string {
	for line := range strings.SplitSeq(script, "\n") {
		if strings.HasPrefix(line, " ") {
			continue
		}
		s.lines = append(s.lines, line)
		if command, ok := strings.CutPrefix(line, "> "); ok {
			s.perform(command)
			s.run(0)
		}
	}
	s.checkRebuild(s.shards[0])
	return strings.Join(s.lines, "\n")
}

func (s *story) perform(command string) {
	verb, rest, _ := strings.Cut(command, " ")
	first, more, _ := strings.Cut(rest, " ")
	shard := s.shards[0]
	switch verb {
	case "send", "answer", "decline":
		for id := range strings.SplitSeq(first, ",") {
			s.performOn(id, verb, more)
		}
	case "record":
		previous, record, _ := strings.Cut(more, " ")
		s.deliver(record, number(first), number(previous))
	case "wait":
		s.run(must(time.ParseDuration(rest)))
	case "crash":
		s.crash()
	case "tickets":
		s.loseTickets = true
	case "ticket":
		s.decide(shard, core.Ticket{Identity: events.Identity{Destination: "api", ID: first}, Due: noon.Add(must(time.ParseDuration(more)))})
	case "credential":
		s.credential = rest
		for _, lane := range shard.machine.PausedLanes() {
			s.decide(shard, core.Credential{Lane: lane, Hash: rest})
		}
	case "configure":
		s.routes = configure(s.t, "destinations: "+rest)
		s.decide(shard, core.Reconfigured{Routes: s.routes, Webhooks: s.webhooks})
	case "edit":
		s.settings = strings.Replace(s.settings, first, more, 1)
		before := s.routes
		s.routes = configure(s.t, s.settings)
		if count := must(core.CountExposed(shard.store, "api", before, s.routes)); count > 0 {
			s.lines = append(s.lines, fmt.Sprint("  the reload exposes ", count))
		}
		s.decide(shard, core.Reconfigured{Routes: s.routes, Webhooks: s.webhooks})
	case "behind":
		if s.behind, s.producedAt = rest != "no", (time.Time{}); s.behind {
			s.producedAt = noon.Add(must(time.ParseDuration(rest)))
		}
	case "gap":
		s.decide(shard, core.Missed{Source: events.Source{Offset: number(first)}, TopicID: "one", Next: number(more)})
	default:
		s.operate(verb, first, more)
	}
}

func number(text string) int64 { return must(strconv.ParseInt(text, 10, 64)) }

func (s *story) performOn(id, verb, rest string) {
	if verb == "send" {
		s.produce(operation(id, rest))
		return
	}
	f, ok := s.flights[id]
	if !ok {
		s.t.Fatalf("%s has no call in flight after\n%s", id, strings.Join(s.lines, "\n"))
	}
	delete(s.flights, id)
	if verb == "decline" {
		s.decide(f.shard, core.Unsent{Identity: f.Operation.Identity(), Call: f.ID})
		return
	}
	verdict := s.routes.Explain(f.Call.Call, resultOf(rest), s.now)
	verdict.Credential = s.credential
	s.finish(f, verdict)
}

func operation(id, fields string) string {
	return strings.TrimSuffix(fmt.Sprintf(`{"id":%q,"destination":"api",%s`, id, fields), ",") + "}"
}

func resultOf(text string) caller.Result {
	switch text {
	case "timeout":
		return caller.Result{Err: fmt.Errorf("no answer in time: %w", context.DeadlineExceeded)}
	case "refused":
		return caller.Result{Err: errors.New("connection refused"), Unsent: true}
	}
	result := caller.Result{Header: http.Header{}}
	if i := strings.IndexAny(text, "{[<"); i >= 0 {
		text, result.Body = text[:i], []byte(text[i:])
	}
	words := strings.Fields(text)
	result.Status = int(number(words[0]))
	for _, header := range words[1:] {
		name, value, _ := strings.Cut(header, "=")
		result.Header.Add(name, value)
	}
	return result
}

// keyName calls derived keys K1, K2 and so on.
func (s *story) keyName(key string) string {
	if len(key) != len("00000000-0000-0000-0000-000000000000") {
		return key
	}
	if !slices.Contains(s.keys, key) {
		s.keys = append(s.keys, key)
	}
	return "K" + strconv.Itoa(slices.Index(s.keys, key)+1)
}

// keyNamed undoes keyName.
func (s *story) keyNamed(name string) string {
	if i := slices.IndexFunc(s.keys, func(key string) bool { return s.keyName(key) == name }); i >= 0 {
		return s.keys[i]
	}
	return name
}
