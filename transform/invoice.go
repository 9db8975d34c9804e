package transform

import (
	"cmp"

	"navstream/internal/text/codelist"
	"navstream/internal/text/findingcode"
	"navstream/nav/invoice"
	"navstream/schemas"
)

const (
	forint       = "HUF"
	rateRequired = "is required for a currency other than HUF: give the forints for one unit, as in 391.25"
)

// noInvoiceDetails and noLineDetails stand in for absent details. Nothing writes to them.
var (
	noInvoiceDetails schemas.InvoiceDetails
	noLineDetails    schemas.LineDetails
)

// terms is what a line needs to know of its invoice.
type terms struct {
	category string
	money    money
}

func (c *converter) invoice(out *invoice.Invoice, supplier *schemas.Supplier, in *schemas.Invoice, issued invoice.Date) Placeholders {
	details := cmp.Or(in.Details, &noInvoiceDetails)
	head := &out.InvoiceHead
	head.SupplierInfo = c.supplier(supplier)
	head.CustomerInfo = c.customer(in.Customer)
	head.FiscalRepresentativeInfo = c.fiscalRepresentative(details.FiscalRepresentative)
	head.InvoiceDetail = c.detail(in, details)
	detail := &head.InvoiceDetail

	t := terms{category: detail.InvoiceCategory, money: c.money(detail.CurrencyCode, in)}
	var sums rateSums
	if len(in.Lines) > 0 {
		out.InvoiceLines = &invoice.Lines{MergedItemIndicator: details.MergedItemIndicator, Line: c.lines(in.Lines, &t, &sums)}
	}
	if t.money.rate.IsZero() && in.ExchangeRate == nil {
		t.money.rate = averageRate(in.Lines, sums.total().gross)
	}
	detail.ExchangeRate = valueOr(c.fit(in.ExchangeRate, exchangeRatePlaces, "", "exchangeRate"), t.money.rate.RoundHAZ(exchangeRatePlaces))
	c.checkDefaultCurrency(in)
	out.ProductFeeSummary = c.productFeeSummaries(details.ProductFeeSummaries)
	out.InvoiceSummary = c.summary(in.Totals, &t, &sums)

	var placeholders Placeholders
	if in.Original != nil {
		placeholders.ModificationIndex = in.Original.ModificationIndex == nil
		placeholders.DeliveryDate = in.DeliveryDate.IsZero()
		out.InvoiceReference = &invoice.Reference{
			OriginalInvoiceNumber: c.identifier(in.Original.InvoiceNumber, "original.", "invoiceNumber"),
			ModifyWithoutMaster:   in.Original.ModifyWithoutMaster,
			ModificationIndex:     int(valueOr(in.Original.ModificationIndex, 1)),
		}
	}
	placeholders.LineReferences = c.referLines(out.Lines(), in)
	if detail.InvoiceDeliveryDate.IsZero() {
		detail.InvoiceDeliveryDate = cmp.Or(latestDelivery(out.Lines()), issued)
		c.checkDefaultDelivery(in, detail.InvoiceDeliveryDate)
	}
	return placeholders
}

func (c *converter) detail(in *schemas.Invoice, details *schemas.InvoiceDetails) invoice.Detail {
	return invoice.Detail{
		InvoiceCategory:               cmp.Or(in.Category, invoice.CategoryNormal),
		InvoiceDeliveryDate:           in.DeliveryDate,
		InvoiceDeliveryPeriodStart:    details.DeliveryPeriodStart,
		InvoiceDeliveryPeriodEnd:      details.DeliveryPeriodEnd,
		InvoiceAccountingDeliveryDate: details.AccountingDeliveryDate,
		PeriodicalSettlement:          details.PeriodicalSettlement,
		SmallBusinessIndicator:        details.SmallBusinessIndicator,
		CurrencyCode:                  c.currency(in.Currency),
		UtilitySettlementIndicator:    details.UtilitySettlementIndicator,
		SelfBillingIndicator:          details.SelfBillingIndicator,
		PaymentMethod:                 in.PaymentMethod,
		PaymentDate:                   in.PaymentDate,
		CashAccountingIndicator:       details.CashAccountingIndicator,
		InvoiceAppearance:             cmp.Or(in.Appearance, "UNKNOWN"),
		ConventionalInvoiceInfo:       c.conventionalInfo(details.ConventionalInfo),
		AdditionalInvoiceData:         c.additionalData(details.AdditionalData),
	}
}

func (c *converter) currency(given string) string {
	if code := c.code(given); code != "" && code != "FT" {
		return code
	}
	return forint
}

// money leaves the rate zero on an aggregate invoice whose lines all have their own.
func (c *converter) money(currency string, in *schemas.Invoice) money {
	m := money{foreign: currency != forint, rounding: c.rounding}
	if m.foreign {
		m.rounding.Foreign = codelist.FewerDecimals(currency, m.rounding.Foreign)
	}
	switch {
	case in.ExchangeRate != nil:
		m.rate = *in.ExchangeRate
	case !m.foreign:
		m.rate = one
	case !everyLineHasRate(in.Lines):
		c.fail(findingcode.MissingField, "exchangeRate", rateRequired)
		m.rate = one
	}
	return m
}

func everyLineHasRate(lines []schemas.Line) bool {
	for i := range lines {
		if lines[i].Details == nil || lines[i].Details.ExchangeRate == nil {
			return false
		}
	}
	return len(lines) > 0
}

// averageRate is the rate at which the invoice's total gives its forint total.
func averageRate(lines []schemas.Line, gross invoice.Amount) invoice.Decimal {
	if rate := divide(gross.HUF, gross.Value).RoundHAZ(exchangeRatePlaces); rate.IsPos() {
		return rate
	}
	return *lines[len(lines)-1].Details.ExchangeRate
}

func latestDelivery(lines []invoice.Line) invoice.Date {
	var latest invoice.Date
	for i := range lines {
		if data := lines[i].AggregateInvoiceLineData; data != nil {
			latest = max(latest, data.LineDeliveryDate)
		}
	}
	return latest
}

// Values of a line's lineOperation. noLineOperation is ours: it lets an event say
// that a correction's line has no reference, which the schema allows.
const (
	createLine      = "CREATE"
	noLineOperation = "NONE"
)

// referLines numbers a correction's lines within their chain. It reports whether
// the numbers are placeholders.
func (c *converter) referLines(lines []invoice.Line, in *schemas.Invoice) bool {
	next, known := 1, false
	if in.Original != nil && in.Original.FirstLineReference != nil {
		next, known = int(*in.Original.FirstLineReference), true
	}
	guessed := false
	for i := range lines {
		details := cmp.Or(in.Lines[i].Details, &noLineDetails)
		operation := c.code(details.LineOperation)
		if operation == noLineOperation || in.Original == nil && operation == "" && details.LineNumberReference == nil {
			continue
		}
		if details.LineNumberReference != nil {
			next, known = int(*details.LineNumberReference), true
		}
		guessed = guessed || !known
		lines[i].LineModificationReference = &invoice.LineModificationReference{
			LineNumberReference: next, LineOperation: cmp.Or(operation, createLine),
		}
		next++
	}
	if guessed && known {
		c.fail(findingcode.MissingField, "original.firstLineReference", "is required when later lines have a lineNumberReference and the first has none")
	}
	return guessed && in.Original != nil
}
