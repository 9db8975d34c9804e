package console

import (
	"math"
	"strconv"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/report"
	"navstream/nav/invoice"
)

// The plot's edges within the chart's view box, which is 1060 by 220.
const (
	plotLeft, plotRight = 96.0, 1060.0
	plotTop, plotBottom = 12.0, 192.0
)

// chart is the geometry of a bar for each day's gross amount. Floats place the bars; no figure that is shown comes from one.
type chart struct {
	Left, Right float64
	Ticks       []tick
	Bars        []bar
}

type tick struct {
	Y     float64
	Label string
}

type bar struct {
	report.DaySum
	DayOfMonth                  int
	X, Y, Width, Height, Middle float64
	Negative                    bool
}

// Minor tells whether a narrow screen leaves the day's label out.
func (b bar) Minor() bool { return b.DayOfMonth%5 != 0 }

// chartOf returns nil if there is nothing to draw. Corrections can take a day below zero.
func chartOf(month operator.Days, sums []report.DaySum) *chart {
	byDay := map[string]report.DaySum{}
	var low, high float64
	for _, sum := range sums {
		byDay[sum.Day] = sum
		low = min(low, approximate(sum.GrossHUF))
		high = max(high, approximate(sum.GrossHUF))
	}
	if low == high {
		return nil
	}
	step := roundStep((high - low) / 4)
	first, last := math.Floor(low/step), math.Ceil(high/step)
	y := func(value float64) float64 { return plotBottom - (value/step-first)/(last-first)*(plotBottom-plotTop) }

	c := &chart{Left: plotLeft, Right: plotRight}
	for i := int(first); i <= int(last); i++ {
		value := float64(i) * step
		c.Ticks = append(c.Ticks, tick{y(value), amount(strconv.FormatFloat(value, 'g', 15, 64))})
	}
	days := int(month.To.Days()-month.From.Days()) + 1
	slot := (plotRight - plotLeft) / float64(days)
	for i := range days {
		sum := byDay[invoice.DateFromDays(month.From.Days()+int32(i)).String()]
		value := approximate(sum.GrossHUF)
		b := bar{DaySum: sum, DayOfMonth: i + 1, Middle: plotLeft + (float64(i)+0.5)*slot, Width: 0.7 * slot, Negative: value < 0}
		b.X, b.Y = b.Middle-b.Width/2, y(0)
		if value != 0 {
			// The smallest amount still shows.
			b.Height = max(math.Abs(y(value)-y(0)), 1.5)
		}
		if !b.Negative {
			b.Y -= b.Height
		}
		c.Bars = append(c.Bars, b)
	}
	return c
}

func approximate(d invoice.Decimal) float64 {
	value, _ := strconv.ParseFloat(d.String(), 64) // A decimal always reads as a float.
	return value
}

// roundStep returns 1, 2 or 5 times a power of ten, and at least a forint.
func roundStep(atLeast float64) float64 {
	for power := 1.0; ; power *= 10 {
		for _, factor := range []float64{1, 2, 5} {
			if factor*power >= atLeast {
				return factor * power
			}
		}
	}
}
