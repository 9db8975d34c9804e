package ubl

import (
	"slices"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// maxSubtotals keeps the search for a subtotal's row short. NAV has about half as many markings.
const maxSubtotals = 64

// totals takes over the document's own. It returns the reader for the lines' VAT, which the subtotals explain.
func (r *reader) totals() *vatReader {
	breakdown, inForints := r.taxTotals()
	subtotals := breakdown.all("TaxSubtotal")
	if len(subtotals) == 0 {
		r.fail(findingcode.MissingField, r.one(breakdown, "TaxSubtotal"), "is required: give one for each VAT category and rate, in the document's currency")
	} else if len(subtotals) > maxSubtotals {
		r.fail(findingcode.LimitExceeded, subtotals[maxSubtotals], "is more than NAV has VAT markings for: give one for each VAT category and rate")
		subtotals = nil
	}
	sums, vatAmount := r.one(r.root, "LegalMonetaryTotal"), r.required(breakdown, "TaxAmount")
	totals := &schemas.Totals{
		Net:   new(r.amount(r.required(sums, "TaxExclusiveAmount"))),
		Vat:   new(r.amount(vatAmount)),
		Gross: new(r.amount(r.required(sums, "TaxInclusiveAmount"))),
	}
	r.Event.Totals = totals
	r.origins["totals"] = sums
	r.origins["totals.vat"] = vatAmount
	r.origins["totals.byRate"] = breakdown

	if r.credit && totals.Gross.IsPos() {
		r.report(invoice.Error, codeSignMismatch, r.one(sums, "TaxInclusiveAmount"), "is negative in a credit note, which would add "+
			"to the original: write what is credited as positive amounts, and what is added as an invoice of the type 383")
	}

	vat := r.newVatReader(subtotals)
	for _, subtotal := range subtotals {
		r.addRow(subtotal, vat.marking(r.one(subtotal, "TaxCategory")))
	}
	if inForints != nil {
		totals.VatHUF = new(r.signed(r.decimal(inForints)))
		r.origins["totals.vatHUF"] = inForints
		if row := onlyTaxedRow(totals.ByRate); row != nil {
			row.VatAmountHUF = totals.VatHUF
		}
	}
	if prepaid := r.one(sums, "PrepaidAmount"); !r.amount(prepaid).IsZero() {
		r.report(invoice.Warn, CodePrepaid, prepaid, "lowers only what is due, and NAV gets the totals in full: "+
			"if an advance invoice was issued for it, deduct the advance in a line, or its VAT is reported twice")
	}
	return vat
}

// taxTotals returns the TaxTotal with the subtotals, and the VAT in forints of a document
// in another currency, or nil.
func (r *reader) taxTotals() (breakdown, inForints *element) {
	breakdown = &element{layout: r.root.children["TaxTotal"], parent: r.root}
	for _, total := range r.root.all("TaxTotal") {
		amount := r.one(total, "TaxAmount")
		isForints := r.isInForints(amount)
		isBreakdown := !isForints && len(total.all("TaxSubtotal")) > 0
		switch {
		case isForints && inForints != nil, isBreakdown && breakdown.present:
			r.fail(findingcode.DuplicateField, total, "repeats an earlier one: give one with the subtotals, and at most one more in forints")
		case isForints:
			inForints = amount
		case isBreakdown:
			breakdown = total
		}
	}
	return breakdown, inForints
}

// addRow joins subtotals that are one marking at NAV, such as two exemptions that are both TAM.
func (r *reader) addRow(subtotal *element, marking schemas.Vat) {
	totals := r.Event.Totals
	net, vat := r.amount(r.required(subtotal, "TaxableAmount")), r.amount(r.required(subtotal, "TaxAmount"))
	var forints *invoice.Decimal
	if converted := r.one(subtotal, "TransactionCurrencyTaxAmount"); r.isInForints(converted) {
		forints = new(r.signed(r.decimal(converted)))
	}
	if i := slices.IndexFunc(totals.ByRate, func(row schemas.RateTotal) bool { return sameMarking(row.Vat, marking) }); i >= 0 {
		row := &totals.ByRate[i]
		row.NetAmount = new(row.NetAmount.Add(net))
		row.VatAmount = new(row.VatAmount.Add(vat))
		if row.VatAmountHUF != nil && forints != nil {
			forints = new(row.VatAmountHUF.Add(*forints))
		} else {
			forints = nil
		}
		row.VatAmountHUF = forints
		return
	}
	r.origins[indexed("totals.byRate", len(totals.ByRate))] = subtotal
	totals.ByRate = append(totals.ByRate, schemas.RateTotal{Vat: marking, NetAmount: &net, VatAmount: &vat, VatAmountHUF: forints})
}

func sameMarking(a, b schemas.Vat) bool {
	if a.Rate != nil && b.Rate != nil {
		return a.Rate.Equal(*b.Rate)
	}
	a.Reason = b.Reason
	return a == b
}

// onlyTaxedRow returns the row that has all the VAT, or nil.
func onlyTaxedRow(rows []schemas.RateTotal) *schemas.RateTotal {
	var taxed *schemas.RateTotal
	for i := range rows {
		if rows[i].VatAmount.IsZero() {
			continue
		}
		if taxed != nil {
			return nil
		}
		taxed = &rows[i]
	}
	return taxed
}
