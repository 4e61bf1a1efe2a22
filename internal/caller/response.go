package caller

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
)

// smallBodyBytes are set aside on the word of Content-Length.
const smallBodyBytes = 32 << 10

var errNoStatus = errors.New("the answer has no valid status code")

func readResponse(ctx context.Context, response *http.Response) Result {
	result := Result{Status: response.StatusCode, Header: response.Header}
	switch {
	case result.Status < http.StatusContinue:
		return Result{Err: errNoStatus}
	case result.Status == http.StatusSwitchingProtocols:
		return result // What follows is no body, and no deadline would end it.
	}
	body, err := readBody(response)
	if err != nil {
		result.Err = describe(withCause(ctx, err))
	}
	cut := len(body) > MaxBody
	body, err = decodeBody(body[:min(len(body), MaxBody)], response.Header)
	if err != nil && result.Err == nil && !cut {
		result.Err = err
	}
	result.Body = body[:min(len(body), MaxBody)]
	result.Truncated = cut || len(body) > MaxBody || result.Err != nil
	return result
}

// readBody returns up to one byte more than MaxBody.
func readBody(response *http.Response) ([]byte, error) {
	if length := response.ContentLength; 0 < length && length <= smallBodyBytes && response.Body != http.NoBody {
		whole := make([]byte, length)
		n, err := io.ReadFull(response.Body, whole)
		return whole[:n], err
	}
	return io.ReadAll(io.LimitReader(response.Body, MaxBody+1))
}

// decodeBody undoes what the headers say was done to the body, and removes those that then no longer hold.
func decodeBody(body []byte, header http.Header) ([]byte, error) {
	if len(body) == 0 {
		return body, nil
	}
	contentType := header.Get("Content-Type")
	codings := codingsOf(header["Content-Encoding"])
	body, err := decode(body, codings)
	// A proxy may drop the header, or compress again what was compressed.
	if err == nil && bytes.HasPrefix(body, []byte(gzipMagic)) && strings.Contains(strings.ToLower(contentType), "json") {
		body, err = decode(body, []string{"gzip"})
	}
	if err != nil || len(body) > MaxBody {
		return body, err
	}
	if len(codings) > 0 {
		header.Del("Content-Encoding")
		header.Del("Content-Length")
	}
	return asUTF8(body, contentType), nil
}
