package reporter

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"navstream/internal/document"
	"navstream/nav"
	"navstream/nav/invoice"
)

// modelNAV is NAV at its worst: it checks no number for uniqueness, and has its own clock.
type modelNAV struct {
	w            *model
	clockError   time.Duration
	transactions []*modelTransaction
}

type modelTransaction struct {
	nav.Transaction
	taxpayer     string
	copies       []*modelCopy
	verification string
}

type modelCopy struct {
	facts
	tx       *modelTransaction
	xml      []byte
	status   string
	code     string
	annulled bool
}

// facts is what the model reads out of a document, with the standard library alone.
type facts struct {
	number, original string
	index, line      int
	annulment        bool
}

func factsOf(xml []byte) (f facts) {
	text := func(tag string) string {
		_, rest, _ := strings.Cut(string(xml), "<"+tag+">")
		value, _, _ := strings.Cut(rest, "<")
		return value
	}
	f.number, f.original = text("invoiceNumber"), text("originalInvoiceNumber")
	if f.annulment = f.number == ""; f.annulment {
		f.number = text("annulmentReference")
	}
	_, _ = fmt.Sscan(text("modificationIndex")+" "+text("lineNumberReference"), &f.index, &f.line)
	return f
}

func (f facts) chain() string {
	if f.original != "" {
		return f.original
	}
	return f.number
}

func (n *modelNAV) copies(taxpayer string, keep func(*modelCopy) bool) (found []*modelCopy) {
	for _, tx := range n.transactions {
		for _, c := range tx.copies {
			if tx.taxpayer == taxpayer && keep(c) {
				found = append(found, c)
			}
		}
	}
	return found
}

func (c *modelCopy) valid() bool { return c.status == "DONE" && !c.annulled && !c.annulment }

func (n *modelNAV) held(taxpayer, number string) []*modelCopy {
	return n.copies(taxpayer, func(c *modelCopy) bool { return c.valid() && c.number == number })
}

func (n *modelNAV) store(taxpayer string, annulment bool, documents [][]byte) *modelTransaction {
	w := n.w
	tx := &modelTransaction{taxpayer: taxpayer, Transaction: nav.Transaction{
		ID: fmt.Sprint("T", len(n.transactions)), Source: "MGM", Received: w.now.Add(n.clockError), Annulment: annulment, Items: len(documents),
	}}
	n.transactions = append(n.transactions, tx)
	for _, xml := range documents {
		c := &modelCopy{facts: factsOf(xml), tx: tx, xml: xml, status: "PROCESSING"}
		busy := n.copies(taxpayer, func(o *modelCopy) bool { return o.status == "PROCESSING" && !o.annulment && o.chain() == c.chain() })
		if len(busy) > 0 && !annulment {
			w.violate("%s came while %s of its chain was being processed", c.number, busy[0].number)
		}
		tx.copies = append(tx.copies, c)
		delay := w.upTo(3 * time.Second)
		if w.fault() {
			delay = w.upTo(10 * time.Minute)
		}
		w.after(delay, func() { n.process(c) })
	}
	return tx
}

func (n *modelNAV) process(c *modelCopy) {
	taxpayer := c.tx.taxpayer
	clashes := n.copies(taxpayer, func(o *modelCopy) bool {
		return o.valid() && c.original != "" && o.original == c.original && (o.index == c.index || o.line == c.line)
	})
	switch {
	case c.annulment && (len(n.held(taxpayer, c.number)) == 0 || strings.HasPrefix(c.number, "KEPT")):
		c.code = "INVALID_ANNULMENT_REFERENCE"
	case c.annulment:
	case strings.HasPrefix(c.number, "BAD"):
		c.code = "INVALID_VAT_DATA"
	case len(n.held(taxpayer, c.number)) > 0:
		n.w.violate("NAV got %s twice", c.number)
	case c.original != "" && (len(n.held(taxpayer, c.original)) == 0 || len(clashes) > 0 || c.line < 2):
		n.w.violate("correction %s does not continue its chain", c.number)
	}
	if c.status = "DONE"; c.code != "" {
		c.status = "ABORTED"
	}
	if c.annulment && !slices.ContainsFunc(c.tx.copies, func(o *modelCopy) bool { return o.status == "PROCESSING" }) {
		n.verify(c.tx)
	}
}

func (n *modelNAV) verify(tx *modelTransaction) {
	if slices.ContainsFunc(tx.copies, func(c *modelCopy) bool { return c.code != "" }) {
		tx.verification = "NOT_VERIFIABLE"
		return
	}
	tx.verification = "VERIFICATION_PENDING"
	n.w.after(n.w.upTo(time.Minute), func() {
		tx.verification = "VERIFICATION_DONE"
		for _, a := range tx.copies {
			for _, c := range n.copies(tx.taxpayer, func(c *modelCopy) bool { return c.valid() && (c.number == a.number || c.original == a.number) }) {
				c.annulled = true
			}
		}
	})
}

// modelLogin is an instance's way to the model's NAV.
type modelLogin struct {
	*modelNAV
	in       *instance
	taxpayer string
}

