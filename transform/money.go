package transform

import (
	"strconv"

	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

// The decimal places that NAV's schema allows.
const (
	amountPlaces       = 2
	ratePlaces         = 4
	exchangeRatePlaces = 6
	pricePlaces        = 10
)

var one = udecimal.One

// fit rounds a price, a quantity or a rate to the decimals that NAV allows. Amounts never
// come here: they are reported as given, or refused.
func (c *converter) fit(value *invoice.Decimal, places uint8, parent, name string) *invoice.Decimal {
	if value == nil || value.PrecUint() <= places {
		return value
	}
	rounded := value.RoundHAZ(places)
	if !rounded.Equal(*value) {
		c.warn(codeRounded, parent+name, "has more decimals than the "+strconv.Itoa(int(places))+" that NAV holds, and was reported as "+rounded.String())
	}
	return &rounded
}

// money knows how amounts are rounded, and what they are in forints.
type money struct {
	foreign  bool
	rate     invoice.Decimal
	rounding Rounding
}

func (m *money) round(value invoice.Decimal) invoice.Decimal {
	if m.foreign {
		return value.RoundHAZ(uint8(m.rounding.Foreign))
	}
	return value.RoundHAZ(uint8(m.rounding.Forint))
}

// amount pairs a value with its forint equivalent, unless that is given. On a
// forint invoice the two are the same, fillér included.
func (m *money) amount(value invoice.Decimal, givenHUF *invoice.Decimal) invoice.Amount {
	switch {
	case givenHUF != nil:
		return invoice.Amount{Value: value, HUF: *givenHUF}
	case !m.foreign:
		return invoice.Amount{Value: value, HUF: value}
	}
	return invoice.Amount{Value: value, HUF: value.Mul(m.rate).RoundHAZ(uint8(m.rounding.Forint))}
}

// total returns the given amount, or else the sum. If a given foreign amount equals the sum, it keeps
// the sum's forints, since converting the total could round otherwise than the lines did.
func (m *money) total(given, givenHUF *invoice.Decimal, sum invoice.Amount) invoice.Amount {
	if given != nil && (!m.foreign || !given.Equal(sum.Value)) {
		return m.amount(*given, givenHUF)
	}
	sum.HUF = valueOr(givenHUF, sum.HUF)
	return sum
}

func add(a, b invoice.Amount) invoice.Amount {
	return invoice.Amount{Value: a.Value.Add(b.Value), HUF: a.HUF.Add(b.HUF)}
}

// divide gives zero for a zero divisor, which only values that fail the schema check lead to.
func divide(dividend, divisor invoice.Decimal) invoice.Decimal {
	quotient, err := dividend.Div(divisor)
	if err != nil {
		return invoice.Decimal{}
	}
	return quotient
}
