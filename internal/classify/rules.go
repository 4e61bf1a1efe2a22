package classify

import (
	"slices"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/policy"
)

// Classifier says how the answers on one route are read. Its zero value
// applies the default table.
type Classifier struct {
	// Rules are tried in order, before the table.
	Rules   []Rule
	Reading Reading
	// RemoteID (expr.Text) gives the id of the record that an attempt made.
	RemoteID *expr.Expr
	// Lookup must be set to classify a lookup.
	Lookup *Lookup
	// Refresh makes 409 and 412 transient where no rule says otherwise.
	Refresh bool
}

// Rule overrides the default table for the answers that it matches.
type Rule struct {
	// Name goes in the verdict: the user's name for the rule, else its place, such as rules[2].
	Name string
	// When (expr.Bool) is required.
	When *expr.Expr
	// Class, if empty, leaves the table's class.
	Class events.Class
	// Wait, if positive, or else WaitFrom (expr.Wait) replaces the backoff.
	Wait     time.Duration
	WaitFrom *expr.Expr
	// MaxAttempts, if positive, replaces the route's budget.
	MaxAttempts int
	// Applied, if set, says whether the call may have taken effect.
	Applied *bool
	// Final marks a permanent refusal that is no work for an operator.
	Final bool
	// Unprovable says that the call may have applied without making a record that a lookup could find.
	Unprovable bool
	// EveryCall marks a rule that the user wrote for the whole destination, and so for its lookups too.
	EveryCall bool
}

// UnprovableRules names, as verdicts do, the rules whose doubt no absence clears.
func UnprovableRules(rules []Rule) []string {
	var names []string
	for _, rule := range rules {
		if name := clip(rule.Name, policy.MaxIDBytes); rule.Unprovable && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// Reading says where an API puts things. What is left out is looked for in
// the usual places.
type Reading struct {
	// JSON says that the API always answers in JSON, so that a 2xx with another body is not its answer.
	JSON bool
	// ErrorCode, ErrorMessage and RequestID are expr.Text; ErrorFields is expr.Map.
	ErrorCode, ErrorMessage, ErrorFields, RequestID *expr.Expr
	// ResetHeader and RemainingHeader name the API's rate-limit headers.
	ResetHeader, RemainingHeader string
	ResetUnit                    Unit
}

// Unit is what the number in a reset header counts.
type Unit string

// The units of a reset header. A date is understood whatever the unit.
const (
	// UnitAuto tells seconds, epoch seconds and epoch milliseconds apart by their size.
	UnitAuto              Unit = ""
	UnitSeconds           Unit = "seconds"
	UnitMilliseconds      Unit = "milliseconds"
	UnitEpochSeconds      Unit = "epoch_seconds"
	UnitEpochMilliseconds Unit = "epoch_milliseconds"
)

// Lookup says how a lookup's answer is read.
type Lookup struct {
	// Matches (expr.List or, with Unique, expr.Found) is required.
	Matches *expr.Expr
	// Unique says that any match is the operation's own, so a match need have no id.
	Unique bool
	// Complete (expr.Bool), if nil, is true.
	Complete *expr.Expr
	// NoMatchStatuses, such as 404, mean that the lookup worked and found nothing.
	NoMatchStatuses []int
}
