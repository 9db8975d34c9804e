package invoicetest

import (
	"time"

	"navstream/internal/text/redate"
	"navstream/internal/text/spelling"
	"navstream/nav/invoice"
)

// Today is the day on which the test began. Whatever meets a real clock takes its dates from it,
// because NAV's rules compare them with the day of reporting.
var Today = invoice.DateOf(time.Now().In(spelling.Budapest()))

// DaysAgo returns a day before Today.
func DaysAgo(days int32) invoice.Date { return invoice.DateFromDays(Today.Days() - days) }

// sampleDay is the latest issue date in the sample files.
const sampleDay invoice.Date = 2026_12_20

// Redated moves the dates of a sample file, or of what a test expects of one, so that the latest is issued Today.
func Redated[Text string | []byte](text Text) Text {
	return Text(redate.Shift([]byte(text), sampleDay, Today))
}
