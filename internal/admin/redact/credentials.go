package redact

import (
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var credentialFields = New([]string{
	"key", "apikey", "api_key", "api-key", "token", "apitoken", "api_token", "accesstoken", "access_token", "auth", "auth_token", "private_token",
	"secret", "clientsecret", "client_secret", "password", "sig", "signature",
})

// Credentials hides, in a request's target or body, the secrets given and the fields that usually hold one.
func Credentials(text string, secrets []string) string {
	// Longest first, so that none leaves a part of another showing.
	for _, secret := range slices.SortedFunc(slices.Values(secrets), func(a, b string) int { return len(b) - len(a) }) {
		if len(secret) < minEchoBytes || strings.Contains(Mark, secret) {
			continue
		}
		quoted, _ := jsontext.AppendQuote(nil, secret)
		for _, spelling := range []string{secret, url.QueryEscape(secret), url.PathEscape(secret), string(quoted[1 : len(quoted)-1])} {
			text = strings.ReplaceAll(text, spelling, Mark)
		}
	}
	return credentialFields.Text(text)
}
