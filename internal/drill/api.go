package drill

import (
	"crypto/rand"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"sync"

	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/explain"
	"github.com/recourse-engine/recourse/internal/standin"
)

// Fault is what the stand-in does to an operation's first attempt.
type Fault string

// The faults. Only AnswerLost lets the call take effect.
const (
	NetworkBlocked Fault = "network_blocked"
	Throttled      Fault = "throttled"
	Rejected       Fault = "rejected"
	Unauthorized   Fault = "unauthorized"
	ServerError    Fault = "server_error"
	AnswerLost     Fault = "answer_lost"
)

var faults = []Fault{NetworkBlocked, Throttled, Rejected, Unauthorized, ServerError, AnswerLost}

var refusals = map[Fault]int{
	Throttled: http.StatusTooManyRequests, Rejected: http.StatusBadRequest,
	Unauthorized: http.StatusUnauthorized, ServerError: http.StatusInternalServerError,
}

// result is the fault as the engine's caller sees it.
func (f Fault) result() caller.Result {
	switch f {
	case NetworkBlocked:
		return explain.Failures["refused"]
	case AnswerLost:
		return explain.Failures["reset"]
	}
	result := caller.Result{Status: refusals[f], Header: http.Header{}, Body: []byte(`{"error": {"code": "drill", "message": "The stand-in refuses."}}`)}
	if f == Throttled {
		result.Header.Set("Retry-After", "1")
	}
	return result
}

// The stand-in cannot know how the real API spells its requests and answers, so both are marked.
const (
	lookupHeader  = "X-Drill-Lookup"
	healthyHeader = "X-Drill-Healthy"
)

// api stands in for the real API, towards one operation.
type api struct {
	fault Fault
	// refreshes says that a GET is the read before an attempt.
	refreshes bool
	// reading, if not nil, decides whether a lookup finds the record that exists.
	reading *explain.LookupAnswer

	mu      sync.Mutex
	struck  bool
	applied int
}

type record struct {
	ID string `json:"id"`
	// Found is what a lookup finds.
	Found []string `json:"found"`
}

func (a *api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	a.mu.Lock()
	defer a.mu.Unlock()
	isAttempt := r.Header.Get(lookupHeader) == "" && (!a.refreshes || r.Method != http.MethodGet)
	if isAttempt && !a.struck && a.fault != NetworkBlocked {
		a.struck = true
		a.strike(w)
		return
	}
	if isAttempt {
		a.applied++
	}
	if r.Header.Get(lookupHeader) != "" && a.applied > 0 && a.reading != nil && a.reading.Result == explain.Inconclusive {
		standin.Answer(w, http.StatusInternalServerError, record{})
		return
	}
	answer := record{ID: "drill-1", Found: []string{}}
	if a.applied > 0 && (a.reading == nil || a.reading.Result == explain.Found) {
		answer.Found = append(answer.Found, answer.ID)
	}
	w.Header().Set(healthyHeader, "true")
	w.Header().Set("ETag", `"1"`)
	standin.Answer(w, http.StatusOK, answer)
}

func (a *api) strike(w http.ResponseWriter) {
	if a.fault == AnswerLost {
		a.applied++
		standin.HangUp()
	}
	result := a.fault.result()
	maps.Copy(w.Header(), result.Header)
	standin.Answer(w, result.Status, json.RawMessage(result.Body))
}

// timesApplied counts the attempts that the stand-in carried out.
func (a *api) timesApplied() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.applied
}

// issueToken is the stand-in for an OAuth2 token endpoint.
func issueToken(w http.ResponseWriter) {
	standin.Answer(w, http.StatusOK, map[string]string{"access_token": rand.Text(), "token_type": "Bearer"})
}
