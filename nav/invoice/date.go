package invoice

import (
	"errors"
	"time"
)

// Date is a civil day, held as the number yyyymmdd, so that dates compare with
// == and <. The zero Date stands for an absent one.
type Date int32

const secondsPerDay = 24 * 60 * 60

var errDate = errors.New("is not a date of the form YYYY-MM-DD")

// NewDate returns the given day. Like [time.Date], it carries a month or day
// that is out of range over into the next.
func NewDate(year int, month time.Month, day int) Date {
	return DateOf(time.Date(year, month, day, 0, 0, 0, 0, time.UTC))
}

// DateOf returns the day of t in t's location. A year outside 1 to 9999 gives
// a Date that fails the schema check.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	if year < 1 || year > 9999 {
		return -1
	}
	return Date(year*10000 + int(month)*100 + day)
}

// DateFromDays returns the day that lies the given number of days after 1970-01-01.
func DateFromDays(days int32) Date {
	return DateOf(time.Unix(int64(days)*secondsPerDay, 0).UTC())
}

// ParseDate reads a date of the form YYYY-MM-DD.
func ParseDate(text string) (Date, error) {
	if len(text) != len(time.DateOnly) || text[4] != '-' || text[7] != '-' {
		return 0, errDate
	}
	var d Date
	for i := range len(text) {
		if i == 4 || i == 7 {
			continue
		}
		if !isDigit(text[i]) {
			return 0, errDate
		}
		d = d*10 + Date(text[i]-'0')
	}
	if !d.exists() {
		return 0, errDate
	}
	return d, nil
}

// IsZero reports whether the date is absent.
func (d Date) IsZero() bool { return d == 0 }

// Time returns the start of the day in UTC.
func (d Date) Time() time.Time {
	year, month, day := d.split()
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
}

// Days returns the number of days since 1970-01-01, or 0 for the zero Date.
func (d Date) Days() int32 {
	if d == 0 {
		return 0
	}
	return int32(d.Time().Unix() / secondsPerDay)
}

// String returns the date as YYYY-MM-DD.
func (d Date) String() string { return string(d.appendTo(nil)) }

func (d Date) split() (year, month, day int) {
	return int(d / 10000), int(d / 100 % 100), int(d % 100)
}

func (d Date) exists() bool {
	year, month, day := d.split()
	if year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 {
		return false
	}
	return day <= 28 || DateOf(d.Time()) == d
}

func (d Date) appendTo(dst []byte) []byte {
	digit := func(place Date) byte { return '0' + byte(max(d, 0)/place%10) }
	return append(dst, digit(1e7), digit(1e6), digit(1e5), digit(1e4), '-', digit(1e3), digit(100), '-', digit(10), digit(1))
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
