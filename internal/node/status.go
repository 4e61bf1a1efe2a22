package node

import (
	"errors"
	"fmt"

	"github.com/recourse-engine/recourse/internal/shard"
	"github.com/recourse-engine/recourse/internal/state"
)

// Ready returns nil once the topics exist and the node serves all its shards, else why not.
// A node that stands by is ready, or a rolling update would never reach the nodes that it waits for.
func (n *Node) Ready() error {
	roster := n.roster.Load()
	switch {
	case n.stopping.Load():
		return errors.New("the node is stopping")
	case n.kafkaAway.Load():
		return errKafkaAway
	case roster == nil:
		return errors.New("the topics are being checked")
	case n.standingBy() != nil:
		return nil
	case !roster.hasJoined():
		return errors.New("the node is joining its group")
	}
	var problems []error
	for _, status := range roster.statuses() {
		if status.Phase != shard.Serving {
			problems = append(problems, errors.New(describe(status)))
		}
	}
	return errors.Join(problems...)
}

func describe(status shard.Status) string {
	if status.Problem == "" {
		return fmt.Sprintf("shard %d is %s", status.Shard, status.Phase)
	}
	return fmt.Sprintf("shard %d is %s: %s", status.Shard, status.Phase, status.Problem)
}

// Shards describes the shards assigned to this node.
func (n *Node) Shards() []shard.Status {
	if roster := n.roster.Load(); roster != nil {
		return roster.statuses()
	}
	return nil
}

// Store returns a shard's views if this node serves it, else nil.
func (n *Node) Store(index int32) state.Store {
	if roster := n.roster.Load(); roster != nil && roster.shards[index].Status().Phase == shard.Serving {
		return roster.env.Views.Shard(index)
	}
	return nil
}

// Stores implements metrics.Source.
func (n *Node) Stores() (stores []state.Store) {
	for index := range int32(n.config.Kafka.Shards) {
		if store := n.Store(index); store != nil {
			stores = append(stores, store)
		}
	}
	return stores
}

// Phases implements metrics.Source.
func (n *Node) Phases() map[string]int {
	phases := map[string]int{string(shard.Replaying): 0, string(shard.Claiming): 0, string(shard.Serving): 0, string(shard.Halted): 0}
	for _, status := range n.Shards() {
		phases[string(status.Phase)]++
	}
	return phases
}

// DestinationNames implements metrics.Source.
func (n *Node) DestinationNames() []string { return n.settings.Load().Destinations.Names() }

// Shard returns one of the shards, wherever it is served, or nil before the topics exist.
func (n *Node) Shard(index int32) *shard.Shard {
	if roster := n.roster.Load(); roster != nil {
		return roster.shards[index]
	}
	return nil
}
