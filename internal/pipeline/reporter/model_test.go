package reporter

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/results"
	"navstream/internal/testkit/invoicetest"
)

var (
	modelSeeds = flag.Uint64("seeds", 600, "fault schedules for the model test")
	modelSeed  = flag.Uint64("seed", 0, "the one fault schedule to run")
)

// schedule is a model with random settings, faults and stories.
type schedule struct {
	*model
	docs *documents
	told []*toldStory
}

type toldStory struct {
	steps []step
	// keyed says that its records are on one input partition, so that each has one right status.
	keyed bool
	ids   []recordID
}

func newSchedule(seed uint64, docs *documents) *schedule {
	w := newModel(seed, 1+int(seed%3))
	w.calmFrom, w.faultRate = w.now.Add(w.upTo(20*time.Minute)), oneOf(w, 0.02, 0.1, 0.25)
	w.clockSkew, w.sweepInterval = time.Hour, 10*time.Minute
	w.nav.clockError = w.upTo(40*time.Hour) - 20*time.Hour
	w.nav.callsPerSecond, w.nav.reserializes = oneOf(w, 0, 0, 3), w.IntN(4) == 0
	cfg := w.cfg
	cfg.Batch.Size, cfg.Batch.InFlight = oneOf(w, 1, 3, 100), oneOf(w, 1, 4)
	cfg.Batch.Linger, cfg.NAV.RequestsPerSecond = oneOf(w, 0, 5*time.Second), oneOf(w, 0.0, 2, 10)
	cfg.NAV.Gzip, cfg.Topics.Archive = w.IntN(8) == 0, oneOf(w, "", "archive")
	cfg.Topics.Reported = []string{"reported", ""}[min(seed%4, 1)]
	// The instances' clocks are up to two hours apart.
	cfg.Reporter.CorrectionWait = 3 * time.Hour
	cfg.Reporter.MemoryBytes, cfg.Reporter.MaxOpen = oneOf(w, 8<<10, 1<<20), oneOf(w, 12, 1000)
	cfg.Ledger.MaxEntries = oneOf(w, 2, 1000, 1000, 1000) * len(w.logs)
	for i := range w.input.partitions {
		w.input.partitions[i].lag = oneOf(w, 0, w.upTo(time.Second), w.upTo(5*time.Minute))
	}
	return &schedule{model: w, docs: docs}
}

// tell produces a story's records over the next minutes.
func (s *schedule) tell(steps []step, keyed bool) {
	told := &toldStory{steps: steps, keyed: keyed, ids: make([]recordID, len(steps))}
	s.told = append(s.told, told)
	supplier, partition := s.IntN(len(modelTaxpayers)), s.IntN(len(s.input.partitions))
	at := s.upTo(oneOf(s.model, time.Second, 3*time.Minute))
	var first *journal.Invoice
	for i := range steps {
		steps[i].event.Supplier = supplier
		at += time.Millisecond + s.upTo(oneOf(s.model, time.Millisecond, time.Minute))
		s.after(at, func() {
			q := s.docs.of(steps[i].event)
			if !keyed {
				partition = s.IntN(len(s.input.partitions))
			}
			told.ids[i] = s.produce(q, partition)
			if i == 0 {
				first = q.Invoice
			}
			if steps[i].replay {
				q.Invoice.Source.Replayed = true
				q.Invoice.Source.Partition, q.Invoice.Source.Offset = first.Source.Partition, first.Source.Offset
				q.Invoice.Source.Time = first.Source.Time
			} else if keyed && !steps[i].again && (i == 0 || steps[i].event.Original == "") && steps[i].want != "" && s.IntN(10) == 0 {
				// As a redrive: it is looked up before it is sent. A redriven correction does not wait for a forwarded annulment.
				q.Invoice.Source.Replayed = true
			}
		})
	}
}

// disturb plans rebalances, an operator's pause, and another login's transactions.
func (s *schedule) disturb() {
	storm := s.calmFrom.Sub(s.now) + 1
	for range s.IntN(6) {
		s.after(s.upTo(oneOf(s.model, min(20*time.Second, storm), storm)), s.rebalance)
	}
	if from := s.upTo(storm); s.IntN(4) == 0 {
		taxpayer := oneOf(s.model, modelTaxpayers...)
		s.after(from, func() { s.order(journal.Order{Action: journal.Pause, Taxpayer: taxpayer}, s.logs...) })
		s.after(from+s.upTo(storm-from), func() { s.order(journal.Order{Action: journal.Resume, Taxpayer: taxpayer}, s.logs...) })
	}
	for range s.IntN(10) {
		s.after(s.upTo(storm), func() { s.nav.file(oneOf(s.model, modelTaxpayers...), "another", false, nil) })
	}
}

