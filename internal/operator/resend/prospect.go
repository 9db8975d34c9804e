package resend

import (
	"context"
	"fmt"

	"navstream/consumer"
	"navstream/internal/intake"
	"navstream/internal/journal"
	"navstream/internal/operator"
	"navstream/nav/invoice"
)

// Prospect is what awaits a record, by the journal as it was at the start.
type Prospect string

// The prospects. The report explains each.
const (
	LookUp        Prospect = "look_up"
	Duplicate     Prospect = "duplicate"
	UnderWay      Prospect = "under_way"
	Conflict      Prospect = "conflict"
	Rejected      Prospect = "rejected"
	StillRejected Prospect = "skipped_rejected"
	AlreadyDone   Prospect = "skipped_done"
	Annulled      Prospect = "skipped_annulled"
)

var meanings = []struct {
	prospect Prospect
	text     string
}{
	{LookUp, "looked up at NAV, and sent only if NAV lacks it"},
	{Duplicate, "already reported: ends DUPLICATE with no call to NAV"},
	{UnderWay, "waits for the unfinished document of the same number"},
	{Conflict, "the number is reported with other content: ends REJECTED"},
	{Rejected, "fails the local checks: ends REJECTED, with a dead letter"},
	{StillRejected, "left out: it fails the local checks"},
	{AlreadyDone, "left out: it is reported already"},
	{Annulled, "left out: sending it would undo or repeat an annulment"},
}

func (p Prospect) skipped() bool {
	return p == StillRejected || p == AlreadyDone || p == Annulled
}

// foresight reads each journal partition when a record first needs it. The
// setting ledger.max_entries bounds what they hold together.
type foresight struct {
	session    *operator.Session
	partitions map[int]*partition
}

type partition struct {
	ledger     *journal.Ledger
	unfinished map[journal.Hash]bool
	// annulling has the numbers with an annulment that is not decided yet.
	annulling map[journal.Hash]bool
}

func (f *foresight) partition(ctx context.Context, number int) (*partition, error) {
	if p := f.partitions[number]; p != nil {
		return p, nil
	}
	snapshot, err := f.session.Journal(ctx, number)
	if err != nil {
		return nil, err
	}
	entries, err := snapshot.Entries()
	if err != nil {
		return nil, err
	}
	p := &partition{ledger: snapshot.Ledger, unfinished: map[journal.Hash]bool{}, annulling: map[journal.Hash]bool{}}
	for _, entry := range entries {
		p.note(entry.Invoice)
	}
	fetcher, queue := f.session.Fetcher(), f.session.Config.Topics.Queue
	first, _, err := fetcher.Bounds(ctx, queue, number)
	if err != nil {
		return nil, err
	}
	f.partitions[number] = p
	return p, fetcher.Scan(ctx, queue, number, max(first, snapshot.Progress.Oldest()), -1, func(r consumer.Record) error {
		q, err := journal.DecodeQueued(r.Offset, r.Value)
		if err != nil {
			return fmt.Errorf("%s: %w", operator.PlaceOf(r), err)
		}
		// Of a backlog, which may be millions, only the annulments decide anything here.
		if q.Invoice.Operation == invoice.Annul && operator.Unread(&snapshot.Progress, q.Invoice.Supplier, r.Offset) {
			p.note(q.Invoice)
		}
		return nil
	})
}

func (p *partition) note(inv *journal.Invoice) {
	p.unfinished[inv.Key()] = true
	if inv.Operation == invoice.Annul {
		p.annulling[journal.NumberKey(inv.Supplier, inv.Number)] = true
	}
}

// beingAnnulled tells whether the document would wait for an annulment's approval, and then find its number free.
func (p *partition) beingAnnulled(inv *journal.Invoice) bool {
	return inv.Operation != invoice.Annul &&
		(p.annulling[journal.NumberKey(inv.Supplier, inv.Number)] || p.annulling[journal.NumberKey(inv.Supplier, inv.Chain())])
}

func (f *foresight) of(ctx context.Context, outcome intake.Outcome, past Past) (Prospect, error) {
	if outcome.Rejection != nil {
		return Rejected, nil
	}
	inv := outcome.Invoice
	p, err := f.partition(ctx, outcome.Records[0].Partition)
	if err != nil {
		return "", err
	}
	report, known := p.ledger.Report(inv.Key())
	same := known && report.Says(inv.Content)
	switch {
	case p.beingAnnulled(inv) && past.Fate != operator.Refused:
		return Annulled, nil
	case same && report.Held:
		return Duplicate, nil
	case report.Covers(inv), undoesAnnulment(inv, past), same && past.Fate.Reported():
		// An annulment frees the number, so neither the ledger nor NAV would stop the wrong invoice.
		return Annulled, nil
	case p.unfinished[inv.Key()]:
		return UnderWay, nil
	case report.Held:
		return Conflict, nil
	}
	return LookUp, nil
}

// undoesAnnulment tells whether the record is an annulment that has had its
// effect, or a document that fell to one, alone or with its original.
func undoesAnnulment(inv *journal.Invoice, past Past) bool {
	if inv.Operation == invoice.Annul && past.Fate.Reported() {
		// Again, it would hit the invoice that took the number over.
		return true
	}
	for _, number := range []string{inv.Number, inv.Chain()} {
		at, annulled := past.History.Annulled[journal.NumberKey(inv.Supplier, number)]
		if annulled && (past.Fate.Reported() || past.Fate == operator.NoResult && inv.Source.Time.Before(at)) {
			return true
		}
	}
	return false
}
