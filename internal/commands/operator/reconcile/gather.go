// Package reconcile compares what the connector published with NAV's digest.
package reconcile

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unique"

	"navstream/consumer"
	"navstream/internal/commands/operator"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reported"
	"navstream/internal/pipeline/results"
	"navstream/nav"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// number is both sides' knowledge of one invoice number. One is kept for each
// invoice of the period, so it is small.
type number struct {
	taxpayer unique.Handle[string]
	text     string
	copies   []navCopy
	versions []version
	// reported is the time of the last DONE or DUPLICATE, in milliseconds.
	reported    int64
	transaction unique.Handle[string]
	ledger      *journal.Report
	// refused says that a record of the number ended REJECTED or ABORTED.
	refused bool
	// undated says that it was reported, but no document is left to give its issue date.
	undated bool
	// predecessor is the supplier, if the taxpayer reported in its place. NAV holds the invoice as the supplier's.
	predecessor string
}

// navCopy is one document in NAV's digest, with all its parts.
type navCopy struct {
	transaction unique.Handle[string]
	index       int
	figures     packed
	parts       []int
}

// version is one document of ours, from the queue, the archive or topics.reported.
type version struct {
	source  operator.Place
	figures packed
	// content is set for the queue's, and transaction for the others.
	content     journal.Hash
	transaction unique.Handle[string]
	// original is the key of the invoice that it corrects, if any.
	original journal.Hash
	reported int64
	inPeriod bool
}

// gathering is a reconciliation under way.
type gathering struct {
	session   *operator.Session
	days      operator.Days
	taxpayers map[string]bool
	numbers   map[journal.Hash]*number
	// dated marks the input records whose document was seen, of whatever period.
	dated    operator.Outcomes
	annulled map[journal.Hash]operator.Annulment
	// busy has the numbers that were unfinished or changed while the two sides were read.
	busy map[journal.Hash]bool
	// bySuccessor has the numbers that a legal successor reported in their supplier's place.
	bySuccessor map[journal.Hash]bool
	// nameless counts, by taxpayer, the open dead letters that name no invoice of a chosen taxpayer.
	nameless map[string]int
	// onlyReported says that our side is from topics.reported alone.
	onlyReported bool
	// unasked counts the undated reports past what NAV is asked about.
	undated, unasked int
}

func (g *gathering) number(taxpayer, text string) *number {
	key := journal.NumberKey(taxpayer, text)
	if g.numbers[key] == nil {
		g.numbers[key] = &number{taxpayer: unique.Make(taxpayer), text: strings.Clone(text), transaction: unique.Make("")}
	}
	return g.numbers[key]
}

// gather reads NAV before our topics, so every invoice of ours that NAV lists is in them already.
// An invoice that ends meanwhile is recognised by a status past the offsets noted at the start.
func (g *gathering) gather(ctx context.Context, taxpayers []string, taxpayerFlag string) error {
	marks, err := g.session.Ranges(ctx, g.session.Config.Topics.Status)
	if err != nil {
		return err
	}
	for _, id := range taxpayers {
		g.taxpayers[id] = true
		for _, window := range g.days.Windows() {
			if err := g.readDigest(ctx, g.session.NAV(id), window); err != nil {
				return err
			}
		}
	}
	if g.onlyReported, err = g.readReported(ctx); err != nil {
		return err
	}
	if !g.onlyReported {
		for _, read := range []func(context.Context) error{g.readQueue, g.readArchive, g.readStatus, g.readJournal} {
			if err := read(ctx); err != nil {
				return err
			}
		}
	}
	if err := g.readLetters(ctx, taxpayerFlag); err != nil {
		return err
	}
	return g.readLate(ctx, marks)
}

func (g *gathering) readDigest(ctx context.Context, a *operator.Authority, window operator.Days) error {
	step := fmt.Sprintf("reading NAV's digest of %s from %s to %s", a.Taxpayer, window.From, window.To)
	return operator.Pages(ctx, a, step, func(page int) (nav.Page[nav.Digest], error) {
		return a.Client.QueryInvoiceDigest(ctx, nav.DigestQuery{IssuedFrom: window.From, IssuedTo: window.To}, page)
	}, func(d nav.Digest) bool {
		g.number(a.Taxpayer, d.Number).addDigest(&d)
		return true
	})
}

