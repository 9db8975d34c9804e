package verdict

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"

	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
)

// Summary adds up the verdicts on many records. Its size does not grow with their number.
type Summary struct {
	Records  int `json:"records"`
	Valid    int `json:"valid"`
	Warned   int `json:"withWarnings"`
	Rejected int `json:"rejected"`
	Skipped  int `json:"skipped"`
	// Findings has errors first, and the most frequent first among those.
	Findings []*FindingCount `json:"findings"`
	// Markings covers the records that are valid. Total has their sums in forints.
	Markings []*MarkingTotal `json:"markings"`
	Total    Amounts         `json:"totalHuf"`

	byFinding map[findingKey]*FindingCount
	byMarking map[[2]string]*MarkingTotal
}

type findingKey struct {
	severity    invoice.Severity
	code, field string
	// cause tells the failures of a mapping apart, which have one code and no field.
	cause string
}

// FindingCount counts the records that have a finding in a field, whatever its position in a list.
type FindingCount struct {
	Severity invoice.Severity `json:"severity"`
	Code     string           `json:"code"`
	Field    string           `json:"field,omitempty"`
	Records  int              `json:"records"`
	// File and Message are those of the first.
	File    string `json:"exampleFile"`
	Message string `json:"exampleMessage"`

	lastRecord int
}

// MarkingTotal is the sum of one VAT marking in one currency.
type MarkingTotal struct {
	Marking  string `json:"marking"`
	Currency string `json:"currency"`
	Invoices int    `json:"invoices"`
	Amounts
	HUF Amounts `json:"huf"`

	lastRecord int
}

// Amounts are sums. A simplified invoice adds to Gross alone.
type Amounts struct {
	Net   invoice.Decimal `json:"net"`
	Vat   invoice.Decimal `json:"vat"`
	Gross invoice.Decimal `json:"gross"`
}

func (a *Amounts) add(net, vat, gross *invoice.Decimal) {
	if net != nil {
		a.Net, a.Vat = a.Net.Add(*net), a.Vat.Add(*vat)
	}
	a.Gross = a.Gross.Add(*gross)
}

// NewSummary returns a summary of nothing.
func NewSummary() *Summary {
	return &Summary{byFinding: map[findingKey]*FindingCount{}, byMarking: map[[2]string]*MarkingTotal{}}
}

// Past maxKinds kinds of finding or marking, new ones share a row. Records can make up names without end.
const (
	maxKinds = 500
	others   = "(others)"
)

var listPosition = regexp.MustCompile(`\[\d+\]`)

// Add counts a record and its findings.
func (s *Summary) Add(v Verdict) {
	s.Records++
	for _, f := range v.Findings {
		s.addFinding(v.File, f)
	}
	switch {
	case !v.Valid:
		s.Rejected++
	case v.Skipped:
		s.Skipped++
	default:
		s.Valid++
		if v.hasWarning() {
			s.Warned++
		}
	}
}

func (s *Summary) addFinding(file string, f finding) {
	key := findingKey{f.Severity, f.Code, listPosition.ReplaceAllString(cmp.Or(f.Field, f.Tag), "[]"), ""}
	if f.Code == document.CodeMappingFailed {
		key.cause = f.Message
	}
	if s.byFinding[key] == nil && len(s.byFinding) >= maxKinds {
		key.field, key.cause = others, ""
	}
	count := s.byFinding[key]
	if count == nil {
		count = &FindingCount{Severity: key.severity, Code: key.code, Field: key.field, File: file, Message: document.WithField(f.Field, f.Message)}
		s.byFinding[key] = count
	}
	if count.lastRecord != s.Records {
		count.lastRecord = s.Records
		count.Records++
	}
}

// AddFigures adds the valid record that was counted last to the totals. It reads the XML again, which costs as much as making it.
func (s *Summary) AddFigures(d *document.Document) {
	data, err := document.ReadInvoiceData(d.XML)
	if err != nil {
		return // an annulment has no figures
	}
	for _, part := range reported.PartsOf(data) {
		s.Total.add(part.Total.NetHUF, part.Total.VatHUF, part.Total.GrossHUF)
		for i := range part.Rows {
			key := [2]string{reported.Label(&part.Rows[i]), part.Currency}
			if s.byMarking[key] == nil && len(s.byMarking) >= maxKinds {
				key = [2]string{others, ""}
			}
			total := s.byMarking[key]
			if total == nil {
				total = &MarkingTotal{Marking: key[0], Currency: key[1]}
				s.byMarking[key] = total
			}
			if total.lastRecord != s.Records {
				total.lastRecord = s.Records
				total.Invoices++
			}
			amounts := part.Rows[i].Amounts
			total.add(amounts.Net, amounts.Vat, amounts.Gross)
			total.HUF.add(amounts.NetHUF, amounts.VatHUF, amounts.GrossHUF)
		}
	}
}

// End puts the rows in order, and returns the summary.
func (s *Summary) End() *Summary {
	rank := func(f *FindingCount) int {
		return slices.Index([]invoice.Severity{invoice.Error, invoice.Warn, invoice.Info}, f.Severity)
	}
	s.Findings = slices.AppendSeq([]*FindingCount{}, maps.Values(s.byFinding))
	slices.SortFunc(s.Findings, func(a, b *FindingCount) int {
		return cmp.Or(rank(a)-rank(b), b.Records-a.Records, cmp.Compare(a.Code, b.Code), cmp.Compare(a.Field, b.Field), cmp.Compare(a.Message, b.Message))
	})
	s.Markings = slices.AppendSeq([]*MarkingTotal{}, maps.Values(s.byMarking))
	slices.SortFunc(s.Markings, func(a, b *MarkingTotal) int {
		return cmp.Or(reported.CompareLabels(a.Marking, b.Marking), cmp.Compare(a.Currency, b.Currency))
	})
	return s
}

// Print writes the summary for a person.
func (s *Summary) Print(w io.Writer) {
	fmt.Fprintf(w, "%s: %d valid (%d with warnings), %d rejected, %d skipped.\n", view.Count(s.Records, "record"), s.Valid, s.Warned, s.Rejected, s.Skipped)
	if len(s.Findings) > 0 {
		fmt.Fprintln(w)
		table := view.NewTable(w, "RECORDS", "SEVERITY", "CODE", "FIELD", "EXAMPLE")
		for _, f := range s.Findings {
			table.Row(f.Records, f.Severity, f.Code, f.Field, f.File+": "+f.Message)
		}
		table.End()
	}
	if len(s.Markings) == 0 {
		return
	}
	fmt.Fprintln(w, "\nThe valid records, by VAT marking. A simplified invoice has a gross amount alone, and a repeat counts again.")
	table := view.NewTable(w, "MARKING", "CURRENCY", "INVOICES", "NET", "VAT", "GROSS", "NET HUF", "VAT HUF", "GROSS HUF")
	for _, m := range s.Markings {
		table.Row(m.Marking, m.Currency, m.Invoices, m.Net, m.Vat, m.Gross, m.HUF.Net, m.HUF.Vat, m.HUF.Gross)
	}
	table.Row("total", "", "", "", "", "", s.Total.Net, s.Total.Vat, s.Total.Gross)
	table.End()
}
