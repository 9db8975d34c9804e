package rules

import (
	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

const today invoice.Date = 2026_03_10

// doc is a correct one-line invoice in euros, with short cuts for changing it.
type doc struct {
	Input
	inv      *invoice.Invoice
	supplier *invoice.SupplierInfo
	customer *invoice.CustomerInfo
	detail   *invoice.Detail
	line     *invoice.Line
	amounts  *invoice.LineAmountsNormal
	summary  *invoice.SummaryNormal
	row      *invoice.SummaryByVatRate
	gross    *invoice.Amount

	lineRate, rowRate *invoice.VatRate
}

func dec(text string) invoice.Decimal { return udecimal.MustParse(text) }

func euros(text string) invoice.Amount {
	return invoice.Amount{Value: dec(text), HUF: dec(text).Mul64(400)}
}

func address(country string) invoice.Address {
	return invoice.Address{SimpleAddress: &invoice.SimpleAddress{
		CountryCode: country, PostalCode: "1011", City: "Budapest", AdditionalAddressDetail: "Fő utca 1.",
	}}
}

func taxNumber(id string) invoice.TaxNumber {
	return invoice.TaxNumber{TaxpayerID: id, VatCode: "2", CountyCode: "41"}
}

func normal() *doc {
	rate := invoice.VatRate{VatPercentage: new(dec("0.27"))}
	inv := &invoice.Invoice{
		InvoiceHead: invoice.Head{
			SupplierInfo: invoice.SupplierInfo{SupplierTaxNumber: taxNumber("12345676"), SupplierName: "Eladó Kft.", SupplierAddress: address("HU")},
			CustomerInfo: &invoice.CustomerInfo{
				CustomerVatStatus: "DOMESTIC", CustomerName: "Vevő Kft.", CustomerAddress: new(address("HU")),
				CustomerVatData: &invoice.CustomerVatData{CustomerTaxNumber: &invoice.CustomerTaxNumber{TaxNumber: taxNumber("99999999")}},
			},
			InvoiceDetail: invoice.Detail{
				InvoiceCategory: "NORMAL", InvoiceDeliveryDate: today, CurrencyCode: "EUR", ExchangeRate: dec("400"), InvoiceAppearance: "ELECTRONIC",
			},
		},
		InvoiceLines: &invoice.Lines{Line: []invoice.Line{{
			LineNumber: 1, LineExpressionIndicator: true, LineDescription: "Alma", UnitOfMeasure: "PIECE",
			Quantity: new(dec("10")), UnitPrice: new(dec("100")), UnitPriceHUF: new(dec("40000")),
			LineAmountsNormal: &invoice.LineAmountsNormal{
				LineNetAmountData: euros("1000"), LineVatRate: rate, LineVatData: new(euros("270")), LineGrossAmountData: new(euros("1270")),
			},
		}}},
		InvoiceSummary: invoice.Summary{
			SummaryNormal: &invoice.SummaryNormal{
				SummaryByVatRate: []invoice.SummaryByVatRate{{VatRate: rate, VatRateNetData: euros("1000"), VatRateVatData: euros("270")}},
				InvoiceNetAmount: euros("1000"), InvoiceVatAmount: euros("270"),
			},
			SummaryGrossData: new(euros("1270")),
		},
	}
	head, line, summary := &inv.InvoiceHead, &inv.InvoiceLines.Line[0], inv.InvoiceSummary.SummaryNormal
	return &doc{
		Input: Input{
			Data:      &invoice.Data{InvoiceNumber: "A-2", InvoiceIssueDate: today, InvoiceMain: invoice.Main{Invoice: inv}},
			Operation: invoice.Create, Today: today,
		},
		inv: inv, supplier: &head.SupplierInfo, customer: head.CustomerInfo, detail: &head.InvoiceDetail,
		line: line, amounts: line.LineAmountsNormal, summary: summary, row: &summary.SummaryByVatRate[0],
		gross: inv.InvoiceSummary.SummaryGrossData, lineRate: &line.LineAmountsNormal.LineVatRate, rowRate: &summary.SummaryByVatRate[0].VatRate,
	}
}

func simplified() *doc {
	d, rate := normal(), invoice.VatRate{VatContent: new(dec("0.2126"))}
	d.detail.InvoiceCategory, *d.gross = "SIMPLIFIED", euros("1000")
	d.line.LineAmountsNormal, d.inv.InvoiceSummary.SummaryNormal = nil, nil
	d.line.LineAmountsSimplified = &invoice.LineAmountsSimplified{LineVatRate: rate, LineGrossAmountSimplified: euros("1000")}
	d.inv.InvoiceSummary.SummarySimplified = []invoice.SummarySimplified{{VatRate: rate, VatContentGrossAmount: euros("1000")}}
	d.lineRate, d.rowRate = &d.line.LineAmountsSimplified.LineVatRate, &d.inv.InvoiceSummary.SummarySimplified[0].VatRate
	return d
}

// aggregate has another exchange rate in its head, which the lines must not be held to.
func aggregate() *doc {
	d := normal()
	d.detail.InvoiceCategory, d.detail.ExchangeRate = "AGGREGATE", dec("300")
	d.line.AggregateInvoiceLineData = &invoice.AggregateLineData{LineExchangeRate: new(dec("400")), LineDeliveryDate: today}
	return d
}

func correction() *doc {
	d := normal()
	d.Operation = invoice.Modify
	d.inv.InvoiceReference = &invoice.Reference{OriginalInvoiceNumber: "A-1", ModificationIndex: 1}
	d.line.LineModificationReference = &invoice.LineModificationReference{LineNumberReference: 2, LineOperation: "CREATE"}
	return d
}

// batch modifies one original twice. The short cuts lead into its second part.
func batch() *doc {
	d := correction()
	d.inv.InvoiceReference.ModificationIndex, d.line.LineModificationReference.LineNumberReference = 2, 3
	d.Data.InvoiceMain = invoice.Main{BatchInvoice: []invoice.BatchInvoice{
		{BatchIndex: 1, Invoice: *correction().inv}, {BatchIndex: 2, Invoice: *d.inv},
	}}
	d.inv = &d.Data.InvoiceMain.BatchInvoice[1].Invoice
	d.supplier, d.detail = &d.inv.InvoiceHead.SupplierInfo, &d.inv.InvoiceHead.InvoiceDetail
	return d
}

func electronic() *doc {
	d := normal()
	d.Data.CompletenessIndicator, d.Sent, d.HashType = true, []byte("<x/>"), "SHA3-512"
	// printf '<x/>' | base64 -w0 | openssl dgst -sha3-512
	d.Hash = "6C7BDE7BEF0C85EEC93853AB4FC5A9028478C01A5BECE14A0FB7FAB946D4DB803F7A3EA89F376F72025912854D85AB43FA4C3D239C06FA765AD243FBF822A16E"
	return d
}

func represented() *doc {
	d := normal()
	d.supplier.SupplierTaxNumber.CountyCode = "51"
	d.inv.InvoiceHead.FiscalRepresentativeInfo = &invoice.FiscalRepresentative{
		FiscalRepresentativeTaxNumber: taxNumber("11111111"), FiscalRepresentativeName: "Képviselő Kft.", FiscalRepresentativeAddress: address("HU"),
	}
	return d
}

func grouped() *doc {
	d := normal()
	d.supplier.SupplierTaxNumber.VatCode, d.supplier.GroupMemberTaxNumber = "5", new(taxNumber("11111111"))
	d.buyer().VatCode, d.buyer().GroupMemberTaxNumber = "5", new(taxNumber("22222222"))
	return d
}

func foreign() *doc {
	d := normal()
	d.customer.CustomerVatStatus, d.customer.CustomerVatData = "OTHER", community()
	return d
}

func withFee() *doc {
	d := normal()
	fee := invoice.ProductFeeData{
		ProductFeeCode:     invoice.ProductCode{ProductCodeCategory: "KT", ProductCodeValue: "601"},
		ProductFeeQuantity: dec("1000"), ProductFeeMeasuringUnit: "KG", ProductFeeRate: dec("100"), ProductFeeAmount: dec("100000"),
	}
	d.line.ObligatedForProductFee, d.line.LineProductFeeContent = new(true), []invoice.ProductFeeData{fee}
	d.line.ProductFeeClause = &invoice.ProductFeeClause{ProductFeeTakeoverData: &invoice.ProductFeeTakeoverData{TakeoverReason: "01"}}
	d.inv.ProductFeeSummary = []invoice.ProductFeeSummary{{
		ProductFeeOperation: "REFUND", ProductFeeData: []invoice.ProductFeeData{fee}, ProductChargeSum: dec("100000"),
		PaymentEvidenceDocumentData: &invoice.PaymentEvidenceDocumentData{
			EvidenceDocumentNo: "B-1", EvidenceDocumentDate: today, ObligatedName: "Gyártó Kft.",
			ObligatedAddress: address("HU"), ObligatedTaxNumber: taxNumber("11111111"),
		},
	}}
	return d
}

func (d *doc) buyer() *invoice.CustomerTaxNumber { return d.customer.CustomerVatData.CustomerTaxNumber }
func (d *doc) fiscal() *invoice.FiscalRepresentative {
	return d.inv.InvoiceHead.FiscalRepresentativeInfo
}
func (d *doc) lineFee() *invoice.ProductFeeData { return &d.line.LineProductFeeContent[0] }
func (d *doc) rowFee() *invoice.ProductFeeData  { return &d.inv.ProductFeeSummary[0].ProductFeeData[0] }

func (d *doc) obligor() *invoice.TaxNumber {
	return &d.inv.ProductFeeSummary[0].PaymentEvidenceDocumentData.ObligatedTaxNumber
}

func (d *doc) simplifiedRow() *invoice.Amount {
	return &d.inv.InvoiceSummary.SummarySimplified[0].VatContentGrossAmount
}

func (d *doc) mark(rate invoice.VatRate) { *d.lineRate, *d.rowRate = rate, rate }

func (d *doc) addLine(number, reference int) {
	line := *d.line
	line.LineNumber = number
	if reference > 0 {
		line.LineModificationReference = &invoice.LineModificationReference{LineNumberReference: reference, LineOperation: "CREATE"}
	}
	d.inv.InvoiceLines.Line = append(d.inv.InvoiceLines.Line, line)
}

func community() *invoice.CustomerVatData {
	return &invoice.CustomerVatData{CommunityVatNumber: "DE123456789"}
}
func thirdState() *invoice.CustomerVatData { return &invoice.CustomerVatData{ThirdStateTaxID: "CHE-1"} }
func percent(rate string) invoice.VatRate  { return invoice.VatRate{VatPercentage: new(dec(rate))} }
func share(rate string) invoice.VatRate    { return invoice.VatRate{VatContent: new(dec(rate))} }
func margin(scheme string) invoice.VatRate { return invoice.VatRate{MarginSchemeIndicator: scheme} }
func reversed() invoice.VatRate            { return invoice.VatRate{VatDomesticReverseCharge: true} }
func daysOn(days int32) invoice.Date       { return invoice.DateFromDays(today.Days() + days) }

func exemptAs(code string) invoice.VatRate {
	return invoice.VatRate{VatExemption: &invoice.DetailedReason{Case: code, Reason: "indok"}}
}

func outsideAs(code string) invoice.VatRate {
	return invoice.VatRate{VatOutOfScope: &invoice.DetailedReason{Case: code, Reason: "indok"}}
}

func mismatch(code, rate string) invoice.VatRate {
	return invoice.VatRate{VatAmountMismatch: &invoice.VatAmountMismatch{Case: code, VatRate: dec(rate)}}
}
