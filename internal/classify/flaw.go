package classify

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/expr"
)

// shape is what an answer's body turns out to be.
type shape uint8

const (
	shapeUnknown shape = iota
	shapeJSON
	// shapeNone is for a status or a method that never has a body.
	shapeNone
	shapeEmpty
	shapeText
	shapePage
	// shapeMalformed holds JSON, and is not JSON as a whole.
	shapeMalformed
	shapeCut
)

// pageStartBytes is how far into a body its <html tag is looked for.
const pageStartBytes = 1024

// shape looks at the body when first asked.
func (j *judgement) shape() shape {
	if j.bodyShape == shapeUnknown {
		j.bodyShape = shapeOf(j.result)
	}
	if j.bodyShape == shapeEmpty && !j.isRead() && j.call.Operation.Method == http.MethodHead {
		return shapeNone
	}
	return j.bodyShape
}

func shapeOf(result caller.Result) shape {
	body := bytes.TrimSpace(expr.TrimBOM(result.Body))
	switch {
	case result.Truncated:
		return shapeCut
	case len(body) == 0 && (result.Status == http.StatusNoContent || result.Status == http.StatusResetContent):
		return shapeNone
	case len(body) == 0:
		return shapeEmpty
	case jsontext.Value(body).IsValid(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)):
		return shapeJSON
	case isPage(body, strings.ToLower(result.Header.Get("Content-Type"))):
		return shapePage
	}
	if _, err := expr.LenientDecoder(body).ReadValue(); opensJSON(body) && errors.Is(err, io.ErrUnexpectedEOF) {
		return shapeCut
	}
	if body[0] == '{' || bytes.HasPrefix(body, []byte(`["`)) || bytes.Contains(body, []byte(`{"`)) {
		return shapeMalformed
	}
	return shapeText
}

func opensJSON(body []byte) bool {
	body = bytes.TrimSpace(expr.TrimBOM(body))
	return len(body) > 0 && (body[0] == '{' || body[0] == '[')
}

// isPage trusts the body over its label: frameworks send a plain OK as text/html, and proxies send pages as JSON.
func isPage(body []byte, contentType string) bool {
	start := bytes.ToLower(body[:min(len(body), pageStartBytes)])
	switch {
	case opensJSON(body):
		return false
	case bytes.Contains(start, []byte("<html")):
		return true
	case strings.Contains(contentType, "html"):
		return bytes.Contains(start, []byte("<")) && !bytes.HasPrefix(start, []byte("<?xml"))
	default:
		return start[0] == '<' && !bytes.HasPrefix(start, []byte("<?xml")) && !strings.Contains(contentType, "xml")
	}
}

// hiddenFrom reports whether a 2xx's body is not one that the expression can judge.
func (j *judgement) hiddenFrom(e *expr.Expr) bool {
	if !j.is2xx() || !e.ReadsBody() {
		return false
	}
	switch j.shape() {
	case shapeCut:
		return true
	case shapePage, shapeMalformed:
		return !e.ReadsBodyAsText()
	case shapeEmpty, shapeText:
		return j.Reading.JSON && !e.ReadsBodyAsText()
	default:
		return false
	}
}

// withoutBody returns variables under which an expression fails with expr.ErrNotWhole if its result depends on the body.
func (j *judgement) withoutBody() *expr.Vars {
	return j.vars.WithResponse(expr.Message{Status: j.result.Status, Header: j.result.Header, Cut: true})
}

// breaksFormat reports whether a 2xx is not the JSON that the API is said to give.
func (j *judgement) breaksFormat() bool {
	if !j.Reading.JSON || !j.is2xx() {
		return false
	}
	switch j.shape() {
	case shapeJSON, shapeNone:
		return false
	case shapeEmpty: // APIs do answer a DELETE so, and a 201 or 202 is not what a stray proxy says.
		return j.result.Status == http.StatusOK && j.call.Operation.Method != http.MethodDelete
	case shapeCut: // Our own limit on its size is no fault of the answer.
		return !j.result.Truncated || j.result.Err != nil || !opensJSON(j.result.Body)
	default:
		return true
	}
}

// flaw says why the body cannot be read.
func (j *judgement) flaw() error {
	switch shape := j.shape(); {
	case j.result.Truncated && j.result.Err != nil:
		return fmt.Errorf("%w: %w", expr.ErrNotWhole, j.result.Err)
	case j.result.Truncated:
		return fmt.Errorf("%w: it is larger than %d MiB", expr.ErrNotWhole, caller.MaxBody>>20)
	case shape == shapeCut:
		return fmt.Errorf("%w: its JSON breaks off", expr.ErrNotWhole)
	case shape == shapePage:
		return errors.New("the body is an HTML page, as from a proxy, a login or an outage; if that persists, check the URL")
	case shape == shapeEmpty:
		return errors.New("the body is empty")
	default:
		return errors.New("the body is not JSON")
	}
}

// flawRow is the row of the table for a 2xx that cannot be read.
func (j *judgement) flawRow() row {
	if j.shape() == shapeCut {
		return rowCutBody
	}
	return rowUnreadable
}
