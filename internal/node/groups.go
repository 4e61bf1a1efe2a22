package node

import (
	"context"

	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/router"
	"github.com/recourse-engine/recourse/internal/shard"
	"github.com/recourse-engine/recourse/retrytopic"
)

func (n *Node) joinGroups(env *shard.Env, clientID string) error {
	as := kafka.Membership{NodeID: n.dir.NodeID(), SessionTimeout: n.config.Kafka.SessionTimeout, Refused: n.fail}
	exclusively := as
	exclusively.Excluded = n.excluded
	roster, err := joinRoster(env, exclusively, clientID, n.admit, n.fail)
	if err != nil {
		return err
	}
	n.roster.Store(roster)
	routing := &router.Router{
		Cluster: n.cluster, Membership: as, Producer: env.Producer, Names: n.names,
		Shards: n.config.Kafka.Shards, Metrics: n.live, Log: n.log,
	}
	moveTickets := func(ctx context.Context) { n.moveTickets(ctx, env, as) }
	findWatermarks := func(ctx context.Context) { env.Watermarks.Run(ctx, roster.nudge) }
	// The first two write to the inboxes, which older nodes read for as long as this one stands by.
	n.run(roster.onceAdmitted(moveTickets), roster.onceAdmitted(routing.Run), findWatermarks, n.watchKafka, n.watchTopics, roster.leaveAfter)
	n.watchForAlerts()
	n.run(n.audits.Schedule)
	return nil
}

func (n *Node) moveTickets(ctx context.Context, env *shard.Env, as kafka.Membership) {
	tiers := retrytopic.NewConsumer(env.Cascade, env.Producer, n.log)
	member, err := n.cluster.Join(n.names.TiersGroup(), as, tiers.Options()...)
	if err != nil {
		n.fail(err)
		return
	}
	tiers.Run(ctx, member.Client)
	member.Leave()
}
