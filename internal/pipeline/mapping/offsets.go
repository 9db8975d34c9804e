package mapping

import (
	"errors"
	"slices"
	"strings"
	"time"

	"navstream/internal/text/spelling"
)

// A count of seconds has no room for an offset, so a run remembers that of each time that it has read, and of
// each sum that it has made from one. Two dates can be the same count. Its day is then given only if they agree.

// offsets has the zones in which one run has met each count of seconds since 1970.
type offsets map[int64][]zone

type zone struct {
	offset int
	// isWallClock says that the time was written with no zone, and counted as if it were UTC.
	isWallClock bool
}

// zoneBytes is about what one entry takes.
const zoneBytes = 96

func (o *offsets) note(seconds int64, z zone) {
	if *o == nil {
		*o = offsets{}
	}
	if !slices.Contains((*o)[seconds], z) {
		(*o)[seconds] = append((*o)[seconds], z)
	}
}

func (o *offsets) zonesOf(value any) []zone {
	if seconds, isInt := value.(int); isInt {
		return (*o)[int64(seconds)]
	}
	return nil
}

// shifting makes the sum of a time and a span keep the time's zones.
func (m *machine) shifting(operator func(x, y any) any) func(x, y any) any {
	return func(x, y any) any {
		result := operator(x, y)
		left, right := m.offsets.zonesOf(x), m.offsets.zonesOf(y)
		if seconds, isInt := result.(int); isInt && (left == nil) != (right == nil) {
			for _, z := range slices.Concat(left, right) {
				m.hold(zoneBytes)
				m.offsets.note(int64(seconds), z)
			}
		}
		return result
	}
}

var errCutInUTC = errors.New("dividing a time by 86400 gives its day in UTC, and it was written on another: take the day with strftime")

// dividing keeps a time from being cut to the wrong day.
func (m *machine) dividing(operator func(x, y any) any) func(x, y any) any {
	const secondsPerDay = 24 * 60 * 60
	return func(x, y any) any {
		if divisor, _ := y.(int); divisor == secondsPerDay && m.offsets.zonesOf(x) != nil {
			if t, _, _ := m.offsets.timeOf(x); t.Day() != t.UTC().Day() {
				return errCutInUTC
			}
		}
		return operator(x, y)
	}
}

func isOffBudapest(t time.Time) bool { return t.In(spelling.Budapest()).Day() != t.Day() }

// timeOf reads a broken-down time, or seconds since 1970. sure is false if their day depends on where they came from.
func (o *offsets) timeOf(value any) (t time.Time, sure bool, err error) {
	if list, ok := value.([]any); ok {
		t, err = fromBrokenDown(list)
		return t, true, err
	}
	x, err := rational(value)
	if err != nil || floor(x).Num().BitLen() > 48 {
		return t, false, errNotATime
	}
	t = time.Unix(floor(x).Num().Int64(), 0).UTC()
	zones := (*o)[t.Unix()]
	if zones == nil {
		return t, !isOffBudapest(t), nil
	}
	t = inZone(t, zones[0].offset)
	return t, !slices.ContainsFunc(zones, func(z zone) bool { return inZone(t, z.offset).Day() != t.Day() }), nil
}

// doubt says why the day of t is not sure.
func (o *offsets) doubt(t time.Time) error {
	if (*o)[t.Unix()] == nil {
		return errors.New("these seconds are on another day in Budapest than in UTC: take Budapest's day from todate")
	}
	return errors.New("two of the record's dates are these same seconds, each on another day: take the day from the text")
}

// isLateWallClock reports whether t had no zone, and is on the next day in Budapest if it is taken for UTC.
func (o *offsets) isLateWallClock(t time.Time) bool {
	return t.Location() == time.UTC && slices.Contains((*o)[t.Unix()], zone{isWallClock: true}) && isOffBudapest(t)
}

var errBareSeconds = errors.New("a time with no zone is given as seconds from mktime, which the event would put on the next day: add todate")

// wouldShift reports whether an event has such a date.
func (o *offsets) wouldShift(value any) bool {
	if list, ok := value.([]any); ok {
		return slices.ContainsFunc(list, o.wouldShift)
	}
	object, _ := value.(map[string]any)
	for key, member := range object {
		seconds, isInt := member.(int)
		isDate := strings.HasSuffix(key, "Date") || strings.HasPrefix(key, "deliveryPeriod")
		if isInt && isDate && o.isLateWallClock(time.Unix(int64(seconds), 0).UTC()) || o.wouldShift(member) {
			return true
		}
	}
	return false
}
