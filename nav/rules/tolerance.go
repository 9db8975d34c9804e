package rules

import (
	"github.com/quagmt/udecimal"

	"navstream/nav/invoice"
)

// side picks one half of an Amount. Most of NAV's sums are checked on each.
type side bool

const (
	inCurrency side = false
	inForints  side = true
)

func (c side) of(amount *invoice.Amount) invoice.Decimal {
	if c == inForints {
		return amount.HUF
	}
	return amount.Value
}

var hundredth = udecimal.MustFromInt64(1, 2)

// missesCalculation compares a figure with what it should be, allowing 1% of the latter.
func (s *subject) missesCalculation(c side, given, calculated invoice.Decimal) bool {
	return !given.Equal(calculated) && s.pastTolerance(c, given, calculated, calculated, s.detail.ExchangeRate)
}

// missesTotal is missesCalculation for the checks that allow 1% of the given figure.
func (s *subject) missesTotal(c side, given, calculated invoice.Decimal) bool {
	return !given.Equal(calculated) && s.pastTolerance(c, given, calculated, given, s.detail.ExchangeRate)
}

// pastTolerance applies NAV's allowance for rounding: the greatest of 1% of
// the base, 1 forint, and 0.01 of the invoice's currency.
func (s *subject) pastTolerance(c side, given, calculated, base, exchangeRate invoice.Decimal) bool {
	gap := given.Sub(calculated).Abs()
	if gap.LessThanOrEqual(base.Abs().Mul(hundredth)) {
		return false
	}
	if c == inCurrency {
		gap = gap.Mul(exchangeRate)
	}
	return gap.GreaterThan(udecimal.One) && gap.GreaterThan(exchangeRate.Mul(hundredth)) &&
		s.sayFigures(given, calculated)
}

func (s *subject) sayFigures(given, calculated invoice.Decimal) bool {
	return s.say("given " + given.String() + ", calculated " + calculated.String())
}
