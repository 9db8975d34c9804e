// Package books answers what NAV holds of invoice numbers. NAV's books are the truth, of which the ledger is a cache.
//
// A Dossier gathers the answers about one record and says which question comes next, until NAV's word is sure
// enough. It is pure. A Desk puts all of a taxpayer's questions to NAV, in bulk where that takes fewer calls.
package books

import (
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/nav/invoice"
)

// NAV's codes that change what an answer means.
const (
	CodeMultipleResults = "MULTIPLE_QUERY_RESULT_FOUND"
	CodeNoPredecessor   = "INVALID_PREDECESSOR_TAX_NUMBER"
)

// Name is an invoice number among the taxpayer's own reports at NAV, or among a legal predecessor's.
type Name struct{ Predecessor, Number string }

func (n Name) String() string {
	if n.Predecessor == "" {
		return n.Number
	}
	return n.Number + " of taxpayer " + n.Predecessor
}

// NameOf returns the name under which NAV has the document, or the one that an annulment withdraws.
func NameOf(i *journal.Invoice) Name { return Name{i.OnBehalfOf, i.Number} }

// DeniesPredecessor tells whether NAV refused a call only for the predecessor that a document named.
// That is the document's fault, and says nothing of the taxpayer's keys.
func DeniesPredecessor(predecessor string, e *nav.Error) bool {
	return predecessor != "" && e.Code == CodeNoPredecessor
}

// UnlessDenied hides a denied predecessor from the breaker. One document's wrong predecessor must not stop the others.
func UnlessDenied(predecessor string, err error) error {
	if err != nil && DeniesPredecessor(predecessor, port.Failure(err)) {
		return nil
	}
	return err
}

// Topic is the kind of a question.
type Topic uint8

// The topics.
const (
	// Presence leaves it to the desk whether to answer with a Row or with the Copy.
	Presence Topic = iota + 1
	// Row asks for a number's row in the digest of an issue date, within one transaction if the question names one.
	Row
	// Operation is a Row that is asked for only because a copy does not show its operation.
	Operation
	// Original asks for a document of a transaction, as it was submitted.
	Original
	// Copy asks for the document that NAV holds under a number.
	Copy
	// Existence asks whether it holds one.
	Existence
	// Chain asks for the chain digest of an original, which has its lines.
	Chain
	// Corrections asks for the digest's rows of an original and its corrections, which have their transactions.
	Corrections
	// Transactions asks for the list of a period.
	Transactions
	// Progress asks how far NAV has come with an index of a transaction. Its Name only tells it from others.
	Progress
)

// Question is one thing to ask NAV. The zero Question is none.
type Question struct {
	Topic Topic
	Name
	// IssueDay and TransactionID say where to look for a row. TransactionID and Index name an Original.
	IssueDay      int32
	TransactionID string
	Index         int
	// From and To are for Transactions, on NAV's clock.
	From, To time.Time
}

// Open tells whether there is anything to ask.
func (q Question) Open() bool { return q.Topic != 0 }

// Answer is NAV's answer to a question. A Presence comes back as a Row or a Copy.
type Answer struct {
	Question
	// Err is set if NAV did not answer, and Uncompared if our own document could not be read for a comparison.
	Err        *nav.Error
	Uncompared error

	Holding      Holding
	Chain        []nav.ChainElement
	Rows         []nav.Digest
	Transactions []nav.Transaction
	// XML is an Original that was not asked to be compared.
	XML      []byte
	Standing Standing
}

// Holding is what NAV has under a number.
type Holding struct {
	Found bool
	// Several says that NAV took the number more than once, and so shows no copy.
	Several bool
	// Same says that it equals the record's document, by value and with its operation.
	Same bool
	// Withheld says that NAV has the document and does not show enough of it for a comparison.
	Withheld bool
	// Unreadable is why there is no Summary of a copy that was found, or empty.
	Unreadable    string
	TransactionID string
	Index         int
	// Received is on NAV's clock, or zero.
	Received   time.Time
	IssueDay   int32
	Electronic bool
	// Operation is known only from a row, and the rest only from a copy.
	Operation invoice.Operation
	Summary   document.Summary
	Gist      [8]byte
	Hash      string
}

func holdingOfRow(row nav.Digest) Holding {
	return Holding{
		Found: true, TransactionID: row.TransactionID, Index: row.Index, Received: row.Received,
		IssueDay: row.IssueDate.Days(), Electronic: row.Electronic, Operation: row.Operation,
	}
}

func holdingOfCopy(stored *nav.StoredInvoice) Holding {
	h := Holding{Found: true, TransactionID: stored.TransactionID, Index: stored.Index, Received: stored.Received, Hash: stored.Hash}
	var err error
	if h.Summary, err = document.Summarize(stored.XML); err != nil {
		// The parser's message could quote the invoice.
		h.Unreadable = "it does not fit the schema of API 3.0"
	}
	h.IssueDay, h.Electronic = h.Summary.IssueDay, h.Summary.Electronic
	return h
}
