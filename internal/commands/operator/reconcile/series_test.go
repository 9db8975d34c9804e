package reconcile

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// holes returns the numbers that the series lack.
func holes(numbers []string) (missing []string) {
	for _, s := range seriesOf(numbers) {
		for counter := s.start; s.counts() && counter < s.last(); counter++ {
			if !s.has(counter) && !slices.ContainsFunc(s.partners, func(p *series) bool { return p.has(counter) }) {
				missing = append(missing, s.number(counter))
			}
		}
	}
	return missing
}

func TestTheOneNumberTakenOutOfAnySeriesIsFound(t *testing.T) {
	random := rand.New(rand.NewPCG(23, 1))
	// The arguments are the shop, the year and the counter.
	for _, format := range []string{"S%02[1]d-%[2]d/%05[3]d", "%04[3]d/S%[1]d/%[2]d", "%[2]d-%[1]d-%[3]d", "B%[1]d/%[3]d/%[2]d", "%[2]d%02[1]d/%06[3]d-K"} {
		for range 50 {
			var numbers, inner []string
			for shop := range 1 + random.IntN(12) {
				for year := range 1 + random.IntN(2) {
					last := 30 + random.IntN(90)
					for counter := 1; counter <= last; counter++ {
						if numbers = append(numbers, fmt.Sprintf(format, shop+1, 2026+year, counter)); counter > 1 && counter < last {
							inner = append(inner, numbers[len(numbers)-1])
						}
					}
				}
			}
			gone := inner[random.IntN(len(inner))]
			if got := holes(slices.DeleteFunc(numbers, func(n string) bool { return n == gone })); !slices.Equal(got, []string{gone}) {
				t.Fatalf("%s without %s: %v", format, gone, got)
			}
		}
	}
}

func TestACounterBesideADateRunsOnOrBeginsAnew(t *testing.T) {
	for numbers, want := range map[string]string{
		"R-20260301-0501 R-20260301-0502 R-20260303-0505 R-20260303-0506":                     "[R-20260303-0503 R-20260303-0504]",
		"A/20260301/1 A/20260301/2 A/20260302/1 A/20260302/2 A/20260303/2 A/20260303/3":       "[A/20260303/1]",
		"SZ/202612/501 SZ/202612/502 SZ/202701/1 SZ/202701/2 SZ/202702/3 SZ/202702/4":         "[]",
		"SZ/202611/1 SZ/202611/2 SZ/202611/3 ST/202611/4 SZ/202612/5 SZ/202612/6 SZ/202612/7": "[]",
	} {
		if got := fmt.Sprint(holes(strings.Fields(numbers))); got != want {
			t.Errorf("%s: %s", numbers, got)
		}
	}
}

func TestNumbersThatDoNotCountHaveNoGaps(t *testing.T) {
	if got := holes([]string{"W-1766000000", "W-1766000731", "W-1766004410", "KÉZI", "7f3a-91", "c0de-17"}); got != nil {
		t.Error(got)
	}
}
