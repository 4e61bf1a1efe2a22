package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/recourse-engine/recourse/internal/caller"
	"github.com/recourse-engine/recourse/internal/cli/input"
)

// lookupFlags describe the API's answer to a route's lookup.
type lookupFlags struct {
	LookupResponse string   `placeholder:"TEXT|@FILE" help:"Its body, on which the route's matches and complete are run."`
	LookupStatus   int      `placeholder:"200" help:"Its HTTP status."`
	LookupHeader   []string `sep:"none" placeholder:"'NAME: VALUE'" help:"One of its headers. May be repeated."`
}

// result returns nil if no flag is given.
func (f *lookupFlags) result(ctx context.Context, in input.Reader) (*caller.Result, error) {
	if f.LookupResponse == "" && f.LookupStatus == 0 && len(f.LookupHeader) == 0 {
		return nil, nil
	}
	result, err := answerFlags{
		status: cmp.Or(f.LookupStatus, http.StatusOK), headers: f.LookupHeader, body: f.LookupResponse,
		prefix: "--lookup-", bodyFlag: "--lookup-response",
	}.read(ctx, in)
	return &result, err
}

// answerFlags are the values of the flags that describe an answer. prefix and bodyFlag name them in errors.
type answerFlags struct {
	status           int
	headers          []string
	body             string
	prefix, bodyFlag string
}

func (f answerFlags) read(ctx context.Context, in input.Reader) (caller.Result, error) {
	result := caller.Result{Status: f.status, Header: http.Header{}}
	if f.status < 100 || f.status > 999 {
		return result, fmt.Errorf("%sstatus must be an HTTP status, such as 503", f.prefix)
	}
	for _, line := range f.headers {
		name, value, found := strings.Cut(line, ":")
		if name = strings.TrimSpace(name); !found || name == "" || strings.ContainsAny(name, " =") {
			return result, fmt.Errorf("%sheader must be a name, a colon and a value, as in 'Retry-After: 30'", f.prefix)
		}
		result.Header.Add(name, strings.TrimSpace(value))
	}
	body, err := flagText(ctx, in, f.bodyFlag, f.body)
	result.Body, result.Truncated = body[:min(len(body), caller.MaxBody)], len(body) > caller.MaxBody
	return result, err
}
