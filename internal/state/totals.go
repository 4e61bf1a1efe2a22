package state

import (
	"cmp"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Stage is a pending operation's phase as people see it.
type Stage string

// The stages of a pending operation.
const (
	StageQueued      Stage = "queued"
	StageInFlight    Stage = "in_flight"
	StageWaiting     Stage = "waiting"
	StageBlocked     Stage = "blocked"
	StageReconciling Stage = "reconciling"
)

// Stages lists every stage.
var Stages = []Stage{StageQueued, StageInFlight, StageWaiting, StageBlocked, StageReconciling}

// Counts counts pending operations by stage.
type Counts map[Stage]int64

// Totals sums up one destination within a shard. Records that name no
// configured destination are counted under the empty name.
type Totals struct {
	Requests map[events.Class]int64  `json:"requests,omitempty"`
	Lookups  map[events.Class]int64  `json:"lookups,omitempty"`
	Outcomes map[events.Status]int64 `json:"outcomes,omitempty"`
	// Attempts counts ended operations by their attempts, up to MaxCountedAttempts.
	Attempts         map[int]int64 `json:"attempts,omitempty"`
	AttemptsSum      int64         `json:"attempts_sum,omitzero"`
	Pending          Counts        `json:"pending,omitempty"`
	DeadLetters      int64         `json:"dead_letters,omitzero"`
	DedupKeys        int64         `json:"dedup_keys,omitzero"`
	ExpressionErrors int64         `json:"expression_errors,omitzero"`
	ForgottenKeys    int64         `json:"forgotten_keys,omitzero"`
	// Stuck counts the operations that are so. LastStuck is the last to have had a setback, and may since have ended.
	Stuck     int64    `json:"stuck,omitzero"`
	LastStuck *Setback `json:"last_stuck,omitzero"`
}

// MaxCountedAttempts stands for itself and any higher number in Totals.Attempts.
const MaxCountedAttempts = 101

// Add adds another shard's totals.
func (t *Totals) Add(other *Totals) {
	addAll(&t.Requests, other.Requests)
	addAll(&t.Lookups, other.Lookups)
	addAll(&t.Outcomes, other.Outcomes)
	addAll(&t.Attempts, other.Attempts)
	addAll(&t.Pending, other.Pending)
	t.AttemptsSum += other.AttemptsSum
	t.DeadLetters += other.DeadLetters
	t.DedupKeys += other.DedupKeys
	t.ExpressionErrors += other.ExpressionErrors
	t.ForgottenKeys += other.ForgottenKeys
	t.Stuck += other.Stuck
	t.LastStuck = cmp.Or(t.LastStuck, other.LastStuck)
}

// Setback says why an operation's lookup settled nothing.
type Setback struct {
	events.Identity
	Problem string `json:"problem"`
}

func addAll[M ~map[K]int64, K comparable](counts *M, more M) {
	for key, n := range more {
		add(counts, key, n)
	}
}

func (v *View) editTotals(destination string) *Totals {
	return edit(v, prefixTotals+destination, zero[Totals])
}

// add changes a count, and keeps no zeros.
func add[M ~map[K]N, K comparable, N int | int64](counts *M, key K, delta N) {
	if *counts == nil {
		*counts = M{}
	}
	if (*counts)[key] += delta; (*counts)[key] == 0 {
		delete(*counts, key)
	}
}

func (v *View) restage(op *Operation) {
	if stuck := op.Stuck(); stuck != op.Indexed.Stuck {
		totals := v.editTotals(op.Destination)
		if op.Indexed.Stuck = stuck; stuck {
			totals.Stuck++
		} else if totals.Stuck--; totals.Stuck == 0 {
			totals.LastStuck = nil
		}
	}
	from, to := op.Indexed.Stage, op.Stage()
	if from == to {
		return
	}
	op.Indexed.Stage = to
	lane, totals := v.editLane(op.Identity), v.editTotals(op.Destination)
	count := func(stage Stage, delta int64) {
		if stage == "" {
			v.countAge(BacklogPending, op.Destination, op.AcceptedAt, -delta)
			return
		}
		add(&lane.Pending, stage, delta)
		add(&totals.Pending, stage, delta)
	}
	count(from, -1)
	count(to, 1)
}

// Backlog is something whose oldest member is worth knowing.
type Backlog string

// The backlogs of a destination.
const (
	BacklogPending     Backlog = "p"
	BacklogDeadLetters Backlog = "d"
)

func ageKey(backlog Backlog, destination string) string {
	return prefixAge + string(backlog) + text(destination)
}

// countAge counts by the second, which costs one write for a whole batch.
func (v *View) countAge(backlog Backlog, destination string, since time.Time, delta int64) {
	key := ageKey(backlog, destination) + number(since.Unix())
	count := edit(v, key, zero[int64])
	if *count += delta; *count == 0 {
		v.remove(key)
	}
}
