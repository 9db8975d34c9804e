package reporter

import (
	"context"
	"slices"
	"time"

	"navstream/internal/document"
	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/nav/invoice"
	"navstream/schemas"
)

// verdict is how an item ends.
type verdict struct {
	status        string
	transactionID string
	messages      []schemas.Message
	// record says that the ledger learns from it.
	record bool
	// forwardTo, instead of a status, is the chain in whose partition an annulment belongs.
	forwardTo string
}

// closing holds the items whose end needs their XML, for a dead letter or the archive.
type closing struct {
	toClose     []closure
	closingBusy bool
}

type closure struct {
	item    *item
	verdict verdict
}

// ending is what a closure makes of the XML.
type ending struct {
	notice  results.Notice
	forward *journal.Queued
}

func (m *machine) reject(it *item, reason schemas.Message) {
	m.finish(it, verdict{status: results.Rejected, messages: []schemas.Message{reason}})
}

func (m *machine) finish(it *item, v verdict) {
	archived := m.archive && v.status == results.Done && !it.isAnnulment()
	if archived || results.Failed(v.status) || v.forwardTo != "" {
		it.part.toClose = append(it.part.toClose, closure{it, v})
		return
	}
	m.conclude(it, v, &ending{notice: v.notice()})
}

func (v verdict) notice() results.Notice {
	return results.Notice{Status: v.status, TransactionID: v.transactionID, Messages: v.messages}
}

// closingBytes bounds the XML that one partition reads back at a time.
const closingBytes = 1 << 20

func (m *machine) startClosing(p *partition) {
	// While a commit lasts, endings would only pile up behind it.
	if p.closingBusy || len(p.toClose) == 0 || p.committing && len(p.notices) > maxUncommitted/10 {
		return
	}
	var (
		items      []*item
		compressed []bool
	)
	for size := 0; len(items) < len(p.toClose) && size < closingBytes; {
		it := p.toClose[len(items)].item
		items, compressed, size = append(items, it), append(compressed, it.Attempt.Compressed), size+it.Size
	}
	closures, bodies := slices.Clone(p.toClose[:len(items)]), bodiesOf(items)
	p.closingBusy = true
	m.start(droppable, func(ctx context.Context) func() {
		if err := loadBodies(ctx, bodies); err != nil {
			return func() {
				if !m.stopping {
					m.log.Warn("invoices could not be read from the queue", "error", err)
				}
				m.after(time.Second, func() { p.closingBusy = false })
			}
		}
		endings := make([]*ending, len(bodies))
		for i, b := range bodies {
			endings[i] = b.ending(closures[i].verdict, compressed[i])
		}
		return func() {
			if p.lost.Load() {
				return
			}
			p.closingBusy, p.toClose = false, slices.Delete(p.toClose, 0, len(closures))
			for i, c := range closures {
				m.conclude(c.item, c.verdict, endings[i])
			}
		}
	})
}

func (b body) ending(v verdict, compressed bool) *ending {
	e := &ending{notice: v.notice()}
	switch {
	case b.queued == nil:
		severity := invoice.Warn
		if v.forwardTo != "" {
			severity, e.notice.Status = invoice.Error, results.Rejected
		}
		if results.Failed(e.notice.Status) {
			e.notice.Letter = &results.Letter{Lost: true}
		}
		e.notice.Messages = append(slices.Clip(v.messages), results.Local(severity, results.CodeRecordExpired,
			"the queue's retention has removed the XML, so no dead letter or archive record holds it"))
	case v.forwardTo != "":
		moved := *b.invoice
		moved.Originals = nil
		if v.forwardTo != moved.Number {
			moved.Originals = []document.Reference{{Number: v.forwardTo}}
		}
		e.forward = &journal.Queued{Invoice: &moved, XML: b.queued}
	case v.status == results.Rejected:
		e.notice.Letter = results.LetterOf(b.invoice.With(b.queued), b.invoice.Source.Headers)
	case v.status == results.Aborted:
		e.notice.Letter = results.LetterOf(b.asSent(), b.invoice.Source.Headers)
	default:
		sent := b.packed(b.asSent().XML, compressed)
		e.notice.Archive = &results.Archive{Data: sent.Data, Compressed: compressed, Hash: sent.Hash, HashType: sent.HashType}
	}
	return e
}

// asSent returns the document with nothing missing. Completing worked once, before it was sent.
func (b body) asSent() *document.Document {
	sent := b.invoice.With(b.queued)
	if xml, err := b.completed(); err == nil {
		sent.XML, sent.Originals = xml, slices.Clone(sent.Originals)
		for i := range sent.Originals {
			sent.Originals[i].Missing = 0
		}
	}
	return sent
}

// conclude ends the item: its events, the ledger and the removal of its entry go in one transaction.
func (m *machine) conclude(it *item, v verdict, e *ending) {
	p := it.part
	if e.forward != nil {
		p.forwards = append(p.forwards, *e.forward)
		m.save(it)
		m.commitWithin(p, 0)
	} else {
		m.publish(it, &e.notice)
	}
	if v.record {
		m.remember(it, v)
	}
	it.finished = true
	m.untrack(it)
	p.unlock(it)
	if v.record && v.status != results.Aborted {
		p.recall(it.chainName())
	}
}

func (m *machine) remember(it *item, v verdict) {
	ledger, held := it.part.ledger, v.status != results.Aborted
	ledger.Record(it.Invoice, v.transactionID, held, m.now())
	switch {
	case !held:
	case it.isAnnulment():
		rememberAnnulled(ledger, it)
	default:
		for i, reference := range it.Originals {
			correction := journal.Correction{Key: it.Key(), Index: reference.Index, LastLine: reference.LastLine}
			if i < len(it.Fills) && reference.Missing&document.MissingIndex != 0 {
				correction.Index = it.Fills[i].Index
			}
			if i < len(it.Fills) && reference.Missing&document.MissingLine != 0 {
				correction.LastLine = it.Fills[i].FirstLine + reference.Lines - 1
			}
			ledger.AddCorrection(it.numberKey(reference.Number), correction, m.now())
		}
	}
}

// rememberAnnulled frees the number, and with an original those of its corrections.
func rememberAnnulled(ledger *journal.Ledger, it *item) {
	annulled := it.numberKey(it.Number)
	ledger.Annul(annulled, it.Queued)
	ledger.RemoveCorrection(it.numberKey(it.Chain()), annulled)
	for _, key := range it.Voids {
		ledger.Annul(key, it.Queued)
	}
	for _, correction := range ledger.Corrections(annulled) {
		ledger.Annul(correction.Key, it.Queued)
	}
	ledger.RemoveChain(annulled)
}
