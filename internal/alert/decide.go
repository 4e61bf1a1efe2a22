package alert

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
)

// episode is what people have been told of a subject, or have yet to be.
type episode struct {
	subject
	// ID is the same in an alert, its repeats and its all-clear.
	ID string `json:"id"`
	// Trouble is as it stood at Noted.
	Trouble trouble   `json:"trouble"`
	Noted   time.Time `json:"noted"`
	// Gone is since when no shard has shown the trouble.
	Gone time.Time `json:"gone,omitzero"`

	// Untold is the time of the oldest news that waits for a digest.
	Untold time.Time `json:"untold,omitzero"`
	// Ended marks an episode that is kept only for the next digest.
	Ended bool `json:"ended,omitzero"`
	// Recurred counts the times that it has come back since the last digest.
	Recurred int `json:"recurred,omitzero"`
}

// ledger holds the episodes that are not over and done with.
type ledger map[subject]episode

// survey is the trouble on all shards at one time.
type survey struct {
	at       time.Time
	troubles troubles
	// partial says that a shard did not answer, so absence proves nothing.
	partial bool
	// watched reports whether the configuration still has a place for a subject.
	watched func(subject) bool
}

// decision is the work on one survey.
type decision struct {
	settings *Settings
	survey
	ledger   ledger
	messages []Message
}

// decide returns the next ledger and the messages that go with it. It changes none of its inputs.
func decide(settings *Settings, before ledger, found survey) (ledger, []Message) {
	d := &decision{settings: settings, survey: found, ledger: ledger{}}
	maps.Copy(d.ledger, before)
	for _, s := range slices.SortedFunc(maps.Keys(found.troubles), subject.compare) {
		d.present(s, found.troubles[s])
	}
	for _, s := range slices.SortedFunc(maps.Keys(before), subject.compare) {
		if _, present := found.troubles[s]; !present && !found.partial && !before[s].Ended {
			d.absent(before[s])
		}
	}
	if d.digestIsDue() {
		d.sendDigest()
	}
	return d.ledger, d.messages
}

func (d *decision) present(s subject, t trouble) {
	e, known := d.ledger[s]
	e.Gone = time.Time{}
	switch {
	case !known:
		e = d.tell(episode{subject: s, ID: newID(s, d.at)}, t)
	case e.Ended:
		e.Ended = false
		e.Recurred++
		e = d.tell(e, t)
	case e.grew(t) && d.mayRepeat(e):
		e = d.tell(e, t)
	}
	d.ledger[s] = e
}

// grew is false of an audit that finds as much as before: it has only run again.
func (e episode) grew(t trouble) bool {
	return t.Count > e.Trouble.Count || !e.Kind.recurs() && t.Newest.After(e.Trouble.Newest)
}

func (d *decision) mayRepeat(e episode) bool {
	if e.Severity == policy.SeverityDigest {
		return e.Untold.IsZero()
	}
	return d.at.Sub(e.Noted) >= d.settings.RepeatAfter
}

// tell sends the episode as it stands, or keeps it for the digest.
func (d *decision) tell(e episode, t trouble) episode {
	e.Trouble, e.Noted = t, d.at
	if e.Severity == policy.SeverityDigest {
		e.Untold = state.Sooner(e.Untold, d.at)
	} else {
		d.messages = append(d.messages, d.message(e))
	}
	return e
}

func (d *decision) absent(e episode) {
	if e.Gone.IsZero() {
		e.Gone = d.at
	}
	if !e.Kind.flaps() || d.at.Sub(e.Gone) >= d.settings.ClearAfter {
		e.Ended = true
		e = d.tell(e, e.Trouble)
	}
	d.keep(e)
}

func (d *decision) keep(e episode) {
	if d.ledger[e.subject] = e; e.Ended && e.Untold.IsZero() {
		delete(d.ledger, e.subject)
	}
}

func (d *decision) digestIsDue() bool {
	var oldest time.Time
	for _, e := range d.ledger {
		oldest = state.Sooner(oldest, e.Untold)
	}
	return !oldest.IsZero() && !d.at.Before(d.settings.Digest.due(oldest))
}

// sendDigest lists the news, and with it what is still wrong.
func (d *decision) sendDigest() {
	var items []Message
	for _, s := range slices.SortedFunc(maps.Keys(d.ledger), subject.compare) {
		e := d.ledger[s]
		if e.Severity != policy.SeverityDigest {
			continue
		}
		if t, present := d.troubles[s]; present && (!d.partial || e.grew(t)) {
			e.Trouble = t
		}
		items = append(items, d.message(e))
		e.Noted, e.Untold, e.Recurred = d.at, time.Time{}, 0
		d.keep(e)
	}
	d.messages = append(d.messages, digestOf(items, d.at))
}

// newID is the same for the same subject and time, and otherwise unique.
func newID(s subject, at time.Time) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, fmt.Appendf(nil, "recourse:%s:%d", s.memoKey(), at.UnixNano())).String()
}
