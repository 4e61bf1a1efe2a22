package trials

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync"
	"testing"

	"github.com/recourse-engine/recourse/e2e/harness"
)

// loss is what the proxy loses of one exchange.
type loss int

const (
	nothing loss = iota
	theRequest
	theAnswer
)

// proxy loses a fifth of the requests that write and three in ten of their answers, and a tenth of the reads.
// Which ones depends only on the operation's id and the number of its request, so every run loses the same writes.
type proxy struct {
	url string

	mu     sync.Mutex
	seen   map[string]int
	writes map[loss]int
}

func newProxy(t *testing.T, to server) *proxy {
	t.Helper()
	target, err := url.Parse(to.url)
	if err != nil {
		t.Fatal(err)
	}
	forward := &httputil.ReverseProxy{
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(target) },
		Transport: &http.Transport{DisableKeepAlives: true},
		// The engine hangs up on lookups when its test ends.
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	}
	p := &proxy{seen: map[string]int{}, writes: map[loss]int{}}
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch p.choose(r) {
		case nothing:
			forward.ServeHTTP(w, r)
			return
		case theAnswer:
			forward.ServeHTTP(httptest.NewRecorder(), r)
		}
		panic(http.ErrAbortHandler)
	}))
	p.url = listener.URL
	t.Cleanup(func() {
		listener.Close()
		t.Logf("of the writes, %d requests and %d answers were lost, and %d got through", p.writes[theRequest], p.writes[theAnswer], p.writes[nothing])
		if !t.Failed() && (p.writes[theRequest] == 0 || p.writes[theAnswer] == 0) {
			t.Error("the trial was too easy")
		}
	})
	return p
}

func (p *proxy) choose(r *http.Request) loss {
	p.mu.Lock()
	defer p.mu.Unlock()
	op := r.Header.Get(harness.OpHeader)
	p.seen[op]++
	lost := nothing
	switch draw := sha256.Sum256(fmt.Append(nil, op, "#", p.seen[op]))[0] % 10; {
	case r.Method == http.MethodGet && draw == 0:
		return theRequest
	case r.Method == http.MethodGet:
		return nothing
	case draw < 2:
		lost = theRequest
	case draw < 5:
		lost = theAnswer
	}
	p.writes[lost]++
	return lost
}

// configure returns the destination "api" behind the proxy. Only its waits differ from what a user would write.
func (p *proxy) configure(token, settings string) string {
	return fmt.Sprintf(`destinations:
  api:
    url: %s
    auth: {bearer: %s}
    retry: {base: 50ms, max: 200ms}
    breaker: {open_for: 200ms}%s`, p.url, token, settings)
}
