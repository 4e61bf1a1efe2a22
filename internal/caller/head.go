package caller

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// framingHeaders say where a body ends and how it is read, so none is ever dropped.
var framingHeaders = []string{"content-length", "transfer-encoding", "content-encoding"}

var errFraming = errors.New("the answer has a malformed line where it says how its body is sent")

// pushback is a reader that can take bytes back.
type pushback struct {
	pending []byte
	rest    io.Reader
}

func (p *pushback) Read(into []byte) (int, error) {
	if len(p.pending) == 0 {
		return p.rest.Read(into)
	}
	n := copy(into, p.pending)
	if p.pending = p.pending[n:]; len(p.pending) == 0 {
		p.pending = nil
	}
	return n, nil
}

// mendHead takes the next head's malformed lines out of what c.in will give,
// since net/http refuses a whole answer for one. It reports whether there were any.
func (c *connection) mendHead() (mended bool, err error) {
	head, mended, err := readHead(c.in)
	if err != nil {
		return false, err
	}
	buffered, _ := c.in.Peek(c.in.Buffered()) // That much is there.
	c.source.pending = append(append(head, buffered...), c.source.pending...)
	c.in.Reset(&c.source)
	return mended, nil
}

// readHead returns the status line and the sound header lines, up to and including the empty one.
func readHead(in *bufio.Reader) (head []byte, mended bool, err error) {
	head, err = appendLine(make([]byte, 0, in.Buffered()), in)
	if len(head) > 0 && !bytes.HasPrefix(head, []byte("HTTP/")) {
		return head, false, nil // net/http says what is wrong with it.
	}
	for kept := false; err == nil; {
		start := len(head)
		if head, err = appendLine(head, in); err != nil {
			break
		}
		line := strings.TrimSuffix(string(head[start:len(head)-1]), "\r")
		if line == "" {
			return head, mended, nil
		}
		// A folded line shares the fate of the line that it continues.
		if kept && (line[0] == ' ' || line[0] == '\t') {
			continue
		}
		var sound string
		sound, err = soundLine(line)
		if kept = sound != ""; sound != line {
			head, mended = head[:start], true
			if kept {
				head = append(append(head, sound...), "\r\n"...)
			}
		}
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return nil, false, err
}

// soundLine returns a header line without the space before its colon, as RFC 9112
// tells a proxy to, or nothing if it is malformed in any other way.
func soundLine(line string) (string, error) {
	name, value, found := strings.Cut(line, ":")
	trimmed := strings.TrimRight(name, " \t")
	if found && httpguts.ValidHeaderFieldName(trimmed) && httpguts.ValidHeaderFieldValue(value) {
		if trimmed != name {
			line = trimmed + ":" + value
		}
		return line, nil
	}
	lower := strings.ToLower(line)
	names := func(header string) bool { return strings.Contains(lower, header) }
	// A body here means that the empty line is missing.
	if slices.ContainsFunc(framingHeaders, names) || strings.ContainsRune("{[<", rune(line[0])) {
		return "", errFraming
	}
	return "", nil
}

func appendLine(head []byte, in *bufio.Reader) ([]byte, error) {
	for {
		part, err := in.ReadSlice('\n')
		if head = append(head, part...); !errors.Is(err, bufio.ErrBufferFull) {
			return head, err
		}
	}
}
