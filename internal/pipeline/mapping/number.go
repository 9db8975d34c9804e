package mapping

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
)

const (
	// quotientDecimals is the scale of a division.
	quotientDecimals = 18
	// maxDigits bounds a number's digits and its exponent, and so the cost of arithmetic.
	maxDigits = 200
	// arithmeticSteps is the cost of an operation on anything but small whole numbers.
	arithmeticSteps = 20
)

var (
	errDigits       = fmt.Errorf("a number has more than %d digits", maxDigits)
	errNotANumber   = errors.New("the text is not a number like 1234.56")
	errZeroDivision = errors.New("cannot divide by zero")
	errExponent     = errors.New("the exponent or the count of decimals must be a small whole number")
)

func isNumber(value any) bool {
	switch value.(type) {
	case int, json.Number:
		return true
	}
	return false
}

// smallInt returns a whole number that can be multiplied by another without overflow.
func smallInt(value any) (int, bool) {
	i, ok := value.(int)
	if text, isText := value.(json.Number); isText && len(text) <= 10 && !strings.ContainsAny(string(text), ".eE") {
		parsed, err := strconv.Atoi(string(text))
		i, ok = parsed, err == nil
	}
	return i, ok && -math.MaxInt32 <= i && i <= math.MaxInt32
}

// countOf returns a number as an index or a count: without its fraction, and within 32 bits.
func countOf(value any) (int, bool) {
	if i, ok := smallInt(value); ok || !isNumber(value) {
		return i, ok
	}
	x, err := rational(value)
	if err != nil {
		return math.MaxInt32, true
	}
	if i, ok := smallInt(numberOf(truncate(x))); ok {
		return i, true
	}
	return x.Sign() * math.MaxInt32, true
}

func rational(value any) (*big.Rat, error) {
	switch value := value.(type) {
	case int:
		return big.NewRat(int64(value), 1), nil
	case json.Number:
		return parseNumber(string(value))
	}
	return nil, fmt.Errorf("expected a number but got %s", kindOf(value))
}

// parseNumber reads decimal notation only. big.Rat alone would take 1/3, 0x10 and 1e999999.
func parseNumber(text string) (*big.Rat, error) {
	if strings.Trim(text, "0123456789.+-eE") != "" {
		return nil, errNotANumber
	}
	digits := len(text)
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		exponent, err := strconv.ParseInt(text[at+1:], 10, 32)
		if err != nil {
			return nil, errNotANumber
		}
		digits += int(max(exponent, -exponent))
	}
	if digits > maxDigits {
		return nil, errDigits
	}
	x, ok := new(big.Rat).SetString(text)
	if !ok {
		return nil, errNotANumber
	}
	return x, nil
}

// numberOf returns x, whose decimals must end, as a value of the program, or else errDigits.
func numberOf(x *big.Rat) any {
	if x.IsInt() && x.Num().BitLen() < strconv.IntSize-1 {
		return int(x.Num().Int64())
	}
	decimals, _ := x.FloatPrec()
	text := x.FloatString(decimals)
	if len(text) > maxDigits {
		return errDigits
	}
	return json.Number(text)
}

// operation is exact arithmetic on two numbers. It may change both.
type operation func(x, y *big.Rat) (*big.Rat, error)

func sum(x, y *big.Rat) (*big.Rat, error)        { return x.Add(x, y), nil }
func difference(x, y *big.Rat) (*big.Rat, error) { return x.Sub(x, y), nil }
func product(x, y *big.Rat) (*big.Rat, error)    { return x.Mul(x, y), nil }

func quotient(x, y *big.Rat) (*big.Rat, error) {
	if y.Sign() == 0 {
		return nil, errZeroDivision
	}
	return roundTo(x.Quo(x, y), quotientDecimals), nil
}

// remainder drops both fractions first, as jq does.
func remainder(x, y *big.Rat) (*big.Rat, error) {
	divisor := truncate(y).Num()
	if divisor.Sign() == 0 {
		return nil, errZeroDivision
	}
	return x.SetInt(new(big.Int).Rem(truncate(x).Num(), divisor)), nil
}

func power(x, y *big.Rat) (*big.Rat, error) {
	exponent, ok := smallInt(numberOf(y))
	if !ok || max(exponent, -exponent) > maxDigits {
		return nil, errExponent
	}
	times := big.NewInt(int64(max(exponent, -exponent)))
	x.SetFrac(new(big.Int).Exp(x.Num(), times, nil), new(big.Int).Exp(x.Denom(), times, nil))
	if exponent < 0 {
		return quotient(big.NewRat(1, 1), x)
	}
	return x, nil
}

func rounded(x, y *big.Rat) (*big.Rat, error) {
	decimals, ok := smallInt(numberOf(y))
	if !ok || decimals < 0 || decimals > maxDigits {
		return nil, errExponent
	}
	return roundTo(x, decimals), nil
}

// roundTo rounds halves away from zero, as invoices and jq's round do.
func roundTo(x *big.Rat, decimals int) *big.Rat {
	if has, ends := x.FloatPrec(); ends && has <= decimals {
		return x
	}
	x.SetString(x.FloatString(decimals))
	return x
}

func truncate(x *big.Rat) *big.Rat { return x.SetInt(new(big.Int).Quo(x.Num(), x.Denom())) }
func floor(x *big.Rat) *big.Rat    { return x.SetInt(new(big.Int).Div(x.Num(), x.Denom())) }
func ceil(x *big.Rat) *big.Rat     { return x.Neg(floor(x.Neg(x))) }

// byValue returns a copy of value in which each number has its one spelling, so that 5.00 is the key "5".
func byValue(value any) any {
	switch value := value.(type) {
	case json.Number:
		if x, err := parseNumber(string(value)); err == nil && isNumber(numberOf(x)) {
			return numberOf(x)
		}
	case []any:
		list := make([]any, len(value))
		for i, entry := range value {
			list[i] = byValue(entry)
		}
		return list
	case map[string]any:
		object := make(map[string]any, len(value))
		for key, entry := range value {
			object[key] = byValue(entry)
		}
		return object
	}
	return value
}
