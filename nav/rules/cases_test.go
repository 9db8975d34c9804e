package rules

import (
	"bytes"
	"encoding/xml"
	"slices"
	"strconv"
	"strings"
	"testing"

	"navstream/nav/invoice"
)

// ruleCase makes two documents from a correct one: with bad set it breaks the
// rule, and without it comes as close as it can.
type ruleCase struct {
	code   string
	start  func() *doc
	change change
}

type change func(d *doc, bad bool)

func pick[T any](bad bool, breaking, passing T) T {
	if bad {
		return breaking
	}
	return passing
}

// drift moves a figure to the edge of NAV's 1% tolerance, or just past it.
func drift(figure *invoice.Decimal, bad bool) {
	*figure = figure.Mul(dec(pick(bad, "1.0102", "1.01"))).RoundHAZ(2)
}

// drop removes an element, or leaves it.
func drop[T any](field *T, bad bool) {
	var absent T
	*field = pick(bad, absent, *field)
}

func (c ruleCase) input(bad bool) Input {
	d := c.start()
	c.change(d, bad)
	return d.Input
}

func allCases() []ruleCase {
	return slices.Concat(refusalCases, headCases, lineCases, feeCases, summaryCases)
}

// alone returns a Checker with that one rule, switched on.
func alone(r rule) *Checker {
	r.level = Warn
	return newChecker([]rule{r})
}

func TestEveryRuleHasACaseThatTripsItAndOneThatJustDoesNot(t *testing.T) {
	rules := allRules()
	covered := make([]bool, len(rules))
	for _, c := range allCases() {
		t.Run(c.code, func(t *testing.T) {
			bad, good, tripped := c.input(true), c.input(false), false
			if findings := append(bad.Data.Check(), good.Data.Check()...); len(findings) > 0 {
				t.Fatalf("the case breaks the schema: %v", findings)
			}
			for i, r := range rules {
				if r.code != c.code {
					continue
				}
				for _, f := range alone(r).Check(bad) {
					covered[i], tripped = true, true
					assertPointsIntoDocument(t, bad.Data, f)
				}
				if findings := alone(r).Check(good); len(findings) > 0 {
					t.Errorf("the near miss trips the rule: %v", findings)
				}
			}
			if !tripped {
				t.Error("the breaking document does not trip the rule")
			}
		})
	}
	for i, r := range rules {
		if !covered[i] {
			t.Errorf("no case trips %s at %s", r.code, r.tag)
		}
	}
}

func TestTheCasesStartFromDocumentsThatTripNothing(t *testing.T) {
	rules := allRules()
	for i := range rules {
		rules[i].level = Warn
	}
	checker := newChecker(rules)
	for i, start := range []func() *doc{normal, simplified, aggregate, correction, batch, electronic, represented, grouped, foreign, withFee} {
		if findings := checker.Check(start().Input); len(findings) > 0 {
			t.Errorf("document %d: %v", i, findings)
		}
	}
}

// assertPointsIntoDocument wants the tag's element to exist, or else, since a
// finding may be about something missing, its parent or grandparent.
func assertPointsIntoDocument(t *testing.T, data *invoice.Data, f invoice.Finding) {
	t.Helper()
	paths, tag := elementPaths(data), strings.ReplaceAll(f.Tag, "[1]", "")
	for range 3 {
		if paths[tag] {
			return
		}
		if !missingElements[tag[strings.LastIndex(tag, "/")+1:]] {
			break
		}
		tag = tag[:strings.LastIndex(tag, "/")]
	}
	t.Errorf("%s is not in the document", f.Tag)
}

var missingElements = func() map[string]bool {
	names := map[string]bool{}
	for name := range strings.FieldsSeq(`invoiceReference customerInfo customerName customerAddress customerVatData customerTaxNumber
		supplierBankAccountNumber periodicalSettlement invoiceLines lineModificationReference lineDescription quantity unitOfMeasure unitPrice
		lineAmountsNormal lineAmountsSimplified aggregateInvoiceLineData lineProductFeeContent obligatedForProductFee productFeeSummary`) {
		names[name] = true
	}
	return names
}()

// elementPaths has a position on all but the first of each element's namesakes.
func elementPaths(data *invoice.Data) map[string]bool {
	paths, counts := map[string]bool{}, map[string]int{}
	var open []string
	decoder := xml.NewDecoder(bytes.NewReader(data.AppendXML(nil)))
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		switch token := token.(type) {
		case xml.StartElement:
			open = append(open, token.Name.Local)
			path := strings.Join(open, "/")
			if counts[path]++; counts[path] > 1 {
				open[len(open)-1] += "[" + strconv.Itoa(counts[path]) + "]"
			}
			paths[strings.Join(open, "/")] = true
		case xml.EndElement:
			open = open[:len(open)-1]
		}
	}
	return paths
}
