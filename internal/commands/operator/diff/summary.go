package diff

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/results"
)

// Summary groups the differences of many invoices.
type Summary struct {
	// Fields has the likely causes first: those that change in few ways.
	Fields  []*Field `json:"fields"`
	Changes []Change `json:"markings"`
}

// Field is the differences in one field.
type Field struct {
	Name     string `json:"field"`
	Invoices int    `json:"invoices"`
	// Values has the first few pairs of values, and MoreValues says that there are others.
	Values     []*Values `json:"values"`
	MoreValues bool      `json:"moreValues"`
	// unexplained is for a sum: the invoices on which no rate, price or quantity differs, with the first one's values.
	unexplained Values
}

// Values is one way in which a field differs.
type Values struct {
	AtNAV    string   `json:"atNav"`
	Today    string   `json:"today"`
	Invoices int      `json:"invoices"`
	Examples []string `json:"examples"`
}

const (
	valuesPerField = 4
	examples       = 3
)

// causesOfSums are the fields, beside a line's VAT marking, from which an invoice's amounts follow.
var causesOfSums = []string{"quantity", "unitPrice", "exchangeRate", "lineExchangeRate", "discountValue", "discountRate", "lineDiscountData", "line"}

// NewSummary returns an empty one.
func NewSummary() Summary { return Summary{Fields: []*Field{}, Changes: []Change{}} }

// Add counts an invoice once in each field, however many of its lines differ.
func (s *Summary) Add(o *Outcome) {
	fields, pairs := map[*Field]bool{}, map[*Values]bool{}
	explained := slices.ContainsFunc(o.Differences, func(d document.Difference) bool {
		return slices.Contains(causesOfSums, d.Field) || strings.Contains(d.Path, "lineVatRate")
	})
	for _, d := range o.Differences {
		i := slices.IndexFunc(s.Fields, func(f *Field) bool { return f.Name == d.Field })
		if i < 0 {
			i, s.Fields = len(s.Fields), append(s.Fields, &Field{Name: d.Field})
		}
		f := s.Fields[i]
		if u := &f.unexplained; !explained && !fields[f] {
			if u.Invoices++; u.Invoices == 1 {
				u.AtNAV, u.Today, u.Examples = d.AtNAV, d.Today, []string{o.Number}
			}
		}
		fields[f] = true
		switch i := slices.IndexFunc(f.Values, func(v *Values) bool { return v.AtNAV == d.AtNAV && v.Today == d.Today }); {
		case i >= 0:
			pairs[f.Values[i]] = true
		case len(f.Values) < valuesPerField:
			f.Values = append(f.Values, &Values{AtNAV: d.AtNAV, Today: d.Today})
			pairs[f.Values[len(f.Values)-1]] = true
		default:
			f.MoreValues = true
		}
	}
	for f := range fields {
		f.Invoices++
	}
	for v := range pairs {
		v.Invoices, v.Examples = v.Invoices+1, withExample(v.Examples, o.Number)
	}
	for _, change := range o.Change {
		change.Taxpayer = o.Taxpayer
		s.Changes = added(s.Changes, change)
	}
}

// withExample adds to a list of examples, unless that has enough.
func withExample(list []string, example string) []string {
	if len(list) < examples {
		return append(list, example)
	}
	return list
}

// isSum tells whether the field follows from rates, prices and quantities.
func (f *Field) isSum() bool {
	return strings.Contains(f.Name, "Amount") || f.Name == "summaryByVatRate"
}

// Sort is to be called after the last Add.
func (s *Summary) Sort() {
	rank := func(f *Field) int {
		switch {
		case f.isSum():
			return 2
		case f.MoreValues:
			return 1
		}
		return 0
	}
	slices.SortStableFunc(s.Fields, func(a, b *Field) int { return cmp.Or(rank(a)-rank(b), b.Invoices-a.Invoices) })
	for _, f := range s.Fields {
		slices.SortStableFunc(f.Values, func(a, b *Values) int { return b.Invoices - a.Invoices })
	}
	slices.SortFunc(s.Changes, func(a, b Change) int {
		return cmp.Or(cmp.Compare(a.Taxpayer, b.Taxpayer), reported.CompareLabels(a.Marking, b.Marking))
	})
}

func (v *Values) String() string {
	shown := func(value string) string {
		if short := results.Shorten(value, 60); short != value {
			return short + "..."
		}
		return cmp.Or(value, "(none)")
	}
	return shown(v.AtNAV) + " → " + shown(v.Today)
}

// Print writes the summary for a person.
func (s *Summary) Print(w io.Writer) {
	if len(s.Fields) == 0 {
		return
	}
	fmt.Fprintln(w, "Differences, from NAV's value to today's:")
	// A wrong rate moves a dozen amounts, which would bury it.
	var following []string
	for _, f := range s.Fields {
		if u := &f.unexplained; f.isSum() && u.Invoices < f.Invoices {
			if following = append(following, f.Name); u.Invoices > 0 {
				fmt.Fprintln(w, " ", view.Text(fmt.Sprintf("%s differs on %s with the same rates, prices and quantities, such as %s on %s",
					f.Name, view.Count(u.Invoices, "invoice"), u, u.Examples[0])))
			}
			continue
		}
		if f.MoreValues {
			first := f.Values[0]
			fmt.Fprintln(w, " ", view.Text(fmt.Sprintf("%s differs on %s, such as %s on %s", f.Name, view.Count(f.Invoices, "invoice"), first, first.Examples[0])))
			continue
		}
		for _, v := range f.Values {
			fmt.Fprintln(w, " ", view.Text(fmt.Sprintf("%s %s on %s%s", f.Name, v, view.Count(v.Invoices, "invoice"), suchAs(v.Examples, v.Invoices))))
		}
	}
	if len(following) > 0 {
		fmt.Fprintln(w, "  These follow from the rates, prices and quantities that differ:", strings.Join(following, ", "))
	}
	fmt.Fprintln(w)
	if len(s.Changes) == 0 {
		fmt.Fprint(w, "No marking's net or VAT changes.\n\n")
		return
	}
	table := view.NewTable(w, "TAXPAYER", "MARKING", "CHANGE IN NET, HUF", "CHANGE IN VAT, HUF")
	for i, c := range s.Changes {
		table.Row(c.Taxpayer, c.Marking, c.Net, c.Vat)
		if i+1 == len(s.Changes) || s.Changes[i+1].Taxpayer != c.Taxpayer {
			var total Change
			for _, other := range s.Changes {
				if other.Taxpayer == c.Taxpayer {
					total.Net, total.Vat = total.Net.Add(other.Net), total.Vat.Add(other.Vat)
				}
			}
			table.Row(c.Taxpayer, "all", total.Net, total.Vat)
		}
	}
	table.End()
	fmt.Fprintln(w)
}

// suchAs ends a sentence about so many things with examples of them.
func suchAs(list []string, count int) string {
	if len(list) < count {
		return ", such as " + strings.Join(list, ", ")
	}
	return ": " + strings.Join(list, ", ")
}
