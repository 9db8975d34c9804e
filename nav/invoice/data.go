package invoice

import (
	"iter"

	"github.com/quagmt/udecimal"
)

// Decimal is an exact decimal number. Compare with its Equal or Cmp, not with ==.
type Decimal = udecimal.Decimal

// Data is the InvoiceData element: one invoice, or one modifying document.
type Data struct {
	InvoiceNumber    string
	InvoiceIssueDate Date
	// CompletenessIndicator says that this XML is itself the electronic invoice.
	CompletenessIndicator bool
	InvoiceMain           Main
}

// Main is a choice: one invoice, or the modifications of several invoices.
type Main struct {
	Invoice      *Invoice
	BatchInvoice []BatchInvoice
}

// BatchInvoice is the part of a document that modifies one of several invoices.
type BatchInvoice struct {
	BatchIndex int
	Invoice    Invoice
}

// Invoice is the content of an invoice or of a modification.
type Invoice struct {
	InvoiceReference  *Reference
	InvoiceHead       Head
	InvoiceLines      *Lines
	ProductFeeSummary []ProductFeeSummary // at most 2
	InvoiceSummary    Summary
}

// Reference names the invoice that a document modifies or cancels.
type Reference struct {
	OriginalInvoiceNumber string
	// ModifyWithoutMaster says that the original was not, and will not be, reported.
	ModifyWithoutMaster bool
	ModificationIndex   int
}

// Invoices yields the document's only invoice, or each of a batch, with its
// position counted from 0.
func (d *Data) Invoices() iter.Seq2[int, *Invoice] {
	return func(yield func(int, *Invoice) bool) {
		if d.InvoiceMain.Invoice != nil {
			yield(0, d.InvoiceMain.Invoice)
			return
		}
		for i := range d.InvoiceMain.BatchInvoice {
			if !yield(i, &d.InvoiceMain.BatchInvoice[i].Invoice) {
				return
			}
		}
	}
}

// Lines returns the invoice's lines. A modification may have none.
func (i *Invoice) Lines() []Line {
	if i.InvoiceLines == nil {
		return nil
	}
	return i.InvoiceLines.Line
}

func (d *Data) walk(w *walker) {
	w.str("invoiceNumber", &d.InvoiceNumber, text50)
	w.date("invoiceIssueDate", &d.InvoiceIssueDate)
	w.boolean("completenessIndicator", &d.CompletenessIndicator)
	required(w, "invoiceMain", &d.InvoiceMain)
}

func (m *Main) walk(w *walker) {
	optional(w, "invoice", &m.Invoice)
	repeated(w, "batchInvoice", &m.BatchInvoice)
	w.choice("invoice and batchInvoice", m.Invoice != nil, len(m.BatchInvoice) > 0)
}

func (b *BatchInvoice) walk(w *walker) {
	w.integer("batchIndex", 0, &b.BatchIndex, maxIndex)
	required(w, "invoice", &b.Invoice)
}

func (i *Invoice) walk(w *walker) {
	optional(w, "invoiceReference", &i.InvoiceReference)
	required(w, "invoiceHead", &i.InvoiceHead)
	optional(w, "invoiceLines", &i.InvoiceLines)
	repeated(w, "productFeeSummary", &i.ProductFeeSummary)
	if len(i.ProductFeeSummary) > 2 {
		w.violation("has more than two productFeeSummary elements")
	}
	required(w, "invoiceSummary", &i.InvoiceSummary)
}

func (r *Reference) walk(w *walker) {
	w.str("originalInvoiceNumber", &r.OriginalInvoiceNumber, text50)
	w.boolean("modifyWithoutMaster", &r.ModifyWithoutMaster)
	w.integer("modificationIndex", 0, &r.ModificationIndex, maxIndex)
}
