package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/view"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

func (t *tally) readTopic(ctx context.Context, s *operator.Session, visit func(Document) error) error {
	if err := t.noteReach(ctx, s); err != nil {
		return err
	}
	q := t.query
	return s.ScanReported(ctx, q.Days, q.ByDelivery, func(taxpayer string) bool { return t.sums[taxpayer] != nil }, func(e *schemas.Reported) error {
		return visit(Document{Reported: e, Supplier: cmp.Or(e.OnBehalfOf, operator.Value(e.SupplierTaxID))})
	})
}

// noteReach says so if the topic may lack reports of the period.
func (t *tally) noteReach(ctx context.Context, s *operator.Session) error {
	topic := s.Config.Topics.Reported
	ranges, err := s.Ranges(ctx, topic)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(ranges, func(r operator.Range) bool { return r.From > 0 }) {
		t.note("retention has removed events from %s, so the totals may be wrong: compare them with --nav.", topic)
	}
	fetcher := s.Fetcher()
	fetcher.MaxBytes = 1
	begins := time.Now()
	for _, r := range ranges {
		if r.From == r.To {
			continue
		}
		batch, err := fetcher.Fetch(ctx, topic, r.Partition, r.From)
		if err != nil {
			return err
		}
		if len(batch.Records) > 0 && batch.Records[0].Time.Before(begins) {
			begins = batch.Records[0].Time
		}
		if begins.Before(t.query.Days.From.Time()) {
			return nil
		}
	}
	t.note("%s has nothing from before %s. What was reported before it was set is left out, and --nav shows it.", topic, view.Time(begins))
	return nil
}

// NAV searches by issue date. These are the days before and after a delivery in which its invoice is looked for.
const (
	issuedBeforeDelivery = 366
	issuedAfterDelivery  = 366
)

func (t *tally) readDigests(ctx context.Context, s *operator.Session, visit func(Document) error) error {
	q := t.query
	search, issued := nav.DigestQuery{Inbound: q.Inbound}, q.Days
	if q.Inbound {
		t.note("this is NAV's digest of what suppliers have reported. It has no VAT markings, and gross is net plus VAT.")
	} else {
		t.note("this is NAV's digest, which has other programs' invoices too. It has no VAT markings, warnings, exchange rates " +
			"or buyers' status, and gross is net plus VAT. A report from topics.reported has those.")
	}
	if q.ByDelivery {
		search.DeliveryDate = []nav.Comparison[invoice.Date]{{Operator: "GTE", Value: q.Days.From}, {Operator: "LTE", Value: q.Days.To}}
		issued = q.Days.Widened(issuedBeforeDelivery, issuedAfterDelivery)
		t.note("NAV searches by issue date: invoices issued before %s or after %s are left out.", issued.From, issued.To)
	}
	for _, totals := range t.Taxpayers {
		for _, window := range issued.Windows() {
			search.IssuedFrom, search.IssuedTo = window.From, window.To
			if err := readDigest(ctx, s.NAV(totals.Taxpayer), search, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

// New invoices push digest rows onto later pages, where they show again. The last rememberedRows rows are kept to skip those.
const rememberedRows = 50_000

// recent is a set that forgets its oldest members.
type recent struct{ newer, older map[journal.Hash]bool }

// add reports whether the key is new.
func (r *recent) add(key journal.Hash) bool {
	if r.newer[key] || r.older[key] {
		return false
	}
	if r.newer == nil || len(r.newer) == rememberedRows {
		r.older, r.newer = r.newer, map[journal.Hash]bool{}
	}
	r.newer[key] = true
	return true
}

func readDigest(ctx context.Context, a *operator.Authority, search nav.DigestQuery, visit func(Document) error) error {
	var rows, batches recent
	var failure error
	step := fmt.Sprintf("reading NAV's digest of %s from %s to %s", a.Taxpayer, search.IssuedFrom, search.IssuedTo)
	err := operator.Pages(ctx, a, step, func(page int) (nav.Page[nav.Digest], error) {
		return a.Client.QueryInvoiceDigest(ctx, search, page)
	}, func(d nav.Digest) bool {
		name := fmt.Sprintf("%s %d %s", d.TransactionID, d.Index, d.Number)
		if rows.add(journal.NumberKey(d.SupplierTaxNumber, fmt.Sprint(d.BatchIndex, " ", name))) {
			continued := d.BatchIndex > 0 && !batches.add(journal.NumberKey(d.SupplierTaxNumber, name))
			failure = visit(Document{Reported: eventOfDigest(a.Taxpayer, &d), Supplier: d.SupplierTaxNumber, Continued: continued})
		}
		return failure == nil
	})
	if err != nil {
		return err
	}
	return failure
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
		TransactionID: d.TransactionID, IssueDate: d.IssueDate,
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
	d := Document{Reported: &schemas.Reported{IssueDate: data.InvoiceIssueDate, Parts: reported.PartsOf(data)}}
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
