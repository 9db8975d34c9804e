// Package decide has the reporter's decisions. Each is a pure function of a journal entry, of what has
// happened to it, and of a view of the ledger: it calls nothing and changes nothing, and returns the
// Step that the reporter is to take.
package decide

import (
	"fmt"
	"strings"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// NAV's codes that the reporter acts on, or gives in NAV's stead.
const (
	CodeNotUnique      = "INVOICE_NUMBER_NOT_UNIQUE"
	codeNoOriginal     = "INVALID_INVOICE_REFERENCE"
	codeOtherCategory  = "INVOICE_TYPE_MISMATCH"
	codeElectronic     = "ELECTRONIC_INVOICE_ANNULMENT_NOT_ALLOWED"
	codeNothingToAnnul = "INVALID_ANNULMENT_REFERENCE"
)

// Settings are the parts of the configuration that decisions go by.
type Settings struct {
	BatchSize                                int
	PollInterval, SettleTime, CorrectionWait time.Duration
	// Rules has the levels that are set, by code.
	Rules map[string]string
	// FirstDays has report_from, by taxpayer.
	FirstDays map[string]int32
}

// Step is the next move of an invoice. Which fields count depends on To.
type Step struct {
	To phase.Phase
	// Delay is the wait before asking in LookingUp and Verifying, and before the next attempt in Resting.
	Delay time.Duration
	// Announce is a status to publish that is not final.
	Announce string
	// Trouble is the failure that delays the invoice, if it keeps coming back.
	Trouble string
	// Vanished is what the ledger holds under the entry's number, and NAV does not.
	Vanished []journal.Withdrawal
	// Clashed says that NAV holds the entry's number with other content.
	Clashed bool

	// Ask is for LookingUp and Verifying.
	Ask books.Question
	// Awaits is for LookingUp, Orphaned and Deferred.
	Awaits Awaited
	// Deadline is for Orphaned: when to give up. It is zero for one that follows an earlier orphan.
	Deadline time.Time
	// CatchUpWith is for Deferred: all that was in the input at this time must have come.
	CatchUpWith time.Time
	// AcrossChains is for Deferred too: the annulments of all partitions are to be looked through.
	AcrossChains bool
	// ForSurvey is for Deferred, in place of those: it waits for a survey of NAV's books.
	ForSurvey bool
	// Fills, Voids and Findings are for Ready, after a turn. Findings add to those from intake.
	Fills    []document.Fill
	Voids    []journal.Withdrawal
	Findings []invoice.Finding
	// OriginalsOf is for the Ready annulment of a correction: the predecessor whose invoice that corrects, if any.
	OriginalsOf string
	// TransactionID and Index are for Submitted, when a lookup has found the invoice.
	TransactionID string
	Index         int
	// Verdict is for Closing.
	Verdict Verdict
}

// Awaited is the kind of record that an invoice lets pass, because its own end depends on it.
type Awaited uint8

// The values of Awaited.
const (
	Nothing Awaited = iota
	// Document is the invoice that it corrects or annuls.
	Document
	// Annulment is any annulment but one that was certainly produced after it.
	Annulment
)

// LetsPass tells whether a record that waits in line behind the holder of the turn goes first.
func (a Awaited) LetsPass(holder, next *journal.Invoice) bool {
	switch a {
	case Document:
		// Two corrections that name each other, or themselves, would let each other pass for ever.
		isOriginal := !next.IsCorrection() && next.Number == holder.Chain()
		return !next.IsAnnulment() && (isOriginal || holder.IsAnnulment() && next.Number == holder.Number)
	case Annulment:
		return next.IsAnnulment() && next.Precedence(holder.Position()) != journal.After
	}
	return false
}

// Verdict is how an invoice ends.
type Verdict struct {
	Status        string
	TransactionID string
	Messages      []schemas.Message
	// Outcome is what the ledger learns.
	Outcome journal.Outcome
	// Placed says that a report which was Found is this record's, however late it got to NAV: nothing else of its number ever did.
	Placed bool
	// Withdrawn is the transaction of the report that a MISSING_AT_NAV letter is about, if that is known.
	Withdrawn string
	// ForwardTo, instead of a status, is the chain in whose partition an annulment belongs.
	ForwardTo string
	// Quiet says that the record has had its final status. It gets a dead letter if it fails now, and no other event.
	Quiet bool
	// Gone is the record's own document, if a recovery finds that it has been withdrawn.
	Gone *journal.Withdrawal
	// FellElsewhere says that it fell with an original of another chain, whose own records take its figures back.
	FellElsewhere bool
}

func end(v Verdict) Step { return Step{To: phase.Closing, Verdict: v} }

// Reject ends an invoice that NAV does not have from this record, with a dead letter.
func Reject(code, field, format string, args ...any) Step {
	return end(Verdict{Status: results.Rejected, Messages: []schemas.Message{refusal(code, field, format, args...)}})
}

// clash ends a document whose number is taken.
func clash(text string) Step {
	step := Reject(CodeNotUnique, "invoiceNumber", "%s", text)
	step.Clashed = true
	return step
}

func refusal(code, field, format string, args ...any) schemas.Message {
	message := results.Local(invoice.Error, code, fmt.Sprintf(format, args...))
	message.Field = results.Optional(field)
	return message
}

// doubled returns the base doubled that many times, up to the limit.
func doubled(base time.Duration, times int, limit time.Duration) time.Duration {
	for ; times > 0 && base < limit; times-- {
		base *= 2
	}
	return min(base, limit)
}

// RetryDelay is the wait after that many failures of one call. It grows to five minutes at the default poll interval.
func (s Settings) RetryDelay(failures int) time.Duration {
	return doubled(s.PollInterval, failures-1, 300*s.PollInterval)
}

// troubleAfter is the number of failures in a row from which operators are told the cause.
const troubleAfter = 3

// asking returns the step that puts a question, later the more often it has failed.
func asking(step Step, q books.Question, dossier *books.Dossier, s Settings) Step {
	step.Ask = q
	if setbacks := dossier.Setbacks(q); setbacks > 0 {
		step.Delay = s.RetryDelay(setbacks)
	}
	if failed := dossier.Failures(q); failed.Count >= troubleAfter {
		step.Trouble = TroubleOf(failed.Last)
	}
	return step
}

// TroubleOf returns a failure as it is kept for operators.
func TroubleOf(err error) string {
	return strings.ToValidUTF8(err.Error()[:min(len(err.Error()), journal.MaxTroubleBytes)], "")
}
