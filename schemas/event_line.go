package schemas

import "navstream/nav/invoice"

// Line is one line of an invoice. Amounts are in the invoice's currency unless named HUF;
// those left out are computed.
type Line struct {
	Description    string           `avro:"description"`
	Quantity       *invoice.Decimal `avro:"quantity"`
	Unit           string           `avro:"unit"`
	UnitPrice      *invoice.Decimal `avro:"unitPrice"`
	GrossUnitPrice *invoice.Decimal `avro:"grossUnitPrice"`
	Vat            *Vat             `avro:"vat"`
	NetAmount      *invoice.Decimal `avro:"netAmount"`
	VatAmount      *invoice.Decimal `avro:"vatAmount"`
	GrossAmount    *invoice.Decimal `avro:"grossAmount"`
	UnitPriceHUF   *invoice.Decimal `avro:"unitPriceHUF"`
	NetAmountHUF   *invoice.Decimal `avro:"netAmountHUF"`
	VatAmountHUF   *invoice.Decimal `avro:"vatAmountHUF"`
	GrossAmountHUF *invoice.Decimal `avro:"grossAmountHUF"`
	Nature         string           `avro:"nature"`
	ProductCodes   []ProductCode    `avro:"productCodes"`
	Discount       *Discount        `avro:"discount"`
	Deposit        *bool            `avro:"deposit"`
	Details        *LineDetails     `avro:"details"`
}

// Vat is a VAT marking: one of rate, content, case, reverseCharge, marginScheme and
// noVatCharge. A mismatch case goes with a rate.
type Vat struct {
	Rate          *invoice.Decimal `avro:"rate"`
	Case          string           `avro:"case"`
	Reason        string           `avro:"reason"`
	Content       *invoice.Decimal `avro:"content"`
	ReverseCharge bool             `avro:"reverseCharge"`
	MarginScheme  string           `avro:"marginScheme"`
	NoVatCharge   bool             `avro:"noVatCharge"`
	Kind          string           `avro:"kind"`
}

// ProductCode classifies a product or service.
type ProductCode struct {
	Category string `avro:"category"`
	Value    string `avro:"value"`
	OwnValue string `avro:"ownValue"`
}

// Discount is a reduction of one line.
type Discount struct {
	Description string           `avro:"description"`
	Amount      *invoice.Decimal `avro:"amount"`
	Rate        *invoice.Decimal `avro:"rate"`
}

// LineDetails holds the rarer facts about a line.
type LineDetails struct {
	DeliveryDate            invoice.Date           `avro:"deliveryDate"`
	ExchangeRate            *invoice.Decimal       `avro:"exchangeRate"`
	AdvanceIndicator        *bool                  `avro:"advanceIndicator"`
	AdvancePayment          *AdvancePayment        `avro:"advancePayment"`
	IntermediatedService    *bool                  `avro:"intermediatedService"`
	ReferencesToOtherLines  []int64                `avro:"referencesToOtherLines"`
	LineNumber              *int64                 `avro:"lineNumber"`
	LineNumberReference     *int64                 `avro:"lineNumberReference"`
	LineOperation           string                 `avro:"lineOperation"`
	LineExpressionIndicator *bool                  `avro:"lineExpressionIndicator"`
	UnitOfMeasureOwn        string                 `avro:"unitOfMeasureOwn"`
	Simplified              *bool                  `avro:"simplified"`
	NewTransportMean        *NewTransportMean      `avro:"newTransportMean"`
	GPCExcise               *invoice.Decimal       `avro:"gpcExcise"`
	DieselOilPurchase       *DieselOilPurchase     `avro:"dieselOilPurchase"`
	NetaDeclaration         *bool                  `avro:"netaDeclaration"`
	ObligatedForProductFee  *bool                  `avro:"obligatedForProductFee"`
	ProductFeeTakeover      *ProductFeeTakeover    `avro:"productFeeTakeover"`
	ProductFeeDeclaration   *ProductFeeDeclaration `avro:"productFeeDeclaration"`
	ProductFees             []ProductFee           `avro:"productFees"`
	ConventionalInfo        *ConventionalInfo      `avro:"conventionalInfo"`
	AdditionalData          []AdditionalData       `avro:"additionalData"`
}

// AdvancePayment is an advance that was invoiced earlier.
type AdvancePayment struct {
	InvoiceNumber string           `avro:"invoiceNumber"`
	Date          invoice.Date     `avro:"date"`
	ExchangeRate  *invoice.Decimal `avro:"exchangeRate"`
}
