package transform

import (
	"cmp"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// maxMarkings keeps the search for a line's row short. NAV accepts about half as many.
const maxMarkings = 64

// rateSums adds up lines by VAT marking, in the order in which the markings appear.
type rateSums struct {
	rows     []rateSum
	overflow bool
}

type rateSum struct {
	marking invoice.VatRate
	amounts
}

func (s *rateSums) add(marking *invoice.VatRate, line *amounts) {
	if row := s.find(marking); row != nil {
		row.add(line)
		return
	}
	if len(s.rows) == maxMarkings {
		s.overflow = true
		return
	}
	s.rows = append(s.rows, rateSum{*marking, *line})
}

func (s *rateSums) find(marking *invoice.VatRate) *amounts {
	for i := range s.rows {
		if s.rows[i].marking.SameAs(marking) {
			return &s.rows[i].amounts
		}
	}
	return nil
}

func (s *rateSums) total() amounts {
	var total amounts
	for i := range s.rows {
		total.add(&s.rows[i].amounts)
	}
	return total
}

var (
	noTotals     schemas.Totals
	standardRate = udecimal.MustParse("0.27")
)

func (c *converter) summary(given *schemas.Totals, t *terms, lines *rateSums) invoice.Summary {
	given = cmp.Or(given, &noTotals)
	simplified := valueOr(given.Simplified, t.category == invoice.CategorySimplified)
	sums := rateSums{rows: c.summaryRows(given, &t.money, simplified, lines)}
	total := sums.total()

	var summary invoice.Summary
	if simplified {
		summary.SummarySimplified = convertAll(sums.rows, func(row rateSum) invoice.SummarySimplified {
			return invoice.SummarySimplified{VatRate: row.marking, VatContentGrossAmount: row.gross}
		})
	} else {
		normal := &invoice.SummaryNormal{
			SummaryByVatRate: make([]invoice.SummaryByVatRate, len(sums.rows)),
			InvoiceNetAmount: t.money.total(given.Net, given.NetHUF, total.net),
			InvoiceVatAmount: t.money.total(given.Vat, given.VatHUF, total.vat),
		}
		for i := range sums.rows {
			row := &sums.rows[i]
			normal.SummaryByVatRate[i] = invoice.SummaryByVatRate{VatRate: row.marking, VatRateNetData: row.net, VatRateVatData: row.vat}
			if !c.asGiven || len(given.ByRate) > 0 && c.reports(given.ByRate[i].GrossAmount, given.ByRate[i].GrossAmountHUF) {
				normal.SummaryByVatRate[i].VatRateGrossData = &row.gross
			}
		}
		if cmp.Or(given.Net, given.NetHUF, given.Vat, given.VatHUF) != nil {
			total.gross = add(normal.InvoiceNetAmount, normal.InvoiceVatAmount)
		}
		summary.SummaryNormal = normal
	}
	if c.reports(given.Gross, given.GrossHUF) {
		summary.SummaryGrossData = new(t.money.total(given.Gross, given.GrossHUF, total.gross))
	}
	return summary
}

func (c *converter) summaryRows(given *schemas.Totals, m *money, simplified bool, lines *rateSums) []rateSum {
	if len(given.ByRate) > 0 {
		rows := make([]rateSum, len(given.ByRate))
		for i := range given.ByRate {
			rows[i].marking = c.vatRate(&given.ByRate[i].Vat, simplified, indexed("totals.byRate", i)+".vat")
			rows[i].amounts = givenRow(&given.ByRate[i], m, percentage(&rows[i].marking), valueOr(lines.find(&rows[i].marking), amounts{}))
		}
		return rows
	}
	if lines.overflow {
		c.fail(findingcode.InvalidValue, "lines", "have more different VAT markings than NAV accepts")
	}
	if len(lines.rows) > 0 {
		return lines.rows
	}
	// A correction of the head alone still needs a summary with a row, all zeros.
	for _, total := range []*invoice.Decimal{given.Net, given.Vat, given.Gross} {
		if total != nil && !total.IsZero() {
			c.fail(findingcode.MissingField, "totals.byRate", "is required when there are totals but no lines with amounts")
			break
		}
	}
	return []rateSum{{marking: c.vatRate(&schemas.Vat{Rate: new(standardRate)}, simplified, "totals")}}
}

// givenRow completes a row of the issuer's summary from the sum of its lines.
func givenRow(given *schemas.RateTotal, m *money, rate invoice.Decimal, sum amounts) amounts {
	row := amounts{net: m.total(given.NetAmount, given.NetAmountHUF, sum.net)}
	if !row.net.Value.Equal(sum.net.Value) {
		sum.vat = m.amount(m.round(row.net.Value.Mul(rate)), nil)
	}
	row.vat = m.total(given.VatAmount, given.VatAmountHUF, sum.vat)
	if cmp.Or(given.NetAmount, given.NetAmountHUF, given.VatAmount, given.VatAmountHUF) != nil {
		sum.gross = add(row.net, row.vat)
	}
	row.gross = m.total(given.GrossAmount, given.GrossAmountHUF, sum.gross)
	return row
}
