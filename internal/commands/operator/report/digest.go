package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/config"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/watch"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// This file totals NAV's digest, and holds our records to it.

// NAV searches by issue date. These are the days before and after a delivery in which its invoice is looked for.
const (
	issuedBeforeDelivery = 366
	issuedAfterDelivery  = 366
)

// readNAV takes no view for incoming invoices.
func (t *tally) readNAV(ctx context.Context, v *index.View, visit func(Document) error) error {
	asking, answered := ctx, func() {}
	if patience := t.query.Patience; patience > 0 {
		var cancel context.CancelFunc
		asking, cancel = context.WithCancel(ctx)
		defer cancel()
		silence := time.AfterFunc(patience, cancel)
		defer silence.Stop()
		answered = func() { silence.Reset(patience) }
	}
	rows := digestRows{copies: map[uint64]uint64{}, seen: map[uint64]bool{}}
	err := t.readDigests(asking, rows, answered, visit)
	switch {
	case err == nil && v != nil:
		return t.listMissing(v, rows)
	case err == nil || t.query.Patience == 0 || ctx.Err() != nil:
		return err
	case errors.Is(err, context.Canceled):
		err = context.DeadlineExceeded
	}
	t.sums, t.Unanswered = standing.Totals{}, watch.Diagnose(err).Problem
	return nil
}

// issued returns the issue dates that the digest is searched for.
func (q Query) issued() operator.Days {
	if q.ByDelivery {
		return q.Days.Widened(issuedBeforeDelivery, issuedAfterDelivery)
	}
	return q.Days
}

// listMissing finds what NAV's portal has annulled behind our back, or another environment was given.
func (t *tally) listMissing(v *index.View, rows digestRows) error {
	return v.Dated(func(s *standing.Standing) error {
		held := s.Held()
		// A predecessor's documents are in the predecessor's digest, and an annulment in progress may have ended since.
		if held == nil || held.Predecessor != "" || s.State != standing.Reported || s.OriginalIsBeingAnnulled() || s.Number == "" || !slices.Contains(t.taxpayers, s.Taxpayer) {
			return nil
		}
		day, within := t.dayIn(held.Dates)
		if _, found := rows.copies[rowKey(s.Taxpayer, "", s.Number)]; within && !found && t.searchedFor(s, held) {
			t.MissingAtNAV.add(Item{Taxpayer: s.Taxpayer, Number: s.Number, Day: day.String(), Detail: "reported on " + standing.DayOf(held.Since).String()})
		}
		return nil
	})
}

// searchedFor tells whether the digest that was read must have a report of the period.
func (t *tally) searchedFor(s *standing.Standing, held *standing.Report) bool {
	// A correction may get its delivery date from its original after it is queued.
	deliveryKnown := held.Figures != nil || len(held.Delivered) > 0 && s.Operation() == invoice.Create
	// The archive alone does not say in whose books a document is.
	ownBooks := held.Figures != nil || s.Ledger() != nil || !slices.ContainsFunc(t.session.Config.Taxpayers, func(c config.Taxpayer) bool {
		return c.ID() == s.Taxpayer && c.PredecessorTaxNumber != ""
	})
	return ownBooks && t.query.issued().Contains(held.Issued) && (deliveryKnown || !t.query.ByDelivery)
}

func (t *tally) readDigests(ctx context.Context, rows digestRows, answered func(), visit func(Document) error) error {
	q := t.query
	search, issued := nav.DigestQuery{Inbound: q.Inbound}, q.issued()
	if q.Inbound {
		t.note("this is NAV's digest of what suppliers have reported. It has no VAT markings, and gross is net plus VAT.")
	} else {
		t.note("this is NAV's digest, which has other programs' invoices too. It has no VAT markings, warnings, exchange rates " +
			"or buyers' status, and gross is net plus VAT. A report from topics.reported has those.")
	}
	if q.ByDelivery {
		t.note("NAV searches by issue date: invoices issued before %s or after %s are left out.", issued.From, issued.To)
		// With this filter NAV's search of incoming invoices times out, so those are filtered here alone.
		if !q.Inbound {
			search.DeliveryDate = []nav.Comparison[invoice.Date]{{Operator: "GTE", Value: q.Days.From}, {Operator: "LTE", Value: q.Days.To}}
		}
	}
	for _, id := range t.taxpayers {
		a := t.session.NAV(id)
		for _, window := range issued.Windows() {
			search.IssuedFrom, search.IssuedTo = window.From, window.To
			var failure error
			err := operator.Pages(ctx, a, fmt.Sprintf("reading NAV's digest of %s from %s to %s", id, window.From, window.To), func(page int) (nav.Page[nav.Digest], error) {
				found, err := a.Client.QueryInvoiceDigest(ctx, search, page)
				if err == nil {
					answered()
				}
				return found, err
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

// digestRows remembers the rows by their hashes, as there may be millions.
type digestRows struct {
	// copies has the first copy of each supplier's number. seen has the rows of batch modifications, and the numbers that are held twice.
	copies map[uint64]uint64
	seen   map[uint64]bool
}

// rowKey takes a supplier only for an incoming invoice.
func rowKey(taxpayer, supplier, number string) uint64 {
	return xxhash.Sum64String(taxpayer + "/" + supplier + "/" + number)
}

// countRow tells whether the row is new. New invoices push rows onto later pages, where they show again.
func (t *tally) countRow(rows digestRows, d *nav.Digest, e *schemas.Reported) bool {
	number := rowKey(*e.SupplierTaxID, "", d.Number)
	if t.Inbound {
		number = rowKey(*e.SupplierTaxID, d.SupplierTaxNumber, d.Number)
	}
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
	return &schemas.Reported{
		Envelope:      schemas.Envelope{SupplierTaxID: &taxpayer, InvoiceNumber: &d.Number, Operation: new(string(d.Operation))},
		TransactionID: d.TransactionID, IssueDate: d.IssueDate, GroupMember: d.SupplierGroupMemberTaxNumber,
		Parts: []schemas.ReportedPart{reported.PartOfRow(d)},
	}
}
