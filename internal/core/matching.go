package core

import (
	"cmp"
	"slices"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// Matching decides whether one of the records that a lookup shows is the
// operation's own. It counts, and needs one pass over the ids.
//
// Operations are look-alikes, of one class, if their lookups differ only in
// time. Look-alikes with the same request are identical, and may stand in for
// each other: if two are in doubt and one record shows, it does not matter which
// of them succeeds, since the other then sends the very same request. Any other
// look-alike whose record is not known is a rival, and may own one free record.
//
// These must stay true:
//
//  1. A record has at most one holder in its class. An id that the API named
//     is held for good. One that a lookup gave is only credited, and may move.
//  2. A lookup is judged once the calls that overlapped it have ended, so
//     whoever made a record that it shows is by then a holder or a rival.
//  3. An operation in doubt is credited only if there are more free records
//     than rivals. One is then left for each rival, whoever made which.
//  4. The free records that a credited operation passed over are its class's
//     spares. It may have taken the record of another, whose lookup has a
//     narrower time range and cannot show the spare. That one then takes the
//     credited record, and the holder moves to the spare.
//  5. An operation is absent only if its lookup is complete and shows no free
//     or ambiguous id, and either no id that was credited since its call or no
//     spare, with every credited look-alike's lookup complete and unambiguous too.
//
// For example, a, b and c are identical gifts, in that order, and all are in
// doubt. The first made record 9, the second record 4, the third none. Each
// looks up the records since its own call.
//
//	a sees 4, 9   Both are free. It is credited with 4, and 9 is spare.
//	b sees 4      It is credited, and there is a spare: a moves to 9, b gets 4.
//	c sees none   It is absent, and is sent again.
//
// Had c been a gift of another amount that sees both records, a and b would
// have had a rival. Then a is credited (2 records, 1 rival), but b and c each
// find 1 free record and 1 rival. Either may have made it, so both go to a person.

// seeker weighs what an operation's lookup has shown.
type seeker struct {
	m        *Machine
	op       *state.Operation
	route    *policy.Route
	criteria policy.Criteria
	class    *state.Class
	upgrade  *state.Upgrade
	// named holds the texts by which the request may name a record. It is made on first use.
	named map[string]bool

	// free holds the free ids that the lookup showed, and unseen the spares that it did not.
	free, unseen []string
	shown        map[string]bool
	// shared says that it showed an id credited since the operation's call, and movable is such an id.
	shared  bool
	movable string
	// ambiguity says why an id that it showed can count neither way.
	ambiguity string
	// outsider says that rivals passed over an identical operation in doubt which is not of the class.
	outsider bool
}

func (m *Machine) seek(op *state.Operation, route *policy.Route) *seeker {
	s := &seeker{m: m, op: op, route: route, criteria: m.criteriaOf(op, m.view.Payload(op), route)}
	s.class, s.upgrade = m.view.Class(op.Lane(), s.criteria.Class), m.view.Upgrade(op.Destination)
	s.shown = make(map[string]bool, len(op.Search.Findings.IDs))
	for _, id := range op.Search.Findings.IDs {
		s.shown[id] = true
		switch standing, why := s.standingOf(id); standing {
		case free:
			s.free = append(s.free, id)
		case credited:
			s.shared, s.movable = true, cmp.Or(s.movable, id)
		case creditedInFormat1:
			s.shared = true
		case ambiguous:
			s.ambiguity = cmp.Or(s.ambiguity, why)
		}
	}
	for _, id := range s.class.Spare {
		if s.shown[id] {
			continue
		}
		switch standing, why := s.standingOf(id); {
		case standing == free:
			s.unseen = append(s.unseen, id)
		case standing == ambiguous && s.shared:
			s.ambiguity = cmp.Or(s.ambiguity, "a look-alike may have been given its record, on a lookup that is now ambiguous too: "+why)
		}
	}
	return s
}

// records counts the free records, if the operation could have one of them.
func (s *seeker) records() int {
	if len(s.free) == 0 && s.movable == "" {
		return 0
	}
	return len(s.free) + len(s.unseen)
}

// take fills in the event that gives the operation a record, after any move
// that frees it. It leaves the lowest ids to the rivals that came before it.
func (s *seeker) take(e *events.Event, older int) {
	e.Ambiguous, e.Credit = s.records() > 1 || s.ambiguity != "" || !s.op.Search.Findings.Complete, s.credit()
	if len(s.free) > 0 {
		e.RemoteID = s.free[min(older, len(s.free)-1)]
		return
	}
	e.RemoteID = s.movable
	s.m.move(s.op, s.criteria.Provenance, s.movable, s.unseen[0])
}

func (s *seeker) credit() *events.Credit {
	known := make(map[string]bool, len(s.class.Spare))
	for _, id := range s.class.Spare {
		known[id] = true
	}
	spare := slices.DeleteFunc(slices.Clone(s.free), func(id string) bool { return known[id] })
	contested := len(spare) > 0 && (s.rivals().count > 0 || s.op.Unproven)
	return &events.Credit{Since: s.criteria.Since, Spare: spare, Contested: contested, Unclear: s.ambiguity != "", Outsider: s.outsider}
}

// vacate moves an operation that was credited with an id, which the API or a
// person has now named for another, to a spare. It returns the holding if there is none.
func (m *Machine) vacate(op *state.Operation, origin string, provenance events.Provenance, id string) *state.Holding {
	for _, h := range m.view.Holdings(op.Lane(), provenance.Parent, id) {
		if h.Credited == 0 || h.Origin != origin || h.Parent != provenance.Parent || (h.Route != provenance.Route && h.Class != provenance.Class) {
			continue
		}
		spare := m.view.Class(op.Lane(), h.Class).Spare
		if len(spare) == 0 {
			return &h
		}
		m.move(op, h.Provenance, id, spare[0])
		break
	}
	return nil
}

func (m *Machine) move(op *state.Operation, in events.Provenance, from, to string) {
	move := events.Move{Resource: m.route(op).Resource, From: from, To: to}
	m.emit(&events.Event{Type: events.RemoteIDsMoved, Identity: op.Identity, Provenance: &in, Moves: []events.Move{move}})
}

// findingsOf puts the lowest id first. Where ids count up, the oldest free
// record is the likeliest to be the operation's own, which saves moves later.
func findingsOf(verdict *policy.Verdict) *events.Findings {
	ids := append([]string{}, verdict.Matches...)
	slices.SortFunc(ids, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) })
	return &events.Findings{IDs: ids, Complete: verdict.Complete}
}
