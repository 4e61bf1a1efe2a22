package classify

import (
	"errors"
	"net"
	"net/http"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/expr"
)

// statusOriginTimeout is Cloudflare's 504.
const statusOriginTimeout = 524

// keyInUse recognises the 409 with which an API says that the key's first call is still running.
// On a refresh route each attempt has a key of its own.
func (j *judgement) keyInUse() bool {
	return j.result.Status == http.StatusConflict && j.call.SendKey && j.call.MayHaveApplied && !j.isRead() && !j.Refresh
}

// mistakesKeyInUse reports whether a rule would end the operation without telling a key in
// use from another failure: it goes by the status alone, as expect does, or fails a 400 just the same.
func (j *judgement) mistakesKeyInUse(rule *Rule) bool {
	if !j.keyInUse() || rule.Class != events.ClassSuccess && rule.Class != events.ClassPermanent {
		return false
	}
	asBadRequest := j.vars.Response
	asBadRequest.Status = http.StatusBadRequest
	return j.wouldMatch(rule, expr.Message{Status: http.StatusConflict, Cut: true}) ||
		rule.Class == events.ClassPermanent && j.wouldMatch(rule, asBadRequest)
}

// wouldMatch tries a rule on another answer to the same call.
func (j *judgement) wouldMatch(rule *Rule, response expr.Message) bool {
	matches, _ := rule.When.Bool(j.vars.WithResponse(response))
	return matches
}

// weighEvidence says what an attempt's answer proves, once its class is known.
func (j *judgement) weighEvidence() {
	v := &j.verdict
	v.StillRunning = v.MayHaveApplied && (j.timedOut() || j.keyInUse())
	if j.matched != nil {
		v.Final = j.matched.Final && !v.MayHaveApplied
		v.Unprovable = j.matched.Unprovable && v.MayHaveApplied
	}
}

func (j *judgement) timedOut() bool {
	failure, ok := errors.AsType[net.Error](j.result.Err)
	return ok && failure.Timeout() || j.result.Status == http.StatusGatewayTimeout || j.result.Status == statusOriginTimeout
}

// madeRecord tells a success that did something from one that was only expected, such as a 404.
// An API that redirects after a POST points at what it made.
func (j *judgement) madeRecord() bool {
	if j.matched != nil && j.matched.Applied != nil {
		return *j.matched.Applied
	}
	return j.is2xx() || j.result.Status == http.StatusFound || j.result.Status == http.StatusSeeOther
}
