package rules

import (
	"crypto/sha3"
	"encoding/base64"
	"encoding/hex"
	"strings"

	"navstream/nav/invoice"
)

const (
	sha3512 = "SHA3-512"
	sha256  = "SHA-256"
)

var documentRefusals = []rule{
	{"INVALID_INVOICE_NUMBER", 0, Block, always, perDocument, "/invoiceNumber",
		"the invoice number begins or ends with white space",
		func(s *subject) bool { return isPadded(s.Data.InvoiceNumber) }},
	{"INVALID_ORIGINAL_INVOICE_NUMBER", 0, Warn, onCorrection, perInvoice, "invoiceReference/originalInvoiceNumber",
		"the original's number begins or ends with white space",
		withReference(func(_ *subject, r *invoice.Reference) bool { return isPadded(r.OriginalInvoiceNumber) })},
	{"INVOICE_REFERENCE_EXPECTED", 0, Block, onCorrection, perInvoice, "invoiceReference",
		"a correction must name its original invoice",
		func(s *subject) bool { return s.invoice.InvoiceReference == nil }},
	{"INVOICE_REFERENCE_NOT_EXPECTED", 0, Block, onCreate, perInvoice, "invoiceReference",
		"a new invoice must not name an original invoice",
		func(s *subject) bool { return s.invoice.InvoiceReference != nil }},
	{"INVOICE_ISSUE_DATE_LATE", 0, Block, always, perDocument, "/invoiceIssueDate",
		"the issue date is more than a year ahead",
		func(s *subject) bool { return !s.Today.IsZero() && s.Data.InvoiceIssueDate > yearsAfter(s.Today, 1) }},
	{"INVOICE_DELIVERY_DATE_LATE", 0, Block, always, perInvoice, deliveryDateTag,
		"the delivery date is more than 5 years after the issue date",
		withDeliveryDate(func(s *subject, day invoice.Date) bool { return day > yearsAfter(s.Data.InvoiceIssueDate, 5) })},
	{"LINE_SUMMARY_TYPE_MISMATCH_SUMMARY_SIMPLIFIED", 970, Block, onNet, perInvoice, "invoiceSummary/summarySimplified[1]",
		"a normal or aggregate invoice has the summary of a simplified one",
		func(s *subject) bool { return len(s.invoice.InvoiceSummary.SummarySimplified) > 0 }},
	{"LINE_SUMMARY_TYPE_MISMATCH_SUMMARY_NORMAL", 990, Block, onSimplified, perInvoice, "invoiceSummary/summaryNormal",
		"a simplified invoice has the summary of a normal one",
		func(s *subject) bool { return s.invoice.InvoiceSummary.SummaryNormal != nil }},

	{"CREATE_WITH_BATCH_INVOICE_FOUND", 0, Block, onCreate, perDocument, "/invoiceMain",
		"only a correction can cover several invoices",
		func(s *subject) bool { return s.isBatch() }},
	{"BATCH_INVOICE_CARDINALITY_ERROR", 0, Block, always, perDocument, "/invoiceMain",
		"a batch modification needs at least 2 parts",
		func(s *subject) bool { return s.isBatch() && len(s.Data.InvoiceMain.BatchInvoice) < 2 }},
	{"BATCH_INDEX_NOT_SEQUENTIAL", 0, Block, always, perDocument, "/invoiceMain",
		"the parts of a batch modification are not numbered 1, 2, 3 and so on", batchIndexSkips},
	{"DUPLICATE_IN_INVOICE_REFERENCE", 0, Block, onCorrection, perInvoice, "invoiceReference/modificationIndex",
		"two parts of a batch have the same original and modification index",
		withReference(func(s *subject, r *invoice.Reference) bool {
			return s.isBatch() && !s.IndexUnknown && s.batch.indexes.earlier(r, r.ModificationIndex, s.part)
		})},

	{"ELECTRONIC_INVOICE_HASH_EXPECTED", 0, Block, always, perDocument, "/completenessIndicator",
		"a report that is itself the electronic invoice needs a hash",
		func(s *subject) bool { return s.bringsOwnHash() && s.Hash == "" }},
	{"INVALID_INVOICE_HASH_CRYPTO", 0, Block, always, perDocument, "/completenessIndicator",
		"the hash must be SHA3-512, or SHA-256 where the report is not itself the invoice",
		func(s *subject) bool {
			return s.Hash != "" && s.HashType != sha3512 &&
				(s.bringsOwnHash() || !s.Data.CompletenessIndicator && s.HashType != sha256)
		}},
	{"INVALID_INVOICE_HASH", 0, Block, always, perDocument, "/completenessIndicator",
		"the hash is not the upper-case SHA3-512 of the report in base64",
		func(s *subject) bool {
			return s.bringsOwnHash() && s.Hash != "" && s.HashType == sha3512 && s.Sent != nil && s.Hash != hashOf(s.Sent)
		}},
	{"INVOICE_APPEARANCE_MISMATCH", 0, Block, always, perInvoice, detailTag + "invoiceAppearance",
		"a report that is itself the electronic invoice must have the appearance ELECTRONIC",
		func(s *subject) bool {
			return s.Data.CompletenessIndicator && s.detail.InvoiceAppearance != "ELECTRONIC"
		}},
	{"INVOICE_COMPLETENESS_MERGED_ITEM_INDICATOR_MISMATCH", 0, Block, always, perInvoice, "invoiceLines/mergedItemIndicator",
		"a report with merged lines cannot itself be the electronic invoice",
		func(s *subject) bool {
			return s.Data.CompletenessIndicator && s.invoice.InvoiceLines != nil && s.invoice.InvoiceLines.MergedItemIndicator
		}},
	{"INVOICE_COMPLETENESS_PRIVATE_PERSON_INDICATOR_MISMATCH", 0, Block, always, perInvoice, "/completenessIndicator",
		"a report of a sale to a private person cannot itself be the electronic invoice",
		func(s *subject) bool {
			return s.Data.CompletenessIndicator && s.customerIs(invoice.CustomerPrivatePerson)
		}},
}

