package render

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/client"
	"github.com/recourse-engine/recourse/internal/cli/screen"
	"github.com/recourse-engine/recourse/internal/shard"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/words"
)

// maxStatusLanes keeps the status to one screen.
const maxStatusLanes = 25

// Lanes lists lanes.
var Lanes = List[api.Lane]{
	"lane",
	[]string{"DESTINATION", "TENANT", "STATE", "BACKLOG", "IN FLIGHT", "WHY"},
	func(lane *api.Lane) []string {
		return []string{lane.Destination, lane.Tenant, string(lane.State), countCell(lane.Backlog), countCell(lane.Pending[state.StageInFlight]), lane.Why}
	},
}

// Status writes the nodes, the totals, and all the lanes or the first screenful.
func Status(out screen.Screen, status *client.Status, all bool) error {
	err := cmp.Or(printCluster(out, &status.Cluster), printDestinations(out, status.Destinations), printAttention(out, status.Destinations))
	if err != nil || len(status.Lanes) == 0 {
		return err
	}
	shown := status.Lanes
	if !all {
		shown = shown[:min(len(shown), maxStatusLanes)]
	}
	out.Gap()
	if err := Lanes.Print(out, false, 0, Slice(shown, api.Coverage{})); err != nil || len(shown) == len(status.Lanes) {
		return err
	}
	return out.Lines(fmt.Sprintf("and %d more; --all shows them", len(status.Lanes)-len(shown)))
}

func printCluster(out screen.Screen, members *api.Cluster) error {
	troubled := slices.DeleteFunc(slices.Clone(members.Shards), func(s api.Shard) bool { return s.Phase == string(shard.Serving) })
	err := out.Lines(fmt.Sprintf("%s, %d of %s serving",
		words.Count(len(members.Nodes), "node"), len(members.Shards)-len(troubled), words.Count(len(members.Shards), "shard")))
	if members.Problem != "" {
		err = out.Lines("Kafka cannot say who the members are: " + members.Problem)
	}
	if len(members.Nodes) > 1 {
		out.Gap()
		t := out.Table("NODE", "ADDRESS", "SHARDS", "PROBLEM")
		for _, m := range members.Nodes {
			t.Row(m.NodeID, m.Address, countCell(len(m.Shards)), m.Problem)
		}
		err = t.Flush()
	}
	if len(troubled) > 0 {
		out.Gap()
		t := out.Table("SHARD", "NODE", "PHASE", "PROBLEM")
		for _, s := range troubled {
			t.Row(countCell(s.Shard), s.NodeID, s.Phase, s.Problem)
		}
		err = t.Flush()
	}
	return err
}

func printDestinations(out screen.Screen, destinations []api.Destination) error {
	out.Gap()
	t := out.Table("DESTINATION", "SUCCEEDED", "BACKLOG", "OLDEST PENDING", "DEAD LETTERS", "OLDEST DEAD LETTER")
	for _, d := range destinations {
		t.Row(cmp.Or(d.Name, "(unknown)"), countCell(d.Outcomes[events.StatusSucceeded]),
			countCell(d.Backlog), words.Time(d.OldestPending), countCell(d.DeadLetters), words.Time(d.OldestDeadLetter))
	}
	return t.Flush()
}

func printAttention(out screen.Screen, destinations []api.Destination) error {
	var lines []string
	for _, d := range destinations {
		for _, blind := range d.BlindLookups {
			lines = append(lines,
				fmt.Sprintf("  %s: the lookup of %s is blind: %d checks missed a record that exists, so it proves no absence", d.Name, blind.Route, blind.Misses),
				"    likely cause: "+blind.Cause)
		}
		if d.Stuck > 0 {
			lines = append(lines, fmt.Sprintf("  %s: %s stuck on lookups that settle nothing", d.Name, words.Count(int(d.Stuck), "operation")))
		}
		if example := d.LastStuck; example != nil {
			lines = append(lines, fmt.Sprintf("    such as %s%s: %s", words.Value(example.ID), words.Aside(example.Tenant), example.Problem))
		}
	}
	if len(lines) == 0 {
		return nil
	}
	return out.Lines(append([]string{"", "Needs attention:"}, lines...)...)
}
