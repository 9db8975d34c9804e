// Package reported makes and reads the events of topics.reported, whose sum is what NAV holds from us.
//
// All events of a chain have its key, and lie in the partition with the number of its queue
// partition. So each partition has one writer at a time, and that writer can find out from the topic
// itself what an annulment has to take back, however long ago it was reported.
package reported

import (
	"cmp"
	"slices"
	"strings"

	"navstream/consumer"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// The values of a row's Marking.
const (
	Percentage    = "PERCENTAGE"
	Content       = "CONTENT"
	exempt        = "EXEMPT"
	outOfScope    = "OUT_OF_SCOPE"
	reverseCharge = "REVERSE_CHARGE"
	marginScheme  = "MARGIN_SCHEME"
	mismatch      = "MISMATCH"
	noVatCharge   = "NO_VAT_CHARGE"
)

// PartsOf returns a document's figures. They share no text with it, so they do not keep its XML in memory.
func PartsOf(data *invoice.Data) (parts []schemas.ReportedPart) {
	for _, inv := range data.Invoices() {
		detail := &inv.InvoiceHead.InvoiceDetail
		part := schemas.ReportedPart{
			DeliveryDate: detail.InvoiceDeliveryDate, Category: strings.Clone(detail.InvoiceCategory),
			Currency: strings.Clone(detail.CurrencyCode), ExchangeRate: new(detail.ExchangeRate),
		}
		if reference := inv.InvoiceReference; reference != nil {
			part.OriginalInvoiceNumber = strings.Clone(reference.OriginalInvoiceNumber)
		}
		if customer := inv.InvoiceHead.CustomerInfo; customer != nil {
			part.CustomerVatStatus = strings.Clone(customer.CustomerVatStatus)
			part.CustomerTaxNumber = strings.Clone(taxNumberOf(customer))
		}
		part.Total, part.Rows = amountsOf(&inv.InvoiceSummary)
		parts = append(parts, part)
	}
	return parts
}

// PartOfRow returns what a row of NAV's digest has of a part: its totals, of which gross is net plus VAT, and no rows.
func PartOfRow(d *nav.Digest) schemas.ReportedPart {
	gross := func(net, vat *invoice.Decimal) *invoice.Decimal {
		if net == nil || vat == nil {
			return nil
		}
		return new(net.Add(*vat))
	}
	return schemas.ReportedPart{
		OriginalInvoiceNumber: d.OriginalNumber, DeliveryDate: d.DeliveryDate, Category: d.Category, Currency: d.Currency,
		CustomerTaxNumber: d.CustomerTaxNumber,
		Total: schemas.ReportedAmounts{
			Net: d.Net, Vat: d.Vat, Gross: gross(d.Net, d.Vat),
			NetHUF: d.NetHUF, VatHUF: d.VatHUF, GrossHUF: gross(d.NetHUF, d.VatHUF),
		},
	}
}

// MemberHeader has an event's GroupMember.
const MemberHeader = "navstream-group-member"

// MemberOf returns the tax id of the VAT group's member that issued the document, or "".
func MemberOf(data *invoice.Data) string {
	for _, inv := range data.Invoices() {
		if member := inv.InvoiceHead.SupplierInfo.GroupMemberTaxNumber; member != nil {
			return strings.Clone(member.TaxpayerID)
		}
	}
	return ""
}

// MemberIn returns the GroupMember of a record's event.
func MemberIn(r consumer.Record) string {
	for _, header := range slices.Backward(r.Headers) {
		if header.Key == MemberHeader {
			return string(header.Value)
		}
	}
	return ""
}

func taxNumberOf(customer *invoice.CustomerInfo) string {
	ids := customer.CustomerVatData
	switch {
	case ids == nil || customer.CustomerVatStatus == "PRIVATE_PERSON":
		return ""
	case ids.CustomerTaxNumber != nil:
		return ids.CustomerTaxNumber.TaxpayerID
	}
	return cmp.Or(ids.CommunityVatNumber, ids.ThirdStateTaxID)
}

func amountsOf(summary *invoice.Summary) (total schemas.ReportedAmounts, rows []schemas.ReportedRow) {
	if normal := summary.SummaryNormal; normal != nil {
		for _, row := range normal.SummaryByVatRate {
			rows = append(rows, rowOf(row.VatRate, normalAmounts(row.VatRateNetData, row.VatRateVatData, row.VatRateGrossData)))
		}
		return normalAmounts(normal.InvoiceNetAmount, normal.InvoiceVatAmount, summary.SummaryGrossData), rows
	}
	var gross invoice.Amount
	for _, row := range summary.SummarySimplified {
		rows = append(rows, rowOf(row.VatRate, grossAmounts(row.VatContentGrossAmount)))
		gross = plus(gross, row.VatContentGrossAmount)
	}
	return grossAmounts(*cmp.Or(summary.SummaryGrossData, &gross)), rows
}

func plus(a, b invoice.Amount) invoice.Amount {
	return invoice.Amount{Value: a.Value.Add(b.Value), HUF: a.HUF.Add(b.HUF)}
}

func grossAmounts(gross invoice.Amount) schemas.ReportedAmounts {
	return schemas.ReportedAmounts{Gross: &gross.Value, GrossHUF: &gross.HUF}
}

func normalAmounts(net, vat invoice.Amount, gross *invoice.Amount) schemas.ReportedAmounts {
	amounts := grossAmounts(*cmp.Or(gross, new(plus(net, vat))))
	amounts.Net, amounts.NetHUF = &net.Value, &net.HUF
	amounts.Vat, amounts.VatHUF = &vat.Value, &vat.HUF
	return amounts
}

func rowOf(v invoice.VatRate, amounts schemas.ReportedAmounts) schemas.ReportedRow {
	row := schemas.ReportedRow{Amounts: amounts}
	switch {
	case v.VatPercentage != nil:
		row.Marking, row.Rate = Percentage, v.VatPercentage
	case v.VatContent != nil:
		row.Marking, row.Rate = Content, v.VatContent
	case v.VatExemption != nil:
		row.Marking, row.Code = exempt, v.VatExemption.Case
	case v.VatOutOfScope != nil:
		row.Marking, row.Code = outOfScope, v.VatOutOfScope.Case
	case v.VatDomesticReverseCharge:
		row.Marking = reverseCharge
	case v.MarginSchemeIndicator != "":
		row.Marking, row.Code = marginScheme, v.MarginSchemeIndicator
	case v.VatAmountMismatch != nil:
		row.Marking, row.Code = mismatch, v.VatAmountMismatch.Case
		row.Rate = new(v.VatAmountMismatch.VatRate)
	default:
		row.Marking = noVatCharge
	}
	row.Code = strings.Clone(row.Code)
	return row
}

// Label names a row's marking for a person, such as "27%" or "exempt AAM".
func Label(row *schemas.ReportedRow) string {
	var words []string
	if row.Marking != Percentage && row.Marking != "" {
		words = append(words, strings.ReplaceAll(strings.ToLower(row.Marking), "_", " "))
	}
	if row.Rate != nil {
		words = append(words, row.Rate.Mul64(100).String()+"%")
	}
	if row.Code != "" {
		words = append(words, row.Code)
	}
	return strings.ReplaceAll(strings.Join(words, " "), "no vat", "no VAT")
}

// Reversal returns the event that takes another back.
func Reversal(of *schemas.Reported) *schemas.Reported {
	reversal := *of
	reversal.Annulled, reversal.Parts = true, Negated(of.Parts)
	return &reversal
}

// Negated returns a copy of the parts with every amount negated.
func Negated(parts []schemas.ReportedPart) []schemas.ReportedPart {
	parts = slices.Clone(parts)
	for i := range parts {
		part := &parts[i]
		part.Total, part.Rows = negated(part.Total), slices.Clone(part.Rows)
		for j := range part.Rows {
			part.Rows[j].Amounts = negated(part.Rows[j].Amounts)
		}
	}
	return parts
}

func negated(a schemas.ReportedAmounts) schemas.ReportedAmounts {
	for _, amount := range []**invoice.Decimal{&a.Net, &a.Vat, &a.Gross, &a.NetHUF, &a.VatHUF, &a.GrossHUF} {
		if *amount != nil {
			*amount = new((*amount).Neg())
		}
	}
	return a
}

// ID names the report that an event adds or takes back.
type ID struct{ Taxpayer, Number, TransactionID string }

// IDOf returns the event's ID.
func IDOf(e *schemas.Reported) ID {
	id := ID{TransactionID: e.TransactionID}
	if e.SupplierTaxID != nil && e.InvoiceNumber != nil {
		id.Taxpayer, id.Number = *e.SupplierTaxID, *e.InvoiceNumber
	}
	return id
}

// CompareLabels puts the percentages first and then the VAT contents of simplified invoices, each with the highest first.
func CompareLabels(a, b string) int {
	rank := func(label string) (kind int, rate invoice.Decimal) {
		percent, simplified := strings.CutPrefix(label, "content ")
		switch {
		case rate.UnmarshalText([]byte(strings.TrimSuffix(percent, "%"))) != nil:
			return 2, invoice.Decimal{}
		case simplified:
			return 1, rate
		}
		return 0, rate
	}
	kindA, rateA := rank(a)
	kindB, rateB := rank(b)
	return cmp.Or(kindA-kindB, rateB.Cmp(rateA), cmp.Compare(a, b))
}
