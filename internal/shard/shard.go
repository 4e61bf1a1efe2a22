// Package shard runs one shard on real Kafka and real sockets: it claims the
// log, recovers, and then feeds the core and carries out what it decides.
package shard

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/inbox"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/metrics"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/relay"
	"github.com/recourse-engine/recourse/internal/router"
	"github.com/recourse-engine/recourse/internal/snapshot"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/topics"
	"github.com/recourse-engine/recourse/internal/writer"
	"github.com/recourse-engine/recourse/projector"
	"github.com/recourse-engine/recourse/retrytopic"
)

const (
	reclaimWait    = 100 * time.Millisecond
	maxReclaimWait = 2 * time.Second
	// handoverPatience is how long a draining shard waits for Kafka once its calls have ended.
	handoverPatience = 10 * time.Second
)

// Env is what a node's shards share.
type Env struct {
	Cluster *kafka.Cluster
	// LogProducer carries events alone, so that no bulk of other records delays a call.
	LogProducer, Producer *kgo.Client
	Names                 topics.Names
	Cascade               retrytopic.Cascade
	Claim                 events.Claim
	Views                 *projector.Views
	Watermarks            *router.Watermarks
	// LogID is the events topic's id.
	LogID     string
	Snapshots snapshot.Settings
	// Settings returns the configuration in force.
	Settings func() *Settings
	// HashCredential keys a credential's digest with a secret that the log does not hold.
	HashCredential func(digest string) string
	// Confirm returns nil only if the group, asked now, gives the shard to this node.
	Confirm func(ctx context.Context, shard int32) error
	// Peer returns one of the node's shards.
	Peer    func(shard int32) *Shard
	Metrics *metrics.Live
	Log     *slog.Logger
}

// Settings is one version of what a reload can change.
type Settings struct {
	Destinations *destination.Set
	// Webhooks is nil where no source is configured.
	Webhooks policy.Webhooks
	// Perform makes a call, through Destinations and whatever the node puts around them.
	Perform func(context.Context, policy.Call) policy.Verdict
}

// Phase is what a shard is doing on this node.
type Phase string

// The phases of a shard.
const (
	Unassigned Phase = "unassigned"
	Replaying  Phase = "replaying"
	Claiming   Phase = "claiming"
	Serving    Phase = "serving"
	// Halted needs a person: going on could repeat calls.
	Halted Phase = "halted"
)

// Status is a shard's phase and, if something is wrong, why.
type Status struct {
	Shard   int32  `json:"shard"`
	Phase   Phase  `json:"phase"`
	Problem string `json:"problem,omitempty"`
}

// Shard lasts as long as its node, through any number of assignments and
// epochs, and with it last the calls that it has made.
type Shard struct {
	env     *Env
	index   int32
	log     *slog.Logger
	flights *writer.Flights
	crew    crew
	onWire  atomic.Int64
	relays  []*relay.Relay
	status  atomic.Pointer[Status]
	mailbox *mailbox
	// unconfirmed counts the tickets and mail on their way to Kafka.
	unconfirmed atomic.Int64
	// rebuilding lasts from a reset of the views until they have caught up.
	rebuilding bool
	// receipts is woken when a command is logged, and errands maps ids to those who wait for them.
	receipts broadcast
	errands  sync.Map
}

// New returns a shard that is not yet assigned.
func New(env *Env, index int32) *Shard {
	s := &Shard{env: env, index: index, log: env.Log.With("shard", index), flights: writer.NewFlights(), crew: make(crew), mailbox: newMailbox()}
	relayTo := func(stream events.Stream, topic string) *relay.Relay {
		return &relay.Relay{Cluster: env.Cluster, Producer: env.Producer, Stream: stream, Topic: topic, Shard: index, Metrics: env.Metrics, Log: s.log}
	}
	forward := relayTo(events.StreamForward, env.Names.Inbox())
	forward.Forward = func(first int64, chunk []state.Output) ([]*kgo.Record, error) {
		return router.Forward(inbox.Topic(env.Names.Inbox()), env.Claim.Shards, index, first, chunk)
	}
	s.relays = []*relay.Relay{relayTo(events.StreamOutcomes, env.Names.Outcomes()), relayTo(events.StreamDLQ, env.Names.DLQ()), forward}
	s.setPhase(Unassigned, nil)
	return s
}

