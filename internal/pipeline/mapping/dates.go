package mapping

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/itchyny/timefmt-go"

	"navstream/internal/text/spelling"
)

// These are jq's date functions. gojq's move a time to UTC, which turns half past midnight in Budapest
// into the day before, and they take 30 February for a day in March.
//
// A broken-down time with an offset has that as a ninth entry.

var (
	errNoSuchDay = errors.New("the date does not exist")
	errZoneName  = errors.New("%Z is not available, as a zone's name does not settle its offset: use %z")
	errNotATime  = errors.New("expected seconds since 1970, or a time from strptime or gmtime")

	fractionOfSecond = regexp.MustCompile(`(\d\d:?\d\d:?\d\d)([.,]\d{1,6})\d*`)
	namesZone        = regexp.MustCompile(`%:*z|%s|Z$|UTC|GMT`)
	countsWeeks      = regexp.MustCompile(`%[-_0]?[UVW]`)
)

func (o *offsets) strptime(value, format any) any {
	source, layout, ok := both[string](value, format)
	switch {
	case !ok:
		return fmt.Errorf("cannot read a date from %s with %s", kindOf(value), kindOf(format))
	case strings.Contains(layout, "%Z"):
		return errZoneName
	}
	t, err := timefmt.Parse(source, layout)
	if err != nil {
		// %f takes six digits, and .NET writes seven.
		kept := "$1"
		if strings.Contains(layout, "%f") {
			kept = "$1$2"
		}
		source = fractionOfSecond.ReplaceAllString(source, kept)
		t, err = timefmt.Parse(source, layout)
	}
	if err != nil {
		// The library's message quotes the text.
		return errors.New("the text is not a date in that format")
	}
	if overflows(t, source, layout) {
		return errNoSuchDay
	}
	if !namesZone.MatchString(layout) {
		o.note(t.Unix(), zone{isWallClock: true})
	}
	return brokenDown(t)
}

// overflows reports whether the day that was written lies past the end of its month or year. The library
// does not tell, so the text is read again with a first day after it, which replaces the written one.
func overflows(t time.Time, source, layout string) bool {
	if strings.Contains(layout, "%j") {
		first, err := timefmt.Parse(source+" 1", layout+" %j")
		return err == nil && first.Year() != t.Year()
	}
	first, err := timefmt.Parse(source+" 1", layout+" %d")
	return err == nil && first.Month() != t.Month() && !countsWeeks.MatchString(layout)
}

func brokenDown(t time.Time) []any {
	parts := []any{t.Year(), int(t.Month()) - 1, t.Day(), t.Hour(), t.Minute(), t.Second(), int(t.Weekday()), t.YearDay() - 1}
	if _, offset := t.Zone(); offset != 0 {
		return append(parts, offset)
	}
	return parts
}

func inZone(t time.Time, offset int) time.Time {
	if offset == 0 {
		return t.UTC()
	}
	return t.In(time.FixedZone("", offset))
}

func fromBrokenDown(list []any) (time.Time, error) {
	var parts [9]int
	for i, entry := range list[:min(len(list), len(parts))] {
		var ok bool
		if parts[i], ok = countOf(entry); !ok {
			return time.Time{}, errNotATime
		}
	}
	month, offset := time.Month(parts[1]+1), parts[8]
	day := time.Date(parts[0], month, parts[2], 0, 0, 0, 0, time.UTC)
	if day.Month() != month || day.Day() != parts[2] {
		return time.Time{}, errNoSuchDay
	}
	return inZone(time.Date(parts[0], month, parts[2], parts[3], parts[4], parts[5]-offset, 0, time.UTC), offset), nil
}

func (o *offsets) mktime(value any) any {
	list, ok := value.([]any)
	if !ok {
		return fmt.Errorf("expected a time from strptime or gmtime, but got %s", kindOf(value))
	}
	t, err := fromBrokenDown(list)
	if err != nil {
		return err
	}
	_, offset := t.Zone()
	o.note(t.Unix(), zone{offset: offset})
	return int(t.Unix())
}

func (o *offsets) gmtime(value any) any {
	t, sure, err := o.timeOf(value)
	if err != nil {
		return err
	} else if !sure {
		return o.doubt(t)
	}
	return brokenDown(t)
}

func (o *offsets) strftime(value, format any) any {
	layout, ok := format.(string)
	if !ok {
		return fmt.Errorf("expected a format, but got %s", kindOf(format))
	}
	t, sure, err := o.timeOf(value)
	switch {
	case err != nil:
		return err
	case strings.HasSuffix(layout, "Z") && !strings.HasSuffix(layout, "%Z"):
		// The format says UTC itself, and the local clock under that mark would be another instant.
		t = t.UTC()
	case !sure && !strings.Contains(layout, "%z"):
		return o.doubt(t)
	}
	return timefmt.Format(t, layout)
}

func (o *offsets) todate(value any) any {
	t, sure, err := o.timeOf(value)
	switch {
	case err != nil:
		return err
	case !sure && (*o)[t.Unix()] != nil:
		return o.doubt(t)
	case !sure:
		t = t.In(spelling.Budapest())
	case o.isLateWallClock(t):
		// With a Z, the event would move it to the next day.
		t = time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, spelling.Budapest())
	}
	return t.Format(time.RFC3339)
}
