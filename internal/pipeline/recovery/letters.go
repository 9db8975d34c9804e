package recovery

import (
	"github.com/segmentio/kafka-go"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/text/findingcode"
)

// Letters says which records have a dead letter. A person may have abandoned or dismissed those, so a recovery never sends them.
type Letters struct {
	byPlace map[uint64]struct{}
	// byTime has each letter's code, by its number and its record's timestamp. Those outlast a copy of the input, unlike the offset.
	byTime map[uint64]string
}

// NewLetters returns an empty set.
func NewLetters() Letters { return Letters{map[uint64]struct{}{}, map[uint64]string{}} }

// NoteLetter takes in a dead letter's headers.
func (l Letters) NoteLetter(headers []kafka.Header) {
	header := func(name string) string { return results.Header(headers, name) }
	place := header(results.HeaderTopic) + "/" + header(results.HeaderPartition) + "@" + header(results.HeaderOffset)
	number, produced := header(results.HeaderNumber), header(results.HeaderProduced)
	l.byPlace[keyOf(place, number, produced)] = struct{}{}
	// A record that is malformed stays so, and one that could be read is another.
	if produced != "" && header(results.HeaderCode) != findingcode.MalformedRecord {
		l.byTime[keyOf(header(results.HeaderSupplier), number, header(results.HeaderOperation), produced)] = header(results.HeaderCode)
	}
}

// Lettered tells whether this very record has a letter. A redrive is meant in spite of it.
func (l Letters) Lettered(i *journal.Invoice) bool {
	if len(l.byPlace) == 0 || i.Source.Redrive != journal.NotRedriven {
		return false
	}
	place := placeOf(i.Source.Topic, i.Source.Partition, i.Source.Offset)
	_, stamped := l.byPlace[keyOf(place, i.Number, results.Produced(i.Source))]
	_, unstamped := l.byPlace[keyOf(place, i.Number, "")]
	// The record may have been unreadable with the mapping of that time.
	_, nameless := l.byPlace[keyOf(place, "", results.Produced(i.Source))]
	return stamped || unstamped || nameless
}

// HasLetter tells whether the record's latest letter has the code. Without a timestamp, any letter of it counts.
func (l Letters) HasLetter(i *journal.Invoice, code string) bool {
	return l.Lettered(i) && (l.LikelyLetter(i) == code || results.Produced(i.Source) == "")
}

// LikelyLetter returns the code of a letter that is probably the record's, under the offset that it had in another cluster, or "".
func (l Letters) LikelyLetter(i *journal.Invoice) string {
	if i.Source.Redrive != journal.NotRedriven {
		return ""
	}
	return l.byTime[keyOf(i.Supplier, i.Number, string(i.Operation), results.Produced(i.Source))]
}