func (l *modelLogin) now() (time.Time, bool) {
	return l.w.now.Add(l.clockError - time.Second), l.in.knowsNAV
}

// trouble returns a failure that leaves nothing at NAV, or nil.
func (l *modelLogin) trouble() error {
	if !l.w.fault() {
		l.in.knowsNAV = true
		return nil
	}
	return []error{
		&nav.Error{Outcome: nav.NotSent, Cause: nav.Unavailable},
		&nav.Error{Outcome: nav.Unknown, Cause: nav.Unavailable},
		&nav.Error{Outcome: nav.Refused, Cause: nav.Unauthorized},
		&nav.Error{Outcome: nav.Refused, Cause: nav.Transient},
		&nav.Error{Outcome: nav.Refused, Cause: nav.Throttled, RetryAfter: l.w.upTo(20 * time.Second)},
	}[l.w.IntN(5)]
}

func (l *modelLogin) token(context.Context) (ticket, error) {
	return ticket{Token: nav.Token{ValidFrom: l.w.now.Add(l.clockError)}, asked: l.w.now.Add(l.in.clockError)}, l.trouble()
}

func (l *modelLogin) submit(_ context.Context, annulment bool, s nav.Submission) (string, error) {
	w := l.w
	if err := s.BeforeWrite(); err != nil {
		return "", &nav.Error{Outcome: nav.NotSent, Cause: nav.Transient, Err: err}
	}
	var documents [][]byte
	for _, item := range s.Items {
		xml := item.Data
		if s.Compressed {
			unpacker, _ := gzip.NewReader(bytes.NewReader(xml))
			xml, _ = io.ReadAll(unpacker)
		}
		if !w.intents[s.RequestID][document.Digest(xml)] || annulment != (item.Operation == invoice.Annul) {
			w.violate("%s was sent with no attempt on record, or in the wrong kind of request", factsOf(xml).number)
		}
		if strings.HasPrefix(factsOf(xml).number, "POISON") {
			return "", &nav.Error{Outcome: nav.Refused, Cause: nav.BadContent, Code: "INVALID_REQUEST"}
		}
		documents = append(documents, xml)
	}
	if err := l.trouble(); err != nil {
		return "", err
	}
	if !w.fault() {
		return l.store(l.taxpayer, annulment, documents).ID, nil
	}
	switch w.IntN(3) {
	case 0:
		l.store(l.taxpayer, annulment, documents)
	case 1:
		// NAV has five minutes to save what it took, and the request may have needed some time to get there.
		w.after(w.upTo(5*time.Minute+25*time.Second), func() { l.store(l.taxpayer, annulment, documents) })
	default:
		if len(documents) > 1 {
			return "", &nav.Error{Outcome: nav.Refused, Cause: nav.BadContent, Code: "INVALID_REQUEST"}
		}
	}
	return "", &nav.Error{Outcome: nav.Unknown, Cause: nav.Unavailable}
}

func (l *modelLogin) status(_ context.Context, id string, withOriginal bool) (status nav.TransactionStatus, _ error) {
	if err := l.trouble(); err != nil {
		return status, err
	}
	tx := l.modelNAV.transactions[slices.IndexFunc(l.modelNAV.transactions, func(tx *modelTransaction) bool { return tx.ID == id })]
	status.AnnulmentStatus = tx.verification
	for i, c := range tx.copies {
		result := nav.Result{Index: i + 1, Status: c.status}
		if c.code != "" && !l.w.fault() {
			result.Messages = []nav.Message{{Severity: "ERROR", Code: c.code}}
		}
		if c.valid() && !withOriginal && l.w.fault() {
			result.Status = "ABORTED" // with no message, though the invoice is in
		}
		if withOriginal && !l.w.fault() {
			result.Original = c.xml
		}
		if !l.w.fault() {
			status.Results = append(status.Results, result)
		}
	}
	return status, nil
}

func (l *modelLogin) transactions(_ context.Context, from, to time.Time) (listed []nav.Transaction, _ error) {
	for _, tx := range l.modelNAV.transactions {
		if tx.taxpayer == l.taxpayer && !tx.Received.Before(from) && !tx.Received.After(to) {
			listed = append(listed, tx.Transaction)
		}
	}
	return listed, l.trouble()
}

func (l *modelLogin) invoice(_ context.Context, number string) (*nav.StoredInvoice, error) {
	held := l.held(l.taxpayer, number)
	if err := l.trouble(); err != nil || len(held) == 0 {
		return nil, err
	}
	return &nav.StoredInvoice{XML: held[0].xml, TransactionID: held[0].tx.ID}, nil
}

func (l *modelLogin) chain(_ context.Context, original string) (elements []nav.ChainElement, _ error) {
	// The digest may leave corrections out, which only a ledger that still has them can make up for.
	partial := l.w.settings.ledgerEntries > 100 && l.w.fault()
	for _, c := range l.copies(l.taxpayer, func(c *modelCopy) bool { return c.valid() && c.chain() == original }) {
		if c.original == "" || !partial {
			elements = append(elements, nav.ChainElement{Number: c.number, ModificationIndex: c.index, LastLine: max(c.line, 1)})
		}
	}
	return elements, l.trouble()
}
