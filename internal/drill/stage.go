package drill

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/credential"
	"github.com/recourse-engine/recourse/internal/destination"
	"github.com/recourse-engine/recourse/internal/standin"
)

// stage is the stand-ins of a drill. Each run has a destination of its own, so
// that all go at once and no fault reaches another's lane, breaker or limit.
type stage struct {
	readers
	open        *standin.Server
	servers     []*standin.Server
	certificate *standin.Certificate
	caFile      string

	mu      sync.Mutex
	runs    map[string]*run
	specs   []destination.Spec
	records [][]byte
}

func newStage(dir string) (s *stage, err error) {
	s = &stage{caFile: filepath.Join(dir, "stand-in.pem"), runs: map[string]*run{}}
	if s.readers, err = newReaders(); err != nil {
		return nil, err
	}
	if s.certificate, err = standin.NewCertificate("drill"); err != nil {
		return nil, err
	}
	if err := os.WriteFile(s.caFile, s.certificate.CertPEM, 0o600); err != nil {
		return nil, err
	}
	if s.open, err = standin.Serve(http.HandlerFunc(s.serve)); err != nil {
		return nil, err
	}
	s.servers = append(s.servers, s.open)
	return s, nil
}

// serve finds the run by the path's first segment, whatever the rest is like.
func (s *stage) serve(w http.ResponseWriter, r *http.Request) {
	name, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	s.mu.Lock()
	own := s.runs[name]
	s.mu.Unlock()
	if own != nil {
		own.api.ServeHTTP(w, r)
	} else {
		issueToken(w)
	}
}

func (s *stage) close() {
	for _, server := range s.servers {
		server.Close()
	}
}

// add prepares a subject's run through one fault. All runs are added before the engine starts.
func (s *stage) add(subject *subject, fault Fault) (*run, error) {
	name := fmt.Sprint("drill-", len(s.runs))
	r := &run{Result: Result{Fault: fault}, api: &api{
		fault: fault, refreshes: subject.route.Refresh && subject.op.Method != http.MethodGet, reading: subject.reading,
	}}
	server := s.open
	if fault == NetworkBlocked {
		var err error
		if server, err = standin.ServeTLS(r.api, &tls.Config{Certificates: []tls.Certificate{s.certificate.Pair}}, 1); err != nil {
			return nil, err
		}
		s.servers = append(s.servers, server)
	}
	address, err := url.Parse(server.URL + "/" + name)
	if err != nil {
		return nil, err
	}
	spec := s.rehearse(subject, name, address)
	if fault == NetworkBlocked {
		spec.TLS.CAFile = s.caFile
	}
	if subject.spec.Auth.OAuth2 != nil {
		madeUp := credential.Secret{Value: "made-up-for-the-drill"}
		spec.Auth.OAuth2 = &credential.OAuth2{TokenURL: s.open.URL + "/token", ClientID: madeUp, ClientSecret: madeUp}
	}
	op := timeless(subject.op)
	op.Destination = name
	record, err := events.EncodeOperation(op)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runs[name], s.specs, s.records = r, append(s.specs, spec), append(s.records, record)
	return r, nil
}

// timeless drops a sample's times, which were meant for another day.
func timeless(sample *events.Operation) *events.Operation {
	op := *sample
	op.NotBefore, op.Deadline = time.Time{}, time.Time{}
	return &op
}
