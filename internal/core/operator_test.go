package core_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/recourse-engine/recourse/dlqtopic"
	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/codec"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// operate plays the commands of a transcript that come from operators and webhooks.
//
//	replay ID [force] [FIELDS]  replay the id's last dead letter, fixed if there are FIELDS
//	resolve ID [force] [RECORD] resolve it, as the record with that remote id
//	discard ID, cancel ID, pause, resume, reset
//	confirm ID|KEY [RECORD]     take in a delivery that confirms an operation, by its id or by a key such as K1
//	why ID                      show the message of the id's last outcome
//	lookups ID                  show the id's history of lookups
//	reprocess DELIVERY
//	again                       send the last command once more, under its own id
//	letters                     list the dead letters, open and closed
//	request ID                  show the body of the id's call in flight
//	webhook DELIVERY KEY        take in a delivery; the key "-" is one that could not be computed
//	handlers NAMES              set the handlers; a name that ends in "!" fails
func (s *story) operate(verb, first, more string) {
	switch verb {
	case "again":
		s.decide(s.shards[0], s.command)
	case "letters":
		s.listLetters()
	case "request":
		s.lines = append(s.lines, "  "+string(s.flights[first].Operation.Body))
	case "webhook":
		s.takeIn(first, strings.TrimPrefix(more, "-"))
	case "confirm":
		s.takeIn(fmt.Sprint("d", s.deliveries), fmt.Sprint("confirms ", s.deliveries, " ", s.keyNamed(first), " ", more))
	case "why":
		for _, outcome := range slices.Backward(s.outcomes) {
			if outcome.ID == first {
				s.lines = append(s.lines, "  "+outcome.Message)
				break
			}
		}
	case "lookups":
		for _, l := range s.shards[0].view.Operation(events.Identity{Destination: "api", ID: first}).Lookups {
			s.lines = append(s.lines, fmt.Sprintf("  %s #%d check=%t %d %v: %s", l.StartedAt.Sub(noon), l.Attempt, l.Check, l.Status, l.IDs, l.Error+l.Conclusion))
		}
	case "handlers":
		s.handlers = strings.Split(first, ",")
	default:
		s.order(events.Action(verb), first, more)
	}
}

func (s *story) order(action events.Action, id, more string) {
	fields, force := strings.CutPrefix(more, "force")
	s.command = core.Command{
		Command:  events.Command{ID: fmt.Sprint(len(s.lines)), Action: action, By: "ann", Note: "checked", Force: force},
		Identity: events.Identity{Destination: "api", ID: id}, Delivery: id, Run: "rerun",
	}
	for _, letter := range s.letters {
		if letter.ID == id {
			s.command.Letter = letter.OutcomeID
		}
	}
	if action == events.ActionResolve {
		s.command.RemoteID = strings.TrimSpace(fields)
	} else if fields != "" {
		s.command.Fixed = []byte(operation(id, fields))
	}
	s.decide(s.shards[0], s.command)
}

func (s *story) listLetters() {
	list := func(entry *dlqtopic.Entry) bool {
		letter := must(dlqtopic.Decode(must(state.ReadDeadLetter(s.shards[0].store, entry.OutcomeID))))
		line := words{" ", entry.ID, string(entry.State), fmt.Sprint("history=", len(letter.History))}
		if r := entry.Resolution; r != nil {
			line.add(true, "%s by %s at %s: %s", r.Action, r.By, r.At.Sub(noon), r.Note)
		}
		s.lines = append(s.lines, line.String())
		return true
	}
	check(state.ScanDeadLetters(s.shards[0].store, "", list))
	check(state.ScanEntryOrders(s.shards[0].store, true, "", func(_ string, entry func() *dlqtopic.Entry) { list(entry()) }))
}

// takeIn delivers as one chunk of the router would: each record names the one before.
func (s *story) takeIn(id, key string) {
	record := must(codec.Marshal(&events.Delivery{ID: id, Source: "shop", Key: key, ReceivedAt: s.now, Body: []byte("{}")}))
	s.submit(core.Submitted{
		Via: core.Delivered, Source: events.Source{Offset: s.deliveries}, TopicID: "webhooks", Previous: s.deliveries - 1, Record: record,
	})
	s.deliveries++
}

// handlers each make an operation that is named after the handler and the event's key.
type handlers []string

func (h *handlers) Handle(d *events.Delivery, only, run string) (handled []policy.Handled, _ error) {
	if words := strings.Split(d.Key, " "); words[0] == "confirms" {
		c := &events.Confirmation{Identity: events.Identity{Destination: "api", ID: words[2]}, RemoteID: words[3]}
		if len(c.ID) == len(uuid.Nil.String()) {
			c.ID, c.IdempotencyKey = "", c.ID
		}
		return []policy.Handled{{Handler: "confirms[0]", Confirmation: c}}, nil
	}
	for _, name := range *h {
		switch name, fails := strings.CutSuffix(name, "!"); {
		case name != cmp.Or(only, name):
		case fails:
			handled = append(handled, policy.Handled{Handler: name, Problem: "no such field"})
		default:
			id := strings.TrimSuffix(name+"-"+d.Key+"-"+run, "-")
			handled = append(handled, policy.Handled{Handler: name, Operation: []byte(operation(id, ""))})
		}
	}
	return handled, nil
}

func (*handlers) Retention(string) time.Duration { return time.Hour }
