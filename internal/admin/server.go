// Package admin serves the API under /v1. Its types are in package api. It reads
// every shard's views, and changes nothing except by a command to a shard.
package admin

import (
	"context"
	"mime"
	"net/http"
	"net/url"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/admin/api"
	"github.com/recourse-engine/recourse/internal/admin/redact"
	"github.com/recourse-engine/recourse/internal/cluster"
	"github.com/recourse-engine/recourse/internal/core"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/state"
	"github.com/recourse-engine/recourse/internal/webhook"
)

// Shards reaches every shard. It is a *cluster.Cluster, except in tests.
type Shards interface {
	Count() int
	Store(ctx context.Context, shard int32) state.Store
	Do(ctx context.Context, shard int32, command core.Command) (*state.Receipt, error)
	Members(ctx context.Context) ([]cluster.Member, error)
}

// Backend is what the API needs of its node.
type Backend struct {
	Shards Shards
	Node   func() api.Node
	// Routes and Redactor return the configuration in force.
	Routes   func() policy.Routes
	Redactor func() *redact.Redactor
	// Lookup renders a lookup's request. Secrets returns what must not show in it.
	Lookup  func(policy.Call) (*events.Operation, error)
	Secrets func() []string
	// Produce appends a record to the operations topic.
	Produce func(ctx context.Context, key string, record []byte, trace events.Trace) (events.Source, error)
}

// Server is the API. It checks no token: put an access.Guard before it.
type Server struct {
	Backend
	mux     *http.ServeMux
	huma    huma.API
	letters *letterIndex
	// webhookSources is set by AddWebhooks.
	webhookSources func() *webhook.Sources
}

// New returns the API with its own routes. Add others before it serves.
func New(backend Backend) *Server {
	s := &Server{Backend: backend, mux: http.NewServeMux(), letters: newLetterIndex(backend.Shards.Count())}
	s.huma = humago.New(s.mux, humaConfig())
	s.statusRoutes()
	s.laneRoutes()
	s.operationRoutes()
	s.submitRoute()
	s.letterRoutes()
	s.actionRoutes()
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if problem := s.screen(w.Header(), r); problem != nil {
		problem.Write(w)
		return
	}
	s.mux.ServeHTTP(w, r)
}

// screen refuses what would otherwise get a plain-text error, or be misread.
func (s *Server) screen(header http.Header, r *http.Request) *api.Problem {
	if !s.serves(r, r.Method) {
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			if s.serves(r, method) {
				header.Add("Allow", method)
			}
		}
		if allowed := header.Get("Allow"); allowed != "" {
			return api.Problemf(api.Invalid, "this route does not take %s; use %s", r.Method, allowed).WithStatus(http.StatusMethodNotAllowed)
		}
		return api.Problemf(api.NotFound, "there is no such route; /v1/openapi.json lists them")
	}
	// A filter that is dropped would select more than was meant.
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return api.Problemf(api.Invalid, "the query string cannot be read (%v); percent-encode its values", err)
	}
	for name, values := range query {
		if len(values) > 1 {
			return api.Problemf(api.Invalid, "the parameter %q is given %d times; give it once, and ask again for another value", name, len(values))
		}
	}
	// No web page can send this type to another site without that site's consent.
	if mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); r.Method == http.MethodPost && mediaType != jsonType {
		return api.Problemf(api.Invalid, "the request is not marked as JSON; send the header Content-Type: %s", jsonType).
			WithStatus(http.StatusUnsupportedMediaType)
	}
	return nil
}

func (s *Server) serves(r *http.Request, method string) bool {
	_, pattern := s.mux.Handler(&http.Request{Method: method, Host: r.Host, URL: r.URL})
	return pattern != ""
}
