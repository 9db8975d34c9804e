package journal

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"navstream/nav/invoice"
)

// Identity is what the ledger keeps of the records that said one document. Its hashes are short,
// because they are only ever compared with records of the same number.
type Identity struct {
	content [8]byte
	// input is the Checksum of the record that the document was made from, or 0.
	input uint32
	// events are checksums of event ids, or 0. Two cover a producer's one retry under a new id.
	events [2]uint32
	// MoreEvents says that records with other event ids may have said it too.
	MoreEvents bool
}

func identityOf(i *Invoice) Identity {
	return Identity{content: i.shortContent(), input: i.Input, events: [2]uint32{i.event()}}
}

// Says tells whether the document had this content.
func (id Identity) Says(content Hash) bool { return id.content == [8]byte(content[:]) }

// MadeFrom tells whether the document was made from the same input as the record. A change of the
// mapping or of the rounding, or an upgrade, can make other content of that today.
func (id Identity) MadeFrom(i *Invoice) bool { return id.input != 0 && id.input == i.Input }

// Matches tells whether the record says this document, by its content or by its input.
func (id Identity) Matches(i *Invoice) bool { return id.Says(i.Content) || id.MadeFrom(i) }

// HasEvent tells whether the record's event id is known to have said the document.
func (id Identity) HasEvent(i *Invoice) bool {
	return i.EventID != "" && slices.Contains(id.events[:], i.event())
}

// HasEvents tells whether any record that said the document had an event id.
func (id Identity) HasEvents() bool { return id.events[0] != 0 }

// SameContent tells whether two documents of one number say the same.
func (id Identity) SameContent(other Identity) bool { return id.content == other.content }

func (id *Identity) addEvent(i *Invoice) {
	switch free := slices.Index(id.events[:], 0); {
	case i.EventID == "" || id.HasEvent(i):
	case free < 0:
		id.MoreEvents = true
	default:
		id.events[free] = i.event()
	}
}

func (w *writer) identity(id Identity) {
	w.short(id.content)
	w.int64(int64(id.input))
	w.int64(int64(id.events[0]))
	w.int64(int64(id.events[1]))
	w.bool(id.MoreEvents)
}

func (r *reader) identity() Identity {
	return Identity{content: r.short(), input: r.uint32(), events: [2]uint32{r.uint32(), r.uint32()}, MoreEvents: r.bool()}
}

// SaysTheSame tells whether two records of one number are copies of each other.
func (i *Invoice) SaysTheSame(other *Invoice) bool { return identityOf(i).Matches(other) }

// Checksum identifies an input record among those of its number. It is never 0.
func Checksum(operation invoice.Operation, value []byte) uint32 {
	return max(uint32(xxhash.Sum64(value)^xxhash.Sum64String(string(operation))), 1)
}

// Identified tells whether an annulment's content sets it apart from any other event.
func (i *Invoice) Identified() bool { return i.EventID != "" || i.TimestampGiven }

func (i *Invoice) shortContent() [8]byte { return [8]byte(i.Content[:]) }

func (i *Invoice) event() uint32 {
	if i.EventID == "" {
		return 0
	}
	return max(uint32(xxhash.Sum64String(i.EventID)), 1)
}
