// Package webhook says what a webhook request means: which event it is a
// delivery of, and which operations that event leads to.
package webhook

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
	"github.com/recourse-engine/recourse/internal/kafka"
	"github.com/recourse-engine/recourse/internal/placement"
	"github.com/recourse-engine/recourse/internal/policy"
	"github.com/recourse-engine/recourse/internal/webhook/verify"
)

// MaxBodyBytes is the default and the ceiling of a source's MaxBody.
const MaxBodyBytes = 1 << 20

// Source is one sender of webhooks.
type Source struct {
	Name     string
	Verifier verify.Verifier
	Key      Key
	// Tenant, if set, names the tenant of a delivery whose address does not.
	Tenant *expr.Expr
	// Retention of zero is forever.
	Retention time.Duration
	MaxBody   int64
	// Handlers ends with the entries of confirms.
	Handlers []Handler
}

// Sources is the sources of one version of the configuration. It is safe for
// concurrent use. A nil *Sources has none.
type Sources struct{ byName map[string]*Source }

var _ policy.Webhooks = (*Sources)(nil)

// NewSources takes sources with different names, or none.
func NewSources(sources ...*Source) *Sources {
	s := &Sources{byName: map[string]*Source{}}
	for _, source := range sources {
		s.byName[source.Name] = source
	}
	return s
}

// Names lists the sources in sorted order.
func (s *Sources) Names() []string {
	if s == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(s.byName))
}

// Has reports whether a source is configured.
func (s *Sources) Has(name string) bool { return s != nil && s.byName[name] != nil }

// Source fails if the source is not configured.
func (s *Sources) Source(name string) (*Source, error) {
	if s.Has(name) {
		return s.byName[name], nil
	}
	return nil, fmt.Errorf("webhook source %q is not configured; add it under webhooks.sources", name)
}

// Retention implements policy.Webhooks.
func (s *Sources) Retention(source string) time.Duration {
	if !s.Has(source) {
		return 0
	}
	return s.byName[source].Retention
}

// Delivery makes a new delivery of an event that is trusted without verification.
// A key that cannot be computed is no error: it is the delivery's Problem.
func (s *Sources) Delivery(source, tenant string, header http.Header, body []byte) (*events.Delivery, error) {
	from, err := s.Source(source)
	if err != nil {
		return nil, err
	}
	d := from.unidentified(verify.Request{Tenant: tenant, Header: header, Body: body}, time.Now())
	from.Identify(d)
	return d, nil
}

// Receive verifies a request and makes a delivery of it. Its errors are verify.Verifier's.
func (s *Source) Receive(r verify.Request, now time.Time) (*events.Delivery, error) {
	d := s.unidentified(r, now)
	if s.Verifier.PerTenant() {
		// The claim only picks the secret that must then prove it. One that cannot be read picks none.
		r.Tenant, _ = s.tenantOf(d, Vars(d))
	}
	if err := s.Verifier.Verify(r, now); err != nil {
		return nil, err
	}
	s.Identify(d)
	return d, nil
}

func (s *Source) unidentified(r verify.Request, now time.Time) *events.Delivery {
	return &events.Delivery{
		ID: uuid.NewString(), Source: s.Name, Tenant: r.Tenant, ReceivedAt: now.UTC().Truncate(time.Microsecond),
		Headers: s.storedHeaders(r.Header), Body: r.Body,
		Trace: kafka.NewTrace(r.Header.Get("Traceparent"), r.Header.Get("Tracestate")),
	}
}

// Identify sets a delivery's tenant and key from its content, or else its problem.
func (s *Source) Identify(d *events.Delivery) {
	d.Key, d.Problem = "", ""
	vars := Vars(d)
	tenant, err := s.tenantOf(d, vars)
	if err == nil {
		d.Tenant, vars.Delivery.Tenant = tenant, tenant
		d.Key, err = s.Key.of(vars)
	}
	if err != nil {
		d.Problem = problem(err)
	}
}

func (s *Source) tenantOf(d *events.Delivery, vars *expr.Vars) (string, error) {
	if d.Tenant != "" || s.Tenant == nil {
		return d.Tenant, nil
	}
	tenant, err := s.Tenant.ID(vars)
	if err == nil && !ValidTenant(tenant) {
		err = errors.New("it is too long, or holds a control character")
	}
	if err != nil {
		return "", fmt.Errorf("tenant: %s: %w", s.Tenant, err)
	}
	return tenant, nil
}

// ValidTenant reports whether a name can be a delivery's tenant.
func ValidTenant(name string) bool {
	return len(name) <= events.MaxNameBytes && utf8.ValidString(name) && !strings.ContainsFunc(name, unicode.IsControl)
}

// problem bounds a message, which may quote the payload.
func problem(err error) string {
	message := err.Error()
	return strings.ToValidUTF8(message[:min(len(message), policy.MaxMessageBytes)], "")
}

// RecordKey is a delivery's key on the webhooks topic, which brings all
// deliveries of one event to one shard. It is part of the stored format.
func RecordKey(d *events.Delivery) []byte {
	if d.Key == "" {
		return framed(d.ID)
	}
	return framed(d.Source, d.Tenant, d.Key)
}

// ShardOf returns the shard that has a delivery.
func ShardOf(d *events.Delivery, shards int) int32 { return placement.OfKey(RecordKey(d), shards) }

// framed joins texts so that no other list gives the same bytes.
func framed(parts ...string) (out []byte) {
	for _, part := range parts {
		out = append(binary.AppendUvarint(out, uint64(len(part))), part...)
	}
	return out
}

// DeriveID returns a UUID that only the same texts give.
func DeriveID(parts ...string) string { return events.Identity{ID: string(framed(parts...))}.Key() }
