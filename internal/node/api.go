package node

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin"
	"github.com/recourse-engine/recourse/internal/admin/access"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/redact"
	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/topics"
)

// submitPatience is how long a submitted operation is offered to Kafka.
const submitPatience = 15 * time.Second

// apiParts exist from the moment that Kafka's address is known.
type apiParts struct {
	guard    *access.Guard
	redactor atomic.Pointer[redact.Redactor]
	// secrets are hidden in the requests of lookups.
	secrets  atomic.Pointer[[]string]
	producer *kafka.KeyedProducer
}

func (n *Node) newAPI() (_ *admin.Server, err error) {
	// The socket knows best: a name such as localhost can be made to mean anything.
	exposed := !n.listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	if n.api.guard, err = access.NewGuard(exposed, n.rulesOf(n.config)); err != nil {
		return nil, err
	}
	n.api.redactor.Store(redact.New(n.config.Access.Redact))
	n.api.secrets.Store(&n.config.Variables)
	n.shards.Token = n.api.guard.PeerToken
	if n.api.producer, err = n.cluster.KeyedProducer(submitPatience, topics.MaxRecordBytes); err != nil {
		return nil, err
	}
	n.onStop(n.api.producer.Close)
	return admin.New(admin.Backend{
		Shards: n.shards, Node: n.describe, Redactor: n.api.redactor.Load, Produce: n.produce, Routes: n.Routes,
		Lookup:  func(call policy.Call) (*events.Operation, error) { return n.settings.Load().Destinations.Lookup(call) },
		Secrets: func() []string { return *n.api.secrets.Load() },
	}), nil
}

// Routes returns the destinations in force. It implements metrics.Source.
func (n *Node) Routes() policy.Routes { return n.settings.Load().Destinations }

// rulesOf adds the names that the running node has given itself.
func (n *Node) rulesOf(cfg *config.Config) access.Rules {
	rules := cfg.Access.Rules
	listening, _, _ := net.SplitHostPort(n.config.Listen)
	advertised, _, _ := net.SplitHostPort(n.advertised())
	rules.Hosts = slices.Concat(rules.Hosts, []string{listening, advertised})
	return rules
}

// reloadAccess changes nothing if it fails.
func (n *Node) reloadAccess(cfg *config.Config) error {
	if err := n.api.guard.Set(n.rulesOf(cfg)); err != nil {
		return err
	}
	n.api.redactor.Store(redact.New(cfg.Access.Redact))
	n.api.secrets.Store(&cfg.Variables)
	return nil
}

func (n *Node) describe() api.Node {
	node := api.Node{NodeID: n.dir.NodeID(), Address: n.advertised(), Ready: true, Brokers: n.brokers, TopicPrefix: n.names.Prefix}
	if err := n.Ready(); err != nil {
		node.Ready, node.Problem = false, err.Error()
	}
	return node
}

func (n *Node) produce(ctx context.Context, key string, value []byte, trace events.Trace) (events.Source, error) {
	if n.kafkaAway.Load() {
		return events.Source{}, errKafkaAway
	}
	record := &kgo.Record{Topic: n.names.Operations(), Key: []byte(key), Value: value, Headers: kafka.TraceHeaders(trace)}
	if err := n.api.producer.Send(ctx, record); err != nil {
		return events.Source{}, err
	}
	return events.Source{Topic: record.Topic, Partition: record.Partition, Offset: record.Offset}, nil
}
