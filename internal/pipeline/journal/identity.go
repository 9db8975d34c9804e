package journal

import (
	"github.com/cespare/xxhash/v2"

	"navstream/internal/pipeline/document"
	"navstream/nav/invoice"
)

// Relation is what a record is to the earlier records of its number.
type Relation uint8

// The relations.
const (
	// New has no earlier record that matters.
	New Relation = iota
	// Repeat has the content that NAV holds already, or is an annulment that has been carried out.
	Repeat
	// Voided repeats a document that was annulled after this record was first produced.
	Voided
	// Reissue uses a number again that NAV aborted or annulled.
	Reissue
	// Clash uses a number that NAV holds with other content.
	Clash
	// Stale came too late. It is a document produced before an annulment that has been carried
	// out, or an annulment produced before a document that it would hit.
	Stale
	// Ambiguous is an annulment that could be a repeat, or be meant for the document reported since.
	Ambiguous
)

func (r Relation) String() string {
	return [...]string{"new", "repeat", "voided", "reissue", "clash", "stale", "ambiguous"}[r]
}

// Relate says what the record is to those that the ledger remembers, and returns the report of the
// one that decides it. Nothing else judges the identity or the order of records.
func (l *Ledger) Relate(i *Invoice) (Relation, Report) {
	if i.IsAnnulment() {
		return l.relateAnnulment(i)
	}
	report, known := l.Report(i.Key())
	if report.Held && report.matches(i) {
		if i.EventID != "" && i.event() == report.event && l.superseded(i) {
			// A later delivery of this event came first, and was taken for one that followed the annulment.
			return Stale, report
		}
		return Repeat, report
	}
	if annulled, ok := l.voidedCopy(i, report); ok {
		return Voided, annulled
	}
	switch {
	case l.superseded(i):
		return Stale, report
	case report.Held:
		return Clash, report
	case known:
		return Reissue, report
	}
	return New, report
}

// superseded tells whether the document was produced before an annulment that would have voided it.
// That does not count for a replay: an operator who replays what was never reported means it to be reported now.
func (l *Ledger) superseded(i *Invoice) bool {
	return !i.Source.Replayed && (l.annulledAfter(i, i.Key()) || i.IsCorrection() && l.annulledAfter(i, i.OriginalKey(i.Chain())))
}

// voidedCopy finds the annulled document that the record repeats.
func (l *Ledger) voidedCopy(i *Invoice, report Report) (Report, bool) {
	content, position := i.shortContent(), i.Position()
	if report.matches(i) {
		content = report.content
	}
	// An event that is delivered again keeps the place of its first delivery.
	seenBefore := i.Source.Replayed
	if first, ok := l.firstDelivery(i); ok {
		content, position = first.content, first.position
		seenBefore = true
	}
	annulled, ok := l.Report(annulledKey(i.Key(), content))
	switch {
	case ok:
		return annulled, position.Before(annulled.position) || seenBefore && !annulled.position.Before(position)
	case !report.Annulled || !report.matches(i) || !i.Source.Replayed:
		return report, false
	case report.position == Position{}:
		// An earlier release kept only the second in which the annulment was queued.
		return report, i.Source.Time.Unix() <= int64(report.finished)
	}
	// It was annulled on NAV's portal, so the issuer may send the same event again. Only a replay is stopped.
	return report, !report.position.Before(i.Position())
}

// RemembersAnnulment tells whether Relate can place records before or after the number's last annulment.
func (l *Ledger) RemembersAnnulment(number Hash) bool {
	_, remembered := l.Report(lastAnnulmentKey(number))
	return remembered
}

// annulledAfter tells whether an annulment of the number was carried out that follows the record.
func (l *Ledger) annulledAfter(i *Invoice, number Hash) bool {
	annulment, ok := l.Report(lastAnnulmentKey(number))
	if !ok {
		return false
	}
	// Where the annulled document, the annulment and this record all share a millisecond, the
	// annulment may have hit the mended invoice, and this may be the wrong one.
	inDoubt := !annulment.Annulled
	return i.Position().Before(annulment.position) || inDoubt && i.Position().ties(annulment.position)
}

func (l *Ledger) relateAnnulment(i *Invoice) (Relation, Report) {
	number, position := i.KeyOf(i.Number), i.Position()
	target, _ := l.Report(number)
	done, _ := l.Report(i.Key())
	if done.Held {
		if i.Identified() && !i.Source.Replayed && position.Before(done.position) {
			// A later delivery of this event came first, and may have hit what was produced in between.
			return Stale, done
		}
		if !target.Held || i.Source.Replayed || position.Before(target.position) {
			return Repeat, done
		}
		// The number was reported again. This annulment must be known to be the same event, and that
		// report must be known not to be the annulled document, delivered again.
		last, remembered := l.Report(lastAnnulmentKey(number))
		if i.Identified() && remembered && (target.event != 0 || target.content != last.content) {
			return Repeat, done
		}
		return Ambiguous, done
	}
	if i.Identified() && done.position.Before(position) {
		// It was refused before, and keeps the place of that delivery.
		position = done.position
	}
	if target.Held && position.Before(target.position) {
		return Stale, target
	}
	for _, correction := range l.Corrections(number) {
		if report, _ := l.Report(correction.Key); report.Held && position.Before(report.position) {
			return Stale, report
		}
	}
	return New, Report{}
}

// SameEvent tells whether the record is known to be another delivery of an event that the ledger has seen.
func (l *Ledger) SameEvent(i *Invoice) bool {
	report, _ := l.Report(i.Key())
	_, delivered := l.firstDelivery(i)
	return delivered || i.EventID != "" && i.event() == report.event
}

// SaysTheSame tells whether two records of one number are copies of each other.
func (i *Invoice) SaysTheSame(other *Invoice) bool {
	return i.Content == other.Content || i.Input != 0 && i.Input == other.Input
}

// matches tells whether the record is the reported document. It compares the input too: a change of
// rounding, or an upgrade, can make other content of the same bytes.
func (r Report) matches(i *Invoice) bool {
	return r.content == i.shortContent() || r.input != 0 && r.input == i.Input
}

func (l *Ledger) firstDelivery(i *Invoice) (Report, bool) {
	if i.EventID == "" {
		return Report{}, false
	}
	first, ok := l.Report(deliveryKey(i.Key(), i.event()))
	return first, ok && first.matches(i)
}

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

// Beside a number's report, which a re-issue overwrites, the ledger keeps notes under keys derived from
// the number's. They are stored as reports that are not Held, so every release counts and trims them.

// annulledKey is for a document that we annulled. The position is the annulment's.
func annulledKey(number Hash, content [8]byte) Hash { return noteKey(number, 'd', content[:]) }

// lastAnnulmentKey is for the position of the number's last annulment, and the content that it hit.
// Annulled is false if the two tie, so that their order is not known.
func lastAnnulmentKey(number Hash) Hash { return noteKey(number, 'a', nil) }

// deliveryKey is for the first delivery of an event that the number's report does not name.
func deliveryKey(number Hash, event uint32) Hash {
	return noteKey(number, 'e', []byte{byte(event >> 24), byte(event >> 16), byte(event >> 8), byte(event)})
}

// routeKey is for an annulment that was forwarded. In place of a transaction id it has the chain's original.
func routeKey(annulment Hash) Hash { return noteKey(annulment, 'r', nil) }

func noteKey(subject Hash, kind byte, detail []byte) Hash {
	var key [1 + len(Hash{}) + 8]byte
	key[0] = kind
	copy(key[1:], subject[:])
	copy(key[1+len(subject):], detail)
	return document.Digest(key[:])
}
