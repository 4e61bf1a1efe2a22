package writer_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/state/memstore"
	"github.com/recourse-engine/recourse/internal/writer"
	"github.com/recourse-engine/recourse/projector"
)

var noon = time.Date(2026, 7, 4, 12, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type oneRoute struct{}

func (oneRoute) Names() []string { return nil }

func (oneRoute) Policies(string) []*policy.Route { return nil }

func (oneRoute) Route(_, _, _ string) *policy.Route {
	return &policy.Route{Pool: policy.Pool{Size: 9}, Retry: policy.Retry{Total: time.Hour}, Breaker: policy.Breaker{Failures: 9}}
}

// process is an owner of one shard, and that shard's log.
type process struct {
	*writer.Writer
	log      [][]byte
	store    *memstore.Store
	flights  *writer.Flights
	produced int64
}

func start() *process {
	p := &process{store: memstore.New(), flights: writer.NewFlights()}
	p.claim()
	return p
}

func (p *process) land(records ...[]byte) (offsets []int64) {
	for _, record := range records {
		offsets, p.log = append(offsets, int64(len(p.log))), append(p.log, record)
	}
	return offsets
}

func claimRecord() []byte { return must(writer.Claim(events.Claim{Shards: 1}, noon)) }

func (p *process) claim() { p.Writer = must(p.takeOver(p.land(claimRecord())[0])) }

func (p *process) takeOver(claim int64) (*writer.Writer, error) {
	replay := must(projector.NewReplay(p.store, 0, int64(len(p.log))))
	for replay.Next() < int64(len(p.log)) {
		must(0, replay.Read(replay.Next(), p.log[replay.Next()]))
	}
	options := core.Options{Shards: 1, Routes: oneRoute{}, Random: rand.New(rand.NewPCG(1, 1))}
	return writer.Start(must(replay.Finish()), p.store, claim, p.flights, options, noon)
}

// submit returns the append that accepts an unsafe operation and starts its call.
func (p *process) submit() *writer.Append {
	p.produced++
	record := fmt.Appendf(nil, `{"id":%d,"destination":"api"}`, p.produced)
	must(0, p.Decide(core.Submitted{Source: events.Source{Offset: p.produced}, TopicID: "t", Previous: -1, Record: record}, noon))
	return must(p.Flush(noon))
}

func (p *process) wantNext(t *testing.T, want ...events.Type) *writer.Append {
	t.Helper()
	next := must(p.Flush(noon))
	var got []events.Type
	for _, event := range next.Events {
		got = append(got, event.Type)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("logs %v, want %v", got, want)
	}
	return next
}

func TestNothingIsProjectedBeforeItIsAcknowledged(t *testing.T) {
	p := start()
	first, second := p.submit(), p.submit()
	if p.HasRoom() || p.Idle() || must(state.ReadPosition(p.store)).Next != 1 {
		t.Fatal("two appends are in flight, and the writer does not act so")
	}
	for i, sent := range []*writer.Append{first, second} {
		logged := must(p.Acknowledge(p.land(sent.Records...)))
		if logged != sent || len(logged.Calls) != 1 || !p.HasRoom() || must(state.ReadPosition(p.store)).Next != int64(len(p.log)) {
			t.Errorf("append %d: %+v", i, logged)
		}
	}
}

func TestAnAppendThatLandsElsewhereLetsNoCallGo(t *testing.T) {
	for name, land := range map[string]func(*process, [][]byte) []int64{
		"behind a claim": func(p *process, records [][]byte) []int64 { return p.land(claimRecord(), records[0], records[1])[1:] },
		"split by a claim": func(p *process, records [][]byte) []int64 {
			return slices.Delete(p.land(records[0], claimRecord(), records[1]), 1, 2)
		},
	} {
		p := start()
		logged, err := p.Acknowledge(land(p, p.submit().Records))
		if logged != nil || !errors.Is(err, writer.ErrFenced) || must(state.ReadPosition(p.store)).Next != 1 {
			t.Errorf("%s: %v, %v", name, logged, err)
		}
	}
}

func TestStartNeedsTheLastClaim(t *testing.T) {
	p := start()
	if _, err := p.takeOver(p.land(claimRecord(), claimRecord())[0]); !errors.Is(err, writer.ErrFenced) {
		t.Errorf("got %v", err)
	}
}

func TestAStartThatWasNeverAcknowledgedLeavesNoDoubt(t *testing.T) {
	p := start()
	p.land(p.submit().Records...)
	p.Close()
	p.claim()
	p.wantNext(t, events.CallAbandoned, events.AttemptStarted)
}

func TestAnAnswerInHandSurvivesABrokenRun(t *testing.T) {
	p := start()
	call := must(p.Acknowledge(p.land(p.submit().Records...))).Calls[0]
	p.claim()
	if next := must(p.Flush(noon)); next != nil {
		t.Fatalf("a call in flight led to %v", next.Events[0].Type)
	}
	p.flights.Finish(call, policy.Verdict{Class: events.ClassSuccess})
	p.wantNext(t, events.AttemptSucceeded)
	p.Close()
	p.claim()
	if must(p.Acknowledge(p.land(p.wantNext(t, events.AttemptSucceeded).Records...))); !p.flights.Empty() {
		t.Error("the answer is kept after it is logged")
	}
}

func TestAnotherProcessTakesACallForInterrupted(t *testing.T) {
	p := start()
	p.land(p.submit().Records...)
	p.flights = writer.NewFlights()
	p.claim()
	p.wantNext(t, events.AttemptFailed, events.FailureClassified, events.DeadLettered)
}