func (n *number) addDigest(d *nav.Digest) {
	transaction, figures := unique.Make(d.TransactionID), figuresOfDigest(d)
	i := slices.IndexFunc(n.copies, func(c navCopy) bool { return c.transaction == transaction && c.index == d.Index })
	switch {
	case i < 0:
		n.copies = append(n.copies, navCopy{transaction, d.Index, figures.pack(), []int{d.BatchIndex}})
	case slices.Contains(n.copies[i].parts, d.BatchIndex):
		// New invoices push a row onto the next page, where it shows again.
	default:
		c := &n.copies[i]
		sum := c.figures.unpack().plus(figures)
		if d.BatchIndex == 1 {
			sum.Currency = figures.Currency
		}
		c.figures, c.parts = sum.pack(), append(c.parts, d.BatchIndex)
	}
}

// wanted tells whether a document of ours belongs to the period, by our date or by NAV's.
func (g *gathering) wanted(taxpayer, text string, issued invoice.Date) bool {
	return g.days.Contains(issued) || g.numbers[journal.NumberKey(taxpayer, text)] != nil
}

func (g *gathering) addVersion(taxpayer, text string, issued invoice.Date, xml []byte, v version) error {
	data, err := invoice.Parse(xml)
	if err != nil {
		return fmt.Errorf("the invoice from %s: %w", v.source, err)
	}
	parts := reported.PartsOf(data)
	v.figures, v.inPeriod = figuresOfParts(parts, issued).pack(), g.days.Contains(issued)
	v.source.Topic = unique.Make(v.source.Topic).Value()
	if len(parts) > 0 && parts[0].OriginalInvoiceNumber != "" {
		v.original = journal.NumberKey(taxpayer, parts[0].OriginalInvoiceNumber)
	}
	n := g.number(taxpayer, text)
	if supplier := supplierReportedFor(xml, data); supplier != "" && supplier != taxpayer {
		g.noteSuccession(n, supplier)
	}
	n.reported = max(n.reported, v.reported)
	if !slices.Contains(n.versions, v) {
		n.versions = append(n.versions, v)
	}
	return nil
}

func (g *gathering) noteSuccession(n *number, predecessor string) {
	n.predecessor = strings.Clone(predecessor)
	g.bySuccessor[journal.NumberKey(predecessor, n.text)] = true
}

func (g *gathering) readQueue(ctx context.Context) error {
	return g.scanQueue(ctx, nil, func(_ int, q journal.Queued) error {
		inv := q.Invoice
		if inv.Operation == invoice.Annul {
			return nil
		}
		g.dated.Raise(operator.SourceOf(inv), operator.Done)
		if issued := invoice.DateFromDays(inv.IssueDay); g.wanted(inv.Supplier, inv.Number, issued) {
			return g.addVersion(inv.Supplier, inv.Number, issued, q.XML, version{source: operator.SourceOf(inv), content: inv.Content})
		}
		return nil
	})
}

// scanQueue visits the chosen taxpayers' records, from each partition's given offset on.
func (g *gathering) scanQueue(ctx context.Context, from map[int]int64, visit func(int, journal.Queued) error) error {
	ranges, err := g.session.Ranges(ctx, g.session.Config.Topics.Queue)
	if err != nil {
		return err
	}
	for i := range ranges {
		ranges[i].From = max(ranges[i].From, from[i])
	}
	return g.session.ScanQueue(ctx, ranges, func(partition int, q journal.Queued) error {
		if !g.taxpayers[q.Invoice.Supplier] {
			return nil
		}
		return visit(partition, q)
	})
}

// predating is how long before its issue date an invoice is looked for in the archive.
const predating = 35 * 24 * time.Hour

func (g *gathering) readArchive(ctx context.Context) (failure error) {
	topic := g.session.Config.Topics.Archive
	if topic == "" {
		return nil
	}
	since := operator.Period{From: g.days.From.Time().Add(-predating)}
	err := operator.ScanEvents(ctx, g.session, topic, since, g.wantedKey, func(r consumer.Record, e *schemas.Archived) {
		if err := g.addArchived(e); err != nil && failure == nil {
			failure = fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
		}
	})
	if err != nil {
		return err
	}
	return failure
}

func (g *gathering) wantedKey(key []byte) bool {
	taxpayer, _, _ := bytes.Cut(key, []byte("/"))
	return g.taxpayers[string(taxpayer)]
}

