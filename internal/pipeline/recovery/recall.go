package recovery

import (
	"slices"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

// Recall is what the status topic, the dead letters and the whole queue tell of the records in doubt.
// It is filled in that order, and only read afterwards.
type Recall struct {
	// Ends has the end of each queue partition, up to which it was read.
	Ends map[int]int64
	// Spans has, by taxpayer, what must be read of NAV's books for the records that have not ended.
	Spans map[string]*Span

	Letters
	// There may be millions of endings, so they are small, and name their transactions by place.
	endings      map[uint64]ending
	transactions []string
	places       map[string]uint32
	// claimed has the transactions of the queue's annulments that have ended.
	claimed map[string]bool
	// annulments are by the key of their number, and documents has those numbers' other records.
	annulments map[journal.Hash][]Annulment
	documents  map[journal.Hash][]Document
	// firstDeliveries has where each event of those numbers and their chains was first produced.
	firstDeliveries map[event]journal.Position
	// stranded has the entries of another queue that this one has no record for, so far.
	stranded map[strandedKey]bool
}

type strandedKey struct{ number, content journal.Hash }

type event struct {
	number journal.Hash
	id     string
}

// NewRecall returns an empty one, which will look out for the records of the stranded entries.
func NewRecall(stranded []*journal.Entry) *Recall {
	r := &Recall{
		Ends: map[int]int64{}, Spans: map[string]*Span{}, Letters: NewLetters(), endings: map[uint64]ending{}, places: map[string]uint32{}, claimed: map[string]bool{},
		annulments: map[journal.Hash][]Annulment{}, documents: map[journal.Hash][]Document{}, stranded: map[strandedKey]bool{},
		firstDeliveries: map[event]journal.Position{},
	}
	for _, e := range stranded {
		r.stranded[strandedKey{e.Key(), e.Content}] = true
	}
	return r
}

// Span is a part of NAV's books: the transactions from a day on, and the invoices of those days and of some others.
type Span struct {
	FirstDay  int32
	IssueDays []int32
}

// NAV's reporting began on this day. An earlier timestamp is in the wrong unit.
var firstReport = time.Date(2018, 7, 1, 0, 0, 0, 0, time.UTC)

// longestLate bounds how far an old issue date takes a span back.
const longestLate = 35

// FirstDay returns the earliest day, on any clock, on which the record may have been sent. A record that was copied
// into the input can have a new timestamp, so the issue date counts too.
func FirstDay(i *journal.Invoice) int32 {
	day := journal.DayOf(i.Queued)
	if i.Source.Arrival == journal.Watched {
		return day - 1
	}
	if produced := i.Source.Time; produced.After(firstReport) {
		day = min(day, journal.DayOf(produced))
	}
	if i.IssueDay != 0 {
		day = max(min(day, i.IssueDay), day-longestLate)
	}
	return day - 1
}

type ending struct {
	transaction, second uint32
	status              uint8
}

var finalStatuses = []string{results.Done, results.Duplicate, results.Aborted, results.Rejected, results.Skipped}

// Ending is a record's final status. The zero one is none.
type Ending struct{ Status, TransactionID string }

// keyOf hashes the fields. After a failover an offset alone may be another record's, so keys have all that is known.
func keyOf(fields ...string) uint64 {
	var hash xxhash.Digest
	hash.Reset()
	for _, field := range fields {
		_, _ = hash.WriteString(field)
		_, _ = hash.WriteString("\x00")
	}
	return hash.Sum64()
}

func placeOf(topic string, partition int, offset int64) string {
	return topic + "/" + strconv.Itoa(partition) + "@" + strconv.FormatInt(offset, 10)
}

func text(optional *string) string {
	if optional == nil {
		return ""
	}
	return *optional
}

// NoteStatus takes in a status event. produced is its header of that name, which older events lack.
func (r *Recall) NoteStatus(e *schemas.Status, produced string) {
	status := slices.Index(finalStatuses, e.Status)
	if !e.Final || status < 0 {
		return
	}
	place, known := r.places[text(e.TransactionID)]
	if !known {
		place = uint32(len(r.transactions))
		r.transactions, r.places[text(e.TransactionID)] = append(r.transactions, text(e.TransactionID)), place
	}
	key := keyOf(placeOf(e.Source.Topic, int(e.Source.Partition), e.Source.Offset), text(e.SupplierTaxID), text(e.InvoiceNumber),
		text(e.Operation), text(e.EventID), strconv.FormatBool(e.Replayed), produced)
	if earlier, ended := r.endings[key]; !ended || finalStatuses[earlier.status] != results.Done {
		r.endings[key] = ending{place, uint32(e.Time.Unix()), uint8(status)}
	}
}

func (r *Recall) run(i *journal.Invoice, replayed bool) Ending {
	place := placeOf(i.Source.Topic, i.Source.Partition, i.Source.Offset)
	for _, produced := range [...]string{results.Produced(i.Source), ""} {
		e, ended := r.endings[keyOf(place, i.Supplier, i.Number, string(i.Operation), i.EventID, strconv.FormatBool(replayed), produced)]
		// All runs of a record have its source, so one that ended before this was queued is another.
		// The report that an amendment replaces is an earlier run's, even if that ended in the same second.
		if ended && i.Amendment != nil && finalStatuses[e.status] == results.Done && r.transactions[e.transaction] == i.Amendment.Replaces {
			continue
		}
		if ended && (!replayed || i.Source.Arrival == journal.Reread || int64(e.second) >= i.Queued.Unix()) {
			return Ending{finalStatuses[e.status], r.transactions[e.transaction]}
		}
	}
	return Ending{}
}

// Ending returns how a queue record has ended. An earlier recovery marks its events as replayed.
func (r *Recall) Ending(i *journal.Invoice) Ending {
	if len(r.endings) == 0 {
		return Ending{}
	}
	if i.Source.Replayed {
		return r.run(i, true)
	}
	first := r.run(i, false)
	if first.Status == "" || i.IsAnnulment() && first.Status != results.Done {
		// An annulment that was redriven counts, even if the redrive's record is lost.
		if again := r.run(i, true); first.Status == "" || again.Status == results.Done {
			return again
		}
	}
	return first
}

// Claims tells whether an annulment of the queue has ended with the transaction. A status event alone does not show that:
// in a copy of the input, it may be that of the very record which seems to have none.
func (r *Recall) Claims(transactionID string) bool { return r.claimed[transactionID] }

// Annulment is an annulment in the queue that was carried out, or still may be, or ended as a duplicate.
type Annulment struct {
	*journal.Invoice
	Done, Duplicate bool
}

// NoteQueued takes in a record of the queue.
func (r *Recall) NoteQueued(i *journal.Invoice) {
	delete(r.stranded, strandedKey{i.Key(), i.Content})
	ending := r.Ending(i)
	status := ending.Status
	if status == "" {
		r.widen(i)
	} else if i.IsAnnulment() && status != results.Duplicate {
		r.claimed[ending.TransactionID] = true
	}
	if i.IsAnnulment() && (status == results.Done || status == results.Duplicate || status == "" && !r.Lettered(i)) {
		r.annulments[i.Key()] = append(r.annulments[i.Key()], Annulment{i, status == results.Done, status == results.Duplicate})
	}
}

func (r *Recall) widen(i *journal.Invoice) {
	span := r.Spans[i.Supplier]
	if span == nil {
		span = &Span{FirstDay: FirstDay(i)}
		r.Spans[i.Supplier] = span
	}
	span.FirstDay = min(span.FirstDay, FirstDay(i))
	if place, known := slices.BinarySearch(span.IssueDays, i.IssueDay); !known && i.IssueDay != 0 {
		span.IssueDays = slices.Insert(span.IssueDays, place, i.IssueDay)
	}
}

// NeedsDocuments tells whether the queue must be read once more, for NoteDocument.
func (r *Recall) NeedsDocuments() bool { return len(r.annulments) > 0 }

// Document is a record in the queue of a number that has an annulment there.
type Document struct {
	Position journal.Position
	Content  journal.Hash
	eventID  string
	ending   Ending
}

// NoteDocument takes in a record of the queue, once all the annulments are known.
func (r *Recall) NoteDocument(i *journal.Invoice) {
	if i.IsAnnulment() {
		return
	}
	key := i.Key()
	annulled := r.annulments[key] != nil
	if annulled {
		r.documents[key] = append(r.documents[key], Document{i.Position(), i.Content, i.EventID, r.Ending(i)})
	}
	for _, original := range i.Originals {
		annulled = annulled || r.annulments[i.OriginalKey(original.Number)] != nil
	}
	if annulled && i.EventID != "" {
		r.firstDeliveries[event{key, i.EventID}] = r.FirstDelivery(i)
	}
}

// FirstDelivery returns where a document's event was first produced, if the queue has an annulment that could
// withdraw it. Otherwise that is taken to be its own position.
func (r *Recall) FirstDelivery(i *journal.Invoice) journal.Position {
	if first, known := r.firstDeliveries[event{i.Key(), i.EventID}]; known && i.Precedence(first) != journal.Before {
		return first
	}
	return i.Position()
}

// Annulments returns those of a number, from all partitions.
func (r *Recall) Annulments(number journal.Hash) []Annulment { return r.annulments[number] }

// Documents returns the other records of a number that has an annulment.
func (r *Recall) Documents(number journal.Hash) []Document { return r.documents[number] }

// RepeatedAfter tells whether an event that may be later than the annulment has ended as a duplicate of the report in that transaction.
func (r *Recall) RepeatedAfter(annulment *journal.Invoice, transactionID string) bool {
	key := annulment.Key()
	return slices.ContainsFunc(r.documents[key], func(d Document) bool {
		first, known := r.firstDeliveries[event{key, d.eventID}]
		if !known {
			first = d.Position
		}
		return d.ending == Ending{results.Duplicate, transactionID} && first.Precedence(annulment.Position()) != journal.Before
	})
}

// Lacks tells whether a stranded entry has not ended, and has no record in this queue.
func (r *Recall) Lacks(stranded *journal.Entry) bool {
	return stranded.Loss == nil && r.stranded[strandedKey{stranded.Key(), stranded.Content}] && r.Ending(stranded.Invoice).Status == ""
}