// Status returns the shard's phase.
func (s *Shard) Status() Status { return *s.status.Load() }

func (s *Shard) setPhase(phase Phase, problem error) {
	status := &Status{Shard: s.index, Phase: phase}
	if problem != nil {
		status.Problem = problem.Error()
	}
	s.status.Store(status)
}

// Offer hands an input straight to a serving shard, and reports whether it was one.
// The input is lost if the epoch ends first.
func (s *Shard) Offer(input core.Input) bool {
	if s.Status().Phase != Serving {
		return false
	}
	s.mailbox.put(input)
	return true
}

// Nudge makes the shard look at the configuration and the watermark again.
func (s *Shard) Nudge() { signal(s.mailbox.changed) }

// Run serves the shard while it is assigned. When the context ends it stops at
// once. When drain is closed it starts no more calls, and returns when those in
// flight have ended and everything is logged and published. It returns an error
// only if the shard has halted.
func (s *Shard) Run(ctx context.Context, drain <-chan struct{}) error {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer cancel()
	watcher.Go(func() { s.boundDrain(ctx, drain, cancel) })

	for wait := reclaimWait; ; wait = min(2*wait, maxReclaimWait) {
		store := s.env.Views.Shard(s.index)
		began := time.Now()
		err := s.runEpoch(ctx, store, drain)
		if err == nil || ctx.Err() != nil {
			s.setPhase(Unassigned, nil)
			return nil
		}
		if err = s.mend(store, err); err != nil {
			s.setPhase(Halted, err)
			s.log.Error("the shard has stopped, and makes no more calls", "error", err)
			return fmt.Errorf("shard %d: %w", s.index, err)
		}
		if time.Since(began) > 2*maxReclaimWait {
			wait = reclaimWait
		}
		kafka.Sleep(ctx, wait)
	}
}

// mend prepares the next epoch after one has failed, or says why there can be none.
func (s *Shard) mend(store *projector.Store, err error) error {
	switch {
	case errors.Is(err, events.ErrNewerFormat):
		return fmt.Errorf("%w; run the release that wrote it, or a later one", err)
	case errors.Is(err, projector.ErrLostLog):
		return fmt.Errorf("%s[%d]: %w; starting afresh would repeat calls, so restore the topic, "+
			"or begin anew under another kafka.topic_prefix and data_dir", s.env.Names.Events(), s.index, err)
	case errors.Is(err, errMismatch), errors.Is(err, errUnreplayable):
		return err
	case projector.IsDamage(err):
		s.setPhase(Replaying, err)
		s.log.Error("the views are damaged; rebuilding them from the log", "error", err)
		s.rebuilding = true
		return s.env.Views.Reset(store)
	default:
		if errors.Is(err, kerr.UnknownTopicOrPartition) || errors.Is(err, kerr.UnknownTopicID) {
			// A broker that has just started can say so too, so the shard keeps trying.
			err = fmt.Errorf("%w; no call is made meanwhile. If the topic was deleted, restore it, "+
				"or begin anew under another kafka.topic_prefix and data_dir", err)
		}
		if s.Status().Problem != err.Error() {
			s.log.Warn("the shard will be claimed again", "error", err)
		}
		s.setPhase(Claiming, err)
		return nil
	}
}

// boundDrain gives up on a drain that Kafka does not let finish. Calls in
// flight get all their time, since cutting one short would leave it in doubt.
func (s *Shard) boundDrain(ctx context.Context, drain <-chan struct{}, giveUp func()) {
	select {
	case <-ctx.Done():
		return
	case <-drain:
	}
	const step = 50 * time.Millisecond
	for quiet := time.Duration(0); quiet < handoverPatience; quiet += step {
		if s.onWire.Load() > 0 {
			quiet = 0
		}
		if s.Status().Phase != Serving && s.flights.Empty() {
			giveUp()
			return
		}
		if !kafka.Sleep(ctx, step) {
			return
		}
	}
	s.log.Warn("Kafka did not take everything in time; the shard's next owner will finish the rest")
	giveUp()
}
