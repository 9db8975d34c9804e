package nav

import (
	"context"
	"fmt"
	"time"

	"navstream/nav/internal/apixml"
)

// Values of Result.Status. Only the last two are final.
const (
	StatusReceived   = "RECEIVED"
	StatusProcessing = "PROCESSING"
	StatusSaved      = "SAVED"
	StatusDone       = "DONE"
	StatusAborted    = "ABORTED"
)

// Values of TransactionStatus.AnnulmentStatus.
const (
	// NotVerifiable means that one item failed, which voids the whole request.
	NotVerifiable        = "NOT_VERIFIABLE"
	VerificationPending  = "VERIFICATION_PENDING"
	VerificationDone     = "VERIFICATION_DONE"
	VerificationRejected = "VERIFICATION_REJECTED"
)

// TransactionStatus is the state of a request's items.
type TransactionStatus struct {
	// Results is empty for a transaction that NAV does not know, and now and
	// then for one that it does. A missing result decides nothing.
	Results []Result
	// AnnulmentStatus is empty unless the request is one of annulments.
	AnnulmentStatus string
}

// Result is the state of one item, or of one part of a batch modification.
type Result struct {
	// Index counts from 1. BatchIndex is 0 outside a batch modification.
	Index, BatchIndex int
	Status            string
	Messages          []Message
	// Original is the item's XML, or nil if it was not asked for or NAV left it
	// out. Data that does not unzip within bounds is handed on still zipped;
	// what Compress made of a valid invoice and this client sent always unzips.
	// The parts of a batch modification share one slice.
	Original []byte
}

// Message is an error, warning or notice on an item.
type Message struct {
	// Severity is CRITICAL, ERROR, WARN or INFO.
	Severity   string
	Code, Text string
	// Tag, Value and Line point into the invoice, if NAV says where.
	Tag, Value string
	Line       int
	// Technical marks a message on the form of the item, not on its content.
	Technical bool
	// OriginalNumber is the original of the part of a batch modification that
	// the message is about, if NAV says so.
	OriginalNumber string
}

// QueryTransactionStatus returns the state of each item of a request.
func (c *Client) QueryTransactionStatus(ctx context.Context, id string, withOriginal bool) (TransactionStatus, error) {
	var status TransactionStatus
	err := c.do(ctx, call{
		operation: "queryTransactionStatus",
		write: func(r *request) {
			r.Text("transactionId", id)
			r.Bool("returnOriginalRequest", withOriginal)
		},
		read: func(a *answer) { status = readStatus(a) },
	})
	if err != nil {
		return TransactionStatus{}, err
	}
	return status, nil
}

func readStatus(a *answer) TransactionStatus {
	var status TransactionStatus
	list := a.root.Child("processingResults")
	if annulment := list.Child("annulmentData"); annulment != nil {
		status.AnnulmentStatus = a.token(annulment, "annulmentVerificationStatus")
	}
	if n := list.Count("processingResult"); n > 0 {
		status.Results = make([]Result, 0, n)
	}
	originals := originalReader{budget: maxUnzippedBytes}
	for element := range list.All("processingResult") {
		result := Result{
			Index:      a.int(element, "index"),
			BatchIndex: a.optionalInt(element, "batchIndex"),
			Status:     a.token(element, "invoiceStatus"),
		}
		if result.Index < 1 || result.Index > MaxItems {
			a.fail("index", fmt.Errorf("is %d, not 1 to %d", result.Index, MaxItems))
		}
		for message := range element.All("technicalValidationMessages") {
			result.Messages = append(result.Messages, readMessage(message, true))
		}
		for message := range element.All("businessValidationMessages") {
			result.Messages = append(result.Messages, readMessage(message, false))
		}
		switch original := element.Child("originalRequest"); {
		case original.IsEmpty():
		case string(original.Bytes()) == ditto && originals.last != nil:
			result.Original = originals.last
		default:
			originals.last = originals.read(a.base64(element, "originalRequest"))
			result.Original = originals.last
		}
		status.Results = append(status.Results, result)
	}
	return status
}

func readMessage(element *apixml.Element, technical bool) Message {
	pointer := element.Child("pointer")
	line, _ := pointer.Child("line").Int() // an odd pointer must not hide the verdict
	return Message{
		Severity:       element.Child("validationResultCode").Token(),
		Code:           element.Child("validationErrorCode").Token(),
		Text:           element.Child("message").Text(),
		Tag:            pointer.Child("tag").Text(),
		Value:          pointer.Child("value").Text(),
		Line:           line,
		Technical:      technical,
		OriginalNumber: pointer.Child("originalInvoiceNumber").Text(),
	}
}

// originalReader unzips the originals of one answer within a common budget.
type originalReader struct {
	budget int
	last   []byte
}

// read goes by the data and not by compressedContentIndicator, as XML cannot
// start like gzip. It never fails: another program's broken upload must not
// block a search through the transactions.
func (o *originalReader) read(data []byte) []byte {
	if unzippedSize(data) == 0 {
		return data
	}
	limit := min(MaxInvoiceBytes, o.budget)
	plain, err := gunzip(data, limit)
	if err != nil {
		// A failed attempt uses up the budget too, by the most that it can have unzipped: deflate packs at most 1032 bytes into one.
		o.budget -= min(limit, 1032*min(len(data), 1<<20))
		return data
	}
	o.budget -= len(plain)
	return plain
}

// Transaction is one request that NAV has stored.
type Transaction struct {
	ID string
	// User is the login that sent it. Source is WEB, XML, MGM, OPG or OSZ.
	User, Source string
	// Status is RECEIVED, PROCESSING, SAVED, FINISHED or NOTIFIED.
	Status    string
	Received  time.Time
	Annulment bool
	Items     int
}

// QueryTransactionList returns a page of the taxpayer's transactions, from
// whatever program, in a period of at most 35 days on NAV's clock.
func (c *Client) QueryTransactionList(ctx context.Context, from, to time.Time, page int) (Page[Transaction], error) {
	write := func(r *request) { writePeriod(r, from, to) }
	return queryPage(ctx, c, "queryTransactionList", page, write, "transactionListResult", "transaction", readTransaction)
}

func writePeriod(r *request, from, to time.Time) {
	r.Open("insDate")
	r.Time("dateTimeFrom", from)
	r.Time("dateTimeTo", to)
	r.Close("insDate")
}

func readTransaction(a *answer, element *apixml.Element) Transaction {
	return Transaction{
		ID:        a.token(element, "transactionId"),
		User:      element.Child("insCusUser").Token(),
		Source:    element.Child("source").Token(),
		Status:    element.Child("requestStatus").Token(),
		Received:  a.time(element, "insDate"),
		Annulment: a.bool(element, "technicalAnnulment"),
		Items:     a.int(element, "itemCount"),
	}
}
