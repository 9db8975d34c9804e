package invoice

// Amount is a sum of money in the invoice's currency and in forints. It stands
// for each pair of elements such as lineNetAmount and lineNetAmountHUF.
type Amount struct {
	Value Decimal
	HUF   Decimal
}

// VatRate is a choice between the ways to mark the VAT of a line or summary row.
type VatRate struct {
	VatPercentage            *Decimal // 0.27 for 27%
	VatContent               *Decimal // the share of VAT in the gross, on a simplified invoice
	VatExemption             *DetailedReason
	VatOutOfScope            *DetailedReason
	VatDomesticReverseCharge bool
	MarginSchemeIndicator    string // TRAVEL_AGENCY, SECOND_HAND, ARTWORK or ANTIQUES
	VatAmountMismatch        *VatAmountMismatch
	NoVatCharge              bool
}

// DetailedReason says why no VAT is charged: NAV's code, such as AAM, and free text.
type DetailedReason struct {
	Case   string
	Reason string
}

// VatAmountMismatch marks VAT that does not follow from the net amount and the rate.
type VatAmountMismatch struct {
	VatRate Decimal
	Case    string
}

// Summary holds the totals, with exactly one of SummaryNormal and SummarySimplified.
type Summary struct {
	SummaryNormal     *SummaryNormal
	SummarySimplified []SummarySimplified
	SummaryGrossData  *Amount
}

// SummaryNormal holds the totals of a normal or aggregate invoice.
type SummaryNormal struct {
	SummaryByVatRate []SummaryByVatRate
	InvoiceNetAmount Amount
	InvoiceVatAmount Amount
}

// SummaryByVatRate totals the lines of one VAT marking.
type SummaryByVatRate struct {
	VatRate          VatRate
	VatRateNetData   Amount
	VatRateVatData   Amount
	VatRateGrossData *Amount
}

// SummarySimplified totals the lines of one VAT marking on a simplified invoice.
type SummarySimplified struct {
	VatRate               VatRate
	VatContentGrossAmount Amount
}

func (v *VatRate) walk(w *walker) {
	w.optionalDecimal("vatPercentage", &v.VatPercentage, rate)
	w.optionalDecimal("vatContent", &v.VatContent, rate)
	optional(w, "vatExemption", &v.VatExemption)
	optional(w, "vatOutOfScope", &v.VatOutOfScope)
	w.optionalFixedTrue("vatDomesticReverseCharge", &v.VatDomesticReverseCharge)
	w.optionalStr("marginSchemeIndicator", &v.MarginSchemeIndicator, marginScheme)
	optional(w, "vatAmountMismatch", &v.VatAmountMismatch)
	w.optionalFixedTrue("noVatCharge", &v.NoVatCharge)
	w.choice("vatPercentage, vatContent, vatExemption, vatOutOfScope, vatDomesticReverseCharge, "+
		"marginSchemeIndicator, vatAmountMismatch and noVatCharge",
		v.VatPercentage != nil, v.VatContent != nil, v.VatExemption != nil, v.VatOutOfScope != nil,
		v.VatDomesticReverseCharge, v.MarginSchemeIndicator != "", v.VatAmountMismatch != nil, v.NoVatCharge)
}

func (d *DetailedReason) walk(w *walker) {
	w.str("case", &d.Case, text50)
	w.str("reason", &d.Reason, text200)
}

func (v *VatAmountMismatch) walk(w *walker) {
	w.decimal("vatRate", &v.VatRate, rate)
	w.str("case", &v.Case, text50)
}

func (s *Summary) walk(w *walker) {
	optional(w, "summaryNormal", &s.SummaryNormal)
	repeated(w, "summarySimplified", &s.SummarySimplified)
	w.choice("summaryNormal and summarySimplified", s.SummaryNormal != nil, len(s.SummarySimplified) > 0)
	w.optionalAmount("summaryGrossData", "invoiceGrossAmountHUF", &s.SummaryGrossData)
}

func (s *SummaryNormal) walk(w *walker) {
	oneOrMore(w, "summaryByVatRate", &s.SummaryByVatRate)
	w.amount("invoiceNetAmountHUF", &s.InvoiceNetAmount)
	w.amount("invoiceVatAmountHUF", &s.InvoiceVatAmount)
}

func (s *SummaryByVatRate) walk(w *walker) {
	required(w, "vatRate", &s.VatRate)
	w.wrappedAmount("vatRateNetData", "vatRateNetAmountHUF", &s.VatRateNetData)
	w.wrappedAmount("vatRateVatData", "vatRateVatAmountHUF", &s.VatRateVatData)
	w.optionalAmount("vatRateGrossData", "vatRateGrossAmountHUF", &s.VatRateGrossData)
}

func (s *SummarySimplified) walk(w *walker) {
	required(w, "vatRate", &s.VatRate)
	w.amount("vatContentGrossAmountHUF", &s.VatContentGrossAmount)
}
