package codelist

import (
	"strings"
	"testing"

	"golang.org/x/text/language"

	"navstream/nav/invoice"
)

// matching lists the pairs of capitals of which is holds.
func matching(is func(code string) bool) (codes []string) {
	for first := 'A'; first <= 'Z'; first++ {
		for second := 'A'; second <= 'Z'; second++ {
			if code := string([]rune{first, second}); is(code) {
				codes = append(codes, code)
			}
		}
	}
	return codes
}

func TestTheCountriesAreKnownToCLDR(t *testing.T) {
	countries := matching(IsCountry)
	if len(countries) != 249 {
		t.Errorf("%d countries, but ISO 3166-1 has 249", len(countries))
	}
	for _, code := range countries {
		if region, err := language.ParseRegion(code); err != nil || !region.IsCountry() || region.Canonicalize() != region {
			t.Errorf("%s is not a current country code", code)
		}
	}
}

func TestThePrefixesOfADay(t *testing.T) {
	const always = "AT BE BG CY CZ DE DK EE EL ES FI FR %s HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
	for day, want := range map[invoice.Date]string{
		2013_06_30: strings.Replace(always, "%s", "GB GR", 1),
		2020_12_31: strings.Replace(always, "%s", "GB GR HR", 1),
		2021_01_01: strings.Replace(always, "%s", "GR HR", 1) + " XI",
	} {
		if got := strings.Join(matching(func(prefix string) bool { return IsEUVatNumber(prefix+"123", day) }), " "); got != want {
			t.Errorf("on %s:\n got %s\nwant %s", day, got, want)
		}
	}
}

func TestCurrenciesHaveTheirDecimals(t *testing.T) {
	const unknown = -1
	for code, want := range map[string]int{"EUR": 2, "JPY": 0, "ISK": 0, "KWD": 3, "HRK": 2, "BGN": 2, "XCG": 2, "EUT": unknown, "978": unknown, "XXX": unknown, "": unknown} {
		if got, known := CurrencyDecimals(code); known != (want != unknown) || known && got != want {
			t.Errorf("%s has %d, %t", code, got, known)
		}
	}
}
