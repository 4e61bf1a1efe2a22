package evidence

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
)

// books is an API with no keys. A POST makes a record, numbered from 1 under its path. A GET of that path
// lists the records whose fields equal its query, as {"items": […]}. It keeps e-mail addresses in lower case.
type books struct {
	*harness.API
	// lagging hides every record from the search, and down fails it.
	lagging, down atomic.Bool

	faults  faults
	records map[string][]record
}

type record struct {
	ID     int    `json:"id"`
	Email  string `json:"email,omitempty"`
	Ref    string `json:"ref,omitempty"`
	Amount int    `json:"amount"`
}

// faults says what happens to an operation's first request. Later ones succeed.
type faults map[string]fault

type fault struct {
	applies bool
	reply   harness.Reply
}

var (
	loseAnswer  = fault{applies: true, reply: harness.Drop()}
	loseRequest = fault{reply: harness.Drop()}
)

// Lookups of books, and operations for them.
const (
	allIDs  = `matches: "response.body.items.map(r, r.id)"`
	byEmail = `path: /gifts, query: {email: "{{ op.body.email }}"}, ` + allIDs
	fromAda = `{"email": "ada@example.com", "amount": 25}`
	fromBob = `{"email": "bob@example.com", "amount": 25}`
)

var giftsByEmail = routes(route("POST /gifts", byEmail))

func newBooks(t *testing.T, faults faults) *books {
	b := &books{faults: faults, records: map[string][]record{}}
	b.API = harness.NewAPI(t, func(r harness.Request) harness.Reply {
		if r.Method == http.MethodGet {
			return b.search(r.URL)
		}
		return b.create(r)
	})
	return b
}

func (b *books) create(r harness.Request) harness.Reply {
	fault, faulty := b.faults[r.Op]
	if faulty = faulty && r.Number == 1; faulty && !fault.applies {
		return fault.reply
	}
	made := record{ID: len(b.records[r.URL.Path]) + 1}
	if json.Unmarshal(r.Body, &made) != nil {
		form, _ := url.ParseQuery(string(r.Body))
		made.Amount, _ = strconv.Atoi(form.Get("amount"))
	}
	made.Email = strings.ToLower(made.Email)
	b.records[r.URL.Path] = append(b.records[r.URL.Path], made)
	if faulty {
		return fault.reply.Applied()
	}
	return answer(made).Applied()
}

func (b *books) search(u *url.URL) harness.Reply {
	listed, exists := b.records[u.Path]
	switch {
	case b.down.Load():
		return harness.Status(http.StatusInternalServerError)
	case !exists && u.Path != "/gifts":
		return harness.Status(http.StatusNotFound)
	}
	query, items := u.Query(), []record{}
	fits := func(name, value string) bool { return !query.Has(name) || query.Get(name) == value }
	for _, r := range listed {
		if fits("email", r.Email) && fits("ref", r.Ref) && !b.lagging.Load() {
			items = append(items, r)
		}
	}
	return answer(map[string][]record{"items": items})
}

func answer[T any](body T) harness.Reply {
	text, _ := json.Marshal(body)
	return harness.Status(http.StatusOK).Body(string(text))
}
