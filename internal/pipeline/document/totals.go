package document

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file holds the totals that an event gives against the sums of its lines. NAV's own
// rules allow 1%, which hides a small line that is missing, such as that of shipping.

var (
	five = udecimal.MustParse("5")
	// contentError bounds what a VAT content loses by having four decimals.
	contentError = udecimal.MustParse("0.00005")
)

// near reports whether two amounts differ by no more than the rounding of so many lines explains.
func (p *part) near(a, b invoice.Decimal, lines int) bool {
	return a.Sub(b).Abs().LessThanOrEqual(p.unit.Mul64(uint64(1 + lines)))
}

// slack is the difference that rounding explains between a total and the sum of so many lines.
// Cash is paid in fives of forints, which moves a total by up to 2 more.
func (p *part) slack(lines int) invoice.Decimal {
	units := 1 + max(1, min(lines, p.roundedLines))
	if gross := p.given.Totals.Gross; gross != nil && p.detail().CurrencyCode == forint {
		if rest, _ := gross.Mod(five); rest.IsZero() {
			units += 2
		}
	}
	return p.unit.Mul64(uint64(units))
}

// isExact reports whether a line's amounts follow from its price and its rate with nothing to round.
func isExact(line *invoice.Line) bool {
	if line.Quantity == nil || line.UnitPrice == nil || line.VatRate() == nil {
		return false
	}
	priced, figures := line.Quantity.Mul(*line.UnitPrice), figuresOf(line)
	if line.LineAmountsNormal == nil {
		return priced.Equal(figures.gross.Value)
	}
	rate := line.VatRate().VatPercentage
	return priced.Equal(figures.net.Value) && (rate == nil || priced.Mul(*rate).Equal(figures.vat.Value))
}

// unroundedGross is the total of an issuer who computes VAT on the sum of the net amounts.
func (p *part) unroundedGross() (gross invoice.Decimal) {
	for i := range p.Lines() {
		figures, marking := figuresOf(&p.Lines()[i]), p.Lines()[i].VatRate()
		if marking != nil && marking.VatPercentage != nil {
			figures.gross.Value = figures.net.Value.Mul(udecimal.One.Add(*marking.VatPercentage))
		}
		gross = gross.Add(figures.gross.Value)
	}
	return gross
}

// summaryRow is the summary of one VAT marking, beside the sum of its lines.
type summaryRow struct {
	marking        *invoice.VatRate
	reported, sums lineFigures
	lines          int
	// position is the row's place in totals.byRate, or -1 if that lacks it.
	position int
}

// summaryRows returns the rows of a summary that the event gives.
func (p *part) summaryRows() (rows []summaryRow) {
	rowOf := func(marking *invoice.VatRate, position int) *summaryRow {
		i := slices.IndexFunc(rows, func(row summaryRow) bool { return row.marking.SameAs(marking) })
		if i < 0 {
			i, rows = len(rows), append(rows, summaryRow{marking: marking, position: position})
		}
		return &rows[i]
	}
	if normal := p.InvoiceSummary.SummaryNormal; normal != nil {
		for i := range normal.SummaryByVatRate {
			row := &normal.SummaryByVatRate[i]
			rowOf(&row.VatRate, i).reported.add(withGross(row.VatRateNetData, row.VatRateVatData, row.VatRateGrossData))
		}
	}
	for i := range p.InvoiceSummary.SummarySimplified {
		row := &p.InvoiceSummary.SummarySimplified[i]
		rowOf(&row.VatRate, i).reported.add(lineFigures{gross: row.VatContentGrossAmount})
	}
	for i := range p.Lines() {
		if line := &p.Lines()[i]; line.VatRate() != nil && len(rows) <= maxSummaryRows {
			row := rowOf(line.VatRate(), -1)
			row.sums.add(figuresOf(line))
			row.lines++
		}
	}
	return rows
}

// maxSummaryRows keeps the search for a row short. NAV has about half as many markings.
const maxSummaryRows = 64

// total is the part's summary as a whole.
func (p *part) total() (total lineFigures) {
	summary := &p.InvoiceSummary
	if normal := summary.SummaryNormal; normal != nil {
		return withGross(normal.InvoiceNetAmount, normal.InvoiceVatAmount, summary.SummaryGrossData)
	}
	for _, row := range summary.SummarySimplified {
		total.gross = plus(total.gross, row.VatContentGrossAmount)
	}
	total.gross = *cmp.Or(summary.SummaryGrossData, &total.gross)
	return total
}

