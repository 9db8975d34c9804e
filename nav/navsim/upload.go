package navsim

import (
	"bytes"
	"cmp"
	"crypto/sha3"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"

	"navstream/nav"
	"navstream/nav/internal/apixml"
	"navstream/nav/invoice"
	"navstream/nav/rules"
)

// maxMessages keeps the answer on a long, wrong invoice readable.
const maxMessages = 100

// item is one item in the request's XML.
type item struct{ index, operation, data, hash *apixml.Element }

func (c *call) items() []item {
	var items []item
	for e := range c.root.Child("invoiceOperations").All("invoiceOperation") {
		items = append(items, item{e.Child("index"), e.Child("invoiceOperation"), e.Child("invoiceData"), e.Child("electronicInvoiceHash")})
	}
	for e := range c.root.Child("annulmentOperations").All("annulmentOperation") {
		items = append(items, item{e.Child("index"), e.Child("annulmentOperation"), e.Child("invoiceAnnulment"), nil})
	}
	return items
}

// readUpload makes a transaction of a manage request, with every verdict that
// does not depend on the books. NAV gives those later too, so they stay hidden.
func (c *call) readUpload() (refusal reply, refused bool) {
	t := &transaction{login: c.user.Login, sender: c.own, books: c.books, annulment: c.name == "manageAnnulment"}
	t.compressed, _ = c.root.Child("invoiceOperations").Child("compressedContent").Bool() // absent for annulments
	items := c.items()
	contents := make([][]byte, len(items))
	for i, item := range items {
		if index, _ := item.index.Int(); index != i+1 {
			return c.refuse("INDEX_NOT_SEQUENTIAL", "The indexes must count up from 1."), true
		}
		data, err := item.data.Base64()
		if err != nil {
			return c.refuse("INVALID_REQUEST", "The request breaks the schema.", item.data.Name()+" is not base64."), true
		}
		contents[i] = data
		d := t.add(invoice.Operation(item.operation.Text()), len(data))
		d.hash, d.hashType = item.hash.Text(), item.hash.CryptoType()
		if t.annulment {
			readAnnulment(d, data)
		} else {
			c.readInvoice(d, data, item.data.Bytes())
		}
		if len(d.parts) > 1 && len(items) > 1 {
			d.refuse("MULTIPLE_INDICES_WITH_BATCH_INVOICE_FOUND", "A batch modification must be alone in its request.")
		}
	}
	if !c.config.NoDuplicateCheck {
		refuseRepeats(t.documents)
	}
	t.pack(contents...)
	c.upload = t
	return reply{}, false
}

func (t *transaction) add(operation invoice.Operation, size int) *document {
	d := &document{transaction: t, index: len(t.documents) + 1, operation: operation}
	if len(t.documents) > 0 {
		d.start = t.documents[len(t.documents)-1].end
	}
	d.end = d.start + size
	t.documents = append(t.documents, d)
	return d
}

func (t *transaction) pack(contents ...[]byte) {
	t.packed = bytes.Clone(snappy.Encode(nil, slices.Concat(contents...))) // the clone sheds spare capacity
}

// refuseRepeats aborts every document that shares its number, or its place in
// a chain, with another in the request.
func refuseRepeats(documents []*document) {
	type place struct {
		original string
		index    int
	}
	numbers, places := make(map[string]*document, len(documents)), map[place]*part{}
	for _, d := range documents {
		if d.number == "" {
			continue
		}
		if earlier := numbers[d.number]; earlier != nil {
			const code, text = "DUPLICATE_IN_REQUEST", "The request has this invoice number more than once."
			earlier.refuse(code, text)
			d.refuse(code, text)
		}
		numbers[d.number] = d
		for i := range d.parts {
			p := &d.parts[i]
			if p.reference == nil {
				continue
			}
			at := place{p.reference.OriginalInvoiceNumber, p.reference.ModificationIndex}
			if earlier := places[at]; earlier != nil {
				const code, text = "DUPLICATE_IN_INVOICE_REFERENCE", "The request has this modification index of the original more than once."
				earlier.refuse(code, text)
				p.refuse(code, text)
			}
			places[at] = p
		}
	}
}

func readAnnulment(d *document, xml []byte) {
	annulment, err := invoice.ParseAnnulment(xml)
	if err != nil {
		d.refuse(invoice.SchemaViolation, err.Error())
		return
	}
	d.number = annulment.AnnulmentReference
	d.adopt(annulment.Check())
}

func (c *call) readInvoice(d *document, xml, encoded []byte) {
	if d.transaction.compressed {
		var err error
		if xml, err = gunzip(xml); err != nil {
			d.refuse("DECOMPRESSION_ERROR", "The invoice is not in gzip.")
			return
		}
	}
	if len(xml) > nav.MaxInvoiceBytes {
		d.refuse("COMPRESSION_TOLERANCE_EXCEEDED", "The invoice is over 15 MB unzipped.")
		return
	}
	data, err := invoice.Parse(xml)
	if err != nil {
		d.refuse(invoice.SchemaViolation, err.Error())
		return
	}
	d.number = data.InvoiceNumber
	d.issued = data.InvoiceIssueDate
	d.electronic = data.CompletenessIndicator
	if !c.config.SkipRules {
		d.adopt(data.Check())
		if d.aborted {
			return
		}
		// The hash is left to checkHash.
		d.adopt(c.rules.check(rules.Input{Data: data, Operation: d.operation, Today: invoice.DateOf(c.time.UTC()), HashComputed: true}))
	}
	d.parts = make([]part, 0, max(1, len(data.InvoiceMain.BatchInvoice)))
	for i, content := range data.Invoices() {
		p := summarize(content)
		p.document = d
		if data.InvoiceMain.Invoice == nil {
			p.batchIndex = i + 1
		}
		d.parts = append(d.parts, p)
	}
	checkForm(d)
	checkHash(d, encoded)
}

