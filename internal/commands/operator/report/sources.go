package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/reported"
	"navstream/nav"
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
	names, fromNAV := t.session.Config.Topics, "`"+t.query.Command()+" --nav`"
	if count := t.Gaps.NoFigures; count > 0 {
		t.note("the totals lack %s, reported while %s was not set or since removed from it. %s has all.", view.Count(count, "document"), names.Reported, fromNAV)
	}
	if count := t.Gaps.Undated; count > 0 {
		t.note("the totals may lack up to %s that %s does not have, and whose dates are no longer on record. %s has all.", view.Count(count, "document"), names.Reported, fromNAV)
	}
	if count := t.Gaps.NotReversed; count > 0 {
		t.note("the totals still have %s that an instance without %s annulled. %s is right.", view.Count(count, "document"), names.Reported, fromNAV)
	}
	if v.Narrow() {
		t.session.Progress.Say("%s", t.session.Shell.Complete("Only the period's part of the topics was read. That does not show what an instance without "+
			names.Reported+" has reported since the topic began. `connector index` builds the index, which does."))
	}
	begins, err := v.Untraced(ctx)
	if t.Gaps.Removed = !begins.IsZero(); t.Gaps.Removed {
		t.note("%s has nothing from before %s, and retention has removed what could show whether invoices were reported before that. %s has all.",
			names.Reported, view.Time(begins), fromNAV)
	}
	return err
}

// NAV searches by issue date. These are the days before and after a delivery in which its invoice is looked for.
const (
	issuedBeforeDelivery = 366
	issuedAfterDelivery  = 366
)

func (t *tally) readDigests(ctx context.Context, visit func(Document) error) error {
	q := t.query
	search, issued := nav.DigestQuery{Inbound: q.Inbound}, q.Days
	if q.Inbound {
		t.note("this is NAV's digest of what suppliers have reported. It has no VAT markings, and gross is net plus VAT.")
	} else {
		t.note("this is NAV's digest, which has other programs' invoices too. It has no VAT markings, warnings, exchange rates " +
			"or buyers' status, and gross is net plus VAT. A report from topics.reported has those.")
	}
	if q.ByDelivery {
		issued = q.Days.Widened(issuedBeforeDelivery, issuedAfterDelivery)
		t.note("NAV searches by issue date: invoices issued before %s or after %s are left out.", issued.From, issued.To)
		// With this filter NAV's search of incoming invoices times out, so those are filtered here alone.
		if !q.Inbound {
			search.DeliveryDate = []nav.Comparison[invoice.Date]{{Operator: "GTE", Value: q.Days.From}, {Operator: "LTE", Value: q.Days.To}}
		}
	}
	for _, id := range t.taxpayers {
		a, rows := t.session.NAV(id), digestRows{copies: map[uint64]uint64{}, seen: map[uint64]bool{}}
		for _, window := range issued.Windows() {
			search.IssuedFrom, search.IssuedTo = window.From, window.To
			var failure error
			err := operator.Pages(ctx, a, fmt.Sprintf("reading NAV's digest of %s from %s to %s", id, window.From, window.To), func(page int) (nav.Page[nav.Digest], error) {
				return a.Client.QueryInvoiceDigest(ctx, search, page)
			}, func(d nav.Digest) bool {
				if e := standing.Within(eventOfDigest(id, &d), q.Days, q.ByDelivery); e != nil && t.countRow(rows, &d, e) && visit != nil {
					failure = visit(Document{e, d.SupplierTaxNumber})
				}
				return failure == nil
			})
			if err := cmp.Or(err, failure); err != nil {
				return err
			}
		}
	}
	return nil
}

// digestRows remembers a taxpayer's rows by their hashes, as there may be millions.
type digestRows struct {
	// copies has the first copy of each supplier's number. seen has the rows of batch modifications, and the numbers that are held twice.
	copies map[uint64]uint64
	seen   map[uint64]bool
}

// countRow tells whether the row is new. New invoices push rows onto later pages, where they show again.
func (t *tally) countRow(rows digestRows, d *nav.Digest, e *schemas.Reported) bool {
	number := xxhash.Sum64String(d.SupplierTaxNumber + "/" + d.Number)
	this := xxhash.Sum64String(fmt.Sprint(d.TransactionID, " ", d.Index))
	first, known := rows.copies[number]
	part := number ^ xxhash.Sum64String(fmt.Sprint("part ", d.BatchIndex))
	switch {
	case known && first != this:
		if !rows.seen[number] {
			day, _ := t.dayIn(standing.Dates{Issued: d.IssueDate, Delivered: []invoice.Date{d.DeliveryDate}})
			t.TwiceAtNAV.add(Item{Taxpayer: *e.SupplierTaxID, Number: d.Number, Day: day.String(), Detail: "reported by " + d.SupplierTaxNumber + ", also in transaction " + d.TransactionID})
		}
		rows.seen[number] = true
		return false
	case known && (d.BatchIndex == 0 || rows.seen[part]):
		return false
	case d.BatchIndex > 0:
		rows.seen[part] = true
	}
	rows.copies[number] = this
	standing.Sums(e, t.query.ByDelivery, known, t.sums.Add)
	return true
}

func eventOfDigest(taxpayer string, d *nav.Digest) *schemas.Reported {
	gross := func(net, vat *invoice.Decimal) *invoice.Decimal {
		if net == nil || vat == nil {
			return nil
		}
		return new(net.Add(*vat))
	}
	return &schemas.Reported{
		Envelope:      schemas.Envelope{SupplierTaxID: &taxpayer, InvoiceNumber: &d.Number, Operation: new(string(d.Operation))},
		TransactionID: d.TransactionID, IssueDate: d.IssueDate, GroupMember: d.SupplierGroupMemberTaxNumber,
		Parts: []schemas.ReportedPart{{
			OriginalInvoiceNumber: d.OriginalNumber, DeliveryDate: d.DeliveryDate, Category: d.Category, Currency: d.Currency,
			CustomerTaxNumber: d.CustomerTaxNumber,
			Total: schemas.ReportedAmounts{
				Net: d.Net, Vat: d.Vat, Gross: gross(d.Net, d.Vat),
				NetHUF: d.NetHUF, VatHUF: d.VatHUF, GrossHUF: gross(d.NetHUF, d.VatHUF),
			},
		}},
	}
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
