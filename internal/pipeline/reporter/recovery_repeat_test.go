package reporter

import (
	"testing"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
)

// These tests are of what a recovery makes of a record that had ended DUPLICATE.

// put produces an event with that id, and gives it a minute.
func (s *site) put(event invoicetest.Event, eventID string, partition int) (recordID, journal.Queued) {
	event.EventID = eventID
	q := s.docs.of(event)
	id := s.produce(q, partition)
	s.runFor(time.Minute)
	return id, q
}

// rereadAs loses the queue and the journal, and has intake take the records in again in that order.
func (s *site) rereadAs(records ...journal.Queued) {
	for partition := range s.input.partitions {
		s.input.partitions[partition].taken = nil
	}
	s.strike(queueAndJournalLost, 1)
	for _, q := range records {
		again := *q.Invoice
		again.Source.Arrival = journal.Reread
		s.take(journal.Queued{Invoice: &again, XML: q.XML})
	}
}

// F is the first record, N its slow annulment, and R the repeat that has overtaken that. An N that is not read again comes later.
func TestAnOvertakenAnnulmentEndsAsWithoutALossInAnyOrderOfTheQueue(t *testing.T) {
	for repeatID, want := range map[string]string{"": results.Rejected, "new": results.Rejected, "first": results.Done} {
		for _, order := range []string{"FR", "RF", "FRN", "FNR", "RFN", "RNF", "NFR", "NRF"} {
			t.Run(repeatID+" "+order, func(t *testing.T) {
				onSite(t, 1, func(s *site) {
					s.input.partitions[2].lag = map[int]time.Duration{2: time.Hour, 3: 1000 * time.Hour}[len(order)]
					_, first := s.put(create("A"), "first", 0)
					id, annulment := s.put(annul("A"), "annulment", 2)
					_, repeat := s.put(create("A"), repeatID, 1)
					var records []journal.Queued
					for _, letter := range order {
						records = append(records, map[rune]journal.Queued{'F': first, 'N': annulment, 'R': repeat}[letter])
					}
					s.rereadAs(records...)
					s.wantEnd("the annulment", want, 2*time.Hour, id)
				})
			})
		}
	}
}

func TestRepeatsThatARecoveryOnlyComparesStillStopAnOvertakenAnnulment(t *testing.T) {
	onSite(t, 1, func(s *site) {
		s.input.partitions[2].lag = time.Hour
		s.put(create("A"), "", 0)
		annulment, _ := s.put(annul("A"), "", 2)
		s.put(create("A"), "", 1)
		s.strike(allButTheInputLost, 1)
		s.wantEnd("the annulment", results.Rejected, 2*time.Hour, annulment)
	})
}

func TestAnAnnulledInvoiceDoesNotComeBackThoughTheQueueHadOnlyItsRepeat(t *testing.T) {
	onSite(t, 1, func(s *site) {
		s.put(create("A"), "first", 0)
		for _, log := range s.logs {
			clear(log.queue)
		}
		s.put(create("A"), "retry", 0)
		s.strike(journalDeleted, 1)
		annulment, _ := s.put(annul("A"), "annulment", 0)
		s.wantDone("the annulment", time.Hour, annulment)
		again, _ := s.put(create("A"), "first", 0)
		s.wantEnd("the first event's second delivery", results.Rejected, time.Hour, again)
	})
}

func TestARecoveryDoesNotTakeAFoundReportForItsRecords(t *testing.T) {
	onSite(t, 1, func(s *site) {
		s.input.partitions[2].lag = time.Hour
		q := s.docs.of(create("A"))
		q.Invoice.Source = journal.Source{Topic: "input", Time: s.now, Arrival: journal.Backlog}
		found := s.identify(q.Invoice)
		s.runFor(time.Minute)
		annulment, _ := s.put(annul("A"), "", 2)
		s.nav.holds(s.docs.of(create("A")))
		s.take(q)
		s.wantEnd("the record", results.Duplicate, 5*time.Minute, found)
		s.strike(journalDeleted, 1)
		s.wantEnd("the annulment from before that report", results.Rejected, 2*time.Hour, annulment)
	})
}
