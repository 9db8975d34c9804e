// Package spelling reads numbers, rates, dates and names in the ways that
// people and their systems write them. What could mean two things is an error.
// An error reads as the rest of a sentence that starts with a field's name,
// and never quotes the value.
package spelling

import (
	"errors"
	"strconv"
	"strings"

	"github.com/quagmt/udecimal"
)

// The limits of a udecimal.Decimal without math/big.
const (
	maxDigits   = 38
	maxDecimals = 19
)

var (
	errNumber    = errors.New("is not a number; write it like 1234.56")
	errComma     = errors.New("is ambiguous: a comma before three digits may mark decimals or thousands; write a decimal point and no grouping")
	errGrouping  = errors.New("has digits that are not grouped in threes; write it like 1234.56")
	errDigits    = errors.New("has too many digits")
	errRate      = errors.New("is not a rate; write it like 27% or 0.27")
	errRateOfOne = errors.New("is ambiguous: a rate of 1 may mean 1% or 100%; write the percent sign")
	errRateRange = errors.New("is more than 100%")
	errBoolean   = errors.New("is neither true nor false")
)

var (
	hundred   = udecimal.MustFromInt64(100, 0)
	plainness = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2212", "-")
)

// Number reads a decimal number. It may have a decimal point or comma, grouped
// thousands, or an exponent. A single point always marks decimals.
func Number(text string) (udecimal.Decimal, error) {
	if d, ok := plainNumber(text); ok {
		return d, nil
	}
	text = strings.TrimSpace(plainness.Replace(text))
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	text = strings.TrimLeft(text, " ")
	exponent := 0
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		e, err := strconv.ParseInt(text[at+1:], 10, 16)
		if err != nil {
			return udecimal.Zero, errNumber
		}
		text, exponent = text[:at], int(e)
	}
	whole, fraction, err := split(text)
	if err != nil {
		return udecimal.Zero, err
	}
	d, err := compose(whole+fraction, len(fraction)-exponent)
	if negative {
		d = d.Neg()
	}
	return d, err
}

// MayGroupThousands reports whether text has the form of 24.990, which Number reads
// as less than 25 and a Hungarian price tag means as nearly 25,000.
func MayGroupThousands(text string) bool {
	whole, fraction, _ := strings.Cut(strings.TrimSpace(text), ".")
	return len(fraction) == 3 && allDigits(fraction) && isFirstGroup(strings.TrimLeft(whole, "+-\u2212 "))
}

// plainNumber reads the usual form, like -1234.56, without allocating.
func plainNumber(text string) (udecimal.Decimal, bool) {
	text, negative := strings.CutPrefix(text, "-")
	if text == "" || len(text) > 18 || text == "." {
		return udecimal.Zero, false
	}
	var coefficient int64
	decimals := -1
	for i := range len(text) {
		switch c := text[i]; {
		case isDigit(c):
			coefficient = coefficient*10 + int64(c-'0')
		case c == '.' && decimals < 0:
			decimals = len(text) - i - 1
		default:
			return udecimal.Zero, false
		}
	}
	for ; decimals > 0 && coefficient%10 == 0; decimals-- {
		coefficient /= 10
	}
	if negative {
		coefficient = -coefficient
	}
	d, err := udecimal.NewFromInt64(coefficient, uint8(max(decimals, 0)))
	return d, err == nil
}

// split returns the digits before and after the decimal mark.
func split(text string) (whole, fraction string, err error) {
	if strings.Trim(text, "0123456789., ") != "" || !strings.ContainsAny(text, "0123456789") {
		return "", "", errNumber
	}
	whole = text
	if at := strings.LastIndexAny(text, ".,"); at >= 0 && strings.IndexByte(text, text[at]) == at {
		whole, fraction = text[:at], text[at+1:]
		if text[at] == ',' && len(fraction) == 3 && isFirstGroup(whole) {
			return "", "", errComma
		}
	}
	if !allDigits(fraction) {
		return "", "", errNumber
	}
	at := strings.IndexAny(whole, "., ")
	if at < 0 {
		return whole, fraction, nil
	}
	groups := strings.Split(whole, whole[at:at+1])
	if !isFirstGroup(groups[0]) {
		return "", "", errGrouping
	}
	for _, group := range groups[1:] {
		if len(group) != 3 || !allDigits(group) {
			return "", "", errGrouping
		}
	}
	return strings.Join(groups, ""), fraction, nil
}

func isFirstGroup(text string) bool {
	return len(text) >= 1 && len(text) <= 3 && text[0] != '0' && allDigits(text)
}

// compose returns digits ÷ 10^decimals.
func compose(digits string, decimals int) (udecimal.Decimal, error) {
	digits = strings.TrimLeft(digits, "0")
	// A decimal library's quotient has 28 or 34 digits. Those past ours are far below NAV's precision.
	if surplus := decimals - maxDecimals; surplus > 0 && surplus < len(digits) {
		digits = digits[:len(digits)-surplus]
		decimals = maxDecimals
	}
	significant := strings.TrimRight(digits, "0")
	decimals -= len(digits) - len(significant)
	switch {
	case significant == "":
		return udecimal.Zero, nil
	case decimals > maxDecimals || len(significant)+max(-decimals, 0) > maxDigits:
		return udecimal.Zero, errDigits
	case decimals <= 0:
		return udecimal.Parse(significant + strings.Repeat("0", -decimals))
	}
	padded := strings.Repeat("0", max(decimals+1-len(significant), 0)) + significant
	point := len(padded) - decimals
	return udecimal.Parse(padded[:point] + "." + padded[point:])
}

// Rate reads 0.27, 27 and 27% as the fraction 0.27.
func Rate(text string) (udecimal.Decimal, error) {
	text, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	d, err := Number(text)
	if errors.Is(err, errNumber) {
		return d, errRate
	} else if err != nil {
		return d, err
	}
	switch against1 := d.Cmp(udecimal.One); {
	case !percent && against1 < 0:
		return d, nil
	case !percent && against1 == 0:
		return udecimal.Zero, errRateOfOne
	case d.Cmp(hundred) > 0:
		return udecimal.Zero, errRateRange
	}
	negative, hi, lo, decimals, ok := d.Trunc(maxDecimals - 2).ToHiLo()
	if !ok {
		return udecimal.Zero, errDigits
	}
	for decimals += 2; hi == 0 && decimals > 0 && lo%10 == 0; decimals-- {
		lo /= 10
	}
	return udecimal.NewFromHiLo(negative, hi, lo, decimals)
}

// Boolean reads true and false, also as 1 and 0, yes and no, igen and nem.
func Boolean(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "1", "yes", "igen":
		return true, nil
	case "false", "0", "no", "nem":
		return false, nil
	}
	return false, errBoolean
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return true
}
