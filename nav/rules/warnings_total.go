package rules

import "navstream/nav/invoice"

const (
	netTag   = normalSummaryTag + "/invoiceNetAmount"
	vatTag   = normalSummaryTag + "/invoiceVatAmount"
	grossTag = "invoiceSummary/summaryGrossData/invoiceGrossAmount"
)

var totalWarnings = []rule{
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_NET_AMOUNT", 840, Warn, onNet, perInvoice, netTag,
		"the net total is not the sum of the summary rows", missesSum(inCurrency, invoiceNet, sumOfRows)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_NET_AMOUNT_HUF", 841, Warn, onNet, perInvoice, netTag + "HUF",
		"the net total in forints is not the sum of the summary rows", missesSum(inForints, invoiceNet, sumOfRows)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_NET_AMOUNT_LINE_HUF", 941, Warn, onNet, perInvoice, netTag + "HUF",
		"the net total in forints is not the sum of the lines", missesSum(inForints, invoiceNet, sumOfLines)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_VAT_AMOUNT_SUMMARY", 850, Warn, onNet, perInvoice, vatTag,
		"the VAT total is not the sum of the summary rows", missesSum(inCurrency, invoiceVat, sumOfRowsVat)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_VAT_AMOUNT_HUF_SUMMARY", 860, Warn, onNet, perInvoice, vatTag + "HUF",
		"the VAT total in forints is not the sum of the summary rows", missesSum(inForints, invoiceVat, sumOfRowsVat)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_GROSS_AMOUNT_SUMMARY", 880, Warn, onNet, perInvoice, grossTag,
		"the gross total is not net plus VAT", grossMissesParts(inCurrency)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_GROSS_AMOUNT_HUF_SUMMARY", 881, Warn, onNet, perInvoice, grossTag + "HUF",
		"the gross total in forints is not net plus VAT", grossMissesParts(inForints)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_GROSS_AMOUNT_LINE", 900, Warn, onSimplified, perInvoice, grossTag,
		"the gross total is not the sum of the lines", missesSum(inCurrency, invoiceGross, sumOfLines)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_GROSS_AMOUNT_HUF_LINE", 901, Warn, onSimplified, perInvoice, grossTag + "HUF",
		"the gross total in forints is not the sum of the lines", missesSum(inForints, invoiceGross, sumOfLines)},
	// Despite their codes, these two are about the gross amount.
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_VAT_AMOUNT", 930, Warn, onSimplified, perInvoice, grossTag,
		"the gross total is not the sum of the summary rows", missesSum(inCurrency, invoiceGross, sumOfRows)},
	{"INCORRECT_SUMMARY_CALCULATION_INVOICE_VAT_AMOUNT_HUF", 931, Warn, onSimplified, perInvoice, grossTag + "HUF",
		"the gross total in forints is not the sum of the summary rows", missesSum(inForints, invoiceGross, sumOfRows)},

	{"INCORRECT_SUMMARY_DATA_INVOICE_VAT_AMOUNT_HUF", 1070, Warn, onNormal, perInvoice, vatTag + "HUF", vatRateText,
		func(s *subject) bool { return s.missesRate(invoiceVat(s)) }},
	{"INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT_HUF", 1071, Warn, onNormal, perInvoice, netTag + "HUF", netRateText,
		func(s *subject) bool { return s.missesRate(invoiceNet(s)) }},
	{"INCORRECT_SUMMARY_DATA_INVOICE_GROSS_AMOUNT_HUF", 1073, Warn, onNormal | onSimplified, perInvoice, grossTag + "HUF", grossRateText,
		func(s *subject) bool { return s.missesRate(invoiceGross(s)) }},

	{"INCORRECT_SUMMARY_DATA_INVOICE_NET_AMOUNT", 1090, Warn, onNet & onCreate, perInvoice, netTag,
		"a new invoice has a negative net total: a credit note is a correction",
		func(s *subject) bool { return isNegative(invoiceNet(s)) }},
	{"INCORRECT_SUMMARY_DATA_INVOICE_GROSS_AMOUNT", 1100, Warn, onSimplified & onCreate, perInvoice, grossTag,
		"a new invoice has a negative gross total: a credit note is a correction",
		func(s *subject) bool { return isNegative(invoiceGross(s)) }},
}

func invoiceNet(s *subject) *invoice.Amount {
	if summary := s.invoice.InvoiceSummary.SummaryNormal; summary != nil {
		return &summary.InvoiceNetAmount
	}
	return nil
}

func invoiceVat(s *subject) *invoice.Amount {
	if summary := s.invoice.InvoiceSummary.SummaryNormal; summary != nil {
		return &summary.InvoiceVatAmount
	}
	return nil
}

func sumOfLines(s *subject) *invoice.Amount {
	if s.totals.hasLines {
		return &s.totals.lines
	}
	return nil
}

func invoiceGross(s *subject) *invoice.Amount { return s.invoice.InvoiceSummary.SummaryGrossData }
func sumOfRows(s *subject) *invoice.Amount    { return &s.totals.rows }
func sumOfRowsVat(s *subject) *invoice.Amount { return &s.totals.rowsVat }

func isNegative(amount *invoice.Amount) bool { return amount != nil && amount.Value.IsNeg() }

func missesSum(c side, findTotal, findSum finder) condition {
	return func(s *subject) bool {
		total, sum := findTotal(s), findSum(s)
		return total != nil && sum != nil && s.missesTotal(c, c.of(total), c.of(sum))
	}
}

func grossMissesParts(c side) condition {
	return func(s *subject) bool {
		gross, net := invoiceGross(s), invoiceNet(s)
		return gross != nil && net != nil && s.missesTotal(c, c.of(gross), c.of(net).Add(c.of(invoiceVat(s))))
	}
}
