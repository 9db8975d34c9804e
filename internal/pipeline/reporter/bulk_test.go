package reporter

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
)

// These bounds are in virtual time too, at the default of 10 calls a second.

func (s *site) annulmentOf(number string) journal.Queued {
	q := s.docs.of(annul("TEMPLATE"))
	q.XML = bytes.Replace(q.XML, []byte("TEMPLATE"), []byte(number), 1)
	q.Invoice.Number, q.Invoice.Digest = number, document.Digest(q.XML)
	q.Invoice.Content = q.Invoice.Digest
	return q
}

func (s *site) produceAll(count int, record func(number string) journal.Queued) (ids []recordID) {
	for i := range count {
		ids = append(ids, s.produce(record(fmt.Sprint("A", i)), i%3))
	}
	return ids
}

func (s *site) allCalls() (count int) {
	for _, n := range s.nav.calls {
		count += n
	}
	return count
}

func TestAnnulmentsShareFewRequests(t *testing.T) {
	for annulments, mostRequests := range map[int]int{500: 10, 2000: 30} {
		t.Run(fmt.Sprint(annulments), func(t *testing.T) {
			onSite(t, 1, func(s *site) {
				s.nav.unattended = true
				s.wantDone("the invoices", time.Minute, s.produceAll(annulments, s.renumbered)...)
				before, began := len(s.nav.transactions), s.now
				s.produceAll(annulments, s.annulmentOf)
				sent := func() (count int) {
					for _, tx := range s.nav.transactions[before:] {
						count += len(tx.copies)
					}
					return count
				}
				s.runUntil(3*time.Minute, func() bool { return sent() == annulments })
				requests := len(s.nav.transactions) - before
				t.Logf("%d sent in %d requests, after %s", sent(), requests, s.now.Sub(began).Round(time.Second))
				if sent() != annulments || requests > mostRequests {
					t.Fail()
				}
			})
		})
	}
}

// replayOf has NAV hold all but each hundredth of so many invoices, in requests of that size, and replays them all.
func (s *site) replayOf(count, perRequest int) (held, lacked []recordID) {
	var reported []journal.Queued
	for i := range count {
		q := s.renumbered(fmt.Sprint("OLD", i))
		if id := s.replay(q, journal.Source{Topic: "input", Offset: int64(i)}); i%100 == 0 {
			lacked = append(lacked, id)
		} else {
			held, reported = append(held, id), append(reported, q)
		}
	}
	for request := range slices.Chunk(reported, perRequest) {
		s.nav.holds(request...)
	}
	return held, lacked
}

// sendFresh sends an invoice every ten seconds, and returns a function that gives the longest wait of one on its way to NAV.
func (s *site) sendFresh(period time.Duration) (longest func() time.Duration) {
	produced := map[string]time.Time{}
	for at := time.Duration(0); at < period; at += 10 * time.Second {
		s.after(at, func() {
			number := fmt.Sprint("FRESH", at.Seconds())
			s.produce(s.renumbered(number), 0)
			produced[number] = s.now
		})
	}
	return func() (longest time.Duration) {
		for number, at := range produced {
			arrived := s.now
			if copies := s.nav.byNumber[name{modelTaxpayers[0], number}]; copies != nil {
				arrived = copies[0].tx.Received
			}
			longest = max(longest, arrived.Sub(at))
		}
		return longest
	}
}

func TestAReplayThatTheLedgerLacksIsLookedUpInBulk(t *testing.T) {
	const limit = 12 * time.Minute
	for how, perRequest := range map[string]int{"sent in full batches": 100, "sent one by one": 1} {
		t.Run(how, func(t *testing.T) {
			onSite(t, 1, func(s *site) {
				// A sweep of 100,000 records every second would take most of the test's time.
				s.sweepInterval = time.Minute
				s.restart(1, modelTaxpayers)
				began := s.now
				held, lacked := s.replayOf(100_000, perRequest)
				longestFresh := s.sendFresh(limit)
				s.wantDone("the last that NAV lacked", limit, lacked...)
				if perRequest > 1 {
					s.wantEnd("the last that NAV held", results.Duplicate, limit-s.now.Sub(began), held...)
				}
				t.Logf("%d calls in %s, and a fresh invoice waited up to %s", s.allCalls(), s.now.Sub(began).Round(time.Second), longestFresh().Round(time.Second))
				if longestFresh() > 30*time.Second {
					t.Fail()
				}
			})
		})
	}
}

func TestASmallReplayTakesTwoCallsForEachHundred(t *testing.T) {
	onSite(t, 1, func(s *site) {
		held, lacked := s.replayOf(3000, 100)
		s.wantDone("the last that NAV lacked", time.Minute, lacked...)
		s.wantEnd("the last that NAV held", results.Duplicate, time.Minute, held...)
		lookups := s.nav.calls["digest"] + s.nav.calls["inspect"] + s.nav.calls["lookup"]
		if t.Log(s.nav.calls); lookups > 66 {
			t.Fail()
		}
	})
}

func TestConfirmingDuplicatesLeavesAStreamMostOfItsRate(t *testing.T) {
	// More is offered than the rate limit lets through.
	const offered, warmUp, measured = 400, 30 * time.Second, 90 * time.Second
	for name, c := range map[string]struct{ duplicateEvery, least int }{"fresh": {0, 330}, "with 1% of duplicates": {100, 245}} {
		t.Run(name, func(t *testing.T) {
			onSite(t, 1, func(s *site) {
				for i := range offered * int((warmUp+measured)/time.Second) {
					number := i
					if c.duplicateEvery > 0 && i%c.duplicateEvery == 1 {
						number = s.IntN(i)
					}
					s.after(time.Duration(i)*time.Second/time.Duration(offered), func() { s.produce(s.renumbered(fmt.Sprint("A", number)), i%3) })
				}
				s.runFor(warmUp)
				before := len(s.finals)
				s.runFor(measured)
				rate := (len(s.finals) - before) / int(measured/time.Second)
				if t.Logf("%d end in a second, with the calls %v", rate, s.nav.calls); rate < c.least {
					t.Fail()
				}
			})
		})
	}
}
