package standing

import (
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// Line is what a Sum is of. Its Marking is empty for whole documents.
type Line struct {
	Day                       invoice.Date
	Taxpayer, Member, Marking string
}

// Sum is a count of documents, and their amounts in forints.
type Sum struct {
	Invoices int
	// A simplified invoice adds to Gross, and to Contained the VAT that its rates put within that.
	Net, Vat, Gross, Contained invoice.Decimal
	// Simplified and NoFigures count the documents that give no net amount, and no amounts at all.
	Simplified, NoFigures int
	// Warned counts those that were accepted with warnings.
	Warned int
}

// Plus returns the two sums together.
func (s Sum) Plus(other Sum) Sum {
	return Sum{
		Invoices: s.Invoices + other.Invoices, Simplified: s.Simplified + other.Simplified, NoFigures: s.NoFigures + other.NoFigures, Warned: s.Warned + other.Warned,
		Net: s.Net.Add(other.Net), Vat: s.Vat.Add(other.Vat), Gross: s.Gross.Add(other.Gross), Contained: s.Contained.Add(other.Contained),
	}
}

// Negated returns the sum that takes this one back.
func (s Sum) Negated() Sum {
	return Sum{-s.Invoices, s.Net.Neg(), s.Vat.Neg(), s.Gross.Neg(), s.Contained.Neg(), -s.Simplified, -s.NoFigures, -s.Warned}
}

// IsZero tells whether the sum has nothing.
func (s Sum) IsZero() bool {
	return s.Invoices == 0 && s.Simplified == 0 && s.NoFigures == 0 && s.Warned == 0 &&
		s.Net.IsZero() && s.Vat.IsZero() && s.Gross.IsZero() && s.Contained.IsZero()
}

// Totals are sums by day, taxpayer, member of a VAT group and VAT marking.
type Totals map[Line]Sum

// Contained returns the VAT within the gross amount of a simplified invoice's row, in forints. It is rounded
// to the fillér here, so that the rows add up to the totals.
func Contained(row *schemas.ReportedRow) *invoice.Decimal {
	if row.Marking != reported.Content {
		return nil
	}
	return new(operator.Value(row.Amounts.GrossHUF).Mul(operator.Value(row.Rate)).RoundHAZ(2))
}

// Sums yields what an event adds to the totals. With continued, an earlier event has counted its document.
func Sums(e *schemas.Reported, byDelivery, continued bool, yield func(Line, Sum)) {
	count := 1
	switch {
	case e.Annulled:
		count = -1
	case continued:
		count = 0
	}
	warned := count * min(len(e.Warnings), 1)
	line := Line{Day: e.IssueDate, Taxpayer: operator.Value(e.SupplierTaxID), Member: e.GroupMember}
	if len(e.Parts) == 0 {
		yield(line, Sum{Invoices: count, NoFigures: count, Warned: warned})
	}
	var markings []string
	for i := range e.Parts {
		part := &e.Parts[i]
		if byDelivery {
			line.Day = part.DeliveryDate
		}
		whole := sumOf(part.Total)
		if i == 0 {
			whole.Invoices, whole.Warned = count, warned
			if part.Total.NetHUF == nil {
				whole.Simplified = count
			}
		}
		for j := range part.Rows {
			row, ofMarking := sumOf(part.Rows[j].Amounts), line
			row.Contained, ofMarking.Marking = operator.Value(Contained(&part.Rows[j])), reported.Label(&part.Rows[j])
			whole.Contained = whole.Contained.Add(row.Contained)
			if !slices.Contains(markings, ofMarking.Marking) {
				markings, row.Invoices = append(markings, ofMarking.Marking), count
			}
			yield(ofMarking, row)
		}
		yield(line, whole)
	}
}

// Add adds to a line.
func (t Totals) Add(line Line, sum Sum) {
	if t[line] = t[line].Plus(sum); t[line].IsZero() {
		delete(t, line)
	}
}

func sumOf(a schemas.ReportedAmounts) Sum {
	return Sum{Net: operator.Value(a.NetHUF), Vat: operator.Value(a.VatHUF), Gross: operator.Value(a.GrossHUF)}
}

// Within returns the event as far as it is of the days, or nil. By delivery, it keeps only the parts that were delivered on them.
func Within(e *schemas.Reported, days operator.Days, byDelivery bool) *schemas.Reported {
	if !byDelivery || len(e.Parts) == 0 {
		if !days.Contains(e.IssueDate) {
			return nil
		}
		return e
	}
	within := *e
	within.Parts = slices.DeleteFunc(slices.Clone(e.Parts), func(p schemas.ReportedPart) bool { return !days.Contains(p.DeliveryDate) })
	if len(within.Parts) == 0 {
		return nil
	}
	return &within
}
