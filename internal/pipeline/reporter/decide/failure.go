package decide

import (
	"math"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// One invoice can fail every request that contains it. Each unanswered try costs a settle time, so the
// request is split in few, large steps: whole once more, then into its square root, then alone.
const (
	lostBeforeSplit = 2
	// LostBeforeAlone is the count of lost attempts from which an invoice goes alone.
	LostBeforeAlone = 3
)

// LongestRest is the most time between two attempts of an invoice: four hours by default.
func (s Settings) LongestRest() time.Duration { return max(40*s.SettleTime, s.RetryDelay(math.MaxInt)) }

// RequestLimit returns how many invoices may share a request with one that was lost so often.
func (s Settings) RequestLimit(lost int) int {
	switch {
	case lost >= LostBeforeAlone:
		return 1
	case lost >= lostBeforeSplit:
		return int(math.Sqrt(float64(s.BatchSize)))
	}
	return s.BatchSize
}

// Lost decides on an entry whose attempt a complete search did not find. It also returns the new Entry.Lost.
func Lost(e *journal.Entry, s Settings) (Step, int) {
	lost := e.Lost + 1
	if e.Attempt.Probe && e.Lost < LostBeforeAlone {
		// It failed during an outage, which says nothing against it.
		lost = max(e.Lost, 1)
	}
	if lost <= LostBeforeAlone {
		return Step{To: phase.Ready}, lost
	}
	return Step{To: phase.Resting, Delay: doubled(s.SettleTime, lost-LostBeforeAlone-1, s.LongestRest())}, lost
}

// DeniesPredecessor tells whether NAV refused a call only for the predecessor that a document named.
// That is the document's fault, and says nothing of the taxpayer's keys.
func DeniesPredecessor(predecessor string, e *nav.Error) bool {
	return predecessor != "" && e.Code == CodeNoPredecessor
}

// NoPredecessor ends a document whose predecessor NAV denies.
func NoPredecessor(e *journal.Entry, predecessor string) Step {
	field := "details.additionalData"
	if predecessor == e.OnBehalfOf {
		field = "reportedBy"
	}
	return Reject(CodeNoPredecessor, field,
		"NAV does not know taxpayer %s as a legal predecessor of %s: correct the tax number, or redrive the dead letter once NAV has registered the succession",
		predecessor, e.Supplier)
}

// Refusals is an invoice's history of requests that NAV called invalid.
type Refusals struct {
	// Limit is the most invoices that may share its next request, or 0 for no limit.
	Limit int32
	// Alone counts the refusals of requests that contained nothing else.
	Alone int32
	First time.Time
}

// refusalsBeforeAbort guards against a refusal that NAV gives now and then to a good request.
const refusalsBeforeAbort = 3

// RefusedRequest describes a request that NAV, or the client, called invalid.
type RefusedRequest struct {
	Err      *nav.Error
	Invoices int
	Probe    bool
	At       time.Time
	// LastAccepted is the start time of the taxpayer's latest request that NAV accepted.
	LastAccepted time.Time
}

// OthersPass tells whether NAV has taken a request since it first refused this invoice.
// Until it has, the invoice cannot be told from a victim of an outage.
func (r Refusals) OthersPass(lastAccepted time.Time) bool {
	return !r.First.IsZero() && !lastAccepted.Before(r.First)
}

// Refused halves the request size until the bad invoice goes alone. It aborts that invoice only if NAV accepts others meanwhile.
func Refused(history Refusals, request RefusedRequest, s Settings) (Step, Refusals) {
	if history.First.IsZero() {
		history.First = request.At
	}
	if !request.Probe {
		history.Limit = int32(request.Invoices+1) / 2
	}
	if request.Invoices > 1 {
		return Step{To: phase.Ready}, history
	}
	history.Alone++
	e := request.Err
	switch {
	case e.Outcome == nav.NotSent:
		return Reject(results.CodeTooLarge, "", "%v", e), history
	case history.OthersPass(request.LastAccepted) && history.Alone >= refusalsBeforeAbort:
		message := schemas.Message{Origin: results.OriginNAV, Severity: string(invoice.Error), Code: e.Code, Message: e.Message}
		if message.Code == "" {
			message.Code, message.Message = "INVALID_REQUEST", e.Error()
		}
		return end(Verdict{Status: results.Aborted, Messages: []schemas.Message{message}}), history
	}
	return Step{To: phase.Resting, Delay: s.RetryDelay(int(history.Alone) + 1), Trouble: TroubleOf(e)}, history
}
