package document

import (
	"crypto/sha256"
	"slices"
	"sync"

	"navstream/nav"
	"navstream/nav/invoice"
)

const (
	typicalHeadBytes = 3072
	typicalLineBytes = 1280
	// maxRecycledBytes keeps one huge invoice from pinning its buffer.
	maxRecycledBytes = 1 << 20
)

var recycled = sync.Pool{New: func() any { return new([]byte) }}

// writeXML sets XML, Digest, Content and Gist. Content is always of the canonical XML, so that an
// invoice is the same whether it came as an event or as XML in any layout.
func (d *Document) writeXML(data *invoice.Data, ready []byte) {
	// Room for typical lines saves copying a long invoice again and again as it grows.
	room := typicalHeadBytes
	for _, part := range data.Invoices() {
		room += typicalLineBytes * len(part.Lines())
	}
	buffer := *recycled.Get().(*[]byte)
	d.XML = data.AppendXML(slices.Grow(buffer, min(room, nav.MaxInvoiceBytes)))
	d.Digest = Digest(d.XML)
	value := d.Digest
	if plain := withoutDefaults(d.XML); len(plain) < len(d.XML) {
		value = Digest(plain)
	}
	issuersHash := d.Hash
	if d.Electronic {
		// The hash of an electronic invoice follows from its XML.
		issuersHash = ""
	}
	d.Content, d.Gist = contentOf(d.Operation, value, issuersHash), [8]byte(value[:])
	if len(d.Originals) > 0 {
		d.Gist = GistOf(d.XML)
	}
	if ready != nil {
		d.XML, d.Digest = append(d.XML[:0], ready...), Digest(ready)
	}
}

// Recycle takes the XML away and lets a later document use its memory, which
// spares the garbage collector. Nothing may still refer to that memory.
func (d *Document) Recycle() {
	buffer := d.XML[:0]
	d.XML = nil
	if cap(buffer) <= maxRecycledBytes {
		recycled.Put(&buffer)
	}
}

// Digest returns the first half of the SHA-256 of data.
func Digest(data []byte) [16]byte {
	sum := sha256.Sum256(data)
	return [16]byte(sum[:])
}
