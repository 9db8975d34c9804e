package invoice

import (
	"bytes"
	"errors"
	"strconv"
	"time"

	"github.com/quagmt/udecimal"
)

// These errors complete a sentence that starts with the element's name.
var (
	errDecimal   = errors.New("is not a decimal number")
	errDigits    = errors.New("has too many digits")
	errInteger   = errors.New("is not a whole number")
	errBoolean   = errors.New("must be true, false, 1 or 0")
	errTimestamp = errors.New("is not a UTC time of the form YYYY-MM-DDThh:mm:ss.sssZ")
)

// maxUint64Digits is how many digits always fit a uint64, and a Decimal's fraction.
const maxUint64Digits = 19

func appendDecimal(dst []byte, d Decimal) []byte {
	dst, _ = d.AppendText(dst) // never fails
	return dst
}

// parseDecimal reads xs:decimal, which allows "+1", "1." and ".5", and any
// number of zeros at either end, but no exponent.
func parseDecimal(text []byte) (Decimal, error) {
	negative := len(text) > 0 && text[0] == '-'
	if negative || len(text) > 0 && text[0] == '+' {
		text = text[1:]
	}
	whole, fraction, _ := bytes.Cut(text, []byte{'.'})
	if len(whole)+len(fraction) == 0 || !allDigits(whole) || !allDigits(fraction) {
		return Decimal{}, errDecimal
	}
	whole, fraction = bytes.TrimLeft(whole, "0"), bytes.TrimRight(fraction, "0")
	if len(whole)+len(fraction) <= maxUint64Digits {
		return udecimal.NewFromHiLo(negative, 0, appendDigits(appendDigits(0, whole), fraction), uint8(len(fraction)))
	}
	long := "0" + string(whole)
	if len(fraction) > 0 {
		long += "." + string(fraction)
	}
	d, err := udecimal.Parse(long)
	if err != nil {
		return Decimal{}, errDigits
	}
	if negative {
		d = d.Neg()
	}
	return d, nil
}

func allDigits(text []byte) bool {
	for _, c := range text {
		if !isDigit(c) {
			return false
		}
	}
	return true
}

func appendDigits(n uint64, digits []byte) uint64 {
	for _, c := range digits {
		n = n*10 + uint64(c-'0')
	}
	return n
}

func parseInteger(text []byte) (int, error) {
	n, err := strconv.Atoi(string(text))
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, strconv.ErrRange):
		return 0, errDigits
	}
	return 0, errInteger
}

func parseBoolean(text []byte) (bool, error) {
	switch string(text) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, errBoolean
}

func parseTimestamp(text string) (time.Time, error) {
	const hourAt, fractionAt = len("2006-01-02T"), len("2006-01-02T15:04:05")
	// time.Parse alone would also take a one-digit hour, a comma and more decimals.
	if len(text) <= fractionAt || len(text) > len(timestampLayout) || text[hourAt+2] != ':' || text[fractionAt] == ',' {
		return time.Time{}, errTimestamp
	}
	// xs:dateTime has 24:00:00 for the end of a day.
	endOfDay := text[hourAt:hourAt+2] == "24"
	if endOfDay {
		text = text[:hourAt] + "00" + text[hourAt+2:]
	}
	t, err := time.Parse(timestampLayout, text)
	if err != nil || endOfDay && !t.Equal(DateOf(t).Time()) {
		return time.Time{}, errTimestamp
	}
	if endOfDay {
		t = t.AddDate(0, 0, 1)
	}
	return t, nil
}
