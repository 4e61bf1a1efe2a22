package node

import (
	"context"

	"github.com/recourse-engine/recourse/internal/cluster"
)

// excluded is told each time that the shards' group refuses the node's protocol, and reports whether it knows why.
func (n *Node) excluded() bool {
	older, err := n.directory.Standby(context.Background())
	if err != nil {
		n.fail(err)
	}
	if was := n.standby.Swap(&older); len(older) > 0 && (was == nil || len(*was) == 0 || was.String() != older.String()) {
		n.log.Warn(older.String())
	}
	return err != nil || len(older) > 0
}

// admit comes before anything is stored in this release's format. Until then the node can be rolled back.
func (n *Node) admit() error {
	if n.standingBy() != nil {
		n.log.Info("the last older node has left, and this one takes up its work")
	}
	n.standby.Store(nil)
	return n.dir.Upgrade()
}

// standingBy returns the older nodes that this one waits for, or nil.
func (n *Node) standingBy() cluster.Standby {
	if older := n.standby.Load(); older != nil {
		return *older
	}
	return nil
}
