package kafka

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// rebalanceTimeout is how long the group waits for a node that is letting its calls end.
	rebalanceTimeout = 10 * time.Minute
	maxHeartbeat     = time.Second
	leaveTimeout     = 3 * time.Second
	// memberFetchWait is short because the client reports a topic that was created again only at its sixth fetch.
	memberFetchWait = time.Second
	complainEvery   = time.Minute
)

// Membership is how a node takes part in consumer groups. Its id is static, so
// that a node that restarts after a crash gets its partitions back at once.
type Membership struct {
	NodeID         string
	SessionTimeout time.Duration
	// Refused, if set, is told when the brokers will never let the node join as it is.
	Refused func(error)
	// Excluded, if set, is told each time that the members have no protocol in common with the node.
	// It reports whether that is expected. The node keeps trying either way.
	Excluded func() bool
}

// Member is a client in a consumer group.
type Member struct {
	*kgo.Client
	cluster       *Cluster
	group, nodeID string
	abort         context.CancelFunc
}

// Join returns a client that joins the group in the background.
func (c *Cluster) Join(group string, as Membership, options ...kgo.Opt) (*Member, error) {
	ctx, abort := context.WithCancel(context.Background())
	client, err := c.Client(slices.Concat([]kgo.Opt{
		kgo.WithContext(ctx),
		kgo.ConsumerGroup(group),
		kgo.InstanceID(as.NodeID),
		kgo.SessionTimeout(as.SessionTimeout),
		kgo.HeartbeatInterval(min(as.SessionTimeout/3, maxHeartbeat)),
		kgo.RebalanceTimeout(rebalanceTimeout),
		kgo.FetchMaxWait(memberFetchWait),
		kgo.WithHooks(&groupWatch{group: group, as: as, log: c.log}),
	}, options)...)
	if err != nil {
		abort()
		return nil, err
	}
	return &Member{Client: client, cluster: c, group: group, nodeID: as.NodeID, abort: abort}, nil
}

// groupWatch reports why a member is out of its group. The client would try again for ever, in silence.
type groupWatch struct {
	group      string
	as         Membership
	log        *slog.Logger
	complained time.Time
}

// OnGroupManageError is called by one goroutine.
func (w *groupWatch) OnGroupManageError(err error) {
	var refusal error
	switch {
	case errors.Is(err, kerr.InconsistentGroupProtocol) && w.as.Excluded != nil && w.as.Excluded():
		return
	case errors.Is(err, kerr.InvalidSessionTimeout):
		refusal = errors.New("the brokers refuse kafka.session_timeout; set it between their group.min.session.timeout.ms " +
			"and group.max.session.timeout.ms (6s and 30m by default)")
	case errors.Is(err, kerr.GroupAuthorizationFailed):
		refusal = fmt.Errorf("the brokers deny access to group %s; grant it with deploy/kafka/acls.sh", w.group)
	}
	if refusal != nil && w.as.Refused != nil {
		w.as.Refused(refusal)
	} else if time.Since(w.complained) >= complainEvery {
		w.complained = time.Now()
		w.log.Warn("the node has lost its place in a group, and joins again", "group", w.group, "error", err)
	}
}

// Confirm returns nil only if the coordinator, asked now, still has this member
// in the generation that gave it its assignment.
func (m *Member) Confirm(ctx context.Context) error {
	request := kmsg.NewPtrHeartbeatRequest()
	request.Group, request.InstanceID = m.group, &m.nodeID
	request.MemberID, request.Generation = m.GroupMetadata()
	response, err := request.RequestWith(ctx, m.Client)
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil {
		return fmt.Errorf("confirming membership of group %s: %w", m.group, err)
	}
	return nil
}

// DropErrors is for a member that reads no records, whose client would keep the error of each failed join. It returns once the client is closed.
func (m *Member) DropErrors() {
	for closed := false; !closed; {
		fetches := m.PollFetches(context.Background())
		closed = fetches.IsClientClosed() || m.Context().Err() != nil
	}
}

// Close closes the client but keeps its place in the group. It does not wait long for Kafka.
func (m *Member) Close() {
	timer := time.AfterFunc(leaveTimeout, m.abort)
	m.Client.Close()
	timer.Stop()
	m.abort()
}

// Leave closes the client and gives up its place, so that others need not wait
// for its session to run out. Should that fail, they wait.
func (m *Member) Leave() {
	m.Close()
	ctx, cancel := context.WithTimeout(context.Background(), leaveTimeout)
	defer cancel()
	_, _ = m.cluster.Admin.LeaveGroup(ctx, kadm.LeaveGroup(m.group).InstanceIDs(m.nodeID))
}
