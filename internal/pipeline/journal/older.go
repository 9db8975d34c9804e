package journal

import (
	"cmp"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
)

// This file reads what format versions 1 and 2 stored, and nothing else knows of them. Both have values
// that begin with 1. Version 2 added its fields in a Kafka header, the supplement, which begins with 2.
// A record is turned into today's format as it is read, and is stored in that when it next changes.

const (
	olderValueVersion      = 1
	olderSupplementVersion = 2
	supplementHeader       = "more"
)

// older is the two parts of such a record.
type older struct {
	value reader
	// supplement is nil in version 1.
	supplement *reader
}

// upgraded returns a value in today's format. One that is damaged stays so, for today's reader to refuse.
func upgraded(value []byte, headers []kafka.Header, convert func(*older) []byte) []byte {
	if len(value) == 0 || value[0] != olderValueVersion {
		return value
	}
	o := &older{value: reader{buf: value[1:]}}
	for _, header := range headers {
		if header.Key == supplementHeader {
			o.supplement = &reader{buf: header.Value}
			if first := o.supplement.take(1); len(first) == 0 || first[0] != olderSupplementVersion {
				o.supplement.fail()
			}
		}
	}
	converted := convert(o)
	if !o.value.whole() || o.supplement != nil && !o.supplement.whole() {
		return []byte{version}
	}
	return converted
}

func (o *older) journalValue(w Write) []byte {
	switch w.kind() {
	case entryKind:
		return o.entry().Write().Value
	case reportKind:
		return o.report().encode()
	case chainKind:
		return o.chain().encode()
	case progressKind:
		return o.progress()
	}
	// Receipts have kept their layout, and orders have gained Documents at their end.
	upgraded := newWriter(len(o.value.buf) + 1)
	upgraded.buf = append(upgraded.buf, o.value.take(len(o.value.buf))...)
	if w.kind() == orderKind {
		upgraded.int(0)
	}
	return upgraded.buf
}

func (o *older) queueValue() []byte {
	inv := o.invoice()
	return queueValue(inv, o.value.bool(), o.value.bytes())
}

func (o *older) invoice() *Invoice {
	r := &o.value
	i := &Invoice{
		Document: document.Document{
			Supplier: r.string(), Number: r.string(), EventID: r.string(), Operation: invoice.Operation(r.string()), IssueDay: r.day(),
			Originals: readList(r, func() document.Reference {
				return document.Reference{
					Number: r.string(), WithoutMaster: r.bool(), Missing: document.Missing(r.int()), Index: r.int(), LastLine: r.int(), Lines: r.int(),
				}
			}),
			Content: r.hash(), Digest: r.hash(), Electronic: r.bool(), Hash: r.string(), HashType: r.string(), Findings: readList(r, r.finding),
		},
		Source: Source{Topic: r.string(), Partition: r.int(), Offset: r.int64(), Time: r.time(), Replayed: r.bool(), Headers: readList(r, r.header)},
		Queued: r.time(),
	}
	if r = o.supplement; r == nil {
		return i
	}
	i.Input, i.TimestampGiven = r.uint32(), r.bool()
	i.Source.Corrected, i.Forwarded = r.bool(), r.bool()
	i.OnBehalfOf, i.OriginalsOf = r.string(), r.string()
	for place := range i.Originals {
		i.Originals[place].Missing |= document.Missing(r.int())
		i.Originals[place].Terms = r.terms()
	}
	return i
}

