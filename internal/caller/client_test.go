package caller

import (
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestRequestLooksOrdinary(t *testing.T) {
	eachShape(t, func(t *testing.T, p protocol, request Request) {
		a := startAPI(t, p, func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			_, _ = fmt.Fprintln(w, r.ProtoMajor, r.Method, r.UserAgent(), r.Header.Get("Content-Length"), r.TransferEncoding, string(body))
		})
		length := strconv.Itoa(len(request.Body))
		if request.Method == "GET" {
			length = ""
		}
		want := fmt.Sprintln(1, request.Method, "recourse", length, "[]", string(request.Body))
		if got := string(a.mustSucceed(t, request).Body); got != want {
			t.Errorf("the API saw %q, want %q", got, want)
		}
	})
}

func TestRedirectIsReturnedNotFollowed(t *testing.T) {
	for _, location := range []string{"/elsewhere", "/%zz"} {
		a := startRaw(t, "HTTP/1.1 307 Moved\r\nLocation: "+location+"\r\nContent-Length: 0\r\n\r\n")
		if result := a.do(t, "/", shapes["PUT"]); result.Status != http.StatusTemporaryRedirect || a.requests.Load() != 1 {
			t.Errorf("got %+v after %d requests", result, a.requests.Load())
		}
	}
}

func TestBodyIsBoundedAfterDecompression(t *testing.T) {
	for size, truncated := range map[int]bool{MaxBody: false, 4 * MaxBody: true} {
		a := startAPI(t, plain, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			packed := gzip.NewWriter(w)
			_, _ = packed.Write(make([]byte, size))
			_ = packed.Close()
		})
		for _, header := range []http.Header{nil, {"Accept-Encoding": {"gzip"}}} {
			result := a.do(t, "/", Request{Method: "GET", Header: header})
			if len(result.Body) != MaxBody || result.Truncated != truncated || result.Err != nil {
				t.Errorf("%d bytes, %v: got %d bytes, truncated %v, %v", size, header, len(result.Body), result.Truncated, result.Err)
			}
		}
	}
}

func TestBrokenAnswers(t *testing.T) {
	for answer, status := range map[string]int{
		"HTTP/1.1 201 Created\r\nContent-Length: 10\r\n\r\nhalf":                    201,
		"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\n\r\nnot gzip at all":          200,
		"HTTP/1.1 200 OK\r\nA: " + strings.Repeat("a", maxHeaderBytes) + "\r\n\r\n": 0,
		"HTTP/1.1 000 None\r\n\r\n":                                                 0,
		"POST /?key=s3cret HTTP/1.1\r\n\r\n":                                        0,
		"HTTP/1.1 200 OK\r\nContent-Length s3cret\r\n\r\n":                          0,
		"HTTP/1.1 200 OK\r\nContent-Length: s3cret\r\n\r\n":                         0,
		"": 0,
	} {
		result := startRaw(t, answer).do(t, "/?key=s3cret", Request{Method: "POST"})
		if result.Status != status || result.Err == nil || result.Unsent || result.Truncated != (status != 0) {
			t.Errorf("%.50q: got %+v", answer, result)
		} else if strings.Contains(result.Err.Error(), "s3cret") {
			t.Errorf("%.50q: the error holds the secret: %v", answer, result.Err)
		}
	}
}

func TestAnswerToAnUnreadBodyIsKept(t *testing.T) {
	a := startRaw(t, "HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n")
	if result := a.do(t, "/", Request{Method: "POST", Body: make([]byte, 8<<20)}); result.Status != http.StatusRequestEntityTooLarge {
		t.Errorf("got %+v", result)
	}
}

func TestDeadlineEndsABodyThatStalls(t *testing.T) {
	eachProtocol(t, func(t *testing.T, p protocol) {
		a := startAPI(t, p, func(w http.ResponseWriter, r *http.Request) {
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		})
		// A slow machine may need longer to get as far as the status line.
		for timeout := 50 * time.Millisecond; timeout < patience; timeout *= 2 {
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			result := a.client.Do(ctx, Request{Method: "GET", URL: mustURL(t, a.URL), Safe: true})
			cancel()
			if result.Status == http.StatusOK && result.Truncated && errors.Is(result.Err, context.DeadlineExceeded) {
				return
			}
		}
		t.Error("the status line was never kept")
	})
}

func TestCallsGoThroughTheProxy(t *testing.T) {
	proxy := startAPI(t, plain, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != "Basic YW5uOnBhc3M=" {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		if r.Method != http.MethodConnect {
			_, _ = io.WriteString(w, "ok")
			return
		}
		far, err := net.Dial("tcp", r.Host)
		if err != nil {
			return
		}
		near, _, _ := http.NewResponseController(w).Hijack()
		_, _ = io.WriteString(near, "HTTP/1.1 200 OK\r\n\r\n")
		go func() { _, _ = io.Copy(far, near); _ = far.Close() }()
		_, _ = io.Copy(near, far)
		_ = near.Close()
	})
	eachShape(t, func(t *testing.T, p protocol, request Request) {
		a := startAPI(t, p, answerOK)
		via := mustURL(t, proxy.URL)
		a.client.proxy = http.ProxyURL(via)
		if result := a.do(t, "/", request); p != plain && (!result.Unsent || !strings.Contains(result.Err.Error(), "407")) {
			t.Errorf("without the proxy's password, got %+v", result)
		}
		via.User = url.UserPassword("ann", "pass")
		before := proxy.requests.Load()
		if result := a.mustSucceed(t, request); string(result.Body) != "ok" || proxy.requests.Load() != before+1 {
			t.Errorf("got %+v, and the proxy saw %d requests", result, proxy.requests.Load()-before)
		}
	})
}

