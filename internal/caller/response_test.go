package caller

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const refusal = `{"result":"refusé €"}`

// packed applies the codings in turn. "raw" is deflate without zlib's wrapping.
func packed(body string, codings ...string) string {
	for _, coding := range codings {
		var out bytes.Buffer
		var w io.WriteCloser
		switch coding {
		case "gzip":
			w = gzip.NewWriter(&out)
		case "deflate":
			w = zlib.NewWriter(&out)
		case "raw":
			w, _ = flate.NewWriter(&out, flate.DefaultCompression)
		case "zstd":
			w, _ = zstd.NewWriter(&out, zstd.WithEncoderConcurrency(1))
		}
		_, _ = io.WriteString(w, body)
		_ = w.Close()
		body = out.String()
	}
	return body
}

func spelt(charset encoding.Encoding) string {
	text, _ := charset.NewEncoder().String(refusal)
	return text
}

// rawResult is what a client makes of a 200 with these header lines and this body.
func rawResult(t *testing.T, lines, body string) Result {
	a := startRaw(t, fmt.Sprintf("HTTP/1.1 200 OK\r\n%s\r\nContent-Length: %d\r\n\r\n%s", lines, len(body), body))
	return a.do(t, "/", shapes["unsafe POST"])
}

func TestBodiesReadAsCleanJSON(t *testing.T) {
	const coded, typed = "Content-Encoding: ", "Content-Type: application/json"
	for name, c := range map[string]struct{ lines, body string }{
		"gzip":             {coded + "GZip", packed(refusal, "gzip")},
		"x-gzip":           {coded + "x-gzip", packed(refusal, "gzip")},
		"zlib":             {coded + "Deflate", packed(refusal, "deflate")},
		"raw deflate":      {coded + "deflate", packed(refusal, "raw")},
		"zstd":             {coded + "zstd", packed(refusal, "zstd")},
		"stacked":          {coded + "deflate, identity,gzip", packed(refusal, "deflate", "gzip")},
		"stacked in lines": {coded + "gzip\r\n" + coded + "zstd", packed(refusal, "gzip", "zstd")},
		"no coding":        {coded + "UTF-8", refusal},
		"inflated already": {coded + "br", refusal},
		"undeclared gzip":  {typed, packed(refusal, "gzip")},
		"UTF-16 marked":    {typed + "; charset=utf-16", spelt(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))},
		"UTF-16LE":         {typed + "; charset=utf-16le", spelt(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM))},
		"UTF-16BE in gzip": {coded + "gzip", packed(spelt(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)), "gzip")},
		"UTF-32":           {typed, spelt(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM))},
		"Latin-1":          {typed + `; charset="ISO-8859-1"`, spelt(charmap.Windows1252)},
		"not Latin-1":      {typed + "; charset=ISO-8859-1", refusal},
	} {
		if result := rawResult(t, c.lines, c.body); string(result.Body) != refusal || result.Truncated || result.Err != nil {
			t.Errorf("%s: got %q, truncated %v, %v", name, result.Body, result.Truncated, result.Err)
		}
	}
}

func TestOtherBodiesAreLeftAsTheyCame(t *testing.T) {
	for lines, body := range map[string]string{
		"Content-Type: application/gzip":           packed(refusal, "gzip"),
		"Content-Type: image/x-icon":               "\x00\x00\x01\x00\x01\x00",
		"Content-Type: text/plain; charset=latin1": "caf\xe9",
		"Content-Encoding: br":                     "",
	} {
		if result := rawResult(t, lines, body); string(result.Body) != body || result.Truncated {
			t.Errorf("%s: got %+v", lines, result)
		}
	}
}

func TestBodiesThatCannotBeDecodedAreNotWhole(t *testing.T) {
	whole, bomb := packed(refusal, "deflate"), strings.Repeat("\x00", MaxBody+2)
	for name, c := range map[string]struct{ codings, body, message string }{
		"brotli":      {"br", "\x0b\x02\x80hello\x03", "did not ask for"},
		"cut":         {"deflate", whole[:len(whole)-6], "cannot be undone"},
		"garbage":     {"zstd", "not zstd", "cannot be undone"},
		"too many":    {"gzip,gzip,gzip,gzip,gzip", packed(refusal, "gzip", "gzip", "gzip", "gzip", "gzip"), "times over"},
		"bomb":        {"gzip, gzip", packed(bomb, "gzip", "gzip"), "<nil>"},
		"bomb within": {"gzip, zstd", packed(bomb, "zstd"), "<nil>"},
	} {
		result := rawResult(t, "Content-Encoding: "+c.codings, c.body)
		if result.Status != http.StatusOK || !result.Truncated || len(result.Body) > MaxBody || !strings.Contains(fmt.Sprint(result.Err), c.message) {
			t.Errorf("%s: got %d, %d bytes, truncated %v, %v", name, result.Status, len(result.Body), result.Truncated, result.Err)
		}
	}
}

