// Package policy is the vocabulary between the pure core and the
// configuration: what a route allows, the call that the core asks for, and the
// verdict that comes back. It holds plain data and does no I/O.
package policy

import (
	"strings"
	"time"

	"github.com/recourse-engine/recourse/events"
)

// Routes resolves operations against one version of the configuration.
type Routes interface {
	// Route returns the policy for a request, or nil if the destination is not
	// configured. The path is the operation's, without its query string. The
	// result is shared and must not be changed.
	Route(destination, method, path string) *Route
	// Names lists the configured destinations in sorted order.
	Names() []string
	// Policies returns a destination's own policy and then its routes', or nil if it is not configured.
	Policies(destination string) []*Route
}

// Route is the policy in force for a request, with every default filled in.
type Route struct {
	// Name is the route's name, else its pattern; empty where no route matched.
	Name    string
	Timeout time.Duration
	Pool    Pool
	Retry   Retry
	Breaker Breaker
	// MaxHold caps how long one throttling answer holds the whole lane.
	MaxHold time.Duration
	// Limit paces attempts and LookupLimit paces lookups and refresh reads.
	// Nil means no limit.
	Limit, LookupLimit *Limit
	// KeyWindow is how long the API honours an idempotency key. Zero means
	// that requests on this route carry no key.
	KeyWindow time.Duration
	// KeyHeader is the header that carries the key.
	KeyHeader string
	// Idempotent reports whether the route declares the operation safe to
	// repeat. Nil means never.
	Idempotent func(*events.Operation) (bool, error)
	// Deduplicates says that Idempotent depends on the request. The API then
	// knows a repeat by something in it, as by a key, and only at the same origin.
	Deduplicates bool
	// Reconcile is nil where uncertain calls cannot be looked up.
	Reconcile *Reconcile
	// Unprovable names, as Verdict.Rule does, the rules that have reconcile: false.
	// A dead letter of format 1 knows only the name of its rule.
	Unprovable []string
	// Origin is the API's scheme, host and port. The engine's own destinations have none.
	Origin string
	// Provenance holds what all of the route's calls have in common. It is nil
	// without remote_id, resource and reconcile.
	Provenance *events.Provenance
	// Resource is the configured resource, else a guess from the lookup's path.
	// Events name it, and format 1 kept remote ids under it.
	Resource string
	// Refresh puts a read of the resource before every attempt.
	Refresh bool
	// Retention is how long a finished operation's identity is kept. Zero is forever.
	Retention time.Duration
	Severity  Severity
}

// KeyScope says where the route's keys are honoured; empty if it sends none.
func (r *Route) KeyScope() string {
	if r.KeyWindow == 0 {
		return ""
	}
	return KeyScope(r.Origin, r.KeyHeader)
}

// KeyScope names a header at an origin.
func KeyScope(origin, header string) string { return origin + " " + strings.ToLower(header) }

// Pool bounds a lane's calls in flight.
type Pool struct {
	// Name is empty for the lane's common pool, else the route that has its own.
	Name string
	Size int
}

// Scope says which calls a breaker or a limit counts.
type Scope string

// The scopes of breakers and limits.
const (
	ScopeLane        Scope = "lane"
	ScopeDestination Scope = "destination"
)

// Breaker configures a circuit breaker.
type Breaker struct {
	// Name is empty for the common breaker, else the route that has its own.
	Name     string
	Scope    Scope
	Failures int
	OpenFor  time.Duration
	Probes   int
}

// Limit allows Requests calls in any sliding window of Per.
type Limit struct {
	// Name is empty for the common limit, else the route or endpoint that has its own.
	Name     string
	Scope    Scope
	Requests int
	Per      time.Duration
}

// Reconcile times the lookups that settle an uncertain call.
type Reconcile struct {
	After, Every time.Duration
	AbsentChecks int
	// Unique says that the lookup finds only the operation's own effect, so no ids are kept.
	Unique bool
	// Verify has the lookup tried on records that are known to exist.
	Verify bool
	// Check names the lookup in events.Check: its origin, its route and how it is configured.
	Check string
	// Criteria says what the lookup searches by. It is nil where the lookup is Unique.
	Criteria func(Call) Criteria
	// Path is the lookup's, with {} for each expression. ListsCollection says
	// that it names the collection to which the route posts.
	Path            string
	ListsCollection bool
	// Acts says that the route changes a record rather than makes one.
	Acts bool
}

// SafeMethod reports whether HTTP defines the method as safe to repeat.
func SafeMethod(method string) bool {
	switch method {
	case "GET", "HEAD", "OPTIONS", "PUT", "DELETE":
		return true
	}
	return false
}
