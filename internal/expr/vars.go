package expr

import (
	"net/http"
	"time"

	"cel.dev/cel-go/common/types/ref"

	"github.com/recourse-engine/recourse/events"
)

// Vars holds the values of the variables. It parses each body on first use
// and keeps the result, so one Vars should serve all the expressions of a call.
type Vars struct {
	Op *events.Operation
	// Key, if set, is op.idempotency_key: the key that is actually sent.
	Key string
	// Params is op.params: the values of the route's wildcards.
	Params    map[string]string
	Attempt   int
	StartedAt time.Time
	Response  Message
	Event     Message
	// Delivery describes the request that brought Event.
	Delivery Delivery
	Listing  Listing
	// Record is JSON.
	Record []byte

	parsed map[parsedField]ref.Val
	// readCut records that an evaluation reached for a body that is not whole.
	readCut   bool
	dropNulls bool
	// watch, if set, makes the comparisons.
	watch *watch
}

// Message is an HTTP response or a webhook delivery.
type Message struct {
	Status int
	Header http.Header
	Body   []byte
	// Cut says that Body is not whole.
	Cut bool
}

// Delivery is what the engine knows of a webhook besides its content.
type Delivery struct {
	Source, Tenant, Key string
	ReceivedAt          time.Time
}

// WithResponse returns the same values with another answer.
func (v *Vars) WithResponse(response Message) *Vars {
	other := *v
	other.parsed, other.Response = nil, response
	return &other
}

// WithoutNulls returns the same values with the null members of JSON objects left out.
func (v *Vars) WithoutNulls() *Vars {
	other := *v
	other.parsed, other.dropNulls = nil, true
	return &other
}
