// Package results turns what happened to an invoice into the records of the
// result topics: events, dead letters and the archive.
package results

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// The final statuses.
const (
	Done      = schemas.StatusDone
	Aborted   = schemas.StatusAborted
	Rejected  = schemas.StatusRejected
	Duplicate = schemas.StatusDuplicate
	Skipped   = schemas.StatusSkipped
)

// The statuses on the way that are ours. NAV's own are passed on as they come.
const (
	Waiting             = schemas.StatusWaiting
	Unknown             = schemas.StatusUnknown
	VerificationPending = schemas.StatusVerificationPending
)

// Where a message comes from.
const (
	OriginLocal = "LOCAL"
	OriginNAV   = "NAV"
)

// The codes that only the connector gives.
const (
	CodeUnknownTaxpayer     = "TAXPAYER_NOT_CONFIGURED"
	CodeTooLarge            = "RECORD_TOO_LARGE"
	codeArchiveRequired     = "ARCHIVE_TOPIC_REQUIRED"
	CodeNotArchived         = "NOT_ARCHIVED"
	CodeRecordExpired       = "QUEUE_RECORD_EXPIRED"
	CodeAbortedSilently     = "ABORTED_WITHOUT_MESSAGE"
	CodeAnnulmentRefused    = "ANNULMENT_REFUSED"
	CodeNotCompleted        = "CORRECTION_NOT_COMPLETED"
	CodeOutOfOrder          = "OUT_OF_ORDER"
	CodeAnnulmentAmbiguous  = "ANNULMENT_AMBIGUOUS"
	CodeCopyUnreadable      = "NAV_COPY_UNREADABLE"
	CodeAbandoned           = "ABANDONED"
	CodeMissing             = "MISSING_AT_NAV"
	CodeVoided              = "VOIDED_WITH_ORIGINAL"
	CodeReportedDifferently = "REPORTED_DIFFERENTLY"
	CodeUndecided           = "RECOVERY_UNDECIDED"
	CodeAnnulledSince       = "ANNULLED_SINCE"
	CodeBeforeFirstDay      = "BEFORE_REPORT_FROM"
	codeMessagesOmitted     = "MESSAGES_OMITTED"
)

// Notice is one thing that happened to an invoice.
type Notice struct {
	Invoice *journal.Invoice
	Time    time.Time
	// Status is empty when the notice is of a submission.
	Status        string
	TransactionID string
	Index         int
	Adopted       bool
	// Messages add to the findings that the invoice has from intake.
	Messages []schemas.Message
	Letter   *Letter
	Archive  *Archive
	Figures  *Figures
	// OnlyLetter says that the record has had its final status, and that NAV has lost it since. Only its
	// Letter and its Figures go out, and it may lack either.
	OnlyLetter bool
}

// Archive is an invoice as NAV took it.
type Archive struct {
	Data           []byte
	Compressed     bool
	Hash, HashType string
}

// Final tells whether the notice ends its record.
func (n *Notice) Final() bool {
	return !n.OnlyLetter && (n.Status == Done || n.Status == Duplicate || n.Status == Skipped || Failed(n.Status))
}

// Failed tells whether a status goes with a dead letter.
func Failed(status string) bool { return status == Aborted || status == Rejected }

// Local returns a message of the connector's own.
func Local(severity invoice.Severity, code, text string) schemas.Message {
	return schemas.Message{Origin: OriginLocal, Severity: string(severity), Code: code, Message: text}
}

// UnknownTaxpayer is the finding for a supplier that the connector has no login for.
func UnknownTaxpayer(supplier string) invoice.Finding {
	return invoice.Finding{
		Severity: invoice.Error, Code: CodeUnknownTaxpayer, Field: "supplier.taxNumber",
		Message: "taxpayer " + supplier + " is not among the configured taxpayers: add it, then redrive the dead letter",
	}
}

// ArchiveRequired is the finding for a legal invoice that could not be kept.
func ArchiveRequired() invoice.Finding {
	return invoice.Finding{
		Severity: invoice.Error, Code: codeArchiveRequired,
		Message: "this XML is the legal invoice and must be kept: set topics.archive, then redrive the dead letter",
	}
}

// Omitted is the finding that stands for messages for which a topic has no room.
func Omitted(count int) invoice.Finding {
	return invoice.Finding{
		Severity: invoice.Info, Code: codeMessagesOmitted,
		Message: fmt.Sprintf("%d messages are left out, because of a topic's max.message.bytes", count),
	}
}

// FromFinding returns a local finding as a message.
func FromFinding(f invoice.Finding) schemas.Message {
	message := Local(f.Severity, f.Code, f.Message)
	message.Field = Optional(f.Field)
	message.Tag = Optional(f.Tag)
	message.Line = Optional(int64(f.Line))
	return message
}

// AllMessages returns the notice's own messages, then the invoice's findings.
func (n *Notice) AllMessages() []schemas.Message {
	messages := make([]schemas.Message, 0, len(n.Messages)+len(n.Invoice.Findings))
	messages = append(messages, n.Messages...)
	for _, finding := range n.Invoice.Findings {
		messages = append(messages, FromFinding(finding))
	}
	return messages
}

// Optional returns nil for the zero value, which events carry as null.
func Optional[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	present := value // Keeps the zero case free of an allocation.
	return &present
}

// Counter is where committed notices are counted.
type Counter interface {
	Submitted(sinceEvent time.Duration, adopted bool)
	Finished(status string, sinceEvent time.Duration)
	Finding(origin, severity, code string)
}

// Count counts the notice. Call it once its transaction is committed.
func (n *Notice) Count(c Counter, now time.Time) {
	age := max(now.Sub(n.Invoice.Since()), 0)
	switch {
	case n.OnlyLetter && n.Letter == nil:
	case n.OnlyLetter:
		c.Finding(OriginLocal, string(invoice.Error), firstError(n.Messages).Code)
	case n.Status == "":
		c.Submitted(age, n.Adopted)
	case n.Final():
		c.Finished(n.Status, age)
		for _, message := range n.AllMessages() {
			c.Finding(message.Origin, message.Severity, message.Code)
		}
	}
}

// Log writes a line for a notice that goes with a dead letter. It gives the
// code alone: the text of a message may quote the invoice.
func (n *Notice) Log(log *slog.Logger) {
	if !Failed(n.Status) {
		return
	}
	source := n.Invoice.Source
	log.Warn("invoice dead-lettered", "status", n.Status, "code", firstError(n.AllMessages()).Code,
		"taxpayer", n.Invoice.Supplier, "invoice", n.Invoice.Number,
		"source", fmt.Sprintf("%s/%d@%d", source.Topic, source.Partition, source.Offset))
}

func firstError(messages []schemas.Message) schemas.Message {
	if i := slices.IndexFunc(messages, IsError); i >= 0 {
		return messages[i]
	}
	return schemas.Message{}
}
