package journal

import (
	"bytes"

	"github.com/segmentio/kafka-go"

	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
)

// This file has the layout of an Invoice, which the queue's records and the journal's entries share.
// The readers rely on Go evaluating the calls in a composite literal in order.

func (w *writer) invoice(i *Invoice) {
	w.string(i.Supplier)
	w.string(i.OnBehalfOf)
	w.string(i.OriginalsOf)
	w.string(i.Number)
	w.string(i.EventID)
	w.string(string(i.Operation))
	w.int(int(i.IssueDay))
	writeList(w, i.Originals, w.reference)
	w.hash(i.Content)
	w.short(i.Gist)
	w.hash(i.Digest)
	w.bool(i.Electronic)
	w.string(i.Hash)
	w.string(i.HashType)
	w.bool(i.TimestampGiven)
	writeList(w, i.Findings, w.finding)
	w.source(i.Source)
	w.time(i.Queued)
	w.int64(int64(i.Input))
	w.bool(i.Forwarded)
	w.amendment(i.Amendment)
	w.loss(i.Loss)
}

func (r *reader) invoice() *Invoice {
	return &Invoice{
		Document: document.Document{
			Supplier: r.string(), OnBehalfOf: r.string(), OriginalsOf: r.string(), Number: r.string(), EventID: r.string(),
			Operation: invoice.Operation(r.string()), IssueDay: r.day(), Originals: readList(r, r.reference),
			Content: r.hash(), Gist: r.short(), Digest: r.hash(), Electronic: r.bool(), Hash: r.string(), HashType: r.string(),
			TimestampGiven: r.bool(), Findings: readList(r, r.finding),
		},
		Source: r.source(), Queued: r.time(), Input: r.uint32(), Forwarded: r.bool(), Amendment: r.amendment(), Loss: r.loss(),
	}
}

func (w *writer) reference(o document.Reference) {
	w.string(o.Number)
	w.bool(o.WithoutMaster)
	w.int(int(o.Missing))
	w.int(o.Index)
	w.int(o.LastLine)
	w.int(o.Lines)
	w.string(o.Terms.Currency)
	w.string(o.Terms.Category)
	w.string(o.Terms.BuyerStatus)
	w.string(o.Terms.BuyerID)
	w.int(int(o.Terms.DeliveryDay))
}

func (r *reader) reference() document.Reference {
	return document.Reference{
		Number: r.string(), WithoutMaster: r.bool(), Missing: document.Missing(r.int()),
		Index: r.int(), LastLine: r.int(), Lines: r.int(), Terms: r.terms(),
	}
}

func (r *reader) terms() document.Terms {
	return document.Terms{Currency: r.string(), Category: r.string(), BuyerStatus: r.string(), BuyerID: r.string(), DeliveryDay: r.day()}
}

func (w *writer) finding(f invoice.Finding) {
	w.string(string(f.Severity))
	w.string(f.Code)
	w.string(f.Message)
	w.string(f.Field)
	w.string(f.Tag)
	w.int(f.Line)
}

func (r *reader) finding() invoice.Finding {
	return invoice.Finding{
		Severity: invoice.Severity(r.string()), Code: r.string(), Message: r.string(), Field: r.string(), Tag: r.string(), Line: r.int(),
	}
}

func (w *writer) source(s Source) {
	w.string(s.Topic)
	w.int(s.Partition)
	w.int64(s.Offset)
	w.time(s.Time)
	w.bool(s.Replayed)
	w.bool(s.Corrected)
	w.bool(s.Patched)
	w.int(int(s.Redrive))
	w.int(int(s.Arrival))
	writeList(w, s.Headers, func(h kafka.Header) {
		w.string(h.Key)
		w.bytes(h.Value)
	})
}

func (r *reader) source() Source {
	return Source{
		Topic: r.string(), Partition: r.int(), Offset: r.int64(), Time: r.time(),
		Replayed: r.bool(), Corrected: r.bool(), Patched: r.bool(), Redrive: Redrive(r.int()), Arrival: Arrival(r.int()),
		Headers: readList(r, r.header),
	}
}

func (r *reader) header() kafka.Header {
	return kafka.Header{Key: r.string(), Value: bytes.Clone(r.bytes())}
}
