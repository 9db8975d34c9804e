package rules

import (
	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

// marking is a VatRate as NAV compares them: without the free-text reason.
type marking struct {
	kind markingKind
	rate int // in ten-thousandths
	code string
}

type markingKind uint8

const (
	unmarked markingKind = iota
	percentage
	content
	exemption
	outOfScope
	reverseCharge
	marginScheme
	amountMismatch
	noCharge
)

func markingOf(r *invoice.VatRate) marking {
	switch {
	case r.VatPercentage != nil:
		return marking{kind: percentage, rate: tenThousandths(*r.VatPercentage)}
	case r.VatContent != nil:
		return marking{kind: content, rate: tenThousandths(*r.VatContent)}
	case r.VatExemption != nil:
		return marking{kind: exemption, code: r.VatExemption.Case}
	case r.VatOutOfScope != nil:
		return marking{kind: outOfScope, code: r.VatOutOfScope.Case}
	case r.VatDomesticReverseCharge:
		return marking{kind: reverseCharge}
	case r.MarginSchemeIndicator != "":
		return marking{kind: marginScheme, code: r.MarginSchemeIndicator}
	case r.VatAmountMismatch != nil:
		return marking{amountMismatch, tenThousandths(r.VatAmountMismatch.VatRate), r.VatAmountMismatch.Case}
	case r.NoVatCharge:
		return marking{kind: noCharge}
	}
	return marking{}
}

// tenThousandths returns 2700 for 0.27, and -1 for what the schema would not take as a rate.
func tenThousandths(rate invoice.Decimal) int {
	const places = 4
	cut := rate.Trunc(places)
	if rate.IsNeg() || !cut.Equal(rate) || rate.GreaterThan(udecimal.One) {
		return -1
	}
	_, _, n, scale, _ := cut.ToHiLo()
	for ; scale < places; scale++ {
		n *= 10
	}
	return int(n)
}

// group totals the lines and the summary rows of one marking: their net
// amounts, or on a simplified invoice their gross amounts.
type group struct {
	marking
	inLines, inRows bool
	lines, rows     invoice.Amount
}

// totals holds what several rules need, so that each rule's cost does not grow with the lines.
type totals struct {
	groups               []*group // in the document's order
	byMarking            map[marking]*group
	lines, rows, rowsVat invoice.Amount
	hasLines             bool // some line has amounts
	lastDelivery         invoice.Date
}

func totalsOf(inv *invoice.Invoice) totals {
	t := totals{byMarking: map[marking]*group{}}
	lines := inv.Lines()
	for i := range lines {
		line := &lines[i]
		if amounts := line.LineAmountsNormal; amounts != nil {
			t.addLine(&amounts.LineVatRate, &amounts.LineNetAmountData)
		} else if amounts := line.LineAmountsSimplified; amounts != nil {
			t.addLine(&amounts.LineVatRate, &amounts.LineGrossAmountSimplified)
		}
		if aggregate := line.AggregateInvoiceLineData; aggregate != nil {
			t.lastDelivery = max(t.lastDelivery, aggregate.LineDeliveryDate)
		}
	}
	normal, simplified := normalRows(&inv.InvoiceSummary), inv.InvoiceSummary.SummarySimplified
	for i := range normal {
		t.addRow(&normal[i].VatRate, &normal[i].VatRateNetData)
		add(&t.rowsVat, &normal[i].VatRateVatData)
	}
	for i := range simplified {
		t.addRow(&simplified[i].VatRate, &simplified[i].VatContentGrossAmount)
	}
	return t
}

func (t *totals) group(rate *invoice.VatRate) *group {
	m := markingOf(rate)
	g := t.byMarking[m]
	if g == nil {
		g = &group{marking: m}
		t.byMarking[m], t.groups = g, append(t.groups, g)
	}
	return g
}

func (t *totals) addLine(rate *invoice.VatRate, amount *invoice.Amount) {
	g := t.group(rate)
	g.inLines, t.hasLines = true, true
	add(&g.lines, amount)
	add(&t.lines, amount)
}

func (t *totals) addRow(rate *invoice.VatRate, amount *invoice.Amount) {
	g := t.group(rate)
	g.inRows = true
	add(&g.rows, amount)
	add(&t.rows, amount)
}

func add(sum, amount *invoice.Amount) {
	sum.Value, sum.HUF = sum.Value.Add(amount.Value), sum.HUF.Add(amount.HUF)
}

func normalRows(summary *invoice.Summary) []invoice.SummaryByVatRate {
	if summary.SummaryNormal == nil {
		return nil
	}
	return summary.SummaryNormal.SummaryByVatRate
}
