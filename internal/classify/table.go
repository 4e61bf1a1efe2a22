package classify

import (
	"net/http"

	"github.com/recourse-engine/recourse/events"
	"github.com/recourse-engine/recourse/internal/policy"
)

// row is a line of the default table. Its name is stored in events: keep it stable.
type row struct {
	name         string
	safe, unsafe events.Class
	// doubt says that the call may have taken effect.
	doubt bool
}

func plainRow(name string, class events.Class) row { return row{name, class, class, false} }

func doubtRow(name string, safe events.Class) row {
	return row{name, safe, events.ClassUncertain, true}
}

var (
	row2xx           = plainRow("default:2xx", events.ClassSuccess)
	rowNotSent       = plainRow("default:not_sent", events.ClassTransient)
	rowNoAnswer      = doubtRow("default:no_answer", events.ClassTransient)
	rowCutBody       = doubtRow("default:cut_body", events.ClassTransient)
	rowUnreadable    = doubtRow("default:unreadable", events.ClassTransient)
	rowRuleError     = doubtRow("default:rule_error", events.ClassTransient)
	row408           = plainRow("default:408", events.ClassTransient)
	row425           = plainRow("default:425", events.ClassTransient)
	row429           = plainRow("default:429", events.ClassThrottled)
	row503RetryAfter = doubtRow("default:503_retry_after", events.ClassThrottled)
	row5xx           = doubtRow("default:5xx", events.ClassTransient)
	row401           = plainRow("default:401", events.ClassPersistentRecoverable)
	row501           = plainRow("default:501", events.ClassPermanent)
	row4xx           = plainRow("default:4xx", events.ClassPermanent)
	row3xx           = row{"default:3xx", events.ClassPermanent, events.ClassPermanent, true}
	rowKeyInUse      = doubtRow("default:key_in_use", events.ClassTransient)
	rowDeleted       = plainRow("default:already_deleted", events.ClassSuccess)
	rowConflict      = plainRow("default:refresh_conflict", events.ClassTransient)

	rowNoMatch          = plainRow("lookup:no_match", events.ClassSuccess)
	rowUnreadableLookup = plainRow("lookup:unreadable", events.ClassTransient)
	rowMismatch         = plainRow("lookup:type_mismatch", events.ClassTransient)
	rowUnmergeable      = plainRow("refresh:unmergeable", events.ClassPermanent)
)

// tableRow looks the result up in the default table. Only if inferSuccess is
// set can anything but a 2xx be a success.
func (j *judgement) tableRow(inferSuccess bool) row {
	switch j.result.Status {
	case 0:
		if j.result.Unsent {
			return rowNotSent
		}
		return rowNoAnswer
	case http.StatusNotFound, http.StatusGone:
		if inferSuccess && !j.isRead() && j.call.MayHaveApplied && j.call.Operation.Method == http.MethodDelete {
			return rowDeleted
		}
	case http.StatusConflict, http.StatusPreconditionFailed:
		if j.Refresh && j.call.Kind != policy.KindLookup {
			return rowConflict
		}
		if j.keyInUse() {
			return rowKeyInUse
		}
	case http.StatusServiceUnavailable:
		if _, ok := retryAfter(j.result.Header, j.now); ok {
			return row503RetryAfter
		}
	}
	return statusRow(j.result.Status)
}

func statusRow(status int) row {
	switch {
	case status == http.StatusUnauthorized:
		return row401
	case status == http.StatusRequestTimeout:
		return row408
	case status == http.StatusTooEarly:
		return row425
	case status == http.StatusTooManyRequests:
		return row429
	case status == http.StatusNotImplemented:
		return row501
	case status/100 == 2:
		return row2xx
	case status/100 == 3:
		return row3xx
	case status/100 == 4:
		return row4xx
	default: // A status that HTTP does not define says as little as a 500.
		return row5xx
	}
}
