package document

import (
	"path"
	"slices"
	"strconv"

	"github.com/quagmt/udecimal"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file finds values that contradict each other or common sense. NAV's rules miss
// them where the connector computed the amounts, since those then add up.

// place is a value's name in an event, and its path in the XML.
type place struct{ field, tag string }

// name is what the document's writer calls the value.
func (p *part) name(at place) string {
	if p.given == nil {
		return path.Base(at.tag)
	}
	return at.field
}

// finding is about a place in the head if line is -1, and else in that line.
func (p *part) finding(severity invoice.Severity, code string, line int, at place, predicate string) invoice.Finding {
	if line >= 0 {
		at.field = "lines[" + strconv.Itoa(line) + "]." + at.field
		at.tag = "invoiceLines/line[" + strconv.Itoa(line+1) + "]/" + at.tag
	}
	at.field = p.fieldPrefix + at.field
	f := invoice.Finding{Severity: severity, Code: code, Message: p.name(at) + " " + predicate, Tag: p.tagPrefix + at.tag, Line: line + 1}
	if p.given != nil {
		f.Field = at.field
	}
	return f
}

var (
	atQuantity = place{"quantity", "quantity"}
	atDiscount = place{"discount.amount", "lineDiscountData/discountValue"}
	atNet      = place{"netAmount", "lineAmountsNormal/lineNetAmountData/lineNetAmount"}
	atVat      = place{"vatAmount", "lineAmountsNormal/lineVatData/lineVatAmount"}
	atGross    = place{"grossAmount", "lineAmountsNormal/lineGrossAmountData/lineGrossAmountNormal"}
	atShelf    = place{"grossAmount", "lineAmountsSimplified/lineGrossAmountSimplified"}
)

// writtenLine is a line's figures as its writer gave them. A nil one was left out.
type writtenLine struct {
	index                    int
	quantity, price          *invoice.Decimal
	discount, discountRate   *invoice.Decimal
	net, vat, gross          *invoice.Decimal
	netHUF, vatHUF, grossHUF *invoice.Decimal
	atPrice, atGross         place
}

func (p *part) written(index int) writtenLine {
	line := &p.Lines()[index]
	w := writtenLine{index: index, quantity: line.Quantity, price: line.UnitPrice, atPrice: place{"unitPrice", "unitPrice"}, atGross: atGross}
	if line.LineAmountsSimplified != nil {
		w.atGross = atShelf
	}
	if p.given != nil {
		w.readEvent(&p.given.Lines[index])
	} else {
		w.readXML(line)
	}
	return w
}

func (w *writtenLine) readEvent(line *schemas.Line) {
	if line.GrossUnitPrice != nil {
		w.price, w.atPrice.field = line.GrossUnitPrice, "grossUnitPrice"
	}
	if line.Discount != nil {
		w.discount, w.discountRate = line.Discount.Amount, line.Discount.Rate
	}
	w.net, w.netHUF = line.NetAmount, line.NetAmountHUF
	w.vat, w.vatHUF = line.VatAmount, line.VatAmountHUF
	w.gross, w.grossHUF = line.GrossAmount, line.GrossAmountHUF
}

func (w *writtenLine) readXML(line *invoice.Line) {
	if discount := line.LineDiscountData; discount != nil {
		w.discount, w.discountRate = discount.DiscountValue, discount.DiscountRate
	}
	if simplified := line.LineAmountsSimplified; simplified != nil {
		w.gross, w.grossHUF = halves(&simplified.LineGrossAmountSimplified)
	}
	if normal := line.LineAmountsNormal; normal != nil {
		w.net, w.netHUF = halves(&normal.LineNetAmountData)
		w.vat, w.vatHUF = halves(normal.LineVatData)
		w.gross, w.grossHUF = halves(normal.LineGrossAmountData)
	}
}

func halves(amount *invoice.Amount) (value, forints *invoice.Decimal) {
	if amount == nil {
		return nil, nil
	}
	return &amount.Value, &amount.HUF
}

// extended is quantity times price, or zero if either is left out.
func (w *writtenLine) extended() invoice.Decimal {
	if w.quantity == nil || w.price == nil {
		return invoice.Decimal{}
	}
	return w.quantity.Mul(*w.price)
}

// checkSense adds a finding for each figure of the part that is hard to believe.
func (d *Document) checkSense(p *part) {
	d.noteTerms(p)
	d.checkCurrency(p)
	d.checkCountries(p)
	d.checkBuyer(p)
	d.checkConsumerRates(p)
	d.checkTotals(p)
	// A cancellation that adds to the original gets one warning, on its first line that does.
	adds := p.operation == invoice.Storno && p.sum.gross.Value.IsPos()
	// One that turns the quantities of its sales turns that of a coupon too, whose price was negative.
	turnsQuantities := p.operation == invoice.Storno && !adds && slices.ContainsFunc(p.Lines(), func(line invoice.Line) bool {
		return line.Quantity != nil && line.Quantity.IsNeg() && line.UnitPrice != nil && line.UnitPrice.IsPos()
	})
	for i := range p.Lines() {
		w := p.written(i)
		d.checkDiscount(p, &w)
		if !turnsQuantities {
			d.checkTwoMinuses(p, &w)
		}
		if d.checkSignsAgree(p, &w) {
			d.checkVat(p, &w)
		}
		if !adds {
			d.checkDirection(p, &w)
		} else if figuresOf(&p.Lines()[i]).gross.Value.IsPos() {
			d.add(p.finding(invoice.Warn, codePositiveStorno, i, w.signed(), "makes the line positive, and the cancellation's total is too, "+
				"so it adds to the original: a STORNO repeats the original's lines with the opposite sign"))
			adds = false
		}
	}
}

// severityOf refuses a contradiction that the line's amount would be computed from. Where the amount
// is given, or a total confirms it, nothing has to be guessed.
func (p *part) severityOf(w *writtenLine) invoice.Severity {
	if p.restsOnPrice(w.index) {
		return invoice.Error
	}
	return invoice.Warn
}

// checkTwoMinuses keeps a refund from becoming a sale.
func (d *Document) checkTwoMinuses(p *part, w *writtenLine) {
	if p.restsOnPrice(w.index) && w.extended().IsPos() && w.quantity.IsNeg() {
		d.add(p.finding(invoice.Error, codeSignMismatch, w.index, w.atPrice, "is negative and so is the quantity, which makes the line a sale: "+
			"a return has a negative quantity and a positive price; if the line does add, give its netAmount"))
	}
}

// signed returns the place that gives the line its sign.
func (w *writtenLine) signed() place {
	switch {
	case w.net != nil:
		return atNet
	case w.gross != nil:
		return w.atGross
	case w.price != nil && w.price.IsNeg():
		return w.atPrice
	}
	return atQuantity
}

var halfPercent = udecimal.MustParse("0.005")

func (d *Document) checkDiscount(p *part, w *writtenLine) {
	if w.discount == nil || w.discount.IsZero() && w.discountRate == nil {
		return
	}
	extended := w.extended()
	switch {
	case extended.IsZero():
	case w.discount.Sign() == -extended.Sign():
		d.add(p.finding(p.severityOf(w), codeDiscountSign, w.index, atDiscount, "has the opposite sign to "+p.product(w)+", so it raises the line: "+
			"a discount is positive on a sale and negative on a return, and a surcharge is a line of its own"))
	case w.discount.Abs().GreaterThan(extended.Abs()) && !p.near(*w.discount, extended, 1):
		d.add(p.finding(p.severityOf(w), codeDiscountMismatch, w.index, atDiscount, "is more than "+p.product(w)+", so it turns the line's sign"))
	case w.discountRate != nil:
		// Invoices often print the rate in whole percents.
		byRate := extended.Mul(*w.discountRate)
		if byRate.Sub(*w.discount).Abs().GreaterThan(extended.Abs().Mul(halfPercent)) && !p.near(byRate, *w.discount, 1) {
			d.add(p.finding(p.severityOf(w), codeDiscountMismatch, w.index, atDiscount, "is "+w.discount.String()+", but the discount's rate gives "+
				byRate.RoundHAZ(2).String()+": the amount is that of the whole line"))
		}
	}
}

func (p *part) product(w *writtenLine) string { return "quantity × " + p.name(w.atPrice) }

// checkSignsAgree compares each amount that the line gives with the first, or with its price.
func (d *Document) checkSignsAgree(p *part, w *writtenLine) (agree bool) {
	priced := w.extended()
	if w.discount != nil && !priced.IsZero() {
		priced = priced.Sub(*w.discount)
	}
	sign := priced.Sign()
	var first place
	for _, amount := range [...]struct {
		value  *invoice.Decimal
		at     place
		suffix string
	}{
		{w.net, atNet, ""}, {w.gross, w.atGross, ""}, {w.vat, atVat, ""},
		{w.netHUF, atNet, forint}, {w.grossHUF, w.atGross, forint}, {w.vatHUF, atVat, forint},
	} {
		if amount.value == nil || amount.value.IsZero() || amount.value.Sign() == sign {
			continue
		}
		at := place{amount.at.field + amount.suffix, amount.at.tag + amount.suffix}
		if sign == 0 {
			sign, first = amount.value.Sign(), at
			continue
		}
		other := p.name(first)
		if first == (place{}) {
			other = p.product(w)
		}
		d.add(p.finding(p.severityOf(w), codeSignMismatch, w.index, at, "has the opposite sign to "+other+": a line's amounts are all positive, or all negative"))
		return false
	}
	return true
}

var onePercent = udecimal.MustParse("0.01")

// checkVat compares a line's VAT with its rate, which NAV does only for the summary.
func (d *Document) checkVat(p *part, w *writtenLine) {
	normal := p.Lines()[w.index].LineAmountsNormal
	if normal == nil || normal.LineVatData == nil || normal.LineVatRate.VatPercentage == nil || w.vat == nil && w.net == nil {
		return
	}
	vat := normal.LineVatData.Value
	byRate := normal.LineNetAmountData.Value.Mul(*normal.LineVatRate.VatPercentage)
	// Some issuers round VAT to whole units in any currency.
	if vat.Sub(byRate).Abs().LessThanOrEqual(udecimal.Max(udecimal.One, byRate.Abs().Mul(onePercent))) {
		return
	}
	at, severity := atVat, p.severityOf(w)
	if w.vat == nil {
		at = atNet
		// The VAT is then our own difference between gross and net.
		if !p.confirmed && !p.asGiven {
			severity = invoice.Error
		}
	}
	d.add(p.finding(severity, findingcode.VatRateMismatch, w.index, at, "does not fit the line's VAT rate: its VAT is "+vat.String()+
		", and the rate gives "+byRate.RoundHAZ(2).String()))
}

// checkDirection notes a line that goes against its document. Coupons and returned
// deposits do, so it is no warning; but nothing else would show a slip of the sign.
func (d *Document) checkDirection(p *part, w *writtenLine) {
	line := &p.Lines()[w.index]
	sign := figuresOf(line).gross.Value.Sign()
	deducts := line.AdvanceData != nil && line.AdvanceData.AdvancePaymentData != nil
	switch {
	case p.given == nil || p.confirmed:
	case p.operation == invoice.Create && deducts && sign > 0:
		d.add(p.finding(p.severityOf(w), codeSignMismatch, w.index, w.signed(), "makes the line positive, so it adds the advance that it should deduct"))
	case p.operation == invoice.Create && !deducts && sign < 0:
		d.add(p.finding(invoice.Info, codeOppositeLine, w.index, w.signed(), "is negative, so the line lowers the invoice's total"))
	case p.operation == invoice.Storno && !deducts && sign > 0:
		d.add(p.finding(invoice.Info, codeOppositeLine, w.index, w.signed(), "makes the line positive, so it cancels a negative line of the original"))
	}
}
