package nav

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Outcome says what became of a failed request.
type Outcome int

const (
	// Unknown means that NAV may have taken the request. It is the zero value,
	// because it is the only one that is always safe to assume.
	Unknown Outcome = iota
	// NotSent means that no byte of the request was written.
	NotSent
	// Refused means that NAV definitely did not take the request.
	Refused
)

func (o Outcome) String() string {
	switch o {
	case NotSent:
		return "not sent"
	case Refused:
		return "refused"
	}
	return "outcome unknown"
}

// Cause says what has to change for a failed request to succeed.
type Cause int

const (
	// Unavailable means that NAV or the network failed.
	Unavailable Cause = iota
	// Throttled means that the technical user calls too often; see RetryAfter.
	Throttled
	// Unauthorized means wrong credentials, keys or rights, a predecessor that
	// is none, or a clock that is more than a day off. NAV has also refused
	// valid signatures for a while.
	Unauthorized
	// BadContent means that the request is malformed or too large, or that the
	// query has no single answer.
	BadContent
	// Transient means that a new token or request id will do, or that the
	// caller gave up.
	Transient
)

// String returns unavailable, throttled, unauthorized, bad_content or transient.
func (c Cause) String() string {
	switch c {
	case Throttled:
		return "throttled"
	case Unauthorized:
		return "unauthorized"
	case BadContent:
		return "bad_content"
	case Transient:
		return "transient"
	}
	return "unavailable"
}

// Error is every failure of a call.
type Error struct {
	// Operation is NAV's name for the call, such as manageInvoice.
	Operation string
	Outcome   Outcome
	Cause     Cause
	// Code is NAV's errorCode, if it gave one.
	Code    string
	Message string
	// HTTPStatus is 0 if there was no answer.
	HTTPStatus int
	// RetryAfter is the pause that the answer asked for, or 0.
	RetryAfter time.Duration
	Err        error
}

func (e *Error) Error() string {
	text := fmt.Sprintf("NAV %s: %s", e.Operation, e.Outcome)
	if e.HTTPStatus != 0 {
		text += ": HTTP " + strconv.Itoa(e.HTTPStatus)
	}
	for _, part := range []string{e.Code, e.Message} {
		if part != "" {
			text += ": " + part
		}
	}
	if e.Err != nil {
		text += ": " + e.Err.Error()
	}
	return text
}

func (e *Error) Unwrap() error { return e.Err }

// classify goes by NAV's code, since its HTTP statuses have moved over time.
// Only codes that NAV gives before it stores anything are refusals.
func classify(code string, httpStatus int) (Outcome, Cause) {
	switch code {
	case "INVALID_SECURITY_USER", "NOT_REGISTERED_CUSTOMER", "INVALID_CUSTOMER", "INVALID_USER_RELATION",
		"FORBIDDEN", "INVALID_REQUEST_SIGNATURE", "INVALID_TIMESTAMP", "INVALID_PREDECESSOR_TAX_NUMBER":
		return Refused, Unauthorized
	case "INVALID_REQUEST", "INDEX_NOT_SEQUENTIAL", "MULTIPLE_QUERY_RESULT_FOUND", "STATUS_QUERY_NOT_ALLOWED",
		"BAD_QUERY_PARAM_OVERLAP", "BAD_QUERY_PARAM_RANGE_EXCEEDED", "BAD_QUERY_PARAM_EQ_NOT_STANDALONE",
		"BAD_QUERY_PARAM_OPERATOR_COLLISION", "BAD_QUERY_PARAM_SUPPLIER_NOT_EXPECTED", "BAD_QUERY_PARAM_SUPPLIER_EXPECTED":
		return Refused, BadContent
	case "MAINTENANCE_MODE", "NOT_ALLOWED_EXCEPTION", "REQUEST_VERSION_NOT_ALLOWED", "INVALID_REQUEST_VERSION",
		"INVALID_HEADER_VERSION", "INVALID_PASSWORD_HASH_CRYPTO", "INVALID_REQUEST_SIGNATURE_HASH_CRYPTO":
		// If NAV withdraws this version of the API, no invoice is to blame.
		return Refused, Unavailable
	case "INVALID_EXCHANGE_TOKEN":
		return Refused, Transient
	case "TOO_MANY_REQUESTS":
		return Refused, Throttled
	case "REQUEST_ID_NOT_UNIQUE":
		// Something on the way repeated the request, and NAV may have stored the first.
		return Unknown, Transient
	case "OPERATION_FAILED":
		return Unknown, Unavailable
	}
	switch httpStatus {
	case http.StatusTooManyRequests:
		return Refused, Throttled
	case http.StatusRequestEntityTooLarge:
		return Refused, BadContent
	}
	return Unknown, Unavailable
}

// retryAfter reads both forms of the header. It is capped, so that one odd
// answer cannot stop the reporting for days.
func retryAfter(header http.Header) time.Duration {
	const limit = time.Hour
	value := header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(value, 10, 64); err == nil {
		return time.Duration(min(max(seconds, 0), int64(limit/time.Second))) * time.Second
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return min(max(until.Sub(now), 0), limit)
}

// oneLine makes a server's text fit for a log.
func oneLine(text string, limit int) string {
	if len(text) > limit {
		text = strings.ToValidUTF8(text[:limit], "") + "…"
	}
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == ' ' || unicode.IsControl(r) }), " ")
}
