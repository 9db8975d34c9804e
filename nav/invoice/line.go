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

func (l *Lines) walk(w *walker) {
	w.boolean("mergedItemIndicator", &l.MergedItemIndicator)
	oneOrMore(w, "line", &l.Line)
}

func (l *Line) walk(w *walker) {
	w.integer("lineNumber", 0, &l.LineNumber, maxLineNumber)
	optional(w, "lineModificationReference", &l.LineModificationReference)
	l.walkReferences(w)
	optional(w, "advanceData", &l.AdvanceData)
	if w.has("productCodes", len(l.ProductCodes) > 0) {
		w.open("productCodes", 0)
		oneOrMore(w, "productCode", &l.ProductCodes)
		w.close("productCodes")
	}
	w.boolean("lineExpressionIndicator", &l.LineExpressionIndicator)
	w.optionalStr("lineNatureIndicator", &l.LineNatureIndicator, lineNature)
	w.optionalStr("lineDescription", &l.LineDescription, text512)
	w.optionalDecimal("quantity", &l.Quantity, quantity)
	w.optionalStr("unitOfMeasure", &l.UnitOfMeasure, unitOfMeasure)
	w.optionalStr("unitOfMeasureOwn", &l.UnitOfMeasureOwn, text50)
	w.optionalDecimal("unitPrice", &l.UnitPrice, quantity)
	w.optionalDecimal("unitPriceHUF", &l.UnitPriceHUF, quantity)
	optional(w, "lineDiscountData", &l.LineDiscountData)
	optional(w, "lineAmountsNormal", &l.LineAmountsNormal)
	optional(w, "lineAmountsSimplified", &l.LineAmountsSimplified)
	if l.LineAmountsNormal != nil && l.LineAmountsSimplified != nil {
		w.violation("has both lineAmountsNormal and lineAmountsSimplified")
	}
	w.optionalBoolean("intermediatedService", &l.IntermediatedService)
	optional(w, "aggregateInvoiceLineData", &l.AggregateInvoiceLineData)
	optional(w, "newTransportMean", &l.NewTransportMean)
	w.optionalBoolean("depositIndicator", &l.DepositIndicator)
	w.optionalBoolean("obligatedForProductFee", &l.ObligatedForProductFee)
	w.optionalDecimal("GPCExcise", &l.GPCExcise, monetary)
	optional(w, "dieselOilPurchase", &l.DieselOilPurchase)
	w.optionalBoolean("netaDeclaration", &l.NetaDeclaration)
	optional(w, "productFeeClause", &l.ProductFeeClause)
	repeated(w, "lineProductFeeContent", &l.LineProductFeeContent)
	optional(w, "conventionalLineInfo", &l.ConventionalLineInfo)
	repeated(w, "additionalLineData", &l.AdditionalLineData)
}

func (l *Line) walkReferences(w *walker) {
	const wrapper, name = "referencesToOtherLines", "referenceToOtherLine"
	if !w.has(wrapper, len(l.ReferencesToOtherLines) > 0) {
		return
	}
	w.open(wrapper, 0)
	for i := 0; w.has(name, i < len(l.ReferencesToOtherLines)); i++ {
		w.integer(name, i+1, item(&l.ReferencesToOtherLines, i), maxLineNumber)
	}
	w.atLeastOne(name, len(l.ReferencesToOtherLines))
	w.close(wrapper)
}

func (r *LineModificationReference) walk(w *walker) {
	w.integer("lineNumberReference", 0, &r.LineNumberReference, maxLineNumber)
	w.str("lineOperation", &r.LineOperation, lineOperation)
}

func (a *AdvanceData) walk(w *walker) {
	w.boolean("advanceIndicator", &a.AdvanceIndicator)
	optional(w, "advancePaymentData", &a.AdvancePaymentData)
}

func (a *AdvancePaymentData) walk(w *walker) {
	w.str("advanceOriginalInvoice", &a.AdvanceOriginalInvoice, text50)
	w.date("advancePaymentDate", &a.AdvancePaymentDate)
	w.decimal("advanceExchangeRate", &a.AdvanceExchangeRate, exchangeRate)
}

func (p *ProductCode) walk(w *walker) {
	w.str("productCodeCategory", &p.ProductCodeCategory, productCodeCategory)
	w.optionalStr("productCodeValue", &p.ProductCodeValue, productCodeValue)
	w.optionalStr("productCodeOwnValue", &p.ProductCodeOwnValue, text255)
	w.choice("productCodeValue and productCodeOwnValue", p.ProductCodeValue != "", p.ProductCodeOwnValue != "")
}

func (d *DiscountData) walk(w *walker) {
	w.optionalStr("discountDescription", &d.DiscountDescription, text255)
	w.optionalDecimal("discountValue", &d.DiscountValue, monetary)
	w.optionalDecimal("discountRate", &d.DiscountRate, rate)
}

func (a *LineAmountsNormal) walk(w *walker) {
	w.wrappedAmount("lineNetAmountData", "lineNetAmountHUF", &a.LineNetAmountData)
	required(w, "lineVatRate", &a.LineVatRate)
	w.optionalAmount("lineVatData", "lineVatAmountHUF", &a.LineVatData)
	w.optionalAmount("lineGrossAmountData", "lineGrossAmountNormalHUF", &a.LineGrossAmountData)
}

func (a *LineAmountsSimplified) walk(w *walker) {
	required(w, "lineVatRate", &a.LineVatRate)
	w.amount("lineGrossAmountSimplifiedHUF", &a.LineGrossAmountSimplified)
}

func (a *AggregateLineData) walk(w *walker) {
	w.optionalDecimal("lineExchangeRate", &a.LineExchangeRate, exchangeRate)
	w.date("lineDeliveryDate", &a.LineDeliveryDate)
}