func (g *gathering) addArchived(e *schemas.Archived) error {
	xml := e.InvoiceData
	if e.Compressed {
		unpacker, err := gzip.NewReader(bytes.NewReader(xml))
		if err != nil {
			return err
		}
		if xml, err = io.ReadAll(io.LimitReader(unpacker, 2*nav.MaxInvoiceBytes)); err != nil {
			return err
		}
	}
	data, err := invoice.Parse(xml)
	if err != nil {
		return err
	}
	taxpayer := operator.Value(e.SupplierTaxID)
	text := operator.Value(e.InvoiceNumber)
	source := operator.EventSource(&e.Envelope)
	g.dated.Raise(source, operator.Done)
	if !g.wanted(taxpayer, text, data.InvoiceIssueDate) {
		return nil
	}
	g.number(taxpayer, text).transaction = unique.Make(e.TransactionID)
	return g.addVersion(taxpayer, text, data.InvoiceIssueDate, xml,
		version{source: source, transaction: unique.Make(e.TransactionID), reported: e.Time.UnixMilli()})
}

func (g *gathering) readStatus(ctx context.Context) error {
	earliest := g.days.From.Time().Add(-24 * time.Hour)
	history, err := g.session.History(ctx, func(_ consumer.Record, e *schemas.Status) bool {
		taxpayer, source := operator.Value(e.SupplierTaxID), operator.EventSource(&e.Envelope)
		if !e.Final || !g.taxpayers[taxpayer] || operator.IsAnnulment(&e.Envelope) {
			return false
		}
		n, reported := g.numbers[operator.NumberOf(&e.Envelope)], operator.OutcomeOf(e.Status).Reported()
		undated := reported && g.dated.Of(source) == operator.NoResult && e.Time.After(earliest)
		if n == nil && undated {
			g.undated++
			if g.undated > maxLookups {
				g.unasked++
				return false
			}
			n = g.number(taxpayer, operator.Value(e.InvoiceNumber))
		}
		if n != nil {
			n.note(e, source)
			n.undated = n.undated || undated
		}
		return false
	})
	for number, annulment := range history.Annulled {
		g.noteAnnulment(number, annulment)
	}
	return err
}

func (n *number) note(e *schemas.Status, source operator.Place) {
	if results.Failed(e.Status) {
		n.refused = true
		return
	}
	at := e.Time.UnixMilli()
	if at >= n.reported {
		n.reported, n.transaction = at, unique.Make(operator.Value(e.TransactionID))
	}
	for i := range n.versions {
		if v := &n.versions[i]; v.source == source && !v.archived() {
			v.reported = max(v.reported, at)
		}
	}
}

func (v *version) archived() bool { return v.content == journal.Hash{} }

func (g *gathering) readJournal(ctx context.Context) error {
	progress, from := map[int]*journal.Progress{}, map[int]int64{}
	err := g.session.EachJournal(ctx, func(partition int, snapshot *journal.Snapshot) error {
		for key, n := range g.numbers {
			if report, known := snapshot.Ledger.Report(key); known && (n.ledger == nil || report.Held) {
				n.ledger = new(report)
			}
		}
		entries, err := snapshot.Entries()
		for _, entry := range entries {
			g.busy[journal.NumberKey(entry.Supplier, entry.Number)] = true
		}
		progress[partition], from[partition] = new(snapshot.Progress), snapshot.Progress.Oldest()
		return err
	})
	if err != nil {
		return err
	}
	return g.scanQueue(ctx, from, func(partition int, q journal.Queued) error {
		key := journal.NumberKey(q.Invoice.Supplier, q.Invoice.Number)
		if p := progress[partition]; p != nil && g.numbers[key] != nil && operator.Unread(p, q.Invoice.Supplier, q.Offset) {
			g.busy[key] = true
		}
		return nil
	})
}

// readLate marks the numbers that have had a status since the marks.
func (g *gathering) readLate(ctx context.Context, marks []operator.Range) error {
	ranges, err := g.session.Ranges(ctx, g.session.Config.Topics.Status)
	if err != nil {
		return err
	}
	for i, mark := range marks[:min(len(marks), len(ranges))] {
		ranges[i].From = mark.To
	}
	return g.session.ScanRanges(ctx, "reading what has ended meanwhile", ranges, func(r consumer.Record) error {
		taxpayer, text, _ := strings.Cut(string(r.Key), "/")
		g.busy[journal.NumberKey(taxpayer, text)] = true
		return nil
	})
}