// adopt turns findings into the document's messages.
func (d *document) adopt(findings []invoice.Finding) {
	for _, finding := range findings {
		blocks := finding.Severity == "ERROR"
		if len(d.messages) < maxMessages || blocks && !d.aborted {
			d.messages = append(d.messages, message{finding, isTechnical(finding.Code), batchIndexIn(finding.Tag)})
		}
		d.aborted = d.aborted || blocks
	}
}

// batchIndexIn returns the part that a finding's tag leads into, or 0.
func batchIndexIn(tag string) int {
	_, rest, _ := strings.Cut(tag, "/batchInvoice[")
	digits, _, _ := strings.Cut(rest, "]")
	index, _ := strconv.Atoi(digits)
	return index
}

// checkForm covers what the books rely on, since the rules may be skipped.
func checkForm(d *document) {
	if len(d.parts) == 0 {
		d.refuse(invoice.SchemaViolation, "The document holds no invoice.")
	}
	for i := range d.parts {
		switch p := &d.parts[i]; {
		case d.operation == invoice.Create && p.batchIndex > 0:
			d.refuse("CREATE_WITH_BATCH_INVOICE_FOUND", "A batch modification cannot be a CREATE.")
		case d.operation == invoice.Create && p.reference != nil:
			d.refuse("INVOICE_REFERENCE_NOT_EXPECTED", "An original invoice cannot refer to another.")
		case d.operation != invoice.Create && p.reference == nil:
			p.refuse("INVOICE_REFERENCE_EXPECTED", "A correction must name its original.")
		}
	}
}

func checkHash(d *document, encoded []byte) {
	switch {
	case d.hash == "" && d.electronic:
		d.refuse("ELECTRONIC_INVOICE_HASH_EXPECTED", "An electronic invoice needs its hash.")
	case d.hash != "" && d.hashType != "SHA3-512" && (d.electronic || d.hashType != "SHA-256"):
		d.refuse("INVALID_INVOICE_HASH_CRYPTO", "The hash has an algorithm that is not allowed here.")
	case d.electronic && d.hash != fmt.Sprintf("%X", sha3.Sum512(encoded)):
		d.refuse("INVALID_INVOICE_HASH", "The hash is not that of the base64 text of invoiceData.")
	}
}

// summarize keeps what chains and digests need, and lets the rest be collected.
func summarize(content *invoice.Invoice) part {
	head, detail := &content.InvoiceHead, &content.InvoiceHead.InvoiceDetail
	p := part{
		reference: content.InvoiceReference,
		supplier:  newParty(head.SupplierInfo.SupplierTaxNumber, head.SupplierInfo.GroupMemberTaxNumber, head.SupplierInfo.SupplierName),
		category:  detail.InvoiceCategory, paymentMethod: detail.PaymentMethod, appearance: detail.InvoiceAppearance,
		currency: detail.CurrencyCode, delivery: detail.InvoiceDeliveryDate, payment: detail.PaymentDate,
	}
	if customer := head.CustomerInfo; customer != nil {
		p.customer.name = customer.CustomerName
		if vatData := customer.CustomerVatData; vatData != nil && vatData.CustomerTaxNumber != nil {
			p.customer = newParty(vatData.CustomerTaxNumber.TaxNumber, vatData.CustomerTaxNumber.GroupMemberTaxNumber, customer.CustomerName)
		}
	}
	if summary := content.InvoiceSummary.SummaryNormal; summary != nil {
		p.net, p.vat = new(summary.InvoiceNetAmount), new(summary.InvoiceVatAmount)
	}
	p.readMarkers(detail.AdditionalInvoiceData)
	for _, line := range content.Lines() {
		p.lastLine = max(p.lastLine, line.LineNumber)
		if reference := line.LineModificationReference; reference != nil && reference.LineOperation == "CREATE" {
			p.created = append(p.created, lineRange{reference.LineNumberReference, reference.LineNumberReference})
		}
	}
	p.created = joinRanges(p.created)
	return p
}

func newParty(number invoice.TaxNumber, member *invoice.TaxNumber, name string) party {
	if member == nil {
		return party{id: number.TaxpayerID, name: name}
	}
	return party{number.TaxpayerID, member.TaxpayerID, name}
}

// joinRanges sorts single lines and joins neighbours.
func joinRanges(lines []lineRange) []lineRange {
	slices.SortFunc(lines, func(a, b lineRange) int { return cmp.Compare(a.first, b.first) })
	var joined []lineRange
	for _, line := range lines {
		if last := len(joined) - 1; last >= 0 && line.first-1 <= joined[last].last {
			joined[last].last = line.last
		} else {
			joined = append(joined, line)
		}
	}
	return joined
}

var gzipReaders = sync.Pool{New: func() any { return new(gzip.Reader) }}

// gunzip stops one byte past the limit of an invoice.
func gunzip(data []byte) ([]byte, error) {
	reader := gzipReaders.Get().(*gzip.Reader)
	defer gzipReaders.Put(reader)
	if err := reader.Reset(bytes.NewReader(data)); err != nil {
		return nil, err
	}
	return io.ReadAll(io.LimitReader(reader, nav.MaxInvoiceBytes+1))
}
