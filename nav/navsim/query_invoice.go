package navsim

import (
	"cmp"
	"slices"
	"time"

	"navstream/nav"
	"navstream/nav/invoice"
)

// findByNumber serves queryInvoiceCheck and queryInvoiceData. It returns nil
// and no refusal when there is no such invoice.
func (c *call) findByNumber() (found *part, refusal reply, refused bool) {
	query := c.root.Child("invoiceNumberQuery")
	number, supplier := query.Child("invoiceNumber").Text(), query.Child("supplierTaxNumber").Text()
	batchIndex, _ := query.Child("batchIndex").Int() // optional
	var candidates []*part
	if query.Child("invoiceDirection").Text() == "INBOUND" {
		// A buyer must name the part of a batch modification.
		candidates = slices.DeleteFunc(slices.Clone(c.books.inboundByNumber[number]), func(p *part) bool { return p.batchIndex != batchIndex })
	} else if supplier != "" {
		return nil, c.refuse("BAD_QUERY_PARAM_SUPPLIER_NOT_EXPECTED", "A supplier's own query cannot name the supplier."), true
	} else {
		for _, d := range c.books.byNumber[number] {
			for i := range d.parts {
				candidates = append(candidates, &d.parts[i])
			}
		}
	}
	for _, p := range candidates {
		switch {
		case supplier != "" && p.supplier.id != supplier, batchIndex != 0 && p.batchIndex != batchIndex:
		case found == nil:
			found = p
		case found.document.books != p.document.books:
			return nil, c.refuse("BAD_QUERY_PARAM_SUPPLIER_EXPECTED", "Several suppliers have used this number."), true
		case found.document != p.document:
			return nil, c.refuse("MULTIPLE_QUERY_RESULT_FOUND", "This number is stored more than once."), true
		}
	}
	if found != nil && c.draw(dropInvoice, "") != nil {
		found = nil
	}
	return found, reply{}, false
}

func (c *call) invoiceCheck() reply {
	found, refusal, refused := c.findByNumber()
	if refused {
		return refusal
	}
	return c.succeed(func(w *writer) { w.Bool("invoiceCheckResult", found != nil) })
}

func (c *call) invoiceData() reply {
	found, refusal, refused := c.findByNumber()
	if refused {
		return refusal
	}
	return c.succeed(func(w *writer) {
		if found == nil {
			return
		}
		d, t := found.document, found.document.transaction
		w.Open("invoiceDataResult")
		xml := c.handBack(d)[0]
		if c.root.Child("invoiceNumberQuery").Child("invoiceDirection").Text() == "INBOUND" && found.batchIndex > 0 {
			xml = found.forCustomer(xml)
		}
		w.Base64("invoiceData", xml)
		w.Open("auditData")
		w.Time("insdate", found.savedAt())
		w.Text("insCusUser", t.login)
		w.Text("source", t.sourceCode())
		w.Text("transactionId", t.id)
		w.Int("index", d.index)
		w.OptionalInt("batchIndex", found.batchIndex)
		w.Text("originalRequestVersion", cmp.Or(t.version, apiVersion))
		w.Close("auditData")
		w.Bool("compressedContentIndicator", t.compressed)
		if d.hash != "" {
			w.Crypto("electronicInvoiceHash", d.hashType, d.hash)
		}
		w.Close("invoiceDataResult")
	})
}

// forCustomer takes other buyers' parts out of a batch modification.
func (p *part) forCustomer(xml []byte) []byte {
	compressed := p.document.transaction.compressed
	if compressed {
		xml, _ = gunzip(xml) // It was read before it was stored.
	}
	data, _ := invoice.Parse(xml)
	data.InvoiceMain.BatchInvoice = slices.DeleteFunc(data.InvoiceMain.BatchInvoice, func(other invoice.BatchInvoice) bool {
		return summarize(&other.Invoice).customer.id != p.customer.id
	})
	if xml = data.AppendXML(nil); compressed {
		return nav.Compress(xml)
	}
	return xml
}

func (p *part) savedAt() time.Time { return p.document.transaction.saved.Truncate(time.Millisecond) }

// chain returns the original of that number and its corrections, without a successor's.
func (c *call) chain(number string, inbound bool) []*part {
	found := slices.Clone(c.books.inboundChains[number])
	if !inbound {
		found = slices.Concat(c.books.originals(number), c.books.corrections[number])
	}
	return slices.DeleteFunc(found, func(p *part) bool { return p.reference != nil && p.chainBooks != p.document.books })
}

func (c *call) chainDigest() reply {
	query := c.root.Child("invoiceChainQuery")
	inbound, other := query.Child("invoiceDirection").Text() == "INBOUND", query.Child("taxNumber").Text()
	chain := c.chain(query.Child("invoiceNumber").Text(), inbound)
	chain = slices.DeleteFunc(chain, func(p *part) bool { return other != "" && p.otherParty(inbound).id != other })
	isCorrection := func(p *part) bool { return p.reference != nil }
	if slices.ContainsFunc(chain, isCorrection) && c.draw(dropCorrections, "") != nil {
		chain = slices.DeleteFunc(chain, isCorrection)
	}
	if len(chain) > 0 && c.draw(dropChain, "") != nil {
		chain = nil
	}
	return answerPage(c, "invoiceChainDigestResult", runs[*part]{chain}, writeChainElement)
}

func (p *part) otherParty(inbound bool) party {
	if inbound {
		return p.supplier
	}
	return p.customer
}

func writeChainElement(w *writer, p *part) {
	w.Open("invoiceChainElement")
	w.Open("invoiceChainDigest")
	w.Text("invoiceNumber", p.document.number)
	w.OptionalInt("batchIndex", p.batchIndex)
	w.Text("invoiceOperation", string(p.document.operation))
	w.Text("supplierTaxNumber", p.supplier.id)
	w.OptionalText("customerTaxNumber", p.customer.id)
	w.Time("insDate", p.savedAt())
	w.Text("originalRequestVersion", apiVersion)
	w.Close("invoiceChainDigest")
	if p.lastLine > 0 {
		w.Open("invoiceLines")
		w.Int("maxLineNumber", p.lastLine)
		for _, created := range p.created {
			w.Open("newCreatedLines")
			w.Int("lineNumberIntervalStart", created.first)
			w.Int("lineNumberIntervalEnd", created.last)
			w.Close("newCreatedLines")
		}
		w.Close("invoiceLines")
	}
	if p.reference != nil {
		w.Open("invoiceReferenceData")
		w.Text("originalInvoiceNumber", p.reference.OriginalInvoiceNumber)
		w.Bool("modifyWithoutMaster", p.reference.ModifyWithoutMaster)
		w.Int("modificationIndex", p.reference.ModificationIndex)
		w.Close("invoiceReferenceData")
	}
	w.Close("invoiceChainElement")
}
