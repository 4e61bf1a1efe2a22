package caller

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"net/url"
	"os"
	"sync"
	"time"
)

const (
	// maxHeaderBytes bounds a response's headers, with those of any 1xx before it.
	maxHeaderBytes = 256 << 10
	// smallRequestBytes fit a socket's buffer, so writing them waits for no server.
	smallRequestBytes = 8 << 10
)

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// connection carries one HTTP/1.1 request at a time.
type connection struct {
	wire *wire
	// stream is the wire, or TLS on top of it.
	stream net.Conn
	in     *bufio.Reader
	// in reads from source, and source from bound.
	source pushback
	bound  io.LimitedReader
	// proxy is set where requests are addressed to one.
	proxy     *url.URL
	idleSince time.Time
}

func newConnection(w *wire, stream net.Conn, proxy *url.URL) *connection {
	c := &connection{wire: w, stream: stream, proxy: proxy, bound: io.LimitedReader{R: stream}}
	c.source.rest = &c.bound
	c.in = bufio.NewReader(&c.source)
	return c
}

// quiet reports whether the server has neither closed the connection nor sent
// anything unasked, which would pass for the next request's answer.
func (c *connection) quiet() bool {
	c.wire.polling, c.wire.limit = true, deadline{}
	_, err := c.in.Peek(1)
	c.wire.polling = false
	return errors.Is(err, os.ErrDeadlineExceeded)
}

// writing is what came of a request's bytes.
type writing struct {
	// began says that some left.
	began bool
	err   error
}

// hopeless says that no answer can come. After other failures one may say why the server hung up.
func (w writing) hopeless() bool { return !w.began || errors.Is(w.err, errLate) }

// exchange makes the call, and reports whether the connection can take another.
func (c *connection) exchange(ctx context.Context, out message, limit deadline) (result Result, reusable bool) {
	if ctx.Err() != nil {
		return Result{Err: describe(context.Cause(ctx)), Unsent: true}, false
	}
	buffer := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buffer)
	buffer.Reset()
	if err := out.encode(buffer, c.proxy); err != nil {
		return Result{Err: describe(err), Unsent: true}, false
	}
	c.wire.limit = limit
	spare := context.AfterFunc(ctx, c.wire.abort)
	defer func() { reusable = spare() && reusable }()

	written := make(chan writing, 1)
	small := buffer.Len() <= smallRequestBytes
	if small {
		written <- c.write(buffer.Bytes())
	} else {
		// A server may refuse a large request without reading it to its end.
		go func() { written <- c.write(buffer.Bytes()) }()
	}
	c.bound.N = maxHeaderBytes
	first, err := c.in.Peek(1)
	if err == nil && first[0] == 0 {
		err = errOnlyHTTP2 // Its first frame begins with a short length.
	}
	if err != nil {
		c.wire.abort()
		return c.unanswered(ctx, <-written, err), false
	}
	c.wire.onProbation = false
	result, reusable = c.read(ctx, out.Request)
	switch {
	case !small && result.Status/100 == 2:
		// A server may also accept a request first and read it afterwards, so the rest must reach it.
		c.wire.deliverOnClose()
	case result.Status == 0 || len(written) == 0:
		c.wire.abort()
		reusable = false
	}
	return result, (<-written).err == nil && reusable
}

// unanswered is the result of a call whose connection ended with err before any byte came.
func (c *connection) unanswered(ctx context.Context, w writing, err error) Result {
	unsent := !w.began || c.wire.refusedHandshake(err)
	switch {
	case w.hopeless():
		err = w.err
	case errors.Is(err, io.EOF):
		err = errDropped
	}
	return Result{Err: describe(withCause(ctx, err)), Unsent: unsent}
}

func (c *connection) write(request []byte) writing {
	before := c.wire.written.Load()
	_, err := c.stream.Write(request)
	w := writing{began: c.wire.written.Load() > before, err: err}
	if w.hopeless() {
		c.wire.abort()
	}
	return w
}

// read passes over interim answers.
func (c *connection) read(ctx context.Context, request *http.Request) (result Result, reusable bool) {
	for {
		var response *http.Response
		mended, err := c.mendHead()
		if err == nil {
			response, err = http.ReadResponse(c.in, request) //nolint:bodyclose // Closing would read a body to its end.
		}
		if err != nil {
			if c.bound.N <= 0 {
				err = errLongHead
			}
			return Result{Err: describe(withCause(ctx, err))}, false
		}
		if response.StatusCode/100 == 1 && response.StatusCode != http.StatusSwitchingProtocols {
			continue
		}
		c.bound.N = math.MaxInt64
		result = readResponse(ctx, response)
		sound := result.Status >= http.StatusOK && !result.Truncated && !mended
		return result, sound && !response.Close && !request.Close && !announcesStrayBody(response)
	}
}

// announcesStrayBody recognises a 204 that may be followed by a body, which would pass for the next answer.
func announcesStrayBody(response *http.Response) bool {
	if response.StatusCode != http.StatusNoContent {
		return false
	}
	length := response.Header.Get("Content-Length")
	return length != "" && length != "0" || len(response.TransferEncoding) > 0
}
