package redact

import "testing"

func TestCredentialsAreHiddenInEverySpelling(t *testing.T) {
	secrets := []string{"", "1", `a b/"c`, "hunter", "hunter22"}
	for given, want := range map[string]string{
		"/gifts?email=a%40example.com&page=1": "/gifts?email=a%40example.com&page=1",
		"/bothunter22/gifts":                  "/bot[redacted]/gifts",
		"/a%20b%2F%22c?q=a+b%2F%22c":          "/[redacted]?q=[redacted]",
		`{"q":"a b/\"c"}`:                     `{"q":"[redacted]"}`,
		"/gifts?API_KEY=literal&ref=7":        "/gifts?API_KEY=[redacted]&ref=7",
		`{"token":"literal","ref":"7"}`:       `{"token":"[redacted]","ref":"7"}`,
	} {
		if got := Credentials(given, secrets); got != want {
			t.Errorf("%s: got %s, want %s", given, got, want)
		}
	}
}
