// Package redate moves the dates in a sample document. NAV's rules compare an invoice's dates with the day
// of reporting, so a sample with fixed dates would sooner or later be warned about as late.
package redate

import (
	"regexp"

	"navstream/nav/invoice"
)

var isoDate = regexp.MustCompile(`\b\d{4}-\d\d-\d\d`)

// Shift moves every date in the text by the distance from one day to another.
func Shift(text []byte, from, to invoice.Date) []byte {
	return isoDate.ReplaceAllFunc(text, func(match []byte) []byte {
		day, err := invoice.ParseDate(string(match))
		if err != nil {
			return match
		}
		return []byte(invoice.DateFromDays(day.Days() + to.Days() - from.Days()).String())
	})
}
