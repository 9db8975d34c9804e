package invoice

// Lines holds an invoice's lines.
type Lines struct {
	// MergedItemIndicator says that lines were merged to keep the report small.
	MergedItemIndicator bool
	Line                []Line
}

// Line is one invoice line. It has at most one of LineAmountsNormal and
// LineAmountsSimplified.
type Line struct {
	LineNumber                int
	LineModificationReference *LineModificationReference
	ReferencesToOtherLines    []int
	AdvanceData               *AdvanceData
	ProductCodes              []ProductCode
	// LineExpressionIndicator says that the quantity has a natural unit.
	LineExpressionIndicator  bool
	LineNatureIndicator      string // optional: PRODUCT, SERVICE or OTHER
	LineDescription          string
	Quantity                 *Decimal
	UnitOfMeasure            string // optional: PIECE, KILOGRAM and so on, or OWN
	UnitOfMeasureOwn         string
	UnitPrice                *Decimal
	UnitPriceHUF             *Decimal
	LineDiscountData         *DiscountData
	LineAmountsNormal        *LineAmountsNormal
	LineAmountsSimplified    *LineAmountsSimplified
	IntermediatedService     *bool
	AggregateInvoiceLineData *AggregateLineData
	NewTransportMean         *NewTransportMean
	DepositIndicator         *bool
	ObligatedForProductFee   *bool
	GPCExcise                *Decimal
	DieselOilPurchase        *DieselOilPurchase
	NetaDeclaration          *bool
	ProductFeeClause         *ProductFeeClause
	LineProductFeeContent    []ProductFeeData
	ConventionalLineInfo     *ConventionalInfo
	AdditionalLineData       []AdditionalData
}

// LineModificationReference places a modification's line in the invoice chain.
type LineModificationReference struct {
	LineNumberReference int
	LineOperation       string // CREATE; the schema also allows MODIFY, which NAV refuses
}

// AdvanceData marks an advance payment, or its deduction on a final invoice.
type AdvanceData struct {
	AdvanceIndicator   bool
	AdvancePaymentData *AdvancePaymentData
}

// AdvancePaymentData names the advance invoice that a line deducts.
type AdvancePaymentData struct {
	AdvanceOriginalInvoice string
	AdvancePaymentDate     Date
	AdvanceExchangeRate    Decimal
}

// ProductCode is a code in some classification, with exactly one of the two values.
type ProductCode struct {
	ProductCodeCategory string // VTSZ, SZJ, KN, AHK, CSK, KT, EJ, TESZOR, OWN or OTHER
	ProductCodeValue    string
	ProductCodeOwnValue string
}

// DiscountData is a discount that the unit price does not include.
type DiscountData struct {
	DiscountDescription string
	DiscountValue       *Decimal
	DiscountRate        *Decimal
}

// LineAmountsNormal holds a line's amounts on a normal or aggregate invoice.
type LineAmountsNormal struct {
	LineNetAmountData   Amount
	LineVatRate         VatRate
	LineVatData         *Amount
	LineGrossAmountData *Amount
}

// LineAmountsSimplified holds a line's amounts on a simplified invoice.
type LineAmountsSimplified struct {
	LineVatRate               VatRate
	LineGrossAmountSimplified Amount
}

// AggregateLineData holds what differs by line on an aggregate invoice.
type AggregateLineData struct {
	LineExchangeRate *Decimal
	LineDeliveryDate Date
}

// VatRate returns the line's VAT marking, or nil if it has no amounts.
func (l *Line) VatRate() *VatRate {
	switch {
	case l.LineAmountsNormal != nil:
		return &l.LineAmountsNormal.LineVatRate
	case l.LineAmountsSimplified != nil:
		return &l.LineAmountsSimplified.LineVatRate
	}
	return nil
}
