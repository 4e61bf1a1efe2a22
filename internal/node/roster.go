package node

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/recourse-engine/recourse/internal/cluster"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/shard"
)

var errNotAssigned = errors.New("the shard is not assigned to this node")

// roster runs the shards that Kafka's consumer group gives to this node. The
// group only assigns: each shard reads its inbox from the position in its log.
type roster struct {
	env    *shard.Env
	shards []*shard.Shard
	member *kafka.Member
	fail   func(error)
	// admit is called each time that the group takes the node in, before any shard runs. admitted is closed after the first.
	admit    func() error
	admitted chan struct{}

	mu       sync.Mutex
	assigned map[int32]*assignment
	joined   bool
	leaving  bool
}

type assignment struct {
	drain func()
	abort context.CancelFunc
	done  chan struct{}
}

func joinRoster(env *shard.Env, as kafka.Membership, clientID string, admit func() error, fail func(error)) (*roster, error) {
	r := &roster{env: env, fail: fail, admit: admit, admitted: make(chan struct{}), assigned: map[int32]*assignment{}}
	env.Confirm = r.confirm
	env.Peer = func(index int32) *shard.Shard { return r.shards[index] }
	for index := range int32(env.Claim.Shards) {
		r.shards = append(r.shards, shard.New(env, index))
	}

	inbox := env.Names.Inbox()
	// The lock holds the callbacks back until the member is known.
	r.mu.Lock()
	defer r.mu.Unlock()
	var err error
	r.member, err = env.Cluster.Join(env.Names.ShardsGroup(), as,
		kgo.ClientID(clientID),
		kgo.Balancers(cluster.Balancer()),
		kgo.ConsumeTopics(inbox),
		kgo.DisableAutoCommit(),
		kgo.WithHooks(groupErrors(r.groupFailed)),
		kgo.OnPartitionsAssigned(func(_ context.Context, _ *kgo.Client, p map[string][]int32) { r.assign(p[inbox]) }),
		kgo.OnPartitionsRevoked(func(_ context.Context, _ *kgo.Client, p map[string][]int32) { r.release(p[inbox], true) }),
		kgo.OnPartitionsLost(func(_ context.Context, _ *kgo.Client, p map[string][]int32) { r.lose(p[inbox]) }),
	)
	if err != nil {
		return nil, err
	}
	r.member.PauseFetchTopics(inbox)
	go r.member.DropErrors()
	return r, nil
}

type groupErrors func(error)

func (h groupErrors) OnGroupManageError(err error) { h(err) }

func (r *roster) groupFailed(err error) {
	if errors.Is(err, kerr.FencedInstanceID) {
		r.fail(errors.New("another process has joined as this node; each node needs a data_dir of its own, not a copy"))
	}
}

func (r *roster) assign(indexes []int32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.joined && !r.enter() {
		return
	}
	for _, index := range indexes {
		if int(index) >= len(r.shards) {
			r.fail(fmt.Errorf("%s has more partitions than kafka.shards; the count cannot change", r.env.Names.Inbox()))
		} else if !r.leaving && r.assigned[index] == nil {
			r.assigned[index] = r.start(r.shards[index])
		}
	}
	if len(indexes) > 0 {
		r.env.Log.Info("shards assigned", "shards", slices.Sorted(slices.Values(indexes)))
	}
}

// enter needs the lock.
func (r *roster) enter() bool {
	if r.leaving {
		return false
	}
	if err := r.admit(); err != nil {
		r.fail(err)
		return false
	}
	r.joined = true
	select {
	case <-r.admitted:
	default:
		close(r.admitted)
	}
	return true
}

// onceAdmitted holds a job back until the node has been in the group.
func (r *roster) onceAdmitted(job func(context.Context)) func(context.Context) {
	return func(ctx context.Context) {
		select {
		case <-r.admitted:
			job(ctx)
		case <-ctx.Done():
		}
	}
}

func (r *roster) start(s *shard.Shard) *assignment {
	ctx, abort := context.WithCancel(context.Background())
	drain := make(chan struct{})
	a := &assignment{abort: abort, drain: sync.OnceFunc(func() { close(drain) }), done: make(chan struct{})}
	go func() {
		defer close(a.done)
		if err := s.Run(ctx, drain); err != nil && !slices.ContainsFunc(r.statuses(), isAlive) {
			r.fail(err)
		}
	}()
	return a
}

func isAlive(status shard.Status) bool { return status.Phase != shard.Halted }

func (r *roster) lose(indexes []int32) {
	r.mu.Lock()
	r.joined = false
	r.mu.Unlock()
	r.release(indexes, false)
}

// release stops shards. The group waits for it, so a planned handover leaves nothing in doubt.
func (r *roster) release(indexes []int32, planned bool) {
	var stopping []*assignment
	r.mu.Lock()
	for _, index := range indexes {
		if a := r.assigned[index]; a != nil {
			stopping = append(stopping, a)
		}
	}
	r.mu.Unlock()
	for _, a := range stopping {
		if a.drain(); !planned {
			a.abort()
		}
	}
	for _, a := range stopping {
		<-a.done
		a.abort()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.assigned, func(_ int32, a *assignment) bool { return slices.Contains(stopping, a) })
}

func (r *roster) leaveAfter(ctx context.Context) {
	<-ctx.Done()
	r.leave()
}

func (r *roster) leave() {
	r.mu.Lock()
	r.leaving = true
	all := slices.Collect(maps.Keys(r.assigned))
	r.mu.Unlock()
	r.release(all, true)
	r.member.Leave()
}

func (r *roster) confirm(ctx context.Context, index int32) error {
	r.mu.Lock()
	member := r.member
	r.mu.Unlock()
	if err := member.Confirm(ctx); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.assigned[index] == nil {
		return errNotAssigned
	}
	return nil
}

// statuses describes the assigned shards, in order.
func (r *roster) statuses() (statuses []shard.Status) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, index := range slices.Sorted(maps.Keys(r.assigned)) {
		statuses = append(statuses, r.shards[index].Status())
	}
	return statuses
}

func (r *roster) nudge() {
	for _, s := range r.shards {
		s.Nudge()
	}
}

func (r *roster) hasJoined() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.joined
}
