package node

import (
	"fmt"
	"reflect"

	"github.com/recourse-engine/recourse/internal/config"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/shard"
)

// Reload puts a file's destinations in force. A bad file leaves the old ones,
// and calls in flight end under the configuration that they began with.
func (n *Node) Reload(path string) {
	cfg, err := config.Load(path)
	if err == nil {
		err = n.reloadAccess(cfg)
	}
	defer n.live.Reloaded(err == nil)
	if err != nil {
		n.log.Error("the configuration was not reloaded, and the old one stays in force", "error", err)
		return
	}
	if old := n.config; cfg.DataDir != old.DataDir || cfg.Listen != old.Listen || cfg.Advertise != old.Advertise || cfg.Log != old.Log || !reflect.DeepEqual(cfg.Kafka, old.Kafka) ||
		!reflect.DeepEqual(cfg.Tracing, old.Tracing) {
		n.log.Warn("changes to data_dir, listen, advertise, log, kafka and tracing take effect at the next start")
	}
	n.warn(cfg.Warnings)
	before := n.settings.Swap(n.settingsOf(cfg)).Destinations
	before.Close()
	n.alerts.Configure(cfg.Alerts, cfg.Destinations)
	n.audits.Configure(cfg.Audits, cfg.Webhooks.Sources)
	for _, s := range n.roster.Load().shards {
		s.Nudge()
	}
	n.warnOfExposed(before, cfg.Destinations)
	n.log.Info("configuration reloaded", "destinations", cfg.Destinations.Names())
}

// warnOfExposed says how many of this node's operations a reload has made unsafe to repeat.
func (n *Node) warnOfExposed(before, after policy.Routes) {
	for _, name := range after.Names() {
		total := 0
		for _, store := range n.Stores() {
			count, err := core.CountExposed(store, name, before, after)
			if total += count; err != nil {
				n.log.Warn("a shard's operations could not be counted", "destination", name, "error", err)
			}
		}
		if total > 0 {
			n.log.Warn(fmt.Sprintf("the url or the idempotency header has changed under %d operation(s) that may have applied; they are now unsafe, "+
				"and become dead letters unless a lookup at their own origin settles them; restore the setting to let them finish", total),
				"destination", name, "operations", total)
		}
	}
}

func (n *Node) warn(warnings []string) {
	for _, warning := range warnings {
		n.log.Warn(warning)
	}
}

func (n *Node) settingsOf(cfg *config.Config) *shard.Settings {
	return n.withWebhooks(cfg, &shard.Settings{Destinations: cfg.Destinations, Perform: withAlerts(cfg, n.tracer.Wrap(cfg.Destinations.Perform))})
}