func TestOnlyWhatCanBeDecodedIsAskedFor(t *testing.T) {
	a := startAPI(t, plain, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, strings.Join(r.Header["Accept-Encoding"], "|"))
	})
	for offer, want := range map[string]string{
		"gzip, deflate, br": "gzip, deflate", "BR;q=1, ZSTD;q=0.5, *": "ZSTD;q=0.5", "br": "identity", "identity": "identity", "": "identity",
	} {
		if got := a.mustSucceed(t, Request{Method: "GET", Header: http.Header{"accept-encoding": {offer}}}).Body; string(got) != want {
			t.Errorf("%q was sent as %q, want %q", offer, got, want)
		}
	}
}

func TestMalformedHeaderLineIsPassedOver(t *testing.T) {
	for _, line := range []string{
		"no colon here", "Bad Name: 1", ": no name", "X-Note: a\x00b", "X-Note: a\x7fb\r\n folded", "X-Ünï: 1", " Leading: space", "X-Note : 1",
		"X-Long " + strings.Repeat("a", 10_000),
	} {
		result := rawResult(t, line+"\r\nRequest-Id: r1\r\n r2", refusal)
		if result.Status != http.StatusOK || string(result.Body) != refusal || result.Truncated || result.Header.Get("Request-Id") != "r1 r2" {
			t.Errorf("%.40q: got %+v", line, result)
		}
	}
}

func TestAmbiguousFramingIsNoAnswer(t *testing.T) {
	for _, line := range []string{
		"Content-Length 2", "Content-Length: 2", "Content-Length : 2", "Content-Length: 2\x00", " Transfer-Encoding: chunked",
		"Transfer-Encoding\x0b: chunked", "X-Note: a\rTransfer-Encoding: chunked", "Content-Encoding gzip", `{"ok":false}`,
	} {
		if result := rawResult(t, line, refusal); result.Status != 0 || result.Err == nil || result.Unsent {
			t.Errorf("%q: got %+v", line, result)
		}
	}
}

func TestConnectionWithAMalformedHeaderIsNotUsedAgain(t *testing.T) {
	a := startAPI(t, plain, func(w http.ResponseWriter, _ *http.Request) {
		conn, in, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		for err := error(nil); err == nil; _, err = http.ReadRequest(in.Reader) {
			_, _ = io.WriteString(conn, "HTTP/1.1 200 OK\r\nstray\r\nContent-Length: 0\r\n\r\n")
		}
	})
	a.mustSucceed(t, shapes["GET"])
	if a.mustSucceed(t, shapes["GET"]); a.connections.Load() != 2 {
		t.Errorf("%d connections, want 2", a.connections.Load())
	}
}

// FuzzReadHead holds that a mended head needs no more mending, and that no other is changed.
func FuzzReadHead(f *testing.F) {
	f.Add("A: 1\r\n b\r\nContent-Length: 3\r\n\r\nabc")
	f.Add("stray\nTransfer-Encoding: chunked\n\n0\r\n\r\n")
	f.Fuzz(func(t *testing.T, rest string) {
		open := func() *bufio.Reader { return bufio.NewReader(strings.NewReader("HTTP/1.1 200 OK\r\n" + rest)) }
		head, mended, err := readHead(open())
		if err != nil {
			return
		}
		if again, changed, err := readHead(bufio.NewReader(bytes.NewReader(head))); err != nil || changed || !bytes.Equal(again, head) {
			t.Fatalf("%q became %q, then %q, %v", rest, head, again, err)
		}
		if whole, _ := io.ReadAll(open()); !mended && !bytes.HasPrefix(whole, head) {
			t.Fatalf("%q became %q unannounced", rest, head)
		}
	})
}

func FuzzDecodeBody(f *testing.F) {
	f.Add([]byte(packed(refusal, "deflate", "gzip")), "deflate, gzip", "application/json")
	f.Add([]byte(packed(refusal, "zstd")), "zstd", "text/html; charset=latin1")
	f.Add([]byte("\xff\xfe{\x00"), "", "")
	f.Fuzz(func(t *testing.T, body []byte, codings, contentType string) {
		// A byte of Windows-1252 takes at most three in UTF-8.
		if plain, _ := decodeBody(body, http.Header{"Content-Encoding": {codings}, "Content-Type": {contentType}}); len(plain) > 3*max(MaxBody, len(body)) {
			t.Fatalf("%d bytes became %d", len(body), len(plain))
		}
	})
}
