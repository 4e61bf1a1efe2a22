package api

import (
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/state"
)

// Role is what a caller may do.
type Role string

// The roles of a token.
const (
	RoleRead     Role = "read"
	RoleOperator Role = "operator"
)

// Caller is who made a request.
type Caller struct {
	Name string `json:"name,omitempty" doc:"The token's name; absent where the node needs no token."`
	Role Role   `json:"role" enum:"read,operator"`
}

// Node describes the node that was asked.
type Node struct {
	NodeID       string   `json:"node_id"`
	Address      string   `json:"address" doc:"Where other nodes reach it."`
	Ready        bool     `json:"ready"`
	Problem      string   `json:"problem,omitempty" doc:"Why it is not ready."`
	Brokers      []string `json:"brokers"`
	TopicPrefix  string   `json:"topic_prefix"`
	Shards       int      `json:"shards" doc:"How many the cluster has."`
	Destinations []string `json:"destinations"`
	Caller       Caller   `json:"caller"`
}

// Cluster is every node and every shard.
type Cluster struct {
	Nodes   []Member `json:"nodes"`
	Shards  []Shard  `json:"shards"`
	Problem string   `json:"problem,omitempty" doc:"Set if Kafka could not say who the members are."`
}

// Member is a node of the cluster.
type Member struct {
	NodeID  string  `json:"node_id"`
	Address string  `json:"address"`
	Local   bool    `json:"local" doc:"This is the node that was asked."`
	Shards  []int32 `json:"shards"`
	Problem string  `json:"problem,omitempty" doc:"Set if it does not answer, or stands by."`
}

// Shard is where a shard is, and what it is doing.
type Shard struct {
	Shard   int32  `json:"shard"`
	NodeID  string `json:"node_id,omitempty"`
	Phase   string `json:"phase" enum:"unassigned,replaying,claiming,serving,halted,unknown"`
	Problem string `json:"problem,omitempty"`
}

// Overview is each destination's totals at one moment.
type Overview struct {
	At           time.Time     `json:"at"`
	Destinations []Destination `json:"destinations"`
	Coverage
}

// Destination sums up a destination. Requests and Outcomes only grow.
type Destination struct {
	Name        string                  `json:"name" doc:"Empty for records that name no configured destination."`
	Requests    map[events.Class]int64  `json:"requests" doc:"Attempts ever made, by class."`
	Outcomes    map[events.Status]int64 `json:"outcomes" doc:"Outcomes ever published, by status."`
	Pending     state.Counts            `json:"pending" doc:"Operations with no outcome yet, by state."`
	Backlog     int64                   `json:"backlog" doc:"The sum of pending."`
	DeadLetters int64                   `json:"dead_letters" doc:"Open dead letters."`
	DedupKeys   int64                   `json:"dedup_keys"`
	Lanes       map[LaneState]int       `json:"lanes" doc:"Lanes by state."`

	OldestPending    time.Time `json:"oldest_pending,omitzero"`
	OldestDeadLetter time.Time `json:"oldest_dead_letter,omitzero"`

	Stuck        int64          `json:"stuck" doc:"Operations in doubt whose lookups keep settling nothing."`
	LastStuck    *state.Setback `json:"last_stuck,omitzero" doc:"One of them, and why."`
	BlindLookups []BlindLookup  `json:"blind_lookups,omitempty"`
}

// BlindLookup is a route's lookup that keeps missing records which are known to exist. It proves no absence.
type BlindLookup struct {
	Route  string    `json:"route"`
	Misses int       `json:"misses" doc:"Checks that have missed since the last that passed."`
	Cause  string    `json:"cause" doc:"The likely cause."`
	At     time.Time `json:"at" doc:"When it was last checked."`
}
