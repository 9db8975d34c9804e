package spelling

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // a small container has no zone files

	"navstream/nav/invoice"
)

var (
	errDate      = errors.New("is not a date; write it like 2026-12-14")
	errNoSuchDay = errors.New("is a day that does not exist")
	errClock     = errors.New("has a time of day or a zone that cannot be read; write it like 2026-12-14T09:30:00+01:00")
	errDayMonth  = errors.New("is ambiguous: the day and the month could be either way round; write the year first, like 2026-12-14")
	errShortYear = errors.New("is ambiguous: its year does not have four digits; write it like 2026-12-14")
	errDayCount  = errors.New("is ambiguous: a short number may count days from 1900 or from 1970, or be YYMMDD; write it like 2026-12-14")
	errClockTurn = errors.New("is ambiguous: the clocks in Budapest skip or repeat that hour; add the offset from UTC")
)

// Budapest returns the zone in which NAV counts days.
var Budapest = sync.OnceValue(func() *time.Location {
	zone, err := time.LoadLocation("Europe/Budapest")
	if err != nil {
		panic(err) // the zone data is compiled in
	}
	return zone
})

// Both match lower-case text. Only dates that are not YYYY-MM-DD get this far.
var (
	dayPattern   = regexp.MustCompile(`^(?:(\d{4})(\d\d)(\d\d)|(\d{1,4})[-./ ]+(\d{1,2}|\pL+)[-./ ]+(\d{1,4})\.?)`)
	clockPattern = regexp.MustCompile(`^(?:(?:t|,? +)(\d{1,2}):?(\d\d)(?::?(\d\d)(?:[.,](\d{1,9}))?)?)? *(z|utc|gmt|cest|cet|[-+]\d\d(?::?\d\d)?)?(?:\[[a-z/_]+\])?$`)
)

var months = [12][]string{
	{"január", "januar", "jan", "i"},
	{"február", "februar", "febr", "feb", "ii"},
	{"március", "marcius", "márc", "marc", "már", "iii"},
	{"április", "aprilis", "ápr", "apr", "iv"},
	{"május", "majus", "máj", "maj", "v"},
	{"június", "junius", "jún", "jun", "vi"},
	{"július", "julius", "júl", "jul", "vii"},
	{"augusztus", "aug", "viii"},
	{"szeptember", "szept", "szep", "ix"},
	{"október", "oktober", "okt", "x"},
	{"november", "nov", "xi"},
	{"december", "dec", "xii"},
}

// Date reads a day. Of a timestamp it takes the day in Budapest.
func Date(text string) (invoice.Date, error) {
	if day, err := invoice.ParseDate(text); err == nil {
		return day, nil
	}
	t, _, err := moment(text)
	if err != nil {
		return 0, err
	}
	return DayOf(t)
}

// IsAmbiguousDate reports whether an error of Date is about a day that could be read in two ways.
func IsAmbiguousDate(err error) bool {
	return errors.Is(err, errDayMonth) || errors.Is(err, errShortYear)
}

// DayOf returns the day that it is in Budapest at t.
func DayOf(t time.Time) (invoice.Date, error) {
	day := invoice.DateOf(t.In(Budapest()))
	if day < 0 {
		return 0, errNoSuchDay
	}
	return day, nil
}

// Timestamp reads a point in time. Without a zone it is Budapest time.
func Timestamp(text string) (time.Time, error) {
	t, unsure, err := moment(text)
	if err == nil && unsure {
		err = errClockTurn
	}
	return t.UTC(), err
}

// moment also reports whether a change of the clocks leaves the hour in doubt.
func moment(text string) (t time.Time, unsure bool, err error) {
	if len(text) > 80 {
		return t, false, errDate
	}
	text = strings.ToLower(strings.TrimSpace(plainness.Replace(text)))
	if allDigits(text) && len(text) != len("yyyymmdd") {
		t, err = sinceEpoch(text)
		return t, false, err
	}
	parts := dayPattern.FindStringSubmatch(text)
	if parts == nil {
		return t, false, errDate
	}
	day, err := civilDay(parts[1]+parts[4], parts[2]+parts[5], parts[3]+parts[6])
	if err != nil {
		return t, false, err
	}
	clock := clockPattern.FindStringSubmatch(text[len(parts[0]):])
	if clock == nil {
		return t, false, errClock
	}
	hour := atoi(clock[1])
	minute := atoi(clock[2])
	second := atoi(clock[3])
	zone, ok := zoneOf(clock[5])
	if !ok || hour > 23 || minute > 59 || second > 59 {
		return t, false, errClock
	}
	if clock[1] == "" {
		zone = Budapest() // a zone on a bare day, as XML allows, does not move the day
	}
	t = time.Date(day.Year(), day.Month(), day.Day(), hour, minute, second, atoi((clock[4] + "000000000")[:9]), zone)
	return t, t.Hour() != hour || t.Add(time.Hour).Hour() == hour || t.Add(-time.Hour).Hour() == hour, nil
}

// sinceEpoch reads seconds or milliseconds since 1970. Ten digits that start
// with 20 could be YYYYMMDDhh too, and as seconds they lie past 2033.
func sinceEpoch(digits string) (time.Time, error) {
	n, _ := strconv.ParseInt(digits, 10, 64)
	switch {
	case len(digits) == 10 && !strings.HasPrefix(digits, "20"):
		return time.Unix(n, 0), nil
	case len(digits) == 13:
		return time.UnixMilli(n), nil
	case len(digits) == 5 || len(digits) == 6:
		return time.Time{}, errDayCount
	}
	return time.Time{}, errDate
}

func civilDay(first, middle, last string) (time.Time, error) {
	year := atoi(first)
	month := monthOf(middle)
	day := atoi(last)
	switch {
	case month == 0 && !allDigits(middle), len(first) == 4 && len(last) > 2:
		return time.Time{}, errDate
	case len(first) == 4:
	case len(last) != 4:
		return time.Time{}, errShortYear
	case !allDigits(middle) || year > 12 || year == month:
		year, day = day, year
	case month > 12:
		year, month, day = day, year, month
	default:
		return time.Time{}, errDayMonth
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1 || int(t.Month()) != month || t.Day() != day {
		return time.Time{}, errNoSuchDay
	}
	return t, nil
}

func monthOf(text string) int {
	if allDigits(text) {
		return atoi(text)
	}
	return 1 + slices.IndexFunc(months[:], func(names []string) bool { return slices.Contains(names, text) })
}

func zoneOf(text string) (*time.Location, bool) {
	switch text {
	case "":
		return Budapest(), true
	case "z", "utc", "gmt":
		return time.UTC, true
	case "cet":
		text = "+01"
	case "cest":
		text = "+02"
	}
	hours, minutes := atoi(text[1:3]), atoi(strings.TrimPrefix(text[3:], ":"))
	offset := (hours*60 + minutes) * 60
	if text[0] == '-' {
		offset = -offset
	}
	return time.FixedZone("", offset), hours <= 14 && minutes <= 59
}

// atoi reads digits that a pattern has matched; none make 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
