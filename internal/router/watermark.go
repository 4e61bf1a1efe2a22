package router

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"

	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/topics"
)

const (
	// watermarkRest is the least time between two watermarks. A busy shard always wants another.
	watermarkRest = 3 * time.Second
	// firstCommitCheck doubles up to watermarkRest while the routers are behind.
	firstCommitCheck = commitEvery / 4
)

// Watermark says that every record which was on the operations topic at a time
// stands in an inbox, before the offset that Inbox has for that shard.
type Watermark struct {
	At    time.Time
	Inbox map[int32]int64
}

// Watermarks finds them for all of a node's shards, and only when one asks.
type Watermarks struct {
	admin  *kadm.Client
	names  topics.Names
	log    *slog.Logger
	asked  chan struct{}
	latest atomic.Pointer[Watermark]
}

// NewWatermarks makes no request until it is run and asked.
func NewWatermarks(cluster *kafka.Cluster, names topics.Names, log *slog.Logger) *Watermarks {
	w := &Watermarks{admin: cluster.Admin, names: names, log: log, asked: make(chan struct{}, 1)}
	w.latest.Store(&Watermark{})
	return w
}

// Latest returns the last that was found. Before the first, its At is zero.
func (w *Watermarks) Latest() *Watermark { return w.latest.Load() }

// Ask has another found. It does not wait.
func (w *Watermarks) Ask() {
	select {
	case w.asked <- struct{}{}:
	default:
	}
}

// Run works until the context ends. It calls found after each new watermark, and whoever needs a later one must ask again.
func (w *Watermarks) Run(ctx context.Context, found func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.asked:
		}
		if mark, err := w.find(ctx); err != nil {
			w.log.Debug("the routers' progress is not known, so expired identities are kept for now", "error", err)
			w.Ask()
		} else {
			w.latest.Store(mark)
			select {
			case <-w.asked:
			default:
			}
			found()
		}
		kafka.Sleep(ctx, watermarkRest)
	}
}

// find relies on its order: the time, the ends of the operations topic, the
// commits, and the ends of the inbox. A router commits only what the inbox has.
func (w *Watermarks) find(ctx context.Context) (*Watermark, error) {
	mark := &Watermark{At: time.Now()}
	// These ends lie beyond any open transaction, whose records must be waited for too.
	ends, err := offsets(topics.Uncached(ctx), w.admin.ListEndOffsets, w.names.Operations())
	if err != nil {
		return nil, err
	}
	for wait := firstCommitCheck; ; wait = min(2*wait, watermarkRest) {
		if routed, err := w.routedUpTo(ctx, ends); err != nil {
			return nil, err
		} else if routed {
			break
		}
		if !kafka.Sleep(ctx, wait) {
			return nil, ctx.Err()
		}
	}
	mark.Inbox, err = offsets(ctx, w.admin.ListEndOffsets, w.names.Inbox())
	return mark, err
}

// routedUpTo counts deleted records as routed, since no commit need ever pass them.
func (w *Watermarks) routedUpTo(ctx context.Context, ends map[int32]int64) (bool, error) {
	topic := w.names.Operations()
	starts, err := offsets(ctx, w.admin.ListStartOffsets, topic)
	if err != nil {
		return false, err
	}
	commits, err := w.admin.FetchOffsets(ctx, w.names.RouterGroup())
	if err != nil && !errors.Is(err, kerr.GroupIDNotFound) {
		return false, fmt.Errorf("fetching the offsets of group %s: %w", w.names.RouterGroup(), err)
	}
	for partition, end := range ends {
		if max(starts[partition], commits[topic][partition].At) < end {
			return false, nil
		}
	}
	return true, nil
}

func offsets(ctx context.Context, list func(context.Context, ...string) (kadm.ListedOffsets, error), topic string) (map[int32]int64, error) {
	listed, err := list(ctx, topic)
	if err == nil {
		err = listed.Error()
	}
	if err != nil {
		return nil, fmt.Errorf("listing the offsets of %s: %w", topic, err)
	}
	byPartition := map[int32]int64{}
	listed.Each(func(o kadm.ListedOffset) { byPartition[o.Partition] = o.Offset })
	return byPartition, nil
}