// unended returns the steps that have no final status yet.
func (s *schedule) unended() (steps []step) {
	for _, told := range s.told {
		for i, id := range told.ids {
			if s.finals[id] == nil {
				steps = append(steps, told.steps[i])
			}
		}
	}
	return steps
}

// unrelatedBound is how long a fresh invoice may take once only the faults that never end are left.
const unrelatedBound = 2 * time.Minute

// sendUnrelated checks that nothing which is stuck holds up an invoice of its taxpayer.
func (s *schedule) sendUnrelated() {
	for supplier := range modelTaxpayers {
		event := invoicetest.Event{Supplier: supplier, Number: fmt.Sprint("UNRELATED", len(s.told))}
		id := s.produce(s.docs.of(event), 0)
		s.told = append(s.told, &toldStory{steps: []step{done(event)}, keyed: true, ids: []recordID{id}})
		if !s.runUntil(unrelatedBound, func() bool { return s.finals[id] != nil }) {
			s.violate("%s has not ended within %s:\n%s", event.Number, unrelatedBound, s.describe())
		}
	}
}

// play runs one fault schedule until every record has ended.
func play(seed uint64, docs *documents) *schedule {
	s := newSchedule(seed, docs)
	stories := plainStories
	if s.cfg.Ledger.MaxEntries > 100 {
		stories = slices.Concat(plainStories, annulmentStories)
	}
	for n := range 10 {
		s.tell(oneOf(s.model, stories...)(fmt.Sprint("N", n)), s.IntN(3) > 0)
	}
	s.rebalance()
	s.disturb()
	// By then the input is in, a resume is read, and the last zombie is gone.
	s.runFor(s.calmFrom.Sub(s.now) + 25*time.Minute)
	s.input.partitions[0].lag = 0
	for round := 0; len(s.unended()) > 0 && len(s.violations) == 0; round++ {
		if round > 30 {
			s.violate("these have not ended: %v\n%s", s.unended(), s.describe())
		}
		s.sendUnrelated()
		// A person deals with what cannot end by itself.
		for _, step := range s.unended() {
			if number := step.event.Number; strings.HasPrefix(number, "CURSED") || strings.HasPrefix(number, "HANGS") {
				log, entry := s.unfinished(number)
				s.orderOn(journal.Abandon, log, entry)
			}
		}
		if round == 1 {
			s.nav.unstick()
		}
		s.runFor(29 * time.Minute)
	}
	// Whatever is still on its way inside NAV gets its chance to do harm, and what a search kept expires.
	s.runFor(20 * time.Minute)
	return s
}

func (s *schedule) audit() {
	if len(s.violations) > 0 {
		return
	}
	for _, told := range s.told {
		s.auditStory(told)
	}
	s.auditCopies()
	s.auditLeftovers()
	if s.cfg.Topics.Reported != "" {
		s.auditReported()
	}
}

func (s *schedule) auditStory(told *toldStory) {
	green, held := true, map[string]int{}
	var outcomes []string
	for i, id := range told.ids {
		n, step := s.finals[id], told.steps[i]
		outcomes = append(outcomes, fmt.Sprint(n.Invoice.Operation, " ", n.Invoice.Number, " ", n.Status))
		green = green && !results.Failed(n.Status)
		if told.keyed && step.want != "" && n.Status != step.want {
			s.violate("record %d of its story (%s %s) ended %s, want %s: %v", i, n.Invoice.Operation, n.Invoice.Number, n.Status, step.want, n.Messages)
		}
		for _, c := range s.nav.held(n.Invoice.Supplier, n.Invoice.Number) {
			held[c.number] = c.price
		}
	}
	if want := meant(told.steps); green && !maps.Equal(held, want) {
		s.violate("green and wrong: after %q NAV holds %v, and the producer meant %v", outcomes, held, want)
	}
}

