package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/shard"
)

// A node joins the shards' group under the client id recourse@ADDRESS/KEY/FORMAT, which is how
// the group carries them. Format 1 has no last part.
const clientPrefix = "recourse@"

// directoryLife is how long the group's answer is reused.
const directoryLife = time.Second

var errUnowned = errors.New("no node has it at the moment")

// Member is a node of the cluster.
type Member struct {
	NodeID  string `json:"node_id"`
	Address string `json:"address"`
	// Local marks the node that was asked.
	Local bool `json:"local"`
	// Assigned is what the group has given it, and Shards what it says of them.
	Assigned []int32        `json:"assigned"`
	Shards   []shard.Status `json:"shards"`
	// Problem is set if it does not answer, or stands by.
	Problem string `json:"problem,omitempty"`

	key    string
	format int
}

// Directory asks Kafka which node has which shard.
type Directory struct {
	Admin         *kadm.Client
	Group, NodeID string
	// Key is what this node asks of the others. Only those who may describe the
	// group can learn it, so a token for the API gives no way round redaction.
	Key string

	mu      sync.Mutex
	members []Member
	err     error
	readAt  time.Time
}

// Enter returns the client id under which this node, at that address, must join the group.
//
// Kafka keeps a static member's first client id through its restarts. So if a crash
// has left another address or format there, the node first gives up its place.
func (d *Directory) Enter(ctx context.Context, address string) string {
	ctx, cancel := context.WithTimeout(ctx, peerTimeout)
	defer cancel()
	// After a failure the node works all the same, but the others' tools may not reach it.
	members, _ := d.describe(ctx)
	if slices.ContainsFunc(members, func(m Member) bool {
		return m.Local && (m.Address != address || m.key != d.Key || m.format != events.FormatVersion)
	}) {
		_, _ = d.Admin.LeaveGroup(ctx, kadm.LeaveGroup(d.Group).InstanceIDs(d.NodeID))
	}
	return fmt.Sprintf("%s%s/%s/%d", clientPrefix, address, d.Key, events.FormatVersion)
}

func (m *Member) readClientID(id string) {
	m.Address, id, _ = strings.Cut(id, "/")
	m.key, id, _ = strings.Cut(id, "/")
	format, _, _ := strings.Cut(id, "/")
	named, _ := strconv.Atoi(format)
	m.format = max(named, 1)
}

func (d *Directory) list(ctx context.Context) ([]Member, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.readAt) >= directoryLife {
		// One caller's impatience must not become everybody's answer.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), peerTimeout)
		defer cancel()
		d.members, d.err = d.describe(ctx)
		d.readAt = time.Now()
	}
	return slices.Clone(d.members), d.err
}

func (d *Directory) describe(ctx context.Context) (members []Member, err error) {
	groups, err := d.Admin.DescribeGroups(ctx, d.Group)
	if err == nil {
		err = groups.Error()
	}
	if err != nil {
		return nil, fmt.Errorf("describing group %s: %w", d.Group, err)
	}
	for _, described := range groups[d.Group].Members {
		id, isNode := strings.CutPrefix(described.ClientID, clientPrefix)
		if !isNode || described.InstanceID == nil {
			continue
		}
		member := Member{NodeID: *described.InstanceID, Local: *described.InstanceID == d.NodeID}
		member.readClientID(id)
		if assignment, ok := described.Assigned.AsConsumer(); ok {
			for _, topic := range assignment.Topics {
				member.Assigned = append(member.Assigned, topic.Partitions...)
			}
		}
		slices.Sort(member.Assigned)
		members = append(members, member)
	}
	slices.SortFunc(members, func(a, b Member) int { return cmp.Compare(a.NodeID, b.NodeID) })
	return members, nil
}

// owner returns the other node that has the shard.
func (d *Directory) owner(ctx context.Context, index int32) (*Member, error) {
	members, err := d.list(ctx)
	for _, member := range members {
		switch {
		case !slices.Contains(member.Assigned, index):
		case member.Local:
			return nil, errors.New("it is recovering on this node")
		default:
			return &member, nil
		}
	}
	return nil, cmp.Or(err, errUnowned)
}

// Members returns every node and what it says of its shards. If Kafka does not
// answer, it returns this node alone, and the error.
func (c *Cluster) Members(ctx context.Context) ([]Member, error) {
	members, err := c.directory.list(ctx)
	if !slices.ContainsFunc(members, func(m Member) bool { return m.Local }) {
		local := Member{NodeID: c.directory.NodeID, Local: true}
		if standby := older(members); standby != nil {
			local.Problem = standby.String()
		}
		members = append(members, local)
	}
	var asking sync.WaitGroup
	for i := range members {
		member := &members[i]
		if member.Local {
			member.Shards = c.local.Shards()
			continue
		}
		asking.Go(func() {
			ctx, cancel := context.WithTimeout(ctx, peerTimeout)
			defer cancel()
			if shards, err := post[[]shard.Status](ctx, c, member, routeShards, new(0)); err != nil {
				member.Problem = err.Error()
			} else {
				member.Shards = *shards
			}
		})
	}
	asking.Wait()
	return members, err
}
