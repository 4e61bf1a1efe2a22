package policy

import (
	"cmp"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Kind says what a call is for.
type Kind string

// The kinds of call. Each is at most one request on the wire.
const (
	// KindAttempt carries out the operation.
	KindAttempt Kind = "attempt"
	// KindLookup searches for the record that an uncertain attempt may have made.
	KindLookup Kind = "lookup"
	// KindRefresh reads the resource that the next attempt will write.
	KindRefresh Kind = "refresh"
)

// Call is a request that the core has logged and wants made.
type Call struct {
	Kind      Kind
	Operation *events.Operation
	// Attempt and StartedAt are this attempt's or, in a lookup, the uncertain one's.
	Attempt   int
	StartedAt time.Time
	// Key is the same on every attempt. It is sent as the idempotency key if
	// SendKey is set, and is the id of a signed webhook.
	Key     string
	SendKey bool
	// Safe selects the column of the class table.
	Safe bool
	// MayHaveApplied says that an earlier attempt may have taken effect.
	MayHaveApplied bool
	// Fresh replaces the body of an attempt on a refresh route.
	Fresh   *Fresh
	Timeout time.Duration
	Trace   events.Trace
	// Params holds the values of the route's wildcards. Whoever makes the call fills it in.
	Params map[string]string
	// Scope is the CallScope of the route under which the call was logged, if it matters.
	Scope string
	// Errand marks a read whose whole answer is wanted, in Verdict.Answer.
	Errand bool
}

// CallScope names what the log takes for granted of a call: where an attempt and its key go, or which lookup is made.
func (r *Route) CallScope(kind Kind) string {
	if kind == KindLookup && r.Reconcile != nil {
		return r.Reconcile.Check
	}
	return cmp.Or(r.KeyScope(), r.Origin)
}

// Fresh is a resource as just read, with the operation's body merged into it.
type Fresh struct {
	Body []byte
	ETag string
}

// Verdict is what a call came to. Everything in it is bounded in size and
// free of secrets, except Credential.
type Verdict struct {
	Class events.Class
	// Rule names the rule or the row of the default table that gave Class.
	Rule string
	// Unsent is proof that no byte of the request left.
	Unsent bool
	// MayHaveApplied is about this call alone, and always false for a read.
	MayHaveApplied bool
	// Unprovable says that it may have applied without making a record, so no absence clears it.
	Unprovable bool
	// StillRunning says that the API may not be done with it: it timed out, here or at a gateway.
	StillRunning bool
	// NoRecord marks a success that made no record, such as an expected 404 or 409.
	NoRecord bool
	// Final marks a permanent refusal that is no work for an operator.
	Final bool

	// Wait, if positive, replaces the backoff. A throttled verdict always has one.
	Wait time.Duration
	// MaxAttempts, if positive, is the rule's own budget.
	MaxAttempts int
	// QuotaReset, if positive, says that the API's quota is used up for this long.
	QuotaReset time.Duration

	Response *events.Response
	Error    *events.Failure
	// RemoteID is the id that a successful attempt's answer gave.
	RemoteID string
	// ExpressionError describes an expression that failed at run time.
	ExpressionError string

	// Credential is a digest of the credential used. It must be keyed with a
	// secret before it is stored.
	Credential string
	// NoCredential says that the call was not tried for want of a credential.
	NoCredential bool
	// Renewed says that the refused credential has been dropped for a new one,
	// so the call is worth repeating before the lane is paused.
	Renewed bool

	// Matches and Complete are a successful lookup's findings.
	Matches  []string
	Complete bool
	// Fresh is a successful refresh's result.
	Fresh *Fresh
	// Answer is an errand's. It is neither bounded nor scrubbed, and never stored.
	Answer *Answer
}

// Answer is a response as it came.
type Answer struct {
	Status    int
	Header    map[string][]string
	Body      []byte
	Truncated bool
}

// Bounds on a Verdict, which keep every record within its topic's size.
const (
	// MaxSuccessBody and MaxFailureBody bound the response body that is stored.
	MaxSuccessBody = 256 << 10
	MaxFailureBody = 32 << 10
	// MaxFreshBody bounds Fresh.Body.
	MaxFreshBody = 1 << 20
	// MaxMatches bounds Matches. A lookup that finds more is not complete.
	MaxMatches = 1000
	// MaxIDBytes bounds remote ids, request ids, error codes and rule names.
	MaxIDBytes = 255
	// MaxMessageBytes bounds each error message.
	MaxMessageBytes = 1 << 10
	// MaxErrorFields bounds the per-field messages of an error, all fields together.
	MaxErrorFields = 32
)