// auditCopies checks that the records that ended DONE and the documents that NAV took are the same, one for one.
func (w *model) auditCopies() {
	claimed := map[*modelCopy]int{}
	for _, n := range w.finals {
		if (n.Letter != nil && len(n.Letter.Value) > 0) != results.Failed(n.Status) {
			w.violate("%s ended %s, with the dead letter %v", n.Invoice.Number, n.Status, n.Letter)
		}
		if n.Status != results.Done {
			continue
		}
		copies := w.nav.byNumber[name{n.Invoice.Supplier, n.Invoice.Number}]
		i := slices.IndexFunc(copies, func(c *modelCopy) bool { return c.tx.ID == n.TransactionID })
		if i < 0 {
			w.violate("%s ended DONE, and is not in %s", n.Invoice.Number, n.TransactionID)
			continue
		}
		c := copies[i]
		claimed[c]++
		if w.cfg.Topics.Archive != "" && !c.annulment && !w.cfg.NAV.Gzip && (n.Archive == nil || string(n.Archive.Data) != string(c.xml)) {
			w.violate("the archive of %s is not what NAV got", c.number)
		}
	}
	for _, tx := range w.nav.transactions {
		for _, c := range tx.copies {
			if taken := c.status == "DONE" && tx.verification != "NOT_VERIFIABLE"; taken != (claimed[c] == 1) || claimed[c] > 1 {
				w.violate("%s is %s in %s, and %d records ended DONE with it", c.number, c.status, tx.ID, claimed[c])
			}
		}
	}
}

func (w *model) auditLeftovers() {
	for _, log := range w.logs {
		snapshot, err := log.snapshot()
		if err != nil {
			w.violate("journal: %v", err)
			continue
		}
		entries, _ := snapshot.Entries()
		if len(entries) > 0 || log.committed.Offset != int64(len(log.queue)) || snapshot.Ledger.Len() > w.cfg.Ledger.MaxEntries/len(w.logs) {
			w.violate("the journal ends with %d entries, %d reports and %+v", len(entries), snapshot.Ledger.Len(), snapshot.Progress)
		}
	}
	for _, in := range w.instances {
		left := []int{in.machine.xmlBytes}
		for _, t := range in.machine.taxpayers {
			known := len(t.evidence.unsent) + len(t.evidence.transactions) + len(t.evidence.periods)
			left = append(left, t.active, t.parked, t.xmlBytes, t.inFlight, t.awaitingToken, t.unknown.len, len(t.following), known)
		}
		for _, p := range in.machine.partitions {
			left = append(left, len(p.lines.byName), len(p.unrouted), p.deferred.len, p.closing.len)
		}
		if slices.ContainsFunc(left, func(n int) bool { return n != 0 }) {
			w.violate("memory is not given back: %v", left)
		}
	}
}

func TestEveryFaultScheduleKeepsThePromises(t *testing.T) {
	t.Parallel()
	docs := newDocuments(t)
	first, last := uint64(1), *modelSeeds
	if *modelSeed != 0 {
		first, last = *modelSeed, *modelSeed
	}
	seen := map[string]int{}
	for seed := first; seed <= last; seed++ {
		var s *schedule
		synctest.Test(t, func(*testing.T) { s = play(seed, docs) })
		s.audit()
		if len(s.violations) > 0 {
			t.Fatalf("go test ./internal/pipeline/reporter -run EveryFaultSchedule -seed %d\n%s", seed, strings.Join(s.violations, "\n"))
		}
		for _, n := range s.notices {
			if n.Adopted {
				seen["adopted"]++
			}
			seen[n.Status]++
			for _, message := range n.Messages {
				seen[message.Code]++
			}
		}
	}
	t.Logf("%d schedules: %v", last-first+1, seen)
	if last-first < 500 {
		return
	}
	for _, what := range []string{"adopted", results.CodeOutOfOrder, results.CodeAnnulmentAmbiguous, results.CodeCopyUnreadable, results.CodeAbandoned} {
		if seen[what] == 0 || seen[what] == seen[results.Unknown] {
			t.Errorf("the schedules do not reach %s", what)
		}
	}
}

func TestASeedAlwaysPlaysTheSameSchedule(t *testing.T) {
	t.Parallel()
	docs := newDocuments(t)
	trace := func(seed uint64) (lines []string) {
		synctest.Test(t, func(*testing.T) {
			for _, n := range play(seed, docs).notices {
				lines = append(lines, fmt.Sprint(n.Time, n.Invoice.Source.Headers, n.Status, n.TransactionID))
			}
		})
		return lines
	}
	for seed := range uint64(30) {
		if !slices.Equal(trace(seed), trace(seed)) {
			t.Errorf("seed %d gave two different runs", seed)
		}
	}
}
