package inbox_test

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
	"github.com/recourse-engine/recourse/retrytopic"
)

const topic = inbox.Topic("inbox")

var noon = time.Date(2026, 7, 4, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// samples returns a record of each kind, and the inputs that they carry.
func samples() ([]*kgo.Record, []core.Input) {
	submitted := core.Submitted{
		Source: events.Source{Topic: "operations", Partition: 3, Offset: 7}, TopicID: "one", Previous: -1,
		Record: []byte(`{"id":"a","destination":"api"}`),
	}
	gap := events.Gap{TopicID: "one", Next: 5}
	mail := core.Mail{Destination: "api", Limit: events.Limit{PerMicros: 1000}, Ask: &core.Ask{Shard: 1, At: noon, Want: 2, Requests: 3}}
	ticket := retrytopic.Ticket{Version: 1, Identity: events.Identity{ID: "a", Destination: "api"}, Due: noon, Entered: noon}
	records := []*kgo.Record{
		must(topic.Operation(0, &submitted)), must(topic.Gap(0, &gap)), must(topic.Mail(&mail)), must(retrytopic.Cascade{}.Record(0, ticket)),
	}
	return records, []core.Input{submitted, core.Missed(gap), mail, core.Ticket{Identity: ticket.Identity, Due: noon}}
}

func TestEachKindComesBackAsItWasSent(t *testing.T) {
	records, inputs := samples()
	for i, record := range records {
		if got, err := inbox.Decode(record); err != nil || !reflect.DeepEqual(got, inputs[i]) {
			t.Errorf("got %+v and %v, want %+v", got, err, inputs[i])
		}
	}
}

func TestOperationIsAsOldAsItsRecordAndNoYoungerThanItsRouting(t *testing.T) {
	for name, test := range map[string]struct{ produced, want time.Time }{
		"read late":            {noon.Add(-time.Hour), noon.Add(-time.Hour)},
		"a fast clock":         {noon.Add(time.Hour), noon},
		"no timestamp":         {time.UnixMilli(-1), noon},
		"format 1, or derived": {time.Time{}, noon},
	} {
		record := must(topic.Operation(0, &core.Submitted{ProducedAt: test.produced}))
		record.Timestamp = noon
		if got := must(inbox.Decode(record)).(core.Submitted).ProducedAt; !got.Equal(test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

// The inbox is read again after every restart, so a record that crashed a shard would do so for ever.
func FuzzNoRecordCrashesAShard(f *testing.F) {
	records, _ := samples()
	for _, r := range records {
		f.Add(kafka.Header(r, "kind"), kafka.Header(r, "v"), kafka.Header(r, "origin"), r.Value)
	}
	for _, mail := range []string{
		`{"ask":{"at":"2026-07-04T12:00:00Z","shard":9,"want":1,"requests":1}}`,
		`{"ask":{"at":"2026-07-04T12:00:00Z","want":-1,"requests":1}}`,
		`{"ask":{"at":"2026-07-04T12:00:00Z","want":9000000000000000000,"requests":9000000000000000000}}`,
		`{"grant":{"slots":[1]}}`, `{"return":{"used":[1]}}`,
	} {
		f.Add([]byte("mail"), []byte("1"), []byte{}, []byte(mail))
	}
	f.Add([]byte("operation"), []byte("1"), []byte(`{"via":"delivered","topic_id":"w","previous":-1}`), []byte(`{"id":"d","source":"s","key":"k"}`))
	f.Add([]byte("later"), []byte("99"), []byte{}, []byte("\xff"))
	routes := must(config.Parse("test.yaml", []byte("destinations: {api: {url: 'http://127.0.0.1:1'}}"))).Destinations
	f.Cleanup(routes.Close)

	f.Fuzz(func(t *testing.T, kind, version, origin, value []byte) {
		const shards = 2
		input, err := inbox.Decode(&kgo.Record{
			Value: value, Headers: []kgo.RecordHeader{{Key: "kind", Value: kind}, {Key: "v", Value: version}, {Key: "origin", Value: origin}},
		})
		if err != nil {
			return
		}
		options := core.Options{Shards: shards, Routes: routes, Random: rand.New(rand.NewPCG(1, 1)), SmallestTier: time.Second}
		machine := must(core.New(must(state.Open(memstore.New())), options, noon, nil))
		if err := errors.Join(machine.Decide(input, noon), machine.Advance(noon)); err != nil {
			t.Fatal(err)
		}
		batch := must(machine.Take())
		for _, event := range batch.Events {
			must(events.DecodeEvent(must(event.Encode())))
		}
		for _, mail := range batch.Mail {
			if mail.To < 0 || mail.To >= shards {
				t.Errorf("mail goes to shard %d", mail.To)
			}
		}
	})
}