func TestCallsGoThroughASOCKSProxy(t *testing.T) {
	eachProtocol(t, func(t *testing.T, p protocol) {
		a := startAPI(t, p, answerOK)
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		check(t, err)
		defer listener.Close()
		asked := make(chan string, 1)
		go func() {
			near, _ := listener.Accept()
			var greeting, request = make([]byte, 3), make([]byte, 10)
			_, _ = io.ReadFull(near, greeting)
			_, _ = near.Write([]byte{5, 0})
			_, _ = io.ReadFull(near, request)
			_, _ = near.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
			asked <- fmt.Sprintf("%s:%d", net.IP(request[4:8]), int(request[8])<<8|int(request[9]))
			far, _ := net.Dial("tcp", a.Listener.Addr().String())
			go func() { _, _ = io.Copy(far, near); _ = far.Close() }()
			_, _ = io.Copy(near, far)
			_ = near.Close()
		}()
		a.client.proxy = http.ProxyURL(&url.URL{Scheme: "socks5", Host: listener.Addr().String()})
		if a.mustSucceed(t, shapes["unsafe POST"]); <-asked != a.Listener.Addr().String() {
			t.Error("the proxy was asked for another address")
		}
	})
}

func TestInterimAnswersArePassedOver(t *testing.T) {
	a := startRaw(t, "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 201 Created\r\n\r\nto the end")
	if result := a.do(t, "/", shapes["PUT"]); result.Status != http.StatusCreated || string(result.Body) != "to the end" || result.Err != nil {
		t.Errorf("got %+v", result)
	}
}

func TestAnswersWithNoBodyKeepTheirConnection(t *testing.T) {
	a := startAPI(t, plain, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "5") })
	for range 2 {
		a.mustSucceed(t, Request{Method: "HEAD", Safe: true})
	}
	if a.connections.Load() != 1 {
		t.Errorf("%d connections", a.connections.Load())
	}
}

func TestAHeaderThatHTTPCannotCarryIsNotSent(t *testing.T) {
	a := startAPI(t, plain, answerOK)
	for _, header := range []http.Header{{"X-Key": {"s3cret\r\nX-Other: 1"}}, {"X Key": {"s3cret"}}} {
		result := a.do(t, "/", Request{Method: "GET", Header: header})
		if !result.Unsent || a.requests.Load() != 0 || strings.Contains(result.Err.Error(), "s3cret") {
			t.Errorf("%q: got %+v", header, result)
		}
	}
}

func identityFiles(t *testing.T) TLS {
	dir := t.TempDir()
	return TLS{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
}

func TestRefusedClientCertificateIsUnsent(t *testing.T) {
	trusted := x509.NewCertPool()
	trusted.AddCert(writeIdentity(t, identityFiles(t), "client"))
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		a := startAPI(t, http2, answerOK, func(s *httptest.Server) {
			s.TLS.ClientAuth, s.TLS.ClientCAs, s.TLS.MaxVersion = tls.RequireAndVerifyClientCert, trusted, version
		})
		stranger := identityFiles(t)
		stranger.CAFile = a.client.files.CAFile
		writeIdentity(t, stranger, "client")
		for _, a.client = range []*Client{a.client, newClient(t, stranger)} {
			for _, size := range []int{0, 1 << 20} {
				result := a.do(t, "/", Request{Method: "POST", Body: make([]byte, size)})
				if !result.Unsent || a.requests.Load() != 0 {
					t.Errorf("%s, %d bytes: got %+v", tls.VersionName(version), size, result)
				}
			}
		}
	}
}

func TestClientCertificateIsReadAgain(t *testing.T) {
	for _, safe := range []bool{true, false} {
		a := startAPI(t, http2, func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.WriteString(w, r.TLS.PeerCertificates[0].Subject.CommonName)
		}, func(s *httptest.Server) { s.TLS.ClientAuth = tls.RequireAnyClientCert })
		files := identityFiles(t)
		files.CAFile = a.client.files.CAFile
		writeIdentity(t, files, "first")
		a.client = newClient(t, files)
		expect := func(want string) {
			t.Helper()
			a.client.checkedAt = a.client.checkedAt.Add(-recheckEvery)
			if got := string(a.mustSucceed(t, Request{Method: "GET", Safe: safe}).Body); got != want {
				t.Errorf("the API saw %q, want %q", got, want)
			}
		}
		expect("first")
		check(t, os.WriteFile(files.KeyFile, nil, 0o600))
		expect("first")
		writeIdentity(t, files, "second")
		expect("second")
	}
}

func TestNewNamesTheBadFile(t *testing.T) {
	good := identityFiles(t)
	writeIdentity(t, good, "client")
	for files, want := range map[TLS]string{
		{CAFile: good.CertFile + ".missing"}:             "cert.pem.missing",
		{CAFile: good.KeyFile}:                           "holds no certificate",
		{CertFile: good.CertFile}:                        "needs both",
		{CertFile: good.KeyFile, KeyFile: good.CertFile}: "must be a certificate",
	} {
		if _, err := New(files); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", files, err, want)
		}
	}
}
