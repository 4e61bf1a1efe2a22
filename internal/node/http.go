package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/recourse-engine/recourse/internal/console"
)

const (
	headerTimeout = 10 * time.Second
	// readTimeout covers the body too, which net/http reads even after refusing a request.
	readTimeout     = time.Minute
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 2 * time.Second
)

// listen opens the address of a configuration key.
func listen(key, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if failure, ok := errors.AsType[*net.OpError](err); ok {
		return nil, fmt.Errorf("cannot listen on %s: %w; stop what holds the port, or set %s to another address", address, failure.Err, key)
	}
	return listener, err
}

// serveAdmin leaves the probes and /metrics open, under any host name.
func (n *Node) serveAdmin() error {
	v1, err := n.newAPI()
	if err != nil {
		return err
	}
	n.addWebhooks(v1)
	n.addAudits(v1)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(n.registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := n.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		if older := n.standingBy(); older != nil {
			fmt.Fprintln(w, "ready;", older)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	mux.Handle("/v1/", n.api.guard.API(v1))
	mux.Handle("/", n.api.guard.Site(console.Handler()))
	mux.Handle("/peer/", n.api.guard.Operators(n.shards.Handler()))
	n.serve(n.listener, shutdownTimeout, &http.Server{
		Handler: mux, ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelDebug),
	})
	return nil
}

// serve runs a server until the node stops, and then gives its requests some time to end.
func (n *Node) serve(listener net.Listener, drain time.Duration, server *http.Server) {
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			n.fail(fmt.Errorf("serving %s: %w", listener.Addr(), err))
		}
	}()
	n.onStop(func() {
		ctx, cancel := context.WithTimeout(context.Background(), drain)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	})
}
