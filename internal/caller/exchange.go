// Package caller sends HTTP requests so that one call is at most one request
// on the wire, and says when a request provably never left.
//
// It speaks HTTP/1.1 over connections of its own, with net/http for the syntax.
// http.Transport sends requests again on its own account, under HTTP/2 even
// those that arrived whole, and does not say whether any byte left.
package caller

import (
	"net/http"
	"net/url"
)

// MaxBody is how much of a response is read, after decompression.
const MaxBody = 4 << 20

// Request is one HTTP request.
type Request struct {
	Method string
	URL    *url.URL
	Header http.Header
	Body   []byte
	// Safe allows a pooled connection. One that the server has just closed
	// would leave an unsafe call in doubt for nothing.
	Safe bool
}

// Result is what came of a Request.
type Result struct {
	// Status is zero where no status line came. Err then says why.
	Status int
	Header http.Header
	// Body is decompressed and, if it is JSON or HTML, in UTF-8.
	Body []byte
	// Truncated says that Body is not whole: it broke off or could not be
	// decoded, with Err set, or was longer than MaxBody.
	Truncated bool
	// Err holds neither the URL's query nor any header value.
	Err error
	// Unsent is proof that the API never got the request: no byte of it left,
	// or the server refused the TLS handshake that it was sent behind.
	Unsent bool
}
