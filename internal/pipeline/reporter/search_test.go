package reporter

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"navstream/internal/pipeline/results"
	"navstream/nav"
)

// unanswered produces an invoice whose request meets that fate, and returns once it is UNKNOWN.
func (s *site) unanswered(number string, fate requestFate) recordID {
	s.nav.next = append(s.nav.next, fate)
	id := s.produce(s.renumbered(number), 0)
	s.runUntil(time.Minute, func() bool {
		last := len(s.notices) - 1
		return last >= 0 && s.notices[last].Status == results.Unknown && idOf(s.notices[last].Invoice) == id
	})
	return id
}

// fileUnexplained has NAV list transactions of our login that no journal explains, evenly over the coming time.
func (s *site) fileUnexplained(count int, over time.Duration) {
	for i := range count {
		xml := s.renumbered(fmt.Sprint("UNEXPLAINED", i)).XML
		s.after(over*time.Duration(i)/time.Duration(count), func() {
			s.nav.file(modelTaxpayers[0], s.nav.login, false, []nav.Item{{Data: xml}})
		})
	}
}

func TestALostAnswerIsFoundWhileALongSearchGoesOn(t *testing.T) {
	onSite(t, 1, func(s *site) {
		s.fileUnexplained(3000, time.Minute)
		s.runFor(time.Minute)
		lost := s.unanswered("LOST", lostRequest)
		s.runFor(time.Minute)
		s.wantDone("the invoice whose answer was lost", 30*time.Second, s.unanswered("STORED", lostAnswer))
		s.wantDone("the invoice whose request was lost", 10*time.Minute, lost)
	})
}

// A process lives long enough to look through one request's window, but not through all of them.
func TestLostRequestsEndThoughEveryProcessIsKilledBeforeItHasSearchedForAll(t *testing.T) {
	onSite(t, 1, func(s *site) {
		const requests, spacing = 10, 6 * time.Minute
		s.cfg.NAV.RequestsPerSecond = 1
		s.restart(1, modelTaxpayers)
		s.fileUnexplained(300, requests*spacing)
		s.nav.withholds = true
		var lost []recordID
		for i := range requests {
			lost = append(lost, s.unanswered(fmt.Sprint("LOST", i), lostRequest))
			s.runFor(spacing)
		}
		s.nav.withholds = false
		const lifetime = 3 * time.Minute
		for i := range 2 * requests {
			s.after(time.Duration(i)*lifetime, func() { s.restart(1, modelTaxpayers) })
		}
		s.runFor(time.Second)
		s.wantDone("the last of them", 2*requests*lifetime, lost...)
	})
}

func TestANewOwnerDoesNotInspectWhatNAVHasAnsweredThoughTheJournalIsCompacted(t *testing.T) {
	onSite(t, 1, func(s *site) {
		var answered []recordID
		for i := range 50 {
			answered = append(answered, s.produce(s.renumbered(fmt.Sprint("ANSWERED", i)), 0))
			s.runFor(2 * time.Second)
		}
		s.wantDone("those that were answered", time.Minute, answered...)
		lost := s.unanswered("LOST", lostRequest)
		clear(s.nav.calls)
		s.restart(1, modelTaxpayers)
		s.wantDone("the invoice whose request was lost", 10*time.Minute, lost)
		if inspected := s.nav.calls["inspect"]; inspected > 5 {
			t.Errorf("%d transactions were inspected", inspected)
		}
	})
}

func TestARequestThatStaysUnknownHoldsUpNoOtherAndCostsLittle(t *testing.T) {
	onSite(t, 1, func(s *site) {
		// These are more than the rate allows in a minute.
		const unshown = 700
		for range unshown {
			s.nav.file(modelTaxpayers[0], s.nav.login, false, nil)
		}
		s.unanswered("UNDECIDED", lostRequest)
		s.runFor(20 * time.Minute)
		if _, e := s.unfinished("UNDECIDED"); !strings.HasPrefix(e.Trouble, "NAV does not show") {
			t.Errorf("its trouble is %q", e.Trouble)
		}
		lost := s.unanswered("LOST", lostRequest)
		s.after(4*time.Minute, func() { s.fileUnexplained(2, time.Second) })
		s.wantDone("a later request that was lost", s.cfg.NAV.SettleTime+time.Minute, lost)

		clear(s.nav.calls)
		s.runFor(30 * time.Minute)
		if calls := s.nav.calls; calls["inspect"] > 7*unshown || calls["answers"] > 0 {
			t.Errorf("half an hour took the calls %v", calls)
		}
	})
}

func TestAnEarlierReportIsNotAdoptedBeforeTheListShowsThatItIsEarlier(t *testing.T) {
	annulled := &candidate{Transaction: &nav.Transaction{ID: "ANNULLED", Received: modelEpoch.Add(time.Minute)}}
	first := &period{from: modelEpoch, asOf: modelEpoch.Add(periodLength), transactions: []nav.Transaction{*annulled.Transaction}}
	second := &period{from: first.to()}
	a := &soughtAttempt{periods: []*period{first, second}}
	a.entry.Attempt.At = second.from.Add(time.Second)
	if !a.mayPrecede(annulled, "ANNULMENT") {
		t.Error("the period that could have the annulment is not listed yet")
	}
	second.asOf = second.to()
	if a.mayPrecede(annulled, "ANNULMENT") {
		t.Error("the whole list lacks the annulment, which is therefore older")
	}
	second.transactions = []nav.Transaction{{ID: "ANNULMENT", Received: second.from}}
	if !a.mayPrecede(annulled, "ANNULMENT") {
		t.Error("the list has the annulment after it")
	}
}

// BenchmarkSearchMemory reports what an instance holds while it searches a busy taxpayer's list for many requests.
func BenchmarkSearchMemory(b *testing.B) {
	const requests, listed = 500, 5000
	for b.Loop() {
		w := newModel(1, 1)
		w.cfg.NAV.RequestsPerSecond, w.cfg.NAV.BreakerFailures, w.cfg.Batch.Size = 0, 2*requests, 1
		w.sleep = func(time.Duration) {}
		s := &site{model: w, docs: newDocuments(b)}
		for range listed {
			s.nav.file(modelTaxpayers[0], "another", false, nil)
		}
		s.nav.file(modelTaxpayers[0], s.nav.login, false, nil)
		s.restart(1, modelTaxpayers)
		s.nav.requestsFail = errNoAnswer
		s.produceAll(requests, s.renumbered)
		var memory runtime.MemStats
		var peak uint64
		for range 100 {
			s.runFor(time.Second)
			runtime.GC()
			runtime.ReadMemStats(&memory)
			peak = max(peak, memory.HeapAlloc)
		}
		b.ReportMetric(float64(peak)/(1<<20), "peak-MiB")
		b.ReportMetric(float64(s.instances[0].machine.taxpayers[modelTaxpayers[0]].unknown.len), "unknown")
	}
}
