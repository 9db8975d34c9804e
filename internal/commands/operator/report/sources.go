package report

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/reported"
	"navstream/nav/invoice"
	"navstream/schemas"
)

func (t *tally) readTopic(ctx context.Context, v *index.View, visit func(Document) error) error {
	sums, gaps, err := v.Totals()
	if err != nil {
		return err
	}
	t.sums = sums
	for _, id := range t.taxpayers {
		t.Gaps.NoFigures, t.Gaps.Undated, t.Gaps.NotReversed = t.Gaps.NoFigures+gaps[id].Missing, t.Gaps.Undated+gaps[id].Undated, t.Gaps.NotReversed+gaps[id].Surplus
	}
	if err := cmp.Or(t.noteGaps(ctx, v), t.listWarned(v)); err != nil || visit == nil {
		return err
	}
	return v.Dated(func(s *standing.Standing) error {
		for _, e := range s.Events() {
			if e = standing.Within(e, t.query.Days, t.query.ByDelivery); e != nil && slices.Contains(t.taxpayers, s.Taxpayer) {
				if err := visit(Document{e, cmp.Or(e.OnBehalfOf, s.Taxpayer)}); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// listWarned stops at the limit: every invoice may have a warning, and the totals have their count.
func (t *tally) listWarned(v *index.View) error {
	return v.Warned(func(s *standing.Standing) error {
		for _, r := range s.Reports {
			if day, within := t.dayIn(r.Dates); within && r.Figures != nil && !r.Reversed && len(r.Figures.Warnings) > 0 && slices.Contains(t.taxpayers, s.Taxpayer) {
				t.Warned.add(Item{Taxpayer: s.Taxpayer, Number: s.Number, Day: day.String(), Detail: strings.Join(r.Figures.Warnings, " ")})
			}
		}
		if t.Warned.limit > 0 && t.Warned.Count >= t.Warned.limit {
			return index.ErrEnough
		}
		return nil
	})
}

// noteGaps says how far the topic is from what was reported in the period.
func (t *tally) noteGaps(ctx context.Context, v *index.View) error {
	names, fromNAV := t.session.Config.Topics, "`"+t.query.Command()+" --nav` goes by NAV's digest instead"
	if count := t.Gaps.NoFigures; count > 0 {
		t.note("the totals lack %s, reported while %s was not set or since removed from it. %s.", view.Count(count, "document"), names.Reported, fromNAV)
	}
	if count := t.Gaps.Undated; count > 0 {
		t.note("the totals may lack up to %s that %s does not have, and whose dates are no longer on record. %s.", view.Count(count, "document"), names.Reported, fromNAV)
	}
	if count := t.Gaps.NotReversed; count > 0 {
		t.note("the totals still have %s that an instance without %s annulled. %s.", view.Count(count, "document"), names.Reported, fromNAV)
	}
	firstDays := t.session.Config.FirstDays()
	for _, id := range slices.Sorted(maps.Keys(firstDays)) {
		if first := invoice.DateFromDays(firstDays[id]); first > t.query.Days.From && slices.Contains(t.taxpayers, id) {
			t.note("the totals lack what another program has reported for taxpayer %s before report_from, %s. %s.", id, first, fromNAV)
		}
	}
	if v.Narrow() {
		t.session.Progress.Say("%s", t.session.Shell.Complete("Only the period's part of the topics was read. That does not show what an instance without "+
			names.Reported+" has reported since the topic began. `connector index` builds the index, which does."))
	}
	begins, err := v.Untraced(ctx)
	if t.Gaps.Removed = !begins.IsZero(); t.Gaps.Removed {
		t.note("%s has nothing from before %s, and retention has removed what could show whether invoices were reported before that. %s.",
			names.Reported, view.Time(begins), fromNAV)
	}
	return err
}

// DocumentOf returns the figures of invoiceData. Its operation is CREATE, or for a correction the one given.
func DocumentOf(data *invoice.Data, correction invoice.Operation) Document {
	d := Document{Reported: &schemas.Reported{IssueDate: data.InvoiceIssueDate, Parts: reported.PartsOf(data), GroupMember: reported.MemberOf(data)}}
	operation := invoice.Create
	for _, part := range data.Invoices() {
		d.Supplier = part.InvoiceHead.SupplierInfo.SupplierTaxNumber.TaxpayerID
		if part.InvoiceReference != nil {
			operation = correction
		}
	}
	d.Envelope = schemas.Envelope{SupplierTaxID: new(d.Supplier), InvoiceNumber: &data.InvoiceNumber, Operation: new(string(operation))}
	return d
}
