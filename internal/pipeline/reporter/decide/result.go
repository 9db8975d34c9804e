package decide

import (
	"fmt"
	"slices"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/phase"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/schemas"
)

// Result is NAV's answer for one index of a transaction. Status is empty if the answer lacks the index.
type Result struct {
	Status   string
	Messages []schemas.Message
	// subjects has, for each message, the part of a batch modification that it is about.
	subjects []subject
	// Verification is the state of a request of annulments.
	Verification string
	// Spoiled says that the request has an index that NAV aborted.
	Spoiled bool
}

// subject is what NAV says of a message's part. Either field may be left out.
type subject struct {
	batchIndex int
	original   string
}

// messagesOf names the part in each message about one, as the result events have no field for it.
func (r Result) messagesOf(e *journal.Entry) []schemas.Message {
	if len(e.Originals) < 2 {
		return r.Messages
	}
	messages := slices.Clone(r.Messages)
	for i, about := range r.subjects {
		part := about.batchIndex - 1
		if part < 0 || part >= len(e.Originals) || about.original != "" && e.Originals[part].Number != about.original {
			part = slices.IndexFunc(e.Originals, func(o document.Reference) bool { return o.Number == about.original })
		}
		if m := &messages[i]; part >= 0 && m.Code != CodeNotUnique {
			m.Message = fmt.Sprintf("part %d of the batch, which corrects %s: %s", part+1, e.Originals[part].Number, m.Message)
			m.Field = results.Optional(batchField(part))
		}
	}
	return messages
}

// ResultsOf reads a transaction's status by index. It merges the parts of a document that modifies several invoices.
func ResultsOf(status nav.TransactionStatus) map[int]Result {
	byIndex := make(map[int]Result, len(status.Results))
	spoiled := slices.ContainsFunc(status.Results, func(part nav.Result) bool { return part.Status == results.Aborted })
	for _, part := range status.Results {
		r, seen := byIndex[part.Index]
		r.Verification, r.Spoiled = status.AnnulmentStatus, spoiled
		// One abort voids the whole document; otherwise it is done when all its parts are.
		if !seen || r.Status == results.Done || part.Status == results.Aborted {
			r.Status = part.Status
		}
		for _, message := range part.Messages {
			r.subjects = append(r.subjects, subject{part.BatchIndex, message.OriginalNumber})
			r.Messages = append(r.Messages, schemas.Message{
				Origin: results.OriginNAV, Severity: message.Severity, Code: message.Code, Message: message.Text,
				Tag: results.Optional(message.Tag), Line: results.Optional(int64(message.Line)),
			})
		}
		byIndex[part.Index] = r
	}
	return byIndex
}

// Polled decides on a Submitted entry. For Verifying, the step's Verdict is the abort to pass to AfterAbort.
// Ready is for a good annulment whose request was voided by a bad one: it is to go again.
func Polled(e *journal.Entry, r Result, wentAlone bool) Step {
	v := Verdict{Status: r.Status, TransactionID: e.TransactionID, Messages: r.messagesOf(e), Outcome: journal.Aborted}
	switch {
	case r.Status == results.Aborted:
		return aborted(e, v)
	case r.Status == results.Rejected || r.Status == results.Duplicate:
		// Never pass these on from NAV: consumers take them as our final statuses.
		return Step{To: phase.Submitted}
	case r.Status != results.Done:
		return Step{To: phase.Submitted, Announce: results.Shorten(r.Status, 32)}
	case !e.IsAnnulment() || r.Verification == nav.VerificationDone:
		v.Outcome = journal.Accepted
		return end(v)
	case r.Verification == nav.VerificationRejected:
		v.Status = results.Aborted
		v.Messages = append(v.Messages, refusal(results.CodeAnnulmentRefused, "", "the taxpayer's user refused the annulment at NAV"))
		return end(v)
	case r.Verification == nav.NotVerifiable && wentAlone:
		v.Status = results.Aborted
		return aborted(e, v)
	case r.Verification == nav.NotVerifiable:
		return Step{To: phase.Ready}
	}
	return Step{To: phase.Submitted, Announce: results.VerificationPending}
}

// aborted has NAV asked again after an abort with no reason, or for a taken number: NAV may hold the invoice all the same.
func aborted(e *journal.Entry, v Verdict) Step {
	taken := slices.ContainsFunc(v.Messages, func(m schemas.Message) bool { return m.Code == CodeNotUnique })
	bare := !slices.ContainsFunc(v.Messages, results.IsError)
	if bare {
		v.Messages = append(v.Messages, refusal(results.CodeAbortedSilently, "", "NAV aborted the document and gave no reason"))
	}
	if e.IsAnnulment() || !taken && !bare {
		return end(v)
	}
	return Step{To: phase.Verifying, Verdict: v}
}

// looksAfterAbort is more than one, because NAV shows an invoice only once it is saved.
const looksAfterAbort = 4

// AfterAbort decides on a doubtful abort. While the step is Verifying, it is to be called again with one more answer.
func AfterAbort(e *journal.Entry, abort Verdict, dossier *books.Dossier, s Settings) Step {
	name := books.NameOf(e.Invoice)
	query := comparison(e)
	query.Recorded = e.TransactionID
	own, question := dossier.Holding(query)
	_, shown := dossier.Answer(books.Copy, name)
	verifying, lookAgain := Step{To: phase.Verifying}, books.Question{Topic: books.Copy, Name: name}
	switch {
	case dossier.DeniesPredecessor(question), dossier.AllFailures() >= books.FailuresBeforeGivingUp:
	case question.Open():
		return asking(verifying, question, dossier, s)
	case dossier.MayYetShow(name, own):
		return asking(verifying, lookAgain, dossier, s)
	case own.Same && own.TransactionID == e.TransactionID:
		return end(Verdict{Status: results.Done, TransactionID: e.TransactionID, Outcome: journal.Accepted})
	case own.Same:
		return end(Verdict{Status: results.Duplicate, TransactionID: own.TransactionID, Outcome: journal.Found})
	case !own.Found && shown && dossier.Looks < looksAfterAbort:
		verifying.Delay = s.RetryDelay(dossier.Looks)
		return asking(verifying, lookAgain, dossier, s)
	}
	step := end(abort)
	step.Clashed = own.Found
	return step
}