func withReference(broken func(*subject, *invoice.Reference) bool) condition {
	return func(s *subject) bool {
		return s.invoice.InvoiceReference != nil && broken(s, s.invoice.InvoiceReference)
	}
}

func isPadded(number string) bool { return strings.Trim(number, " \t\r\n") != number }

func (s *subject) isBatch() bool { return s.Data.InvoiceMain.Invoice == nil }

func (s *subject) bringsOwnHash() bool { return s.Data.CompletenessIndicator && !s.HashComputed }

func hashOf(sent []byte) string {
	sum := sha3.Sum512(base64.StdEncoding.AppendEncode(nil, sent))
	return strings.ToUpper(hex.EncodeToString(sum[:]))
}

func batchIndexSkips(s *subject) bool {
	parts := s.Data.InvoiceMain.BatchInvoice
	for i := range parts {
		if parts[i].BatchIndex != i+1 {
			return s.at("/invoiceMain/batchInvoice" + position(i) + "/batchIndex")
		}
	}
	return false
}

// batchMemory is what the rules remember from the earlier parts of a batch.
type batchMemory struct {
	indexes, lines chainNumbers
	customerID     string
}

// chainNumbers tells which part first used a number in an original's chain.
type chainNumbers map[chainNumber]int

type chainNumber struct {
	original string
	number   int
}

// earlier reports whether an earlier part has used the number, and notes it if not.
func (c *chainNumbers) earlier(r *invoice.Reference, number, part int) bool {
	key := chainNumber{r.OriginalInvoiceNumber, number}
	if first, used := (*c)[key]; used {
		return first < part
	}
	if *c == nil {
		*c = chainNumbers{}
	}
	(*c)[key] = part
	return false
}
