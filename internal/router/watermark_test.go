package router

import (
	"context"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/embedded/brokertest"
	"github.com/recourse-engine/recourse/internal/inbox"
)

// watermarks returns those that are found after one request.
func (r *rig) watermarks() <-chan *Watermark {
	w, found := NewWatermarks(r.connect(), names, quiet), make(chan *Watermark, 8)
	r.run(func(ctx context.Context) { w.Run(ctx, func() { found <- w.Latest() }) })
	w.Ask()
	return found
}

func (r *rig) expectNone(found <-chan *Watermark, wait time.Duration) {
	r.t.Helper()
	select {
	case mark := <-found:
		r.t.Fatalf("got the watermark %+v, want none yet", mark)
	case <-time.After(wait):
	}
}

func (r *rig) expectWatermark(found <-chan *Watermark, inboxEnd int64) *Watermark {
	r.t.Helper()
	select {
	case mark := <-found:
		if mark.Inbox[0] != inboxEnd {
			r.t.Fatalf("the watermark is at %d in the inbox, want %d", mark.Inbox[0], inboxEnd)
		}
		return mark
	case <-brokertest.Context(r.t).Done():
		r.t.Fatal("no watermark was found")
		return nil
	}
}

func TestWatermarkWaitsForTheRoutersAndComesOnlyWhenAskedFor(t *testing.T) {
	r := newRig(t)
	r.produce(1, 1, 1)
	found := r.watermarks()
	r.expectNone(found, commitEvery)
	routing := time.Now()
	r.startRouter()
	if mark := r.expectWatermark(found, 3); mark.At.After(routing) {
		t.Errorf("the watermark claims %v, which is after the topic's end was read", mark.At)
	}
	r.expectNone(found, watermarkRest+commitEvery)
}

func TestWatermarkWaitsForAnOpenTransactionAndPassesItsMarker(t *testing.T) {
	for end, routed := range map[kgo.TransactionEndTry]int64{kgo.TryCommit: 1, kgo.TryAbort: 0} {
		t.Run("", func(t *testing.T) {
			r := newRig(t)
			producer := brokertest.Client(t, r.broker.ListenAddrs()[0], kgo.TransactionalID("shop"), kgo.DefaultProduceTopic(names.Operations()))
			must(0, producer.BeginTransaction())
			must(0, producer.ProduceSync(t.Context(), kgo.StringRecord("{}")).FirstErr())
			r.startRouter()
			found := r.watermarks()
			r.expectNone(found, 2*commitEvery)
			must(0, producer.EndTransaction(t.Context(), end))
			r.expectWatermark(found, routed)
			r.expectWatermark(r.watermarks(), routed)
		})
	}
}

func TestWatermarkPassesRecordsThatWereDeletedUnread(t *testing.T) {
	r := newRig(t)
	r.produce(1, 1)
	var cuts kadm.Offsets
	cuts.AddOffset(names.Operations(), 0, 2, -1)
	must(0, must(kadm.NewClient(r.client).DeleteRecords(t.Context(), cuts)).Error())
	r.startRouter()
	r.client.PollFetches(brokertest.Context(t)) // The gap.
	r.expectWatermark(r.watermarks(), 1)
}

func TestRecordKeepsItsTimestamp(t *testing.T) {
	r := newRig(t)
	produced := time.Now().Add(-time.Hour).Truncate(time.Millisecond)
	must(0, r.client.ProduceSync(t.Context(), &kgo.Record{Timestamp: produced}).FirstErr())
	r.startRouter()
	routed := r.client.PollFetches(brokertest.Context(t)).Records()[0]
	if got := must(inbox.Decode(routed)).(core.Submitted).ProducedAt; !got.Equal(produced) {
		t.Errorf("got %v, want %v", got, produced)
	}
}
