package rules

import "navstream/nav/invoice"

const (
	lineNetTag   = "lineAmountsNormal/lineNetAmountData/lineNetAmount"
	lineVatTag   = "lineAmountsNormal/lineVatData/lineVatAmount"
	lineGrossTag = "lineAmountsNormal/lineGrossAmountData/lineGrossAmountNormal"
	lineShelfTag = "lineAmountsSimplified/lineGrossAmountSimplified"

	netRateText   = "the net amount in forints does not follow from the exchange rate"
	vatRateText   = "the VAT in forints does not follow from the exchange rate"
	grossRateText = "the gross amount in forints does not follow from the exchange rate"
	priceRateText = "the unit price in forints does not follow from the exchange rate"
)

var lineSumWarnings = []rule{
	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", 740, Warn, onNet, perLine, lineNetTag,
		"the net amount is not quantity times unit price, less the discount", missesPrice(lineNet)},
	{"INCORRECT_LINE_CALCULATION_GROSS_AMOUNT", 750, Warn, onSimplified, perLine, lineShelfTag,
		"the gross amount is not quantity times unit price, less the discount", missesPrice(lineSimplified)},
	{"INCORRECT_LINE_CALCULATION_LINE_GROSS_AMOUNT_NORMAL_SUM", 754, Warn, onNet, perLine, lineGrossTag + "HUF",
		"the gross amount in forints is not net plus VAT",
		func(s *subject) bool {
			vat, gross := lineVat(s), lineGross(s)
			return vat != nil && gross != nil && s.missesTotal(inForints, gross.HUF, lineNet(s).HUF.Add(vat.HUF))
		}},

	{"INCORRECT_LINE_CALCULATION_LINE_NET_AMOUNT_HUF", 741, Warn, onNormal, perLine, lineNetTag + "HUF", netRateText, lineMissesRate(lineNet)},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_NET_AMOUNT_HUF", 742, Warn, onAggregate, perLine, lineNetTag + "HUF", netRateText, lineMissesRate(lineNet)},
	{"INCORRECT_LINE_CALCULATION_LINE_VAT_AMOUNT_HUF", 743, Warn, onNormal, perLine, lineVatTag + "HUF", vatRateText, lineMissesRate(lineVat)},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_VAT_AMOUNT_HUF", 744, Warn, onAggregate, perLine, lineVatTag + "HUF", vatRateText, lineMissesRate(lineVat)},
	{"INCORRECT_LINE_CALCULATION_LINE_UNIT_PRICE_HUF", 745, Warn, onNormal | onSimplified, perLine, "unitPriceHUF", priceRateText, priceMissesRate},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_UNIT_PRICE_HUF", 746, Warn, onAggregate, perLine, "unitPriceHUF", priceRateText, priceMissesRate},
	{"INCORRECT_LINE_CALCULATION_LINE_GROSS_AMOUNT_NORMAL_HUF", 751, Warn, onNormal, perLine, lineGrossTag + "HUF", grossRateText, lineMissesRate(lineGross)},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_GROSS_AMOUNT_NORMAL_HUF", 752, Warn, onAggregate, perLine, lineGrossTag + "HUF",
		grossRateText, lineMissesRate(lineGross)},
	{"INCORRECT_LINE_CALCULATION_LINE_GROSS_AMOUNT_SIMPLIFIED_HUF", 753, Warn, onSimplified, perLine, lineShelfTag + "HUF",
		grossRateText, lineMissesRate(lineSimplified)},
}

// finder returns one of the subject's amounts, or nil if it is absent.
type finder func(*subject) *invoice.Amount

func lineNet(s *subject) *invoice.Amount {
	if s.line.LineAmountsNormal == nil {
		return nil
	}
	return &s.line.LineAmountsNormal.LineNetAmountData
}

func lineVat(s *subject) *invoice.Amount {
	if s.line.LineAmountsNormal == nil {
		return nil
	}
	return s.line.LineAmountsNormal.LineVatData
}

func lineGross(s *subject) *invoice.Amount {
	if s.line.LineAmountsNormal == nil {
		return nil
	}
	return s.line.LineAmountsNormal.LineGrossAmountData
}

func lineSimplified(s *subject) *invoice.Amount {
	if s.line.LineAmountsSimplified == nil {
		return nil
	}
	return &s.line.LineAmountsSimplified.LineGrossAmountSimplified
}

func missesPrice(find finder) condition {
	return func(s *subject) bool {
		line, amount := s.line, find(s)
		if amount == nil || line.Quantity == nil || line.UnitPrice == nil || !creates(line) {
			return false
		}
		price := line.Quantity.Mul(*line.UnitPrice)
		switch discount := line.LineDiscountData; {
		case discount != nil && discount.DiscountValue != nil:
			price = price.Sub(*discount.DiscountValue)
		case discount != nil && discount.DiscountRate != nil:
			price = price.Sub(price.Mul(*discount.DiscountRate))
		}
		return s.missesCalculation(inCurrency, amount.Value, price)
	}
}

func lineMissesRate(find finder) condition {
	return func(s *subject) bool {
		amount := find(s)
		return amount != nil && s.missesLineRate(amount.Value, amount.HUF)
	}
}

func priceMissesRate(s *subject) bool {
	return s.line.UnitPrice != nil && s.line.UnitPriceHUF != nil && s.missesLineRate(*s.line.UnitPrice, *s.line.UnitPriceHUF)
}

// missesLineRate converts at the invoice's exchange rate, but on an aggregate invoice only at the line's own.
func (s *subject) missesLineRate(value, forints invoice.Decimal) bool {
	rate := s.detail.ExchangeRate
	if s.detail.InvoiceCategory == invoice.CategoryAggregate {
		own := s.line.AggregateInvoiceLineData
		if own == nil || own.LineExchangeRate == nil {
			return false
		}
		rate = *own.LineExchangeRate
	}
	converted := value.Mul(rate)
	return !forints.Equal(converted) && s.pastTolerance(inForints, forints, converted, converted, rate)
}
