package router

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/embedded/brokertest"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/metrics"
	"github.com/recourse-engine/recourse/internal/topics"
)

// maxBatchBytes stands for the client's limit on a decompressed batch, which is 1 GiB.
const maxBatchBytes = 8 << 20

var (
	names = topics.Names{Prefix: "test"}
	quiet = slog.New(slog.DiscardHandler)
)

// rig is a broker with one shard's topics. Its client writes operations and reads the inbox.
type rig struct {
	t      *testing.T
	broker *kfake.Cluster
	client *kgo.Client
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	broker := kfake.MustCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, names.Operations(), names.Webhooks(), names.Inbox()))
	t.Cleanup(broker.Close)
	return &rig{t: t, broker: broker, client: brokertest.Client(t, broker.ListenAddrs()[0],
		kgo.DefaultProduceTopic(names.Operations()), kgo.ProducerBatchMaxBytes(2*maxBatchBytes), kgo.ConsumeTopics(names.Inbox()))}
}

func (r *rig) produce(sizes ...int) {
	for _, size := range sizes {
		must(0, r.client.ProduceSync(r.t.Context(), kgo.SliceRecord(make([]byte, size))).FirstErr())
	}
}

func (r *rig) commit(offset int64) {
	var offsets kadm.Offsets
	offsets.AddOffset(names.Operations(), 0, offset, 0)
	must(0, kadm.NewClient(r.client).CommitAllOffsets(r.t.Context(), names.RouterGroup(), offsets))
}

func (r *rig) connect() *kafka.Cluster {
	cluster := must(kafka.Connect(r.broker.ListenAddrs(), quiet, kgo.MaxDecompressBatchBytes(maxBatchBytes)))
	r.t.Cleanup(cluster.Close)
	return cluster
}

// run runs a job for the rest of the test.
func (r *rig) run(job func(context.Context)) {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { job(ctx) })
	r.t.Cleanup(func() {
		stop()
		running.Wait()
	})
}

func (r *rig) startRouter() {
	cluster := r.connect()
	router := &Router{
		Cluster: cluster, Membership: kafka.Membership{NodeID: "a", SessionTimeout: time.Minute}, Producer: must(cluster.Producer()),
		Names: names, Shards: 1, Metrics: metrics.NewLive(prometheus.NewRegistry()), Log: quiet,
	}
	r.t.Cleanup(router.Producer.Close)
	r.run(router.Run)
}

// expectRouted runs a router until the inbox holds as many records as are wanted.
func (r *rig) expectRouted(want ...string) {
	r.t.Helper()
	r.startRouter()
	ctx := brokertest.Context(r.t)
	var got []string
	for len(got) < len(want) && ctx.Err() == nil {
		for record := range r.client.PollFetches(ctx).RecordsAll() {
			switch in := must(inbox.Decode(record)).(type) {
			case core.Submitted:
				got = append(got, fmt.Sprint(in.Source.Offset))
			case core.Missed:
				got = append(got, fmt.Sprintf("gap %d-%d", in.Source.Offset, in.Next-1))
			}
		}
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("routed %q, want %q", got, want)
	}
}

func TestBatchTooLargeToDecompressIsAGapAndNoStall(t *testing.T) {
	r := newRig(t)
	r.produce(1, maxBatchBytes+1, 1)
	r.expectRouted("0", "gap 1-1", "2")
}

func TestPartitionShorterThanTheCommitIsAGap(t *testing.T) {
	r := newRig(t)
	r.produce(1, 1)
	r.commit(5)
	r.expectRouted("gap 2-4", "0", "1")
}

// An unclean election cut the partition at offset 1, and it has since grown past the commit.
func TestPartitionThatWasCutAndHasGrownAgainIsAGap(t *testing.T) {
	r := newRig(t)
	r.produce(1, 1, 1, 1)
	r.commit(3)
	r.broker.ControlKey(kmsg.OffsetForLeaderEpoch.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		answer := request.ResponseKind().(*kmsg.OffsetForLeaderEpochResponse)
		answer.Topics = []kmsg.OffsetForLeaderEpochResponseTopic{
			{Topic: names.Operations(), Partitions: []kmsg.OffsetForLeaderEpochResponseTopicPartition{{EndOffset: 1}}},
		}
		return answer, nil, true
	})
	r.expectRouted("gap 1-2", "1", "2", "3")
}

func TestWholePartitionIsReadFromTheCommit(t *testing.T) {
	r := newRig(t)
	r.produce(1, 1, 1)
	r.commit(2)
	r.expectRouted("2")
}
