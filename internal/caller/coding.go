package caller

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"
)

const (
	// maxCodings bounds how many times one body is inflated.
	maxCodings = 4
	// maxZstdWindow is the most that RFC 9659 allows in HTTP.
	maxZstdWindow = 8 << 20
	gzipMagic     = "\x1f\x8b"
)

var errCodings = fmt.Errorf("the answer is encoded more than %d times over", maxCodings)

// decoders undo the content codings that the engine may ask for.
var decoders = map[string]func(body []byte) (io.ReadCloser, error){
	"gzip": gunzip, "x-gzip": gunzip, "deflate": inflate, "zstd": unzstd,
}

// noCodings are what servers write in Content-Encoding for a body that has none.
var noCodings = []string{"", "identity", "none", "utf-8", "utf8", "binary", "7bit", "8bit", "chunked"}

func gunzip(body []byte) (io.ReadCloser, error) { return gzip.NewReader(bytes.NewReader(body)) }

// inflate also takes the raw stream that some servers send in place of zlib's format.
func inflate(body []byte) (io.ReadCloser, error) {
	if wrapped, err := zlib.NewReader(bytes.NewReader(body)); err == nil {
		return wrapped, nil
	}
	return flate.NewReader(bytes.NewReader(body)), nil
}

func unzstd(body []byte) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(bytes.NewReader(body), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
	if err != nil {
		return nil, err
	}
	return decoder.IOReadCloser(), nil
}

// acceptable keeps of an Accept-Encoding what can be decoded.
func acceptable(offers []string) []string {
	var kept []string
	for offer := range strings.SplitSeq(strings.Join(offers, ","), ",") {
		name, _, _ := strings.Cut(offer, ";")
		if name = strings.ToLower(strings.TrimSpace(name)); decoders[name] != nil || name == "identity" {
			kept = append(kept, strings.TrimSpace(offer))
		}
	}
	if len(kept) == 0 {
		return []string{"identity"}
	}
	return []string{strings.Join(kept, ", ")}
}

// codingsOf lists the codings of a Content-Encoding in the order in which they were applied.
func codingsOf(values []string) []string {
	var codings []string
	for name := range strings.SplitSeq(strings.Join(values, ","), ",") {
		if name = strings.ToLower(strings.TrimSpace(name)); !slices.Contains(noCodings, name) {
			codings = append(codings, name)
		}
	}
	return codings
}

// decode returns up to one byte more than MaxBody and, with an error, as much as it could read.
func decode(body []byte, codings []string) ([]byte, error) {
	if len(codings) > maxCodings {
		return body, errCodings
	}
	for _, name := range slices.Backward(codings) {
		if len(body) == 0 || len(body) > MaxBody {
			break
		}
		plain, err := undo(body, name)
		switch {
		case err == nil:
			body = plain
		case json.Valid(body): // A proxy has inflated it and left the header.
			return body, nil
		case len(plain) == 0:
			return body, err
		default:
			return plain, err
		}
	}
	return body, nil
}

func undo(body []byte, coding string) ([]byte, error) {
	open := decoders[coding]
	if open == nil {
		return nil, errors.New("the answer has a Content-Encoding that the engine did not ask for; it reads gzip, deflate and zstd")
	}
	var plain []byte
	reader, err := open(body)
	if err == nil {
		defer reader.Close()
		plain, err = io.ReadAll(io.LimitReader(reader, MaxBody+1))
	}
	if err != nil {
		return plain, fmt.Errorf("the answer's %s encoding cannot be undone: %w", coding, err)
	}
	return plain, nil
}
