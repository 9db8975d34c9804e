// Package codelist knows the codes of currencies, countries and the EU's member states. Codes are in capitals.
package codelist

import (
	"github.com/moov-io/iso3166"
	"github.com/moov-io/iso4217"
	"golang.org/x/text/language"

	"navstream/nav/invoice"
)

// CurrencyDecimals returns the decimals that ISO 4217 gives a currency, and whether it has the code.
// The list keeps withdrawn currencies, which corrections still need.
func CurrencyDecimals(code string) (decimals int, known bool) {
	currency, found := iso4217.Lookup(code)
	// XXX stands for no currency, and XTS for a test.
	if !found || currency.Code != code || code == "XXX" || code == "XTS" {
		return 0, false
	}
	return int(currency.DecimalPlaces), true
}

// FewerDecimals returns a currency's decimals if it has fewer than most, and else most.
func FewerDecimals(code string, most int) int {
	if decimals, known := CurrencyDecimals(code); known {
		return min(decimals, most)
	}
	return most
}

// IsCountry reports whether ISO 3166-1 has the two-letter code.
func IsCountry(code string) bool { return iso3166.ValidAlpha2(code) }

// CountryOfPrefix returns the country whose VAT numbers begin with a prefix.
func CountryOfPrefix(prefix string) string {
	switch prefix {
	case "EL":
		return "GR"
	case "XI", "UK":
		return "GB"
	}
	return prefix
}

var europeanUnion = language.MustParseRegion("EU")

// The library's table has no dates. NAV takes none before 2010, so these two changes are all that it lacks.
const (
	croatiaJoined invoice.Date = 2013_07_01
	britainLeft   invoice.Date = 2021_01_01
)

// InEU reports whether a country was in the EU's VAT system on a day.
func InEU(country string, day invoice.Date) bool {
	switch country {
	case "HR":
		return day >= croatiaJoined
	case "GB":
		return day < britainLeft
	}
	region, err := language.ParseRegion(country)
	return err == nil && IsCountry(country) && europeanUnion.Contains(region)
}

// IsEUVatNumber reports whether a VAT number has the prefix of a member state on a day.
// Northern Ireland has had a prefix of its own since Britain left.
func IsEUVatNumber(number string, day invoice.Date) bool {
	switch prefix := number[:min(len(number), 2)]; prefix {
	case "XI":
		return day >= britainLeft
	case "EL":
		return true
	default:
		return InEU(prefix, day)
	}
}
