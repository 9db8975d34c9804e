package reporter

import (
	"bytes"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
)

// These bounds are in virtual time, at the default settings, so the machine's speed has no part in them.

type site struct {
	*model
	t    *testing.T
	docs *documents
}

func onSite(t *testing.T, instances int, test func(s *site)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &site{model: newModel(1, 12), t: t, docs: newDocuments(t)}
		s.restart(instances, modelTaxpayers)
		test(s)
		if len(s.violations) > 0 {
			t.Error(s.violations)
		}
	})
}

// renumbered makes an invoice from a built one, which is far quicker than building it.
func (s *site) renumbered(number string) journal.Queued {
	q := s.docs.of(create("TEMPLATE"))
	q.XML = bytes.Replace(q.XML, []byte("TEMPLATE"), []byte(number), 1)
	q.Invoice.Number, q.Invoice.Digest = number, document.Digest(q.XML)
	q.Invoice.Gist = [8]byte(q.Invoice.Digest[:])
	q.Invoice.Content = document.Fingerprint{Value: q.Invoice.Digest}.Content(q.Invoice.Operation)
	return q
}

func (s *site) wantDone(what string, limit time.Duration, ids ...recordID) {
	s.t.Helper()
	s.wantEnd(what, results.Done, limit, ids...)
}

func (s *site) wantEnd(what, status string, limit time.Duration, ids ...recordID) {
	s.t.Helper()
	began := s.now
	for _, id := range ids {
		if !s.runUntil(limit-s.now.Sub(began), func() bool { return s.finals[id] != nil }) || s.finals[id].Status != status {
			s.t.Fatalf("%s is not %s within %s:\n%s", what, status, limit, s.describe())
		}
	}
	s.t.Logf("%s: %s after %s", what, status, s.now.Sub(began).Round(100*time.Millisecond))
}

func TestTheOthersOfAFailingBatchAreDoneInFiveSettleTimes(t *testing.T) {
	onSite(t, 1, func(s *site) {
		// A pause gathers them, so that all 100 are in the first request.
		s.cfg.Batch.Linger = 5 * time.Second
		s.restart(1, modelTaxpayers)
		s.produce(s.renumbered("CURSED"), 0)
		var others []recordID
		for i := range 99 {
			others = append(others, s.produce(s.renumbered(fmt.Sprint("A", i)), 0))
		}
		s.runFor(time.Minute)
		if len(s.finals) > 0 {
			t.Fatal("the invoices did not share one request")
		}
		s.wantDone("the last of the 99", 5*s.cfg.NAV.SettleTime-time.Minute, others...)
	})
}

func TestALostRequestIsDoneSoonAfterTheSettleTimeOnABusySite(t *testing.T) {
	for name, rebalanceAfter := range map[string]time.Duration{"steady": 0, "with a rebalance": 3 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			onSite(t, 12, func(s *site) {
				const traffic = 12 * time.Minute
				for i := range 5 * int(traffic/time.Second) {
					s.after(time.Duration(i)*time.Second/5, func() { s.produce(s.renumbered(fmt.Sprint("A", i)), 0) })
				}
				// All of these lie in the window that the search must cover.
				for range 5000 {
					s.after(time.Minute+s.upTo(8*time.Minute), func() { s.nav.file(modelTaxpayers[0], "another", false, nil) })
				}
				s.runFor(3 * time.Minute)
				s.nav.next = append(s.nav.next, lostRequest)
				var lost recordID
				s.runUntil(time.Minute, func() bool {
					if last := s.notices[len(s.notices)-1]; last.Status == results.Unknown {
						lost = idOf(last.Invoice)
					}
					return lost != 0
				})
				if rebalanceAfter > 0 {
					s.after(rebalanceAfter, func() {
						for _, in := range s.instances {
							in.machine.stop()
							s.step(in)
						}
						s.after(2*time.Second, func() { s.restart(12, modelTaxpayers) })
					})
				}
				s.wantDone("the lost invoice", s.cfg.NAV.SettleTime+2*time.Minute, lost)
				t.Logf("%d pages listed, %d transactions inspected", s.nav.calls["list"], s.nav.calls["inspect"])
			})
		})
	}
}

func TestUnrelatedWorkPassesABacklogInThirtySeconds(t *testing.T) {
	// A record that is never sent needs no XML.
	bare := func(s *site, event invoicetest.Event) journal.Queued {
		return journal.Queued{Invoice: s.docs.of(event).Invoice}
	}
	for name, backlog := range map[string]func(s *site){
		"100,000 waiting corrections": func(s *site) {
			for i := range 100_000 {
				q := bare(s, modify("NEVER", 1))
				q.Invoice.Number = fmt.Sprint("M", i)
				q.Invoice.Originals = []document.Reference{{Number: fmt.Sprint("NEVER", i), Missing: document.MissingIndex}}
				s.produce(q, 0)
			}
		},
		"100,000 copies": func(s *site) {
			s.produce(s.docs.of(create("STUCK")), 0)
			for range 100_000 {
				s.produce(bare(s, create("STUCK")), 0)
			}
		},
		"a replay of 10,000": func(s *site) {
			for i := range 10_000 {
				q := s.renumbered(fmt.Sprint("OLD", i))
				s.nav.holds(q)
				s.replay(q, journal.Source{Topic: "input", Offset: int64(i)})
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			onSite(t, 1, func(s *site) {
				s.wantDone("the first original", time.Minute, s.produce(s.docs.of(create("OURS")), 0))
				s.nav.holds(s.renumbered("THEIRS"))
				backlog(s)
				// One copy's partition has all of them to read, at about 5,000 a second.
				s.runFor(time.Minute)
				for round := range 2 {
					s.wantDone("an invoice in each partition", 30*time.Second, s.onePerPartition(fmt.Sprint("FRESH", round))...)
					s.wantDone("a correction of our invoice", 30*time.Second, s.produce(s.docs.of(modify("OURS", round)), 0))
					s.wantDone("a correction of another program's", 30*time.Second, s.produce(s.docs.of(modify("THEIRS", round)), 0))
					// The second round runs while the copies end.
					s.nav.unstick()
					s.runFor(15 * time.Second)
				}
			})
		})
	}
}

func (s *site) onePerPartition(prefix string) (ids []recordID) {
	seen := map[*modelLog]bool{}
	for i := 0; len(seen) < len(s.logs); i++ {
		if q := s.renumbered(fmt.Sprint(prefix, "-", i)); !seen[s.logOf(q.Invoice)] {
			seen[s.logOf(q.Invoice)] = true
			ids = append(ids, s.produce(q, 0))
		}
	}
	return ids
}
