package resend

import (
	"context"
	"slices"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/standing"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
	"navstream/internal/pipeline/results"
)

// Prospect is the predicted outcome of a record, by the journal as it was at the start.
type Prospect string

// The prospects. The report explains each.
const (
	LookUp         Prospect = "look_up"
	Duplicate      Prospect = "duplicate"
	UnderWay       Prospect = "under_way"
	Conflict       Prospect = "conflict"
	InDoubt        Prospect = "in_doubt"
	Early          Prospect = "before_report_from"
	Rejected       Prospect = "rejected"
	StillRejected  Prospect = "skipped_rejected"
	NoInvoice      Prospect = "no_invoice"
	StillNoInvoice Prospect = "skipped_no_invoice"
	AlreadyDone    Prospect = "skipped_done"
	Annulled       Prospect = "skipped_annulled"
	Overtaken      Prospect = "skipped_overtaken"
	OtherNumber    Prospect = "skipped_other_number"
	PutAside       Prospect = "skipped_put_aside"
)

var meanings = []struct {
	prospect Prospect
	text     string
}{
	{LookUp, "looked up at NAV, and sent only if NAV lacks it"},
	{Duplicate, "already reported: ends DUPLICATE if NAV still holds it"},
	{UnderWay, "waits for the unfinished document of the same number"},
	{Conflict, "the number is reported with other content: ends REJECTED"},
	{InDoubt, "it is not known whether it is meant: ends REJECTED, with a dead letter that says why"},
	{Early, "issued before report_from: ends SKIPPED if NAV holds its number, and gets a dead letter if not"},
	{Rejected, "fails the local checks: ends REJECTED, with a dead letter"},
	{NoInvoice, "a tombstone, or the mapping gives no event: ends SKIPPED"},
	{StillNoInvoice, "left out: a tombstone, or the mapping gives no event"},
	{StillRejected, "left out: it fails the local checks"},
	{AlreadyDone, "left out: it is reported already"},
	{Annulled, "left out: sending it would undo or repeat an annulment"},
	{Overtaken, "left out: the annulment would hit a document that was produced after it"},
	{OtherNumber, "left out: NAV holds its report under another number or taxpayer, and would have the invoice twice. Annul that report first"},
	{PutAside, "left out: it was abandoned or dismissed. Name it with `dlq redrive`, or with its offset as --from and --to"},
}

func (p Prospect) skipped() bool {
	return p == StillRejected || p == StillNoInvoice || p == AlreadyDone || p == Annulled || p == Overtaken || p == OtherNumber || p == PutAside
}

// forecast reads each journal partition when a record first needs it. The
// setting ledger.max_entries bounds what they hold together.
type forecast struct {
	session    *operator.Session
	view       *index.View
	firstDays  map[string]int32
	partitions map[int]*partition
}

type partition struct {
	ledger     *journal.Ledger
	unfinished map[journal.Hash]bool
	// annulling has, by number, the position of an annulment that is not decided yet.
	annulling map[journal.Hash]journal.Position
}

func (f *forecast) partition(ctx context.Context, number int) (*partition, error) {
	if p := f.partitions[number]; p != nil {
		return p, nil
	}
	p := &partition{unfinished: map[journal.Hash]bool{}, annulling: map[journal.Hash]journal.Position{}}
	snapshot, err := f.session.JournalWithQueue(ctx, number, func(i *journal.Invoice, unread bool) {
		// Of a backlog, which may be millions, only the annulments decide anything here.
		if !unread || i.IsAnnulment() {
			p.note(i)
		}
	})
	if err != nil {
		return nil, err
	}
	p.ledger, f.partitions[number] = snapshot.Ledger, p
	return p, nil
}

func (p *partition) note(inv *journal.Invoice) {
	p.unfinished[inv.Key()] = true
	if inv.IsAnnulment() {
		p.annulling[inv.Key()] = inv.Position()
	}
}

// numbersOf returns the numbers whose annulment would void the document.
func numbersOf(inv *journal.Invoice) [2]journal.Hash {
	return [2]journal.Hash{inv.Key(), inv.OriginalKey(inv.Chain())}
}

// beingAnnulled tells whether the document would wait for the approval of an annulment that was meant for it.
func (p *partition) beingAnnulled(inv *journal.Invoice) bool {
	for _, number := range numbersOf(inv) {
		if annulment, pending := p.annulling[number]; pending && inv.Precedence(annulment) != journal.After {
			return !inv.IsAnnulment()
		}
	}
	return false
}

func (f *forecast) of(ctx context.Context, outcome intake.Outcome, past Past) (Prospect, error) {
	if outcome.Invoice.Skipped {
		return NoInvoice, nil
	}
	if outcome.End != nil {
		return Rejected, nil
	}
	inv := outcome.Invoice
	if inv.Rejected() {
		return Early, nil
	}
	p, err := f.partition(ctx, outcome.Records[0].Partition)
	if err != nil {
		return "", err
	}
	remembered := p.ledger.Past(inv)
	relation := decide.Presume(inv, remembered)
	undoes, err := f.undoesAnnulment(inv, remembered, past)
	switch {
	case err != nil:
		return "", err
	case p.beingAnnulled(inv) && (past.Green || !past.Failed):
		return Annulled, nil
	case relation == decide.Repeat || relation == decide.Settled && inv.IsAnnulment():
		return Duplicate, nil
	case relation == decide.Missing || relation == decide.Unordered || relation == decide.Ambiguous:
		return InDoubt, nil
	case relation == decide.Stale && inv.IsAnnulment():
		return Overtaken, nil
	case relation == decide.Settled || relation == decide.Stale || undoes:
		return Annulled, nil
	case p.unfinished[inv.Key()]:
		return UnderWay, nil
	case relation == decide.Clash:
		return Conflict, nil
	case decide.Predates(inv, f.firstDays) && inv.Source.Redrive != journal.Confirmed:
		return Early, nil
	}
	return LookUp, nil
}

// undoesAnnulment asks the index about annulments of which the ledger has no record, as when the journal was
// made anew. It tells whether the record is one that has had its effect, or a document that was annulled.
func (f *forecast) undoesAnnulment(inv *journal.Invoice, remembered journal.Past, past Past) (bool, error) {
	switch {
	case inv.IsAnnulment():
		// It would hit the invoice that took the number over.
		return past.Green, nil
	case inv.Source.Redrive != journal.NotRedriven || len(remembered.History.Withdrawn) > 0 || past.Failed && !past.Green:
		return false, nil
	}
	for _, number := range slices.Compact([]string{inv.Number, inv.Chain()}) {
		s, err := f.view.Of(inv.Supplier, number)
		if err != nil {
			return false, err
		}
		for _, fact := range operator.Value(s).Facts {
			if fact.IsAnnulment() && !fact.IsAmending() && fact.End() == results.Done && (past.Green || precedes(inv, fact)) {
				return true, nil
			}
		}
	}
	return false, nil
}

// precedes goes by the annulment's approval across partitions, since the releases did not publish when it was produced.
func precedes(inv *journal.Invoice, annulment *standing.Fact) bool {
	if source := annulment.Source; source.Topic == inv.Source.Topic && source.Partition == inv.Source.Partition {
		return inv.Source.Offset < source.Offset
	}
	return inv.Source.Time.Before(annulment.When())
}
