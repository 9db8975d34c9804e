package mapping

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"navstream/internal/text/spelling"
)

// A count of seconds has no room for an offset, so a run remembers those of the times that it has read.
// What it remembers may fit a count in several ways. Its day is then given only if they all agree.

// offsets holds what one run has read.
type offsets struct {
	// bySecond goes by seconds since 1970, and byClock by the second of the day, which adding whole days keeps.
	bySecond, byClock map[int64][]int
	all               []int
	// wallClocks has the second of the day of each time that was written with no zone.
	wallClocks map[int64]bool
	// isOffUTC says that some time was written on another day than it has in UTC.
	isOffUTC bool
}

const secondsPerDay = 24 * 60 * 60

func clockOf(t time.Time) int64 { return t.Unix() % secondsPerDay }

func isOffBudapest(t time.Time) bool { return t.In(spelling.Budapest()).Day() != t.Day() }

func withOffset(known []int, offset int) []int {
	if slices.Contains(known, offset) {
		return known
	}
	return append(known, offset)
}

func (o *offsets) note(t time.Time) {
	if o.bySecond == nil {
		o.bySecond, o.byClock = map[int64][]int{}, map[int64][]int{}
	}
	_, offset := t.Zone()
	o.bySecond[t.Unix()] = withOffset(o.bySecond[t.Unix()], offset)
	o.byClock[clockOf(t)] = withOffset(o.byClock[clockOf(t)], offset)
	o.all = withOffset(o.all, offset)
	o.isOffUTC = o.isOffUTC || t.UTC().Day() != t.Day()
}

func (o *offsets) noteWallClock(t time.Time) {
	if o.wallClocks == nil {
		o.wallClocks = map[int64]bool{}
	}
	o.wallClocks[clockOf(t)] = true
}

// fitting returns the offsets of the times that t is, or is whole days away from.
func (o *offsets) fitting(t time.Time) []int {
	if exact := o.bySecond[t.Unix()]; exact != nil {
		return exact
	}
	return o.byClock[clockOf(t)]
}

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
	agree := func(candidates []int) bool {
		return !slices.ContainsFunc(candidates, func(offset int) bool { return inZone(t, offset).Day() != t.Day() })
	}
	if fitting := o.fitting(t); fitting != nil {
		t = inZone(t, fitting[0])
		return t, agree(fitting), nil
	}
	// The seconds are the record's own, or were computed in some other way.
	sure = !o.isOffUTC && !isOffBudapest(t) && agree(o.all)
	if len(o.all) == 1 && o.all[0] != 0 {
		t = inZone(t, o.all[0])
	} else if !sure {
		t = t.In(spelling.Budapest())
	}
	return t, sure, nil
}

// isInDoubt reports whether no offset stands out for seconds whose day is not sure.
func (o *offsets) isInDoubt(t time.Time) bool { return len(o.fitting(t)) > 1 || len(o.all) > 1 }

var errBareSeconds = errors.New("a time with no zone is given as seconds from mktime, which the event would put on the next day: add todate")

// wouldShift reports whether an event has such a date. mktime takes the time for UTC, and the event wants its day in Budapest.
func (o *offsets) wouldShift(value any) bool {
	if list, ok := value.([]any); ok {
		return slices.ContainsFunc(list, o.wouldShift)
	}
	object, _ := value.(map[string]any)
	return slices.ContainsFunc(slices.Collect(maps.Keys(object)), func(key string) bool {
		if !isNumber(object[key]) {
			return o.wouldShift(object[key])
		}
		t, _, err := o.timeOf(object[key])
		isDate := strings.HasSuffix(key, "Date") || strings.HasPrefix(key, "deliveryPeriod")
		return isDate && err == nil && o.fitting(t) != nil && o.wallClocks[clockOf(t)] && isOffBudapest(t)
	})
}
