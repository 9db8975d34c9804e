package navsim

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"navstream/nav/internal/apixml"
	"navstream/nav/invoice"
)

func (c *call) digest() reply {
	params, inbound := c.root.Child("invoiceQueryParams"), c.root.Child("invoiceDirection").Text() == "INBOUND"
	transactionID := params.Child("transactionQueryParams").Child("transactionId").Text()
	found, refusal, refused := c.digestCandidates(params.Child("mandatoryQueryParams").First(), transactionID, inbound)
	if refused {
		return refusal
	}
	var conditions []func(*part) bool
	for _, group := range []string{"additionalQueryParams", "transactionQueryParams"} {
		for e := params.Child(group).First(); e != nil; e = e.Next() {
			conditions = append(conditions, equality(e, inbound))
		}
	}
	for e := params.Child("relationalQueryParams").First(); e != nil; e = e.Next() {
		if e.Next().Is(e.Name()) {
			first, second := e.Child("queryOperator").Text(), e.Next().Child("queryOperator").Text()
			if first == "EQ" || second == "EQ" {
				return c.refuse("BAD_QUERY_PARAM_EQ_NOT_STANDALONE", "EQ cannot be one of two conditions on "+e.Name()+".")
			}
			if first[0] == second[0] {
				return c.refuse("BAD_QUERY_PARAM_OPERATOR_COLLISION", "Both conditions on "+e.Name()+" bound the same side.")
			}
		}
		conditions = append(conditions, comparison(e))
	}
	if fault := c.draw(dropRows, ""); fault != nil {
		conditions = append(conditions, func(p *part) bool { return fault.Number != "" && !fault.names(p.document.number) })
	}
	if len(conditions) > 0 {
		found = found.filter(func(p *part) bool {
			return !slices.ContainsFunc(conditions, func(holds func(*part) bool) bool { return !holds(p) })
		})
	}
	return answerPage(c, "invoiceDigestResult", found, writeDigest)
}

func (c *call) digestCandidates(param *apixml.Element, transactionID string, inbound bool) (found runs[*part], refusal reply, refused bool) {
	if param.Is("originalInvoiceNumber") {
		return runs[*part]{c.chain(param.Text(), inbound)}, reply{}, false
	}
	from, to := readPeriod(param)
	if param.Is("invoiceIssueDate") {
		from, to = readDate(param.Child("dateFrom")).Time(), readDate(param.Child("dateTo")).Time()
	}
	if refusal, refused := c.checkPeriod(from, to); refused {
		return nil, refusal, true
	}
	index := &c.books.outbound
	if inbound {
		index = &c.books.inbound
	}
	if param.Is("insDate") {
		if c.periodOfReceipt = to.Sub(from); c.draw(timeOutSearch, "") != nil {
			return nil, c.play(&Fault{Kind: HTML504}), true
		}
		return runs[*part]{during(index.bySaving, from, to, (*part).savedAt)}, reply{}, false
	}
	for day := from; !day.After(to); day = day.AddDate(0, 0, 1) {
		found = append(found, index.byIssue[issueKey{invoice.DateOf(day), transactionID}])
	}
	return found, reply{}, false
}

func readDate(e *apixml.Element) invoice.Date {
	date, _ := invoice.ParseDate(e.Token()) // checked with the schema
	return date
}

func equality(param *apixml.Element, inbound bool) func(*part) bool {
	want := param.Text()
	switch param.Name() {
	case "name":
		want = strings.ToUpper(want)
		return func(p *part) bool { return strings.HasPrefix(strings.ToUpper(p.otherParty(inbound).name), want) }
	case "index":
		index, _ := param.Int()
		want = strconv.Itoa(index)
	}
	field := map[string]func(*part) string{
		"taxNumber":            func(p *part) string { return p.otherParty(inbound).id },
		"groupMemberTaxNumber": func(p *part) string { return p.otherParty(inbound).memberID },
		"invoiceCategory":      func(p *part) string { return p.category },
		"paymentMethod":        func(p *part) string { return p.paymentMethod },
		"invoiceAppearance":    func(p *part) string { return p.appearance },
		"source":               func(p *part) string { return p.document.transaction.sourceCode() },
		"currency":             func(p *part) string { return p.currency },
		"transactionId":        func(p *part) string { return p.document.transaction.id },
		"index":                func(p *part) string { return strconv.Itoa(p.document.index) },
		"invoiceOperation":     func(p *part) string { return string(p.document.operation) },
	}[param.Name()]
	return func(p *part) bool { return field(p) == want }
}

// comparison is never true of an invoice that lacks the value.
func comparison(param *apixml.Element) func(*part) bool {
	name, operator := param.Name(), param.Child("queryOperator").Text()
	date := readDate(param.Child("queryValue"))
	limit, _ := param.Child("queryValue").Decimal() // only one of the two applies
	holds := func(order int) bool {
		return order == 0 && strings.Contains(operator, "E") || order > 0 && operator[0] == 'G' || order < 0 && operator[0] == 'L'
	}
	return func(p *part) bool {
		switch name {
		case "invoiceDelivery":
			return holds(cmp.Compare(p.delivery, date))
		case "paymentDate":
			return !p.payment.IsZero() && holds(cmp.Compare(p.payment, date))
		case "invoiceNetAmount":
			return p.net != nil && holds(p.net.Value.Cmp(limit))
		case "invoiceNetAmountHUF":
			return p.net != nil && holds(p.net.HUF.Cmp(limit))
		case "invoiceVatAmount":
			return p.vat != nil && holds(p.vat.Value.Cmp(limit))
		}
		return p.vat != nil && holds(p.vat.HUF.Cmp(limit))
	}
}

func writeDigest(w *writer, p *part) {
	d := p.document
	w.Open("invoiceDigest")
	w.Text("invoiceNumber", d.number)
	w.OptionalInt("batchIndex", p.batchIndex)
	w.Text("invoiceOperation", string(d.operation))
	w.Text("invoiceCategory", p.category)
	w.Text("invoiceIssueDate", d.issued.String())
	w.Text("supplierTaxNumber", p.supplier.id)
	w.OptionalText("supplierGroupMemberTaxNumber", p.supplier.memberID)
	w.Text("supplierName", p.supplier.name)
	w.OptionalText("customerTaxNumber", p.customer.id)
	w.OptionalText("customerGroupMemberTaxNumber", p.customer.memberID)
	w.OptionalText("customerName", p.customer.name)
	w.OptionalText("paymentMethod", p.paymentMethod)
	if !p.payment.IsZero() {
		w.Text("paymentDate", p.payment.String())
	}
	w.Text("invoiceAppearance", p.appearance)
	w.Text("source", d.transaction.sourceCode())
	w.Text("invoiceDeliveryDate", p.delivery.String())
	w.Text("currency", p.currency)
	if p.net != nil {
		w.Text("invoiceNetAmount", p.net.Value.String())
		w.Text("invoiceNetAmountHUF", p.net.HUF.String())
		w.Text("invoiceVatAmount", p.vat.Value.String())
		w.Text("invoiceVatAmountHUF", p.vat.HUF.String())
	}
	w.Text("transactionId", d.transaction.id)
	w.Int("index", d.index)
	if p.reference != nil {
		w.Text("originalInvoiceNumber", p.reference.OriginalInvoiceNumber)
		w.Int("modificationIndex", p.reference.ModificationIndex)
	}
	w.Time("insDate", p.savedAt())
	w.Bool("completenessIndicator", d.electronic)
	w.Close("invoiceDigest")
}