// mismatch is a reported figure that the lines do not add up to.
type mismatch struct {
	at            place
	reported, sum invoice.Decimal
	// inForints says that the figure agrees in its own currency, and missing that it has no row.
	inForints, missing bool
}

// compare returns the first of three figures, named by places, that is further from its sum than rounding explains.
func (p *part) compare(reported, sums lineFigures, lines int, places [3]place) *mismatch {
	slack := p.slack(lines)
	slackHUF := slack.Mul(p.detail().ExchangeRate).Add(udecimal.One.Mul64(uint64(1 + lines)))
	pairs := [3][2]invoice.Amount{{reported.net, sums.net}, {reported.vat, sums.vat}, {reported.gross, sums.gross}}
	for i, pair := range pairs {
		if pair[0].Value.Sub(pair[1].Value).Abs().GreaterThan(slack) {
			return &mismatch{at: places[i], reported: pair[0].Value, sum: pair[1].Value}
		}
	}
	for i, pair := range pairs {
		if pair[0].HUF.Sub(pair[1].HUF).Abs().GreaterThan(slackHUF) {
			return &mismatch{at: place{places[i].field + forint, places[i].tag + forint}, reported: pair[0].HUF, sum: pair[1].HUF, inForints: true}
		}
	}
	return nil
}

var totalPlaces = [3]place{
	{"totals.net", "invoiceSummary/summaryNormal/invoiceNetAmount"},
	{"totals.vat", "invoiceSummary/summaryNormal/invoiceVatAmount"},
	{"totals.gross", "invoiceSummary/summaryGrossData/invoiceGrossAmount"},
}

func (p *part) rowPlaces(position int) [3]place {
	field, index := "totals.byRate["+strconv.Itoa(position)+"].", "["+strconv.Itoa(position+1)+"]/"
	tag := "invoiceSummary/summaryNormal/summaryByVatRate" + index
	gross := tag + "vatRateGrossData/vatRateGrossAmount"
	if p.InvoiceSummary.SummaryNormal == nil {
		gross = "invoiceSummary/summarySimplified" + index + "vatContentGrossAmount"
	}
	return [3]place{
		{field + "netAmount", tag + "vatRateNetData/vatRateNetAmount"},
		{field + "vatAmount", tag + "vatRateVatData/vatRateVatAmount"},
		{field + "grossAmount", gross},
	}
}

// reconcile finds whether the event's totals contradict its lines, or confirm them.
func (p *part) reconcile() {
	if p.given == nil || p.given.Totals == nil {
		return
	}
	for i := range p.Lines() {
		if !isExact(&p.Lines()[i]) {
			p.roundedLines++
		}
	}
	totals := p.given.Totals
	// A correction may have a summary alone, and then nothing is computed.
	priced := slices.ContainsFunc(p.given.Lines, func(line schemas.Line) bool { return line.Vat != nil })
	if !priced && len(totals.ByRate) > 0 {
		p.confirmed = true
		return
	}
	if len(totals.ByRate) > 0 && len(totals.ByRate) <= maxSummaryRows {
		for _, row := range p.summaryRows() {
			found := p.compare(row.reported, row.sums, row.lines, p.rowPlaces(row.position))
			if found != nil && row.position < 0 {
				found.at, found.missing = place{"totals.byRate", "invoiceSummary"}, true
			}
			if found != nil && (p.mismatch == nil || found.missing) {
				p.mismatch = found
			}
		}
	}
	p.mismatch = cmp.Or(p.mismatch, p.compare(p.total(), p.sum, len(p.Lines()), totalPlaces), p.compareContainedVat())
	p.confirmed = p.mismatch == nil && p.totalsCoverLines()
}

// compareContainedVat checks the net and VAT totals of a simplified invoice. They are not reported,
// but they show net prices that were taken for gross ones.
func (p *part) compareContainedVat() *mismatch {
	if p.InvoiceSummary.SummaryNormal != nil {
		return nil
	}
	var vat invoice.Decimal
	for _, row := range p.InvoiceSummary.SummarySimplified {
		if content := row.VatRate.VatContent; content != nil {
			vat = vat.Add(row.VatContentGrossAmount.Value.Mul(*content))
		}
	}
	gross := p.sum.gross.Value
	// Taking the VAT out of an exact line rounds too.
	slack := p.slack(len(p.Lines())).Add(p.unit.Mul64(uint64(len(p.Lines()) - p.roundedLines))).Add(gross.Abs().Mul(contentError))
	sums := [2]invoice.Decimal{gross.Sub(vat), vat}
	for i, given := range [2]*invoice.Decimal{p.given.Totals.Net, p.given.Totals.Vat} {
		if given != nil && given.Sub(sums[i]).Abs().GreaterThan(slack) {
			return &mismatch{at: totalPlaces[i], reported: *given, sum: sums[i].RoundHAZ(2)}
		}
	}
	return nil
}

