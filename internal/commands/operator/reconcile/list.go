package reconcile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unique"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/reconcile/issued"
	"navstream/internal/commands/usage"
	"navstream/internal/pipeline/journal"
	"navstream/nav/invoice"
)

// This file holds the issuer's own list to NAV's books.

// DaysOf returns the days from a list's first issue date to its last.
func DaysOf(list *issued.List) (operator.Days, error) {
	byDate := func(a, b *issued.Entry) int { return cmp.Compare(a.Issued, b.Issued) }
	first, last := slices.MinFunc(list.Entries, byDate), slices.MaxFunc(list.Entries, byDate)
	if first.Issued == 0 {
		return operator.Days{}, usage.Errorf("line %d of the list has no issue date, so give the period with --from and --to", first.Line)
	}
	days, err := operator.ParseDays(first.Issued.String(), last.Issued.String())
	if err != nil {
		err = usage.Errorf("the list's dates run from %s (line %d) to %s (line %d), which NAV cannot search: give the period with --from and --to",
			first.Issued, first.Line, last.Issued, last.Line)
	}
	return days, err
}

// taxpayers returns those to compare, and gives each row of the list its own.
func (q Query) taxpayers(s *operator.Session) ([]string, error) {
	chosen, err := s.Taxpayers(q.Taxpayer)
	if err != nil || q.Issued == nil {
		return chosen, err
	}
	listed := map[string]bool{}
	for _, e := range q.Issued.Entries {
		switch {
		case e.Taxpayer == "" && len(chosen) > 1:
			return nil, usage.Errorf("line %d of the list names no supplier, and several taxpayers are configured: say whose list it is with --taxpayer", e.Line)
		case e.Taxpayer == "":
			e.Taxpayer = chosen[0]
		case s.NAV(e.Taxpayer) == nil && q.Taxpayer == "":
			return nil, usage.Errorf("line %d of the list has the supplier %s, which is not configured: pick one taxpayer's rows with --taxpayer, or remove that column", e.Line, e.Taxpayer)
		}
		listed[e.Taxpayer] = true
	}
	if chosen = slices.DeleteFunc(chosen, func(id string) bool { return !listed[id] }); len(chosen) == 0 {
		return nil, usage.Errorf("no row of the list has the supplier %s", q.Taxpayer)
	}
	return chosen, nil
}

// looseKey sets aside what a spreadsheet or a typist changes in a number: its letter case, and the zeros before plain digits.
func looseKey(taxpayer, text string) journal.Hash {
	if strings.Trim(text, "0123456789") == "" {
		text = strings.TrimLeft(text, "0")
	}
	return journal.NumberKey(taxpayer, strings.ToUpper(text))
}

// matchList gives each row of the list to its number.
func (g *gathering) matchList() error {
	list := g.query.Issued
	if list == nil {
		return nil
	}
	var unmatched []*issued.Entry
	otherTaxpayer, otherDay, loose := 0, 0, 0
	for _, e := range list.Entries {
		if n := g.numbers[journal.NumberKey(e.Taxpayer, e.Number)]; !slices.Contains(g.taxpayers, e.Taxpayer) {
			otherTaxpayer++
		} else if n != nil {
			n.listed = append(n.listed, e)
		} else {
			unmatched = append(unmatched, e)
		}
	}
	unlisted := map[journal.Hash][]*number{}
	for _, n := range g.numbers {
		if n.listed == nil && len(unmatched) > 0 {
			key := looseKey(n.taxpayer.Value(), n.text)
			unlisted[key] = append(unlisted[key], n)
		}
	}
	for _, e := range unmatched {
		s, err := g.view.Of(e.Taxpayer, e.Number)
		if err != nil {
			return err
		}
		known, alike := s != nil && s.Known(), unlisted[looseKey(e.Taxpayer, e.Number)]
		switch {
		case !known && len(alike) == 1:
			alike[0].listed = append(alike[0].listed, e)
			loose++
			continue
		case e.Issued != 0 && !g.days.Contains(e.Issued):
			otherDay++
			continue
		case known:
			g.take(s)
		}
		n := g.number(e.Taxpayer, e.Number)
		n.listed = append(n.listed, e)
	}
	g.notes = append(g.notes, fmt.Sprintf("of the list's %d rows, these columns were read: %s.", len(list.Entries), list.Columns))
	note := func(count int, text string) {
		if count > 0 {
			g.notes = append(g.notes, fmt.Sprint(count, " of the list's rows ", text))
		}
	}
	if lines := list.LeftOut; len(lines) > 0 {
		note(len(lines), fmt.Sprintf("were taken for titles or sums, and left out. The first are on the lines %v.", lines[:min(len(lines), mostPrinted)]))
	}
	if len(list.OtherSheets) > 0 {
		g.notes = append(g.notes, fmt.Sprintf("these sheets head no column of invoice numbers, and were not read: %q.", list.OtherSheets))
	}
	note(otherTaxpayer, "are other suppliers', and were left out.")
	note(otherDay, "are dated outside the period, and were left out.")
	note(loose, "match a number only if letter case or leading zeros are set aside.")
	return nil
}

