// Package taxnumber reads Hungarian tax numbers in the ways that people write them.
package taxnumber

import (
	"strings"
	"unicode"

	"navstream/internal/text/printable"
	"navstream/nav/invoice"
)

// Parse reads 8, 9 or 11 digits, after an optional HU, with dashes or spaces between the parts.
// 12345676--42 has a county code and no VAT code, which NAV's schema allows on an invoice.
func Parse(text string) (invoice.TaxNumber, bool) {
	text = strings.TrimFunc(text, printable.IsInvisible)
	if len(text) > 2 && strings.EqualFold(text[:2], "HU") {
		text = text[2:]
	}
	var number invoice.TaxNumber
	number.TaxpayerID, text = cutDigits(text, 8)
	if number.TaxpayerID == "" {
		return invoice.TaxNumber{}, false
	}
	if !strings.HasPrefix(text, "--") {
		number.VatCode, text = cutDigits(text, 1)
	}
	number.CountyCode, text = cutDigits(text, 2)
	if text != "" {
		return invoice.TaxNumber{}, false
	}
	return number, true
}

// ID returns the first 8 digits of a number that has 8 or 11, and else "". It is for settings and
// flags, where any other count is more likely a typing error that would name the wrong taxpayer.
func ID(text string) string {
	number, _ := Parse(text)
	if (number.VatCode == "") != (number.CountyCode == "") {
		return ""
	}
	return number.TaxpayerID
}

// cutDigits takes count digits, and the separators before them, off the front of text.
func cutDigits(text string, count int) (digits, rest string) {
	trimmed := strings.TrimLeftFunc(text, isSeparator)
	if len(trimmed) < count || strings.ContainsFunc(trimmed[:count], func(r rune) bool { return r < '0' || r > '9' }) {
		return "", text
	}
	return trimmed[:count], trimmed[count:]
}

// isSeparator is true of spaces, the hyphen, and the dashes that word processors make of it.
func isSeparator(r rune) bool {
	return r == '-' || r == ' ' || r == '\u00a0' || r == '\u2212' || r > unicode.MaxASCII && unicode.Is(unicode.Pd, r)
}