// totalsCoverLines reports whether a wrong line would show in a total that the event gives. That of VAT misses a charge that bears none.
func (p *part) totalsCoverLines() bool {
	totals, isNormal := p.given.Totals, p.InvoiceSummary.SummaryNormal != nil
	lacksAmount := func(row schemas.RateTotal) bool { return row.GrossAmount == nil && (row.NetAmount == nil || !isNormal) }
	return cmp.Or(totals.Net, totals.Gross, totals.GrossHUF) != nil || len(totals.ByRate) > 0 && !slices.ContainsFunc(totals.ByRate, lacksAmount)
}

// givesEveryAmount reports whether the lines and the totals leave nothing to compute, but one of net, VAT and gross from the other two.
func (p *part) givesEveryAmount() bool {
	isSimplified := p.InvoiceSummary.SummaryNormal == nil
	complete := func(net, vat, gross *invoice.Decimal, untaxed bool) bool {
		return net != nil && (vat != nil || untaxed) || gross != nil && (net != nil || vat != nil || untaxed || isSimplified)
	}
	for i := range p.given.Lines {
		line := &p.given.Lines[i]
		untaxed := !isSimplified && figuresOf(&p.Lines()[i]).vat.Value.IsZero()
		if line.Vat != nil && !p.hasOwnTotals && !complete(line.NetAmount, line.VatAmount, line.GrossAmount, untaxed) {
			return false
		}
	}
	totals := p.given.Totals
	untaxed := !isSimplified && p.sum.vat.Value.IsZero()
	if slices.ContainsFunc(totals.ByRate, func(row schemas.RateTotal) bool {
		return !complete(row.NetAmount, row.VatAmount, row.GrossAmount, row.Vat.Rate == nil || row.Vat.Rate.IsZero())
	}) {
		return false
	}
	return complete(totals.Net, totals.Vat, totals.Gross, untaxed) || len(totals.ByRate) > 0 && cmp.Or(totals.Net, totals.Vat, totals.Gross) == nil
}

func (p *part) givesForints() bool {
	return !slices.ContainsFunc(p.given.Lines, func(line schemas.Line) bool {
		return line.Vat != nil && cmp.Or(line.NetAmountHUF, line.GrossAmountHUF) == nil
	})
}

// checkTotals refuses a contradiction in which one side is ours. One between amounts that
// are all the issuer's stands on the invoice, and so is reported.
func (d *Document) checkTotals(p *part) {
	m := p.mismatch
	if m == nil {
		if total := p.total(); p.given != nil && p.InvoiceSummary.SummaryNormal != nil && !total.net.Value.Add(total.vat.Value).Equal(total.gross.Value) {
			d.add(p.finding(invoice.Warn, codeTotalMismatch, -1, totalPlaces[2], "is "+total.gross.Value.String()+", but net and VAT add up to "+
				total.net.Value.Add(total.vat.Value).String()+": that is within rounding, so it was reported as given"))
		}
		return
	}
	found := "is " + m.reported.String() + ", but the lines add up to " + m.sum.String()
	severity, advice := invoice.Error, ": look for a charge or a discount that has no line, or a price with VAT that is given without"
	switch {
	case m.missing:
		found, advice = "has no row for a VAT marking of the lines", ": give each marking its row"
	case m.inForints:
		advice = " at the exchange rate: give the rate that the invoice shows"
	case m.reported.Equal(m.sum.RoundHAZ(0)):
		advice = ": if amounts in this currency are rounded to whole units, list it under amounts.whole_currencies"
	}
	if p.asGiven || !m.missing && p.givesEveryAmount() && (!m.inForints || p.givesForints()) {
		severity, advice = invoice.Warn, ": the invoice gives every amount, so they were reported as given"
	}
	d.add(p.finding(severity, codeTotalMismatch, -1, m.at, found+advice))
}
