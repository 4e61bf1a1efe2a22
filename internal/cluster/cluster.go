// Package cluster reaches any shard from any node. Kafka's consumer group says
// which node has it; a shard that is not local is reached over that node's
// /peer routes. Only the tools for people go this way, never an operation.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/placement"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/shard"
	"github.com/recourse-engine/recourse/internal/state"
)

const (
	// commandPatience is how long a command waits for a shard that is moving or recovering.
	commandPatience = 15 * time.Second
	retryWait       = 200 * time.Millisecond
)

// Local is this node's side of the cluster.
type Local interface {
	// Store returns a shard's views if this node serves it, else nil.
	Store(index int32) state.Store
	// Shard returns nil until the topics exist.
	Shard(index int32) *shard.Shard
	Shards() []shard.Status
}

// UnreachableError says that a shard does not answer. It may pass by itself.
type UnreachableError struct {
	Shard int32
	Cause error
}

func (e *UnreachableError) Error() string {
	return fmt.Sprintf("shard %d does not answer: %v", e.Shard, e.Cause)
}

func (e *UnreachableError) Unwrap() error { return e.Cause }

// Cluster is safe for concurrent use.
type Cluster struct {
	local     Local
	count     int
	directory *Directory
	client    *http.Client
	// Token, if set, returns the bearer token for other nodes. Set it before first use.
	Token func() string
}

// New returns the view from one node of a cluster with that many shards.
func New(local Local, count int, directory *Directory) *Cluster {
	return &Cluster{local: local, count: count, directory: directory, client: peerClient()}
}

// Close releases idle connections.
func (c *Cluster) Close() { c.client.CloseIdleConnections() }

// Count returns the number of shards.
func (c *Cluster) Count() int { return c.count }

// IsLocal reports whether this node serves the shard.
func (c *Cluster) IsLocal(index int32) bool { return c.local.Store(index) != nil }

// Store returns a shard's views. The context bounds reads from another node.
func (c *Cluster) Store(ctx context.Context, index int32) state.Store {
	if store := c.local.Store(index); store != nil {
		return store
	}
	return &remoteStore{ctx: ctx, cluster: c, shard: index}
}

// Do runs a command on a shard, and returns once what came of it is in the
// log. After an error its fate is unknown, and it is safe to send again.
func (c *Cluster) Do(ctx context.Context, index int32, command core.Command) (*state.Receipt, error) {
	ctx, cancel := context.WithTimeout(ctx, commandPatience)
	defer cancel()
	for {
		if err := c.checkUnderstood(ctx, index, &command); err != nil {
			return nil, unreachable(index, err)
		}
		receipt, err := c.doOnce(ctx, index, command)
		if err == nil {
			return receipt, nil
		}
		select {
		case <-time.After(retryWait):
		case <-ctx.Done():
			return nil, unreachable(index, err)
		}
	}
}

func (c *Cluster) doOnce(ctx context.Context, index int32, command core.Command) (*state.Receipt, error) {
	if c.IsLocal(index) {
		return c.local.Shard(index).Do(ctx, command)
	}
	return ask[state.Receipt](ctx, c, index, routeDo, &command)
}

// Read makes one call that changes nothing, within the limits of its lane. The
// verdict's Answer is nil if none came.
func (c *Cluster) Read(ctx context.Context, request events.Operation) (policy.Verdict, error) {
	index := placement.OfLane(request.Destination, request.Tenant, c.count)
	if c.IsLocal(index) {
		verdict, err := c.local.Shard(index).Read(ctx, request)
		if errors.Is(err, shard.ErrNotServing) {
			err = unreachable(index, err)
		}
		return verdict, err
	}
	request.ID = "errand"
	record, err := events.EncodeOperation(&request)
	if err != nil {
		return policy.Verdict{}, err
	}
	verdict, err := ask[policy.Verdict](ctx, c, index, routeRead, &record)
	if err != nil {
		return policy.Verdict{}, err
	}
	return *verdict, nil
}

func unreachable(index int32, cause error) error {
	if _, already := errors.AsType[*UnreachableError](cause); already {
		return cause
	}
	return &UnreachableError{Shard: index, Cause: cause}
}
