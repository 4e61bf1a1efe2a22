package caller

import (
	"bytes"
	"mime"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// latin1Names all mean Windows-1252 on the web.
var latin1Names = []string{"iso-8859-1", "iso8859-1", "iso_8859-1", "latin1", "latin-1", "windows-1252", "cp1252", "us-ascii"}

// asUTF8 converts JSON and HTML, which the engine reads, and leaves any other body as it came.
func asUTF8(body []byte, contentType string) []byte {
	charset := wideCharset(body)
	if charset == nil && !utf8.Valid(body) {
		_, parameters, _ := mime.ParseMediaType(contentType) // A faulty one names no charset.
		if slices.Contains(latin1Names, strings.ToLower(parameters["charset"])) {
			charset = charmap.Windows1252
		}
	}
	if charset == nil {
		return body
	}
	text, err := charset.NewDecoder().Bytes(body)
	if start := bytes.TrimSpace(text); err != nil || len(start) == 0 || !strings.ContainsRune("{[<", rune(start[0])) {
		return body
	}
	return text
}

// wideCharset knows UTF-16 and UTF-32 by their mark, or by the NULs of two ASCII
// characters. That is surer than the header, which seldom gives the byte order.
func wideCharset(body []byte) encoding.Encoding {
	if len(body) < 4 {
		return nil
	}
	switch start := string(body[:4]); {
	case start == "\xff\xfe\x00\x00" || start[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start == "\x00\x00\xfe\xff" || start[:3] == "\x00\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case start[:2] == "\xff\xfe" || start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start[:2] == "\xfe\xff" || start[0] == 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}
