package decide

import (
	"time"

	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Refusals is an invoice's history of requests that NAV refused. Whatever the code, one invoice may be the cause.
type Refusals struct {
	// Limit is the most invoices that may share its next request, or 0 for no limit.
	Limit int32
	// Count has all the refusals, and Alone those of requests that contained nothing else.
	Count, Alone int32
	// strikes are those of Alone that called it invalid while NAV took other invoices.
	strikes int32
	First   time.Time
}

// Conduct is how NAV has lately treated a taxpayer's requests.
type Conduct struct {
	// lastAccepted is the start time of the latest request that NAV accepted.
	lastAccepted time.Time
	// lastUnexplained is the latest refusal of an invoice beside which nothing has passed yet. An outage begins that way.
	lastUnexplained time.Time
	// lastRetracted is when NAV last accepted an invoice that it had called invalid alone.
	lastRetracted time.Time
}

// LastAccepted returns the start time of the latest request that NAV accepted.
func (c *Conduct) LastAccepted() time.Time { return c.lastAccepted }

// Accepted notes a request that began at that time, with the history of its first invoice.
func (c *Conduct) Accepted(began time.Time, history Refusals) {
	if began.After(c.lastAccepted) {
		c.lastAccepted = began
	}
	if history.Alone > 0 {
		c.lastRetracted = began
	}
}

// Refused notes a request that was refused, with the history of its first invoice.
func (c *Conduct) Refused(at time.Time, history Refusals) {
	if !c.othersPass(history) {
		c.lastUnexplained = at
	}
}

// othersPass tells whether NAV has taken a request since it first refused an invoice.
// Until it has, the invoice cannot be told from a victim of an outage.
func (c *Conduct) othersPass(history Refusals) bool {
	return !history.First.IsZero() && !c.lastAccepted.Before(history.First)
}

// RefusedRequest describes a request that NAV refused, or that the client found too large.
type RefusedRequest struct {
	Err      *nav.Error
	Invoices int
	// Probe says that the breaker was open.
	Probe bool
	At    time.Time
}

// SuggestsOutage tells whether the breaker is to count the refusal, given the history of the request's first invoice.
// It must not count one invoice again and again, or that would pause all the others.
func SuggestsOutage(history Refusals, request RefusedRequest, conduct *Conduct) bool {
	switch {
	case request.Err.Outcome == nav.NotSent:
		return false
	case request.Err.Cause != nav.BadContent:
		return request.Probe || !conduct.othersPass(history)
	}
	// NAV calls large requests invalid now and then, so several different invoices must fail alone.
	return request.Invoices == 1 && history.Alone == 0 && !conduct.othersPass(history)
}

const (
	// strikesBeforeBlame is for a NAV that has been consistent. One that has taken back a refusal within
	// the hour refuses by chance, and even at every other request 24 in a row are one in 16 million.
	strikesBeforeBlame        = 8
	strikesBeforeBlameErratic = 24
	// aloneForLong, in poll intervals, is 45 minutes by default.
	aloneForLong = 2700
)

// Refused halves the request size until the cause stands alone, where it rests between ever rarer tries. It is
// blamed only if NAV keeps calling it invalid: NAV has refused valid signatures for a whole night.
func Refused(history Refusals, request RefusedRequest, conduct *Conduct, s Settings) (Step, Refusals) {
	e := request.Err
	if history.First.IsZero() {
		history.First = request.At
	}
	history.Count++
	if !request.Probe && history.Count >= refusalsBeforeSplit(e.Cause) {
		history.Limit = int32(request.Invoices+1) / 2
	}
	if request.Invoices > 1 {
		return Step{To: phase.Ready}, history
	}
	history.Alone++
	if e.Outcome == nav.NotSent {
		return Reject(results.CodeTooLarge, "", "%v", e), history
	}
	rest := Step{To: phase.Resting, Delay: s.RetryDelay(int(history.Alone) + 1), Trouble: TroubleOf(e)}
	switch {
	case e.Cause != nav.BadContent || request.Probe:
	case conduct.othersPass(history) && !conduct.lastUnexplained.After(conduct.lastAccepted):
		history.strikes++
		erratic := request.At.Sub(conduct.lastRetracted) < time.Hour
		if history.strikes >= strikesBeforeBlameErratic || history.strikes >= strikesBeforeBlame && !erratic {
			return blame(e), history
		}
		rest.Delay = s.RetryDelay(min(int(history.strikes)+1, 3))
	case history.Alone >= strikesBeforeBlame && request.At.Sub(laterOf(history.First, conduct.lastAccepted)) >= aloneForLong*s.PollInterval:
		// Too few invoices fail for the breaker to call it an outage, and none comes to show that it is not one.
		return blame(e), history
	}
	return rest, history
}

// refusalsBeforeSplit spares a request the split where its content is an unlikely cause. Under throttling, more requests make it worse.
func refusalsBeforeSplit(cause nav.Cause) int32 {
	switch cause {
	case nav.BadContent:
		return 1
	case nav.Throttled:
		return 4
	}
	return 2
}

func blame(e *nav.Error) Step {
	message := schemas.Message{Origin: results.OriginNAV, Severity: string(invoice.Error), Code: e.Code, Message: e.Message}
	if message.Code == "" {
		message.Code, message.Message = "INVALID_REQUEST", e.Error()
	}
	return end(Verdict{Status: results.Aborted, Messages: []schemas.Message{message}})
}

func laterOf(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
