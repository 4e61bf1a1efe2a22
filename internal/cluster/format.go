package cluster

import (
	"context"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/words"
)

// Balancer shares the shards out under a protocol that is named after the stored format.
//
// Kafka admits a member only if it has a protocol in common with all the others. So nodes of two
// formats are never in the group together, whoever starts first, and a node that writes only once
// it is admitted gives an older one nothing that it cannot read. Format 1 is "cooperative-sticky".
func Balancer() kgo.GroupBalancer { return formatBalancer{kgo.CooperativeStickyBalancer()} }

type formatBalancer struct{ kgo.GroupBalancer }

func (formatBalancer) ProtocolName() string {
	return fmt.Sprint("recourse-format-", events.FormatVersion)
}

// Standby holds the nodes of an older format that keep this one out of the group.
type Standby []Member

func (s Standby) String() string {
	names := make([]string, len(s))
	for i, member := range s {
		names[i] = fmt.Sprintf("%s at %s", member.NodeID, member.Address)
	}
	return fmt.Sprintf("standing by with format %d for %s of format %d to be upgraded or stopped: %s",
		events.FormatVersion, words.Count(len(s), "node"), s[0].format, strings.Join(names, ", "))
}

// Standby says why the group has refused this node. It is empty if no older node is known to be
// the reason. The error is events.ErrNewerFormat, for a group that this release will never join.
func (d *Directory) Standby(ctx context.Context) (Standby, error) {
	members, _ := d.list(ctx) // The group is asked again at its next refusal.
	for _, member := range members {
		if member.format > events.FormatVersion {
			return nil, fmt.Errorf("the log is being %w: %s has format %d, and this release has %d; run that node's release here too",
				events.ErrNewerFormat, member.NodeID, member.format, events.FormatVersion)
		}
	}
	return older(members), nil
}

func older(members []Member) (found Standby) {
	for _, member := range members {
		if member.format < events.FormatVersion {
			found = append(found, member)
		}
	}
	return found
}

// checkUnderstood refuses a command of which the shard's node would ignore a part.
func (c *Cluster) checkUnderstood(ctx context.Context, index int32, command *core.Command) error {
	const remoteIDSince = 2
	if command.RemoteID == "" {
		return nil
	}
	if owner, err := c.directory.owner(ctx, index); err == nil && owner.format < remoteIDSince {
		return fmt.Errorf("%s runs an older release, which cannot store a remote id; finish the upgrade first", owner.NodeID)
	}
	return nil
}
