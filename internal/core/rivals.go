package core

import (
	"cmp"
	"fmt"
	"time"

	"github.com/recourse-engine/recourse/internal/state"
)

// rivalry is the rivals of an operation in doubt.
type rivalry struct {
	// older counts those that were over before its own call began.
	count, older int
	// first is the one to tell a person of, and pending one that may soon be no rival.
	first, pending *state.Rival
}

func (s *seeker) rivals() (r rivalry) {
	since, reconcile := s.criteria.Since, s.route.Reconcile
	if s.class.Credited > 0 && s.class.Since.Before(since) {
		since = s.class.Since
	}
	if s.op.Doubt.Counted {
		since = time.Time{}
	}
	// The margin that the lookup allows the API's clock is allowed in the other direction too.
	margin := min(max(s.op.Doubt.StartedAt.Sub(s.criteria.Since), time.Second), time.Minute) + reconcile.After
	for rival := range s.m.view.Rivals(s.op.Lane(), &s.criteria) {
		lastRecord := rival.Until.Add(margin)
		if rival.Kind != state.RivalSucceeded {
			lastRecord = lastRecord.Add(s.route.Timeout)
		}
		if (lastRecord.Before(since) && rival.Kind != state.RivalOwed) || !s.isRival(rival) {
			continue
		}
		if r.count, r.first = r.count+1, earlier(r.first, rival); rival.Until.Before(s.op.Doubt.StartedAt) {
			r.older++
		}
		settledAt := rival.Until.Add(reconcile.After + time.Duration(reconcile.AbsentChecks)*reconcile.Every)
		if rival.Kind == state.RivalOwed || rival.Check == reconcile.Check || (rival.Kind == state.RivalSearching && settledAt.After(s.m.now)) {
			r.pending = earlier(r.pending, rival)
		}
	}
	return r
}

// mayHaveOtherID reports whether remote_id and matches may read different ids, so that a success's record would show as a free one.
func (s *seeker) mayHaveOtherID(r *state.Rival) bool {
	if s.shown == nil || s.shown[r.RemoteID] || !s.route.Reconcile.Verify {
		return false
	}
	check := s.m.view.Check(s.op.Destination, r.Check)
	return check.OtherIDs || (r.Check == s.route.Reconcile.Check && !check.Passed && check.Misses == 0 && check.Until.After(s.m.now))
}

// earlier chooses the same whatever the order in which rivals come.
func earlier(a, b *state.Rival) *state.Rival {
	if a == nil || cmp.Or(b.Until.Compare(a.Until), cmp.Compare(b.ID, a.ID), cmp.Compare(b.Kind, a.Kind)) < 0 {
		return b
	}
	return a
}

func (s *seeker) isRival(r *state.Rival) bool {
	identical := r.Fingerprint == s.op.CurrentFingerprint()
	inDoubt := r.Kind == state.RivalSearching || r.Kind == state.RivalDeadLetter
	switch {
	case r.Origin != s.route.Origin || (r.ID == s.op.ID && r.Kind <= state.RivalDeadLetter):
		return false
	case r.RemoteID != "" && !s.mayHaveOtherID(r):
		return false
	// Whichever of its own calls made a record, the request has taken effect.
	case r.ID == s.op.ID && r.Kind == state.RivalForced && identical && !r.Until.Before(s.op.AcceptedAt):
		return false
	// A call that may have applied without making a record can stand in for no other.
	case inDoubt && identical && !r.Unprovable && !s.op.Doubt.Unprovable:
		s.outsider = s.outsider || r.Class != s.criteria.Class
		return false
	case r.Class == s.criteria.Class || identical:
		return true
	case r.Path == "":
		return false
	}
	theirs := s.m.Routes.Route(s.op.Destination, r.Method, r.Path)
	return theirs.Resource == s.route.Resource && (theirs.Reconcile == nil || theirs.Reconcile.Acts == s.route.Reconcile.Acts)
}

// describeRival says why its record is not known.
func describeRival(r *state.Rival) string {
	const inDoubt = "is in doubt too, and is not the same request"
	why := map[state.RivalKind]string{
		state.RivalSearching:  inDoubt,
		state.RivalDeadLetter: inDoubt,
		state.RivalOwed:       "has yet to learn its own remote id",
		state.RivalSucceeded:  "succeeded without a remote id",
		state.RivalResolved:   "was resolved or confirmed without a remote id",
		state.RivalForced:     "was replayed by force",
		state.RivalDropped:    "was discarded or cancelled in doubt",
	}[r.Kind]
	if r.RemoteID != "" {
		why = fmt.Sprintf("was answered with id %q, which no lookup has shown; see that remote_id and matches read the same id", r.RemoteID)
	}
	return fmt.Sprintf("operation %q, which looks the same to the lookup and %s", r.ID, why)
}