// judgeByList adds the list's word to the difference. It tells whether all that the list says of the number was compared, and agrees.
func (c *comparison) judgeByList(n *number, d *Difference) (agrees bool) {
	if n.listed == nil {
		if d.Kind == "" && len(n.copies) > 0 {
			d.Kind, d.Detail = NotInList, "NAV holds it, and the list lacks it"
		}
		return false
	}
	d.Line = n.listed[0].Line
	if len(n.copies) == 0 {
		d.Kind, d.Detail, d.Source = cmp.Or(d.Kind, MissingAtNAV), cmp.Or(d.Detail, n.whatWeKnow()), operator.Value(n.ours).source
		return false
	}
	if d.Kind == OnlyAtNAV && n.ours == nil {
		// The issuer knows it and NAV has it, whichever program reported it.
		d.Kind, d.Detail = "", ""
	}
	if d.Kind != "" {
		return false
	}
	held := *d.NAV
	if !held.hasAmounts() && d.Ours != nil {
		held = *d.Ours
	}
	listed, member := sumOfRows(n.listed), n.copies[0].member
	found, compared := listDifferences(listed, held)
	switch {
	// A list may have a row for each VAT rate, or for each line. Only their sum tells that from a number that was issued twice.
	case len(n.listed) > 1 && (len(found) > 0 || !compared):
		d.Kind, d.Detail = TwiceInList, fmt.Sprintf("the list has it on lines %d and %d", d.Line, n.listed[1].Line)
		if len(found) > 0 {
			d.Detail += ", and its rows together have " + strings.Join(found, "; ")
		}
	case len(found) > 0:
		d.Kind, d.Detail = Differs, strings.Join(found, "; ")
	case member != (unique.Handle[string]{}) && !c.ownMembers[member] && !compared:
		d.Kind, d.Detail = MissingAtNAV, "NAV holds the number from the group's member "+member.Value()+", and no amount shows that it is this invoice"
	}
	return d.Kind == "" && (compared || listed.Amounts == issued.Entry{}.Amounts)
}

func sumOfRows(rows []*issued.Entry) issued.Entry {
	sum := *rows[0]
	for _, row := range rows[1:] {
		for i, amount := range row.Amounts {
			if amount != nil {
				sum.Amounts[i] = new(operator.Value(sum.Amounts[i]).Add(*amount))
			}
		}
	}
	return sum
}

// listDifferences also tells whether any amount could be compared.
func listDifferences(e issued.Entry, held Figures) (found []string, compared bool) {
	const perCurrency = len(issued.AmountNames) / 2
	own, forints := amountsOf(held.Net, held.Vat, held.Gross), amountsOf(held.NetHUF, held.VatHUF, held.GrossHUF)
	compare := func(first int, navs [perCurrency]*invoice.Decimal, inForints bool) (found []string) {
		listed := [perCurrency]*invoice.Decimal(e.Amounts[first:])
		if listed[2] == nil && navs[0] == nil && listed[0] != nil && listed[1] != nil {
			listed[2] = new(listed[0].Add(*listed[1])) // A simplified invoice has only a gross amount.
		}
		for i, amount := range listed {
			if amount == nil || navs[i] == nil {
				continue
			}
			// Books are kept in whole forints.
			rounded := inForints && amount.Equal(amount.RoundHAZ(0)) && amount.Equal(navs[i].RoundHAZ(0))
			if compared = true; !rounded && !amount.Equal(*navs[i]) {
				found = append(found, fmt.Sprintf("%s %s in the list, %s at NAV", issued.AmountNames[first+i], amount, navs[i]))
			}
		}
		return found
	}
	// A column that names no currency has the invoice's own in some lists, and forints in others.
	if found = compare(0, own, held.Currency == "HUF"); len(found) > 0 && len(compare(0, forints, true)) == 0 && forints[2] != nil {
		found = nil
	}
	found = append(found, compare(perCurrency, forints, true)...)
	if e.Issued != 0 && held.IssueDate != "" && e.Issued.String() != held.IssueDate {
		found = append(found, fmt.Sprintf("issue date %s in the list, %s at NAV", e.Issued, held.IssueDate))
	}
	if e.Currency != "" && held.Currency != "" && e.Currency != held.Currency {
		found = append(found, fmt.Sprintf("currency %s in the list, %s at NAV", e.Currency, held.Currency))
	}
	return found, compared
}

// amountsOf works out the gross amount, which the digest lacks.
func amountsOf(net, vat, gross string) (amounts [3]*invoice.Decimal) {
	for i, text := range []string{net, vat, gross} {
		if amount := new(invoice.Decimal); amount.UnmarshalText([]byte(text)) == nil {
			amounts[i] = amount
		}
	}
	if amounts[0] != nil && amounts[1] != nil {
		amounts[2] = new(amounts[0].Add(*amounts[1]).Add(operator.Value(amounts[2])))
	}
	return amounts
}
