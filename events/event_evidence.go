package events

import "time"

// Provenance says under which configuration a call was made, and so which lookups its remote id means something to.
type Provenance struct {
	// Route is the route's pattern, without the names of its wildcards.
	Route string `json:"route,omitempty"`
	// Resource is the kind of record that it makes, where the configuration names one.
	Resource string `json:"resource,omitempty"`
	// Base is a digest of the path in the destination's url, its versions aside.
	Base string `json:"base,omitempty"`
	// The rest are digests, and empty where the route's lookup keeps no ids. Lookup is of its request as configured,
	// Filter of its matches, Parent of what its path reads from the operation, and Class of all that it reads.
	// Operations of one class are look-alikes: the lookup cannot tell them apart.
	Lookup string `json:"lookup,omitempty"`
	Filter string `json:"filter,omitempty"`
	Parent string `json:"parent,omitempty"`
	Class  string `json:"class,omitempty"`
}

// Findings is what a lookup saw.
type Findings struct {
	IDs      []string `json:"ids"`
	Complete bool     `json:"complete"`
}

// Move gives the holder of one remote id another.
type Move struct {
	Resource string `json:"resource"`
	From     string `json:"from"`
	To       string `json:"to"`
}

// Credit is the terms on which a lookup gives an operation a record.
type Credit struct {
	// Spare holds the free ids that it showed and no earlier look-alike's had.
	Spare []string `json:"spare,omitempty"`
	// Unclear says that it also showed an ambiguous id, which may be the operation's own record.
	Unclear bool `json:"unclear,omitzero"`
	// Contested says that a rival may have made one of those.
	Contested bool `json:"contested,omitzero"`
	// Outsider says that an identical operation is in doubt that is not of the class, since it has yet to make this lookup.
	Outsider bool `json:"outsider,omitzero"`
	// Since is where its time range begins, if it has one.
	Since time.Time `json:"since,omitzero"`
}

// Lookup is one line of an operation's history of lookups.
type Lookup struct {
	// Attempt is the one whose record it looked for.
	Attempt   int       `json:"attempt"`
	StartedAt time.Time `json:"started_at"`
	EndedAt   time.Time `json:"ended_at,omitzero"`
	// Check says that the record was known to exist, and the lookup itself was on trial.
	Check bool `json:"check,omitzero"`
	// Status is the HTTP status, absent where no answer came.
	Status int `json:"status,omitzero"`
	// Matches counts the ids that it found, and IDs holds the first few.
	Matches    int      `json:"matches"`
	IDs        []string `json:"ids,omitempty"`
	Incomplete bool     `json:"incomplete,omitzero"`
	// Error says why it failed.
	Error string `json:"error,omitempty"`
	// Conclusion says in a few words what the engine made of it.
	Conclusion string `json:"conclusion,omitempty"`
}

// Check is news of a route's lookup being tried on a record that is known to exist.
type Check struct {
	// Route is the route's name, else its pattern.
	Route string `json:"route"`
	// Lookup is a digest of the origin, the route and its lookup, and Timing one of the lookup's times.
	Lookup string      `json:"lookup"`
	Timing string      `json:"timing"`
	Result CheckResult `json:"result"`
	// Cause is the likely reason for a miss.
	Cause string `json:"cause,omitempty"`
	// OtherIDs says that a miss showed ids which nobody holds, as it would if matches and remote_id read different ones.
	OtherIDs bool `json:"other_ids,omitzero"`
	// At is when the shard that ran the check came to this, and Until when one that has begun should be over.
	At    time.Time `json:"at"`
	Until time.Time `json:"until,omitzero"`
}

// CheckResult says how far a check has got.
type CheckResult string

// The results of a check.
const (
	CheckBegun  CheckResult = "begun"
	CheckPassed CheckResult = "passed"
	CheckMissed CheckResult = "missed"
	// CheckLate says that the record showed, but maybe only after the time that would have proven it absent.
	CheckLate CheckResult = "late"
	// CheckFailed says that no lookup could be made and read whole.
	CheckFailed CheckResult = "failed"
)

// Confirmation is a verified webhook's word that an operation took effect.
type Confirmation struct {
	// Identity has an ID only where IdempotencyKey does not name the operation.
	Identity
	IdempotencyKey string `json:"idempotency_key,omitempty"`
	RemoteID       string `json:"remote_id,omitempty"`
	// Source, Delivery and ReceivedAt name the webhook.
	Source     string    `json:"source"`
	Delivery   string    `json:"delivery"`
	ReceivedAt time.Time `json:"received_at"`
}

// Upgrade is a destination's configuration as format 2 found it. Format 1 did not
// store where its keys and remote ids came from, so they count as gathered under this.
type Upgrade struct {
	Origin string `json:"origin"`
	// KeyHeaders holds the idempotency header of the destination and of each route that has another.
	KeyHeaders []string `json:"key_headers,omitempty"`
	// Resources maps each name under which format 1 kept remote ids to the routes that used it.
	Resources map[string][]Provenance `json:"resources,omitempty"`
}
