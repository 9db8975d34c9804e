package rules

import "navstream/nav/invoice"

var lineCases = []ruleCase{
	{"INCORRECT_LINE_DATA_UOM_INCOMPLETE", normal, func(d *doc, bad bool) {
		d.line.UnitOfMeasure, d.line.UnitOfMeasureOwn = "OWN", pick(bad, "", "zsák")
	}},
	{"INCORRECT_LINE_DATA_SELF_LINE_NUMBER", normal, func(d *doc, bad bool) { d.line.ReferencesToOtherLines = []int{3, pick(bad, 1, 2)} }},
	{"INCORRECT_LINE_DATA_LINE_AMOUNTS_NORMAL_MANDATORY", correction, func(d *doc, bad bool) {
		d.line.LineAmountsNormal, d.line.LineModificationReference.LineOperation = nil, pick(bad, "CREATE", "MODIFY")
	}},
	{"INCORRECT_LINE_DATA_LINE_AMOUNTS_SIMPLIFIED_MANDATORY", simplified, func(d *doc, bad bool) { drop(&d.line.LineAmountsSimplified, bad) }},
	{"INCORRECT_LINE_DATA_AGGREGATE_INV_LINE_DATA_MANDATORY", normal, asCategory("AGGREGATE", "NORMAL")},
	{"INCORRECT_LINE_DATA_LINE_AMOUNTS_SIMPLIFIED_NOT_ALLOWED", simplified, asCategory("NORMAL", "SIMPLIFIED")},
	{"INCORRECT_LINE_DATA_AGGREGATE_INVOICE_LINE_DATA", aggregate, asCategory("NORMAL", "AGGREGATE")},

	{"INCORRECT_LINE_DATA_VAT_EXEMPTION_NORMAL", normal, untaxed(exemptAs("TAM"))},
	{"INCORRECT_LINE_DATA_VAT_OUT_OF_SCOPE_NORMAL", normal, untaxed(outsideAs("ATK"))},
	{"INCORRECT_LINE_DATA_VAT_DOMESTIC_REVERSE_CHARGE_NORMAL", aggregate, untaxed(reversed())},
	{"INCORRECT_LINE_DATA_MARGIN_SCHEME_INDICATOR_NORMAL", normal, marked(margin("ARTWORK"), margin("TRAVEL_AGENCY"))},
	{"INCORRECT_LINE_DATA_VAT_DOMESTIC_REVERSE_CHARGE", normal, soldTo(reversed(), "OTHER", "DOMESTIC")},
	{"INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_KBAET", normal, soldTo(exemptAs("KBAET"), "DOMESTIC", "OTHER")},
	{"INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_KBAET_SIMPLIFIED", simplified, soldTo(exemptAs("KBAET"), "PRIVATE_PERSON", "OTHER")},
	{"INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_KBAUK", normal, soldTo(exemptAs("KBAUK"), "DOMESTIC", "PRIVATE_PERSON")},
	{"INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_KBAUK_SIMPLIFIED", simplified, soldTo(exemptAs("KBAUK"), "DOMESTIC", "OTHER")},
	{"INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_EUFAD37", normal, soldTo(outsideAs("EUFAD37"), "DOMESTIC", "OTHER")},
	{"INCORRECT_LINE_DATA_VAT_STATUS_VAT_DATA_MISMATCH_EUFADE", normal, soldTo(outsideAs("EUFADE"), "PRIVATE_PERSON", "OTHER")},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_KBAET", normal, billedTo(exemptAs("KBAET"), thirdState(), community())},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_KBAET_SIMPLIFIED", simplified, billedTo(exemptAs("KBAET"), normal().customer.CustomerVatData, community())},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_KBAUK", normal, billedTo(exemptAs("KBAUK"), thirdState(), nil)},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_KBAUK_SIMPLIFIED", simplified, billedTo(exemptAs("KBAUK"), thirdState(), community())},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_EAM", aggregate, billedTo(exemptAs("EAM"), community(), thirdState())},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_EAM_SIMPLIFIED", simplified, billedTo(exemptAs("EAM"), community(), normal().customer.CustomerVatData)},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_EUFAD37", normal, billedTo(outsideAs("EUFAD37"), thirdState(), community())},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_EUFADE", normal, billedTo(outsideAs("EUFADE"), thirdState(), normal().customer.CustomerVatData)},
	{"INCORRECT_LINE_DATA_VAT_DATA_MISMATCH_EUE", normal, billedTo(outsideAs("EUE"), thirdState(), community())},

	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", normal, func(d *doc, bad bool) { drift(&d.amounts.LineNetAmountData.Value, bad) }},
	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", normal, func(d *doc, bad bool) {
		d.line.LineDiscountData = &invoice.DiscountData{DiscountRate: new(dec("0.5"))}
		d.amounts.LineNetAmountData.Value = dec(pick(bad, "505.01", "505"))
	}},
	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", normal, func(d *doc, bad bool) {
		d.line.LineDiscountData = &invoice.DiscountData{DiscountValue: new(dec("-100")), DiscountRate: new(dec("0.5"))}
		d.line.Quantity, d.amounts.LineNetAmountData.Value = new(dec("-10")), dec(pick(bad, "-890.99", "-891"))
	}},
	{"INCORRECT_LINE_CALCULATION_GROSS_AMOUNT", simplified, func(d *doc, bad bool) {
		drift(&d.line.LineAmountsSimplified.LineGrossAmountSimplified.Value, bad)
	}},
	{"INCORRECT_LINE_CALCULATION_LINE_GROSS_AMOUNT_NORMAL_SUM", normal, func(d *doc, bad bool) {
		drift(&d.amounts.LineGrossAmountData.HUF, bad)
	}},
	{"INCORRECT_LINE_CALCULATION_LINE_NET_AMOUNT_HUF", normal, func(d *doc, bad bool) { drift(&d.amounts.LineNetAmountData.HUF, bad) }},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_NET_AMOUNT_HUF", aggregate, func(d *doc, bad bool) {
		drift(&d.amounts.LineNetAmountData.HUF, bad)
	}},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_NET_AMOUNT_HUF", aggregate, func(d *doc, bad bool) {
		d.line.AggregateInvoiceLineData.LineExchangeRate = pick(bad, new(dec("300")), nil)
	}},
	{"INCORRECT_LINE_CALCULATION_LINE_VAT_AMOUNT_HUF", normal, func(d *doc, bad bool) { drift(&d.amounts.LineVatData.HUF, bad) }},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_VAT_AMOUNT_HUF", aggregate, func(d *doc, bad bool) { drift(&d.amounts.LineVatData.HUF, bad) }},
	{"INCORRECT_LINE_CALCULATION_LINE_UNIT_PRICE_HUF", simplified, func(d *doc, bad bool) { drift(d.line.UnitPriceHUF, bad) }},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_UNIT_PRICE_HUF", aggregate, func(d *doc, bad bool) { drift(d.line.UnitPriceHUF, bad) }},
	{"INCORRECT_LINE_CALCULATION_LINE_GROSS_AMOUNT_NORMAL_HUF", normal, func(d *doc, bad bool) {
		drift(&d.amounts.LineGrossAmountData.HUF, bad)
	}},
	{"INCORRECT_LINE_CALCULATION_AGGREGATE_LINE_GROSS_AMOUNT_NORMAL_HUF", aggregate, func(d *doc, bad bool) {
		drift(&d.amounts.LineGrossAmountData.HUF, bad)
	}},
	{"INCORRECT_LINE_CALCULATION_LINE_GROSS_AMOUNT_SIMPLIFIED_HUF", simplified, func(d *doc, bad bool) {
		drift(&d.line.LineAmountsSimplified.LineGrossAmountSimplified.HUF, bad)
	}},

	// Small amounts are allowed 1 forint or 0.01 of the currency, whichever is more.
	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", normal, func(d *doc, bad bool) {
		d.line.UnitPrice, d.amounts.LineNetAmountData.Value = new(dec("0.01")), dec(pick(bad, "0.12", "0.11"))
	}},
	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", normal, func(d *doc, bad bool) {
		d.detail.CurrencyCode, d.detail.ExchangeRate = "HUF", dec("1")
		d.line.UnitPrice, d.amounts.LineNetAmountData.Value = new(dec("1")), dec(pick(bad, "11.01", "11"))
	}},
	{"INCORRECT_LINE_CALCULATION_NET_AMOUNT", normal, func(d *doc, bad bool) {
		d.detail.CurrencyCode, d.detail.ExchangeRate = "KRW", dec("0.25")
		d.line.UnitPrice, d.amounts.LineNetAmountData.Value = new(dec("1")), dec(pick(bad, "14.01", "14"))
	}},
	{"INCORRECT_LINE_CALCULATION_LINE_VAT_AMOUNT_HUF", normal, func(d *doc, bad bool) {
		*d.amounts.LineVatData = invoice.Amount{Value: dec("0.1"), HUF: dec(pick(bad, "44.01", "44"))}
	}},
}

// untaxed leaves the smallest VAT amount on the line and the row, or none.
func untaxed(rate invoice.VatRate) change {
	return func(d *doc, bad bool) {
		d.mark(rate)
		vat := invoice.Amount{HUF: dec(pick(bad, "0.01", "0"))}
		*d.amounts.LineVatData, d.row.VatRateVatData = vat, vat
	}
}

func soldTo(rate invoice.VatRate, breaking, passing string) change {
	return func(d *doc, bad bool) {
		d.mark(rate)
		d.customer.CustomerVatStatus = pick(bad, breaking, passing)
	}
}

func billedTo(rate invoice.VatRate, breaking, passing *invoice.CustomerVatData) change {
	return func(d *doc, bad bool) {
		d.mark(rate)
		d.customer.CustomerVatData = pick(bad, breaking, passing)
	}
}