func (o *older) entry() *Entry {
	r := &o.value
	e := &Entry{
		Invoice: o.invoice(), Size: r.int(), State: State(r.int()), Status: r.string(), Fills: readList(r, r.fill),
		// Only the keys of an annulled original's corrections were kept, so these fall without dead letters.
		Voids:    readList(r, func() Withdrawal { return olderWithdrawal(r.hash(), true) }),
		Orphaned: r.time(), After: r.string(),
		Attempt:       Attempt{RequestID: r.string(), At: r.time(), Digest: r.hash(), Compressed: r.bool()},
		TransactionID: r.string(), Index: r.int(),
	}
	if e.IsAnnulment() {
		e.Voids = slices.Insert(e.Voids, 0, olderWithdrawal(e.Key(), false))
	}
	if r = o.supplement; r == nil {
		e.Phase = olderPhase(e)
		return e
	}
	e.Attempt.Login, e.Attempt.Value, e.Attempt.Probe = r.string(), r.hash(), r.bool()
	r.bool() // Whether NAV answered the attempt only spared a search some calls.
	e.Phase = r.string()
	e.Lost, e.RetryAt, e.Trouble = r.int(), r.time(), r.string()
	return e
}

func olderWithdrawal(key Hash, withOriginal bool) Withdrawal {
	return Withdrawal{Key: key, Offset: NoOffset, Withdrawn: Withdrawn{Identity: Identity{MoreEvents: true}, WithOriginal: withOriginal}}
}

// olderPhase names the phase that an entry of version 1 will have.
func olderPhase(e *Entry) string {
	switch {
	case e.State > Submitted:
		return ""
	case e.State != Waiting:
		return e.State.String()
	case e.Status == "WAITING":
		return "orphaned"
	}
	return "ready"
}

func (o *older) report() (report Report) {
	r := &o.value
	copy(report.content[:], r.bytes())
	report.TransactionID, report.finished, report.issueDay = r.string(), r.uint32(), uint16(r.int())
	report.Held, report.Annulled = r.bool(), r.bool()
	if r = o.supplement; r == nil {
		report.MoreEvents = true
		return report
	}
	report.input, report.events[0], report.position = r.uint32(), r.uint32(), r.position()
	return report
}

func (o *older) chain() chain {
	r := &o.value
	c := chain{
		corrections: readList(r, func() Correction {
			return Correction{Key: r.hash(), Index: r.int(), LastLine: r.int(), Offset: NoOffset}
		}),
		touched: r.uint32(),
	}
	for i := 0; o.supplement != nil && i < len(c.corrections); i++ {
		c.corrections[i].DeliveryDay = o.supplement.day()
	}
	return c
}

func (o *older) progress() []byte {
	r := &o.value
	p := Progress{Partitions: r.int(), Head: r.int64(), Behind: r.offsets()}
	if rebuildBelow := r.int64(); rebuildBelow > p.Oldest() {
		p.Recovery = &Recovery{ID: 1, Cause: "the journal was being rebuilt", From: p.Oldest(), Below: rebuildBelow, Until: NoOffset}
	}
	p.Last = Witness{r.int64(), r.time()}
	// An issue date that was wrongly far ahead could put the forgotten day there too.
	forgottenDay := r.day()
	if !p.Last.Queued.IsZero() {
		forgottenDay = min(forgottenDay, DayOf(p.Last.Queued)+1)
	}
	counted := census{entries: r.int(), reports: r.int(), chains: r.int()}
	p.InputsFrom = p.Head
	if r = o.supplement; r != nil {
		r.day() // A second forgotten day, which was never the later one.
		p.InputsFrom, p.Inputs = r.int64(), r.inputs()
	}
	return p.encode(&Ledger{forgottenDay: forgottenDay}, counted)
}

// Beside a number's report, those versions kept notes that had the layout of a report, under keys derived from the
// number's. The keys are hashes, so a note cannot be found from its record. They stay in the ledger as reports with
// no issue date until they age out, and the functions below look for those that bear on a record.

func (l *Ledger) olderNote(subject Hash, kind byte, detail []byte) (Report, bool) {
	if !l.undated {
		return Report{}, false
	}
	return l.Report(derivedKey(subject, kind, detail))
}

