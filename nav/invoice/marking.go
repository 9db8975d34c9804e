package invoice

// SameAs reports whether two markings share a summary row. NAV matches those by case, whatever the reason says.
func (a *VatRate) SameAs(b *VatRate) bool {
	return sameBy(a.VatPercentage, b.VatPercentage, Decimal.Equal) &&
		sameBy(a.VatContent, b.VatContent, Decimal.Equal) &&
		sameBy(a.VatExemption, b.VatExemption, sameCase) &&
		sameBy(a.VatOutOfScope, b.VatOutOfScope, sameCase) &&
		sameBy(a.VatAmountMismatch, b.VatAmountMismatch, sameMismatch) &&
		a.VatDomesticReverseCharge == b.VatDomesticReverseCharge &&
		a.MarginSchemeIndicator == b.MarginSchemeIndicator &&
		a.NoVatCharge == b.NoVatCharge
}

func sameBy[T any](a, b *T, equal func(T, T) bool) bool {
	return a == b || a != nil && b != nil && equal(*a, *b)
}

func sameCase(a, b DetailedReason) bool { return a.Case == b.Case }

func sameMismatch(a, b VatAmountMismatch) bool {
	return a.Case == b.Case && a.VatRate.Equal(b.VatRate)
}
