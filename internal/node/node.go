// Package node puts the parts together, and starts and stops them in order.
package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/alert"
	"github.com/recourse-engine/recourse/internal/audit"
	"github.com/recourse-engine/recourse/internal/cluster"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/datadir"
	"github.com/recourse-engine/recourse/internal/embedded"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/metrics"
	"github.com/recourse-engine/recourse/internal/router"
	"github.com/recourse-engine/recourse/internal/shard"
	"github.com/recourse-engine/recourse/internal/snapshot"
	"github.com/recourse-engine/recourse/internal/topics"
	"github.com/recourse-engine/recourse/internal/tracing"
	"github.com/recourse-engine/recourse/projector"
	"github.com/recourse-engine/recourse/retrytopic"
)

// Node is one running engine.
type Node struct {
	config   *config.Config
	log      *slog.Logger
	names    topics.Names
	settings atomic.Pointer[shard.Settings]
	registry *prometheus.Registry
	live     *metrics.Live
	tracer   *tracing.Tracer
	alerts   *alert.Watcher
	audits   *audit.Auditor

	dir       *datadir.Dir
	listener  net.Listener
	brokers   []string
	cluster   *kafka.Cluster
	directory *cluster.Directory
	// shards reaches every shard, on this node or another.
	shards   *cluster.Cluster
	webhooks webhookParts
	api      apiParts
	// roster is set once the topics exist.
	roster    atomic.Pointer[roster]
	standby   atomic.Pointer[cluster.Standby]
	kafkaAway atomic.Bool
	stopping  atomic.Bool

	failed chan error
	// stops undo the start, last first.
	stops []func()
}

// Start returns once the topics exist and the node is joining its groups. The
// context bounds the start alone. The node takes over cfg.Destinations.
func Start(ctx context.Context, cfg *config.Config, log *slog.Logger) (*Node, error) {
	n := &Node{
		config: cfg, log: log, names: topics.Names{Prefix: cfg.Kafka.TopicPrefix},
		registry: prometheus.NewRegistry(), failed: make(chan error, 1),
	}
	n.warn(cfg.Warnings)
	if err := n.startTracing(); err != nil {
		return nil, err
	}
	n.settings.Store(n.settingsOf(cfg))
	n.onStop(func() { n.settings.Load().Destinations.Close() })
	n.live = metrics.NewLive(n.registry)
	n.registry.MustRegister(metrics.Collector{Source: n}, metrics.Standby(func() int { return len(n.standingBy()) }),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if err := n.start(ctx); err != nil {
		n.Stop()
		return nil, err
	}
	return n, nil
}

func (n *Node) start(ctx context.Context) (err error) {
	if n.dir, err = datadir.Open(n.config.DataDir); err != nil {
		return err
	}
	n.onStop(func() { _ = n.dir.Close() })
	if n.listener, err = listen("listen", n.config.Listen); err != nil {
		return err
	}
	n.onStop(func() { _ = n.listener.Close() })
	if err := n.connect(); err != nil {
		return err
	}
	n.directory = &cluster.Directory{Admin: n.cluster.Admin, Group: n.names.ShardsGroup(), NodeID: n.dir.NodeID(), Key: n.dir.HashCredential("peers")}
	n.shards = cluster.New(n, n.config.Kafka.Shards, n.directory)
	n.onStop(n.shards.Close)
	if err := n.startWebhooks(); err != nil {
		return err
	}
	if err := n.serveAdmin(); err != nil {
		return err
	}
	info, err := n.ensureTopics(ctx)
	if err != nil {
		return err
	}
	env, err := n.shardEnv(info)
	if err != nil {
		return err
	}
	return n.joinGroups(env, n.directory.Enter(ctx, n.advertised()))
}

func (n *Node) connect() (err error) {
	if n.brokers = n.config.Kafka.Brokers; len(n.brokers) == 0 {
		dir := n.dir.Broker()
		if n.config.Kafka.EmbeddedInMemory {
			dir = ""
		}
		broker, err := embedded.Start(dir, n.config.Kafka.EmbeddedListen, n.log)
		if err != nil {
			return err
		}
		n.onStop(broker.Close)
		n.brokers = []string{broker.Addr()}
	}
	security, err := n.config.Kafka.Security.Options()
	if err != nil {
		return err
	}
	if n.cluster, err = kafka.Connect(n.brokers, n.log, security...); err != nil {
		return err
	}
	n.onStop(n.cluster.Close)
	return nil
}

func (n *Node) shardEnv(info topics.Info) (*shard.Env, error) {
	env := &shard.Env{
		Cluster: n.cluster, Names: n.names, LogID: info.EventsID, Watermarks: router.NewWatermarks(n.cluster, n.names, n.log),
		Snapshots: snapshot.Settings{After: int64(n.config.Kafka.SnapshotAfter), History: n.config.Kafka.History},
		Cascade:   retrytopic.Cascade{Exit: n.names.Inbox()},
		Claim:     events.Claim{Node: n.dir.NodeID(), Shards: n.config.Kafka.Shards, InboxID: info.InboxID},
		Settings:  n.settings.Load, HashCredential: n.dir.HashCredential, Metrics: n.live, Log: n.log,
	}
	var tiers []string
	for _, delay := range n.config.Kafka.RetryTiers {
		tiers = append(tiers, n.names.Tier(delay))
		env.Cascade.Tiers = append(env.Cascade.Tiers, retrytopic.Tier{Topic: n.names.Tier(delay), Delay: delay})
	}
	var err error
	if env.Views, err = projector.Open(n.dir.Views(), info.EventsID, n.log); errors.Is(err, projector.ErrForeignLog) {
		return nil, fmt.Errorf("%w; point the node at their log or, if they were copied here by mistake, delete them", err)
	} else if err != nil {
		return nil, err
	}
	n.onStop(func() {
		if err := env.Views.Close(); err != nil {
			n.log.Warn("closing the views", "error", err)
		}
	})
	if env.LogProducer, err = n.cluster.Producer(); err != nil {
		return nil, err
	}
	n.onStop(env.LogProducer.Close)
	if env.Producer, err = n.cluster.Producer(tiers...); err != nil {
		return nil, err
	}
	n.onStop(env.Producer.Close)
	return env, nil
}

// run starts jobs that are stopped together.
func (n *Node) run(jobs ...func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, job := range jobs {
		running.Go(func() { job(ctx) })
	}
	n.onStop(func() {
		cancel()
		running.Wait()
	})
}

func (n *Node) onStop(stop func()) { n.stops = append(n.stops, stop) }

func (n *Node) fail(err error) {
	select {
	case n.failed <- err:
	default:
	}
}

// Failed gives the reason if the node can do nothing more. It must still be stopped.
func (n *Node) Failed() <-chan error { return n.failed }

// Stop lets the calls in flight end, logs and publishes what they came to, and
// hands the node's shards over.
func (n *Node) Stop() {
	n.stopping.Store(true)
	for _, stop := range slices.Backward(n.stops) {
		stop()
	}
	n.stops = nil
}

// Addr returns the host and port of /metrics and the API.
func (n *Node) Addr() string { return n.listener.Addr().String() }

// Brokers returns where Kafka clients connect.
func (n *Node) Brokers() []string { return n.brokers }
