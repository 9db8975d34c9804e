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
