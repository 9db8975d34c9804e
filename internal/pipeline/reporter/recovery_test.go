package reporter

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
)

// These bounds are in virtual time, at the default of 10 calls a second. docs/performance.md has them at full size.
var (
	recovered = flag.Int("recovered", 20_000, "the invoices of the recovery whose time is bounded")
	backlog   = flag.Int("backlog", 20_000, "the invoices of the first start whose time is bounded")
)

func (s *site) arrives(number string, offset int, how journal.Arrival) (journal.Queued, recordID) {
	q := s.renumbered(number)
	q.Invoice.Source = journal.Source{Topic: "input", Offset: int64(offset), Time: s.now, Arrival: how}
	id := s.identify(q.Invoice)
	s.take(q)
	return q, id
}

func TestARecoverySendsWhatNAVLacksBeforeItComparesTheRest(t *testing.T) {
	onSite(t, 1, func(s *site) {
		s.sweepInterval = time.Minute
		s.instances[0].dead = true
		var held, lacked []recordID
		var reported []journal.Queued
		for i := range *recovered {
			if q, id := s.arrives(fmt.Sprint("OLD", i), i, journal.Watched); i%10 == 0 {
				lacked = append(lacked, id)
			} else {
				held, reported = append(held, id), append(reported, q)
			}
		}
		for request := range slices.Chunk(reported, 100) {
			s.nav.holds(request...)
		}
		s.runFor(time.Minute)
		s.strike(journalDeleted, 1)
		// 45 minutes for a million.
		work := time.Minute + time.Duration(*recovered)*(44*time.Minute-s.cfg.NAV.SettleTime)/1_000_000
		s.wantDone("the last that NAV lacked", s.cfg.NAV.SettleTime+work, lacked...)
		t.Log(s.nav.calls)
		s.wantDone("fresh invoices", 30*time.Second, s.onePerPartition("FRESH")...)
		s.wantEnd("the last that NAV held", results.Duplicate, work, held...)
	})
}

func TestAFirstStartIsHardlySlowerForComparingItsBacklog(t *testing.T) {
	onSite(t, 1, func(s *site) {
		took := map[journal.Arrival]time.Duration{}
		for _, how := range []journal.Arrival{journal.Watched, journal.Backlog} {
			s.model = newModel(1, 12)
			var ids []recordID
			for i := range *backlog {
				_, id := s.arrives(fmt.Sprint("A", i), i, how)
				ids = append(ids, id)
			}
			s.restart(1, modelTaxpayers)
			s.wantDone("the backlog", time.Hour, ids...)
			took[how] = s.now.Sub(modelEpoch)
		}
		if ratio := took[journal.Backlog].Seconds() / took[journal.Watched].Seconds(); ratio > 1.2 {
			t.Errorf("it takes %.2f times as long", ratio)
		}
	})
}

func TestARecoveryDoesNotSendAnAnnulledEventThatWasDeliveredAgain(t *testing.T) {
	onSite(t, 1, func(s *site) {
		story := withIDs(done(create("A")), duplicate(create("A")), done(annul("A")))
		for _, step := range story {
			s.wantEnd("the record", step.want, 3*time.Minute, s.produce(s.docs.of(step.event), 0))
		}
		s.runFor(time.Minute)
		again := []recordID{s.produce(s.docs.of(story[0].event), 1), s.produce(s.docs.of(story[1].event), 1)}
		s.wantEnd("the second deliveries", results.Duplicate, time.Minute, again...)
		first, second := s.input.partitions[0].taken, s.input.partitions[1].taken
		s.input.partitions[0].taken, s.input.partitions[1].taken = nil, nil
		s.strike(allButTheInputLost, 1)
		// Intake comes to the first deliveries last.
		for _, q := range []journal.Queued{second[0], first[2], second[1], first[0], first[1]} {
			q.Invoice.Source.Arrival = journal.Reread
			s.take(q)
		}
		s.runFor(time.Hour)
		if held := s.nav.held(modelTaxpayers[0], "A"); len(held) > 0 || s.finals[again[1]] == nil {
			t.Errorf("NAV holds it %d times, and the last delivery ends with %+v", len(held), s.finals[again[1]])
		}
	})
}

// interruptedBy has the record reach NAV, and then loses part of Kafka before its end.
func (s *site) interruptedBy(d disaster, event invoicetest.Event) {
	filed := len(s.nav.transactions)
	s.produce(s.docs.of(event), 0)
	s.runUntil(3*time.Minute, func() bool { return len(s.nav.transactions) > filed })
	s.strike(d, 1)
	s.runFor(30 * time.Minute)
}

func TestOneDenialOfWhatTheSurveyHasSeenSendsNothing(t *testing.T) {
	for denied := 1; denied <= 4; denied++ {
		t.Run(fmt.Sprint(denied), func(t *testing.T) {
			onSite(t, 1, func(s *site) {
				s.instances[0].dead = true
				s.produce(s.docs.of(annul("A")), 1)
				s.runFor(time.Second)
				second := s.produce(s.docs.of(mended("A")), 1)
				s.runFor(time.Minute)
				// NAV got it after its annulment was produced, so the recovery leaves that to a person.
				s.nav.holds(s.docs.of(create("A")))
				s.runFor(time.Minute)
				s.nav.denyCopyIn = denied
				s.strike(allButTheInputLost, 1)
				s.wantEnd("the second of the number", results.Rejected, time.Hour, second)
			})
		})
	}
}

func TestARecoveryLeavesTheFiguresOfWhatNAVHolds(t *testing.T) {
	report := func(s *site, events ...invoicetest.Event) {
		for _, event := range events {
			s.wantDone(event.Number, time.Minute, s.produce(s.docs.of(event), 0))
		}
	}
	for name, story := range map[string]func(s *site){
		"an annulment of what the ledger has dropped": func(s *site) {
			s.cfg.Ledger.MaxEntries = len(s.logs)
			s.restart(1, modelTaxpayers)
			report(s, create("A"))
			for i := range 60 {
				report(s, create(fmt.Sprint("LATER", i)))
			}
			s.runFor(time.Minute)
			s.backUp()
			s.interruptedBy(journalRestored, annul("A"))
		},
		"a new issue after an annulment on the portal": func(s *site) {
			report(s, create("A"), modify("A", 1))
			s.runFor(time.Minute)
			s.backUp()
			s.nav.annul(modelTaxpayers[0], "A", true)
			s.interruptedBy(journalRestored, mended("A"))
		},
		"a batch modification that falls with its second original": func(s *site) {
			for i := range 8 {
				first, second := fmt.Sprint("A", i), fmt.Sprint("B", i)
				report(s, create(first), create(second), ofBoth(modify(first, 1), second))
				s.interruptedBy(journalDeleted, annul(second))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			onSite(t, 1, func(s *site) {
				s.cfg.Topics.Reported, s.sweepInterval = "reported", time.Minute
				s.restart(1, modelTaxpayers)
				story(s)
				s.auditReported()
			})
		})
	}
}
