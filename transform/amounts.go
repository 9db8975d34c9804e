package transform

import (
	"cmp"

	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// amounts is the money of a line or of a sum of lines.
type amounts struct{ net, vat, gross invoice.Amount }

func (a *amounts) add(b *amounts) {
	a.net = add(a.net, b.net)
	a.vat = add(a.vat, b.vat)
	a.gross = add(a.gross, b.gross)
}

// lineAmounts sets a line's prices and amounts, and adds them to the sums.
func (c *converter) lineAmounts(out *invoice.Line, in *schemas.Line, m *money, simplified bool, sums *rateSums) {
	if in.GrossUnitPrice != nil && (simplified || in.Vat == nil) {
		out.UnitPrice = c.fit(in.GrossUnitPrice, pricePlaces, "", "grossUnitPrice")
	} else {
		out.UnitPrice = c.fit(in.UnitPrice, pricePlaces, "", "unitPrice")
	}
	if in.Vat != nil {
		marking := c.vatRate(in.Vat, simplified, "vat")
		var a amounts
		if simplified {
			a = c.simplifiedAmounts(out, in, m, marking)
		} else {
			a = c.normalAmounts(out, in, m, marking)
		}
		sums.add(&marking, &a)
	} else if c.needsVat(in) {
		c.fail(findingcode.MissingField, "vat", `is required on a line with a price or an amount: write {"rate": "27%"}, or a case such as {"case": "AAM"}`)
	}

	out.UnitPriceHUF = c.fit(in.UnitPriceHUF, pricePlaces, "", "unitPriceHUF")
	if out.UnitPriceHUF == nil && out.UnitPrice != nil && !c.asGiven {
		out.UnitPriceHUF = out.UnitPrice
		if m.foreign {
			out.UnitPriceHUF = new(out.UnitPrice.Mul(m.rate).RoundHAZ(ratePlaces))
		}
	}
}

// needsVat is false of a line of text alone, which NAV takes without amounts.
func (c *converter) needsVat(in *schemas.Line) bool {
	return cmp.Or(in.NetAmount, in.VatAmount, in.GrossAmount, in.NetAmountHUF, in.VatAmountHUF, in.GrossAmountHUF) != nil ||
		cmp.Or(in.UnitPrice, in.GrossUnitPrice) != nil && !c.asGiven
}

func (c *converter) normalAmounts(out *invoice.Line, in *schemas.Line, m *money, marking invoice.VatRate) amounts {
	rate := percentage(&marking)
	net, vat, gross := c.netVatGross(in, m, rate)
	a := amounts{net: m.amount(net, in.NetAmountHUF), vat: m.amount(vat, in.VatAmountHUF)}
	a.gross = m.total(&gross, in.GrossAmountHUF, add(a.net, a.vat))

	// The element and its two optional children share one allocation.
	block := &struct {
		normal     invoice.LineAmountsNormal
		vat, gross invoice.Amount
	}{invoice.LineAmountsNormal{LineNetAmountData: a.net, LineVatRate: marking}, a.vat, a.gross}
	if c.reports(in.VatAmount, in.VatAmountHUF) {
		block.normal.LineVatData = &block.vat
	}
	if c.reports(in.GrossAmount, in.GrossAmountHUF) {
		block.normal.LineGrossAmountData = &block.gross
	}
	out.LineAmountsNormal = &block.normal
	if in.GrossUnitPrice != nil {
		restateNet(out, *in.GrossUnitPrice, rate, net)
	}
	return a
}

// reports says whether an amount that NAV does not require goes into the report.
func (c *converter) reports(given, givenHUF *invoice.Decimal) bool {
	return !c.asGiven || given != nil || givenHUF != nil
}

// netVatGross works out whichever of the three the line leaves out.
func (c *converter) netVatGross(in *schemas.Line, m *money, rate invoice.Decimal) (net, vat, gross invoice.Decimal) {
	hasGross := true
	switch {
	case in.GrossAmount != nil:
		gross = *in.GrossAmount
	case in.GrossUnitPrice != nil && (in.NetAmount == nil || in.VatAmount == nil && in.Quantity != nil && !rate.IsZero()):
		gross = c.extend(in, in.GrossUnitPrice, m)
	default:
		hasGross = false
	}
	switch {
	case in.NetAmount != nil:
		net = *in.NetAmount
	case !hasGross:
		net = c.extend(in, in.UnitPrice, m)
	case in.VatAmount != nil:
		net = gross.Sub(*in.VatAmount)
	case rate.IsZero():
		net = gross
	default:
		net = m.round(divide(gross, one.Add(rate)))
	}
	if hasGross {
		return net, valueOr(in.VatAmount, gross.Sub(net)), gross
	}
	vat = valueOr(in.VatAmount, m.round(net.Mul(rate)))
	return net, vat, net.Add(vat)
}

// extend multiplies a price by the line's quantity and takes off its discount.
func (c *converter) extend(in *schemas.Line, price *invoice.Decimal, m *money) invoice.Decimal {
	switch {
	case price == nil:
		c.fail(findingcode.MissingField, "unitPrice", "is required on a line that has no grossUnitPrice, netAmount or grossAmount")
		return invoice.Decimal{}
	case in.Quantity == nil:
		c.fail(findingcode.MissingField, "quantity", "is required to work out the line's amount from its price")
		return invoice.Decimal{}
	}
	amount := in.Quantity.Mul(*price)
	if discount := in.Discount; discount != nil && discount.Amount != nil {
		amount = amount.Sub(*discount.Amount)
	} else if discount != nil && discount.Rate != nil {
		amount = amount.Mul(one.Sub(*discount.Rate))
	}
	return m.round(amount)
}

// restateNet gives a shelf-priced line the net price and net discount that a normal
// invoice reports.
func restateNet(out *invoice.Line, grossPrice, rate, net invoice.Decimal) {
	if out.UnitPrice == nil {
		out.UnitPrice = new(divide(grossPrice, one.Add(rate)).RoundHAZ(pricePlaces))
	}
	discount := out.LineDiscountData
	if discount == nil || discount.DiscountValue == nil || discount.DiscountValue.IsZero() {
		return
	}
	// The discount takes up the rounding, so that quantity × price − discount is the net amount.
	value := divide(*discount.DiscountValue, one.Add(rate))
	if out.Quantity != nil {
		value = out.Quantity.Mul(*out.UnitPrice).Sub(net)
	}
	discount.DiscountValue = new(value.RoundHAZ(amountPlaces))
}

func (c *converter) simplifiedAmounts(out *invoice.Line, in *schemas.Line, m *money, marking invoice.VatRate) amounts {
	var gross invoice.Decimal
	switch {
	case in.GrossAmount != nil:
		gross = *in.GrossAmount
	case in.NetAmount != nil && (in.VatAmount != nil || in.GrossUnitPrice == nil || in.Quantity == nil):
		vat := m.round(in.NetAmount.Mul(valueOr(in.Vat.Rate, percentage(&marking))))
		gross = in.NetAmount.Add(valueOr(in.VatAmount, vat))
	default:
		gross = c.extend(in, cmp.Or(in.GrossUnitPrice, in.UnitPrice), m)
	}
	a := amounts{gross: m.amount(gross, in.GrossAmountHUF)}
	out.LineAmountsSimplified = &invoice.LineAmountsSimplified{LineVatRate: marking, LineGrossAmountSimplified: a.gross}
	return a
}