// history returns a number's history with what those notes add to it. i is the record that it is for, or nil.
func (l *Ledger) history(number Hash, i *Invoice) History {
	h := l.histories[number]
	var annulments []Annulment
	last, annulled := l.olderNote(number, 'a', nil)
	if annulled {
		annulments = append(annulments, Annulment{Position: last.position, Done: true})
	}
	switch {
	case i == nil:
	case i.IsAnnulment():
		if own, known := l.olderAnnulment(i); known && !h.Of(i).Done {
			annulments = append(annulments, own)
		}
	default:
		h.Withdrawn = slices.Concat(l.olderWithdrawn(number, i, h), h.Withdrawn)
		for place := range h.Withdrawn {
			l.addOlderEvent(&h.Withdrawn[place].Identity, i)
		}
	}
	if annulments != nil {
		h.Annulments = append(annulments, h.Annulments...)
	}
	return h
}

// olderAnnulment finds an annulment event, which had a report under a key made of its content.
func (l *Ledger) olderAnnulment(i *Invoice) (Annulment, bool) {
	key := document.Digest(append([]byte(i.books(i.OnBehalfOf)+"!"), i.Content[:]...))
	own, ended := l.Report(key)
	route, forwarded := l.olderNote(key, 'r', nil)
	if ended && !own.position.Known() {
		own.position = PositionAt(own.Finished())
	}
	return Annulment{
		content: i.shortContent(), Position: own.position, Done: own.Held, TransactionID: own.TransactionID, Route: route.TransactionID, finished: own.finished,
	}, ended || forwarded
}

// olderWithdrawn finds the annulled documents that the record may repeat.
func (l *Ledger) olderWithdrawn(number Hash, i *Invoice, today History) (withdrawn []Withdrawn) {
	report, _ := l.Report(number)
	delivery, _ := l.olderDelivery(i)
	for _, id := range []Identity{delivery.Identity, report.Identity, {content: i.shortContent()}} {
		note, annulled := l.olderNote(number, 'd', id.content[:])
		if annulled && !slices.ContainsFunc(withdrawn, func(w Withdrawn) bool { return w.content == id.content }) {
			id.events = [2]uint32{}
			original, _ := l.olderNote(i.OriginalKey(i.Chain()), 'a', nil)
			fell := i.IsCorrection() && original.position == note.position
			withdrawn = append(withdrawn, Withdrawn{Identity: id, TransactionID: note.TransactionID, By: note.position, WithOriginal: fell})
		}
	}
	if report.Annulled && len(withdrawn)+len(today.Withdrawn) == 0 {
		// It was annulled on NAV's portal, or under version 1, which kept only the second in which the annulment was queued.
		w := Withdrawn{Identity: report.Identity, TransactionID: report.TransactionID}
		w.release(cmp.Or(report.position, PositionAt(report.Finished().Add(time.Second-time.Millisecond))))
		withdrawn = append(withdrawn, w)
	}
	return withdrawn
}

// olderDelivery finds the note of the first delivery of the record's event.
func (l *Ledger) olderDelivery(i *Invoice) (Report, bool) {
	if i.EventID == "" {
		return Report{}, false
	}
	event := i.event()
	return l.olderNote(i.Key(), 'e', []byte{byte(event >> 24), byte(event >> 16), byte(event >> 8), byte(event)})
}

// addOlderEvent adds the record's event id to a document, if a note says that the event was delivered with that.
func (l *Ledger) addOlderEvent(id *Identity, i *Invoice) {
	if id.content == [8]byte{} {
		return
	}
	if delivery, noted := l.olderDelivery(i); noted && delivery.content == id.content && !id.HasEvent(i) {
		id.events[len(id.events)-1] = i.event()
	}
}

func (l *Ledger) olderClash(number Hash) bool {
	refused, noted := l.olderNote(number, 'c', nil)
	if report, _ := l.Report(number); !noted || report.Held && report.content == refused.content {
		return false
	}
	return !slices.ContainsFunc(l.history(number, nil).Annulments, func(a Annulment) bool {
		return a.Done && a.Position.time() >= refused.position.time()
	})
}
