package caller

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"golang.org/x/net/http/httpguts"
)

// Values that all requests share, and none changes.
var userAgent, acceptGzip = []string{"recourse"}, []string{"gzip"}

// message is a request that is fit to send.
type message struct {
	*http.Request
	body []byte
}

func outgoing(request Request) (message, error) {
	// The one would be sent in the clear, and the other to this machine.
	if to := request.URL; to.Scheme != "http" && to.Scheme != "https" || to.Hostname() == "" {
		return message{}, errors.New("the URL must begin with http:// or https:// and a host")
	}
	header := make(http.Header, len(request.Header)+2)
	for name, values := range request.Header {
		for _, value := range values {
			// net/http would drop the one and mend the other in silence.
			if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
				return message{}, fmt.Errorf("the header %.64q has a character that HTTP does not allow", name)
			}
			header.Add(name, value)
		}
	}
	if header["User-Agent"] == nil {
		header["User-Agent"] = userAgent
	}
	if offers := header["Accept-Encoding"]; offers != nil {
		header["Accept-Encoding"] = acceptable(offers)
	} else if header["Range"] == nil && request.Method != http.MethodHead { // Part of a compressed body could not be inflated.
		header["Accept-Encoding"] = acceptGzip
	}
	if user := request.URL.User; user != nil && header["Authorization"] == nil {
		header.Set("Authorization", basicAuth(user))
	}
	if !httpguts.ValidHeaderFieldName(request.Method) {
		return message{}, fmt.Errorf("%.64q is no HTTP method", request.Method)
	}
	out := &http.Request{Method: request.Method, URL: request.URL, Header: header, ContentLength: int64(len(request.Body)), Close: !request.Safe}
	return message{out, request.Body}, nil
}

// encode writes the bytes to send, to the API or else to a proxy that will send them on.
func (m message) encode(out *bytes.Buffer, proxy *url.URL) error {
	if len(m.body) > 0 {
		m.Body = io.NopCloser(bytes.NewReader(m.body))
	}
	if proxy == nil {
		return m.Write(out)
	}
	authorize(m.Header, proxy)
	return m.WriteProxy(out)
}

func authorize(header http.Header, proxy *url.URL) {
	if proxy.User != nil {
		header.Set("Proxy-Authorization", basicAuth(proxy.User))
	}
}

func basicAuth(user *url.Userinfo) string {
	password, _ := user.Password()
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password))
}
