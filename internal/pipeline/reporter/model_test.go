package reporter

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/decide"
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
	// struckAt, unless zero, is when Kafka is lost, so that a record may end otherwise, or twice.
	struckAt time.Time
}

type toldStory struct {
	steps []step
	// keyed says that its records are on one input partition, so that each has one right status.
	keyed bool
	ids   []recordID
	first journal.Source
	// cutShort says that an operator's step was lost with the queue.
	cutShort bool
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
	// A number that the ledger has dropped is sent on one call's word.
	if w.nav.liar = oneOf(w, "", "", "list", "copy"); w.nav.liar == "copy" && w.smallLedger() {
		w.nav.liar = ""
	}
	for i := range w.input.partitions {
		w.input.partitions[i].lag = oneOf(w, 0, w.upTo(time.Second), w.upTo(5*time.Minute))
	}
	return &schedule{model: w, docs: docs}
}

// tell produces a story's records over the next minutes. Those of a tied story come in one millisecond, unless they wait.
func (s *schedule) tell(steps []step, keyed, tied bool) {
	told := &toldStory{steps: steps, keyed: keyed, ids: make([]recordID, len(steps))}
	s.told = append(s.told, told)
	supplier, partition := s.IntN(len(modelTaxpayers)), s.IntN(len(s.input.partitions))
	if slices.ContainsFunc(steps, func(s step) bool { return s.event.Inherited }) {
		supplier = 1
	}
	for i := range steps {
		steps[i].event.Supplier = supplier
	}
	var from func(i int)
	from = func(i int) {
		if i == len(steps) {
			return
		}
		if (steps[i].by != "" || steps[i].waits) && len(s.unendedOf(told, i)) > 0 {
			s.after(10*time.Second, func() { from(i) })
			return
		}
		if !keyed {
			partition = s.IntN(len(s.input.partitions))
		}
		s.perform(told, i, partition)
		gap := time.Millisecond + s.upTo(oneOf(s.model, time.Millisecond, time.Minute))
		switch {
		case steps[i].by == portalUser && s.smallLedger():
			// Only the ledger tells a lost request from the annulled report, if that is within the search's window.
			gap += decide.ClockMargin
		case tied:
			gap = 0
		}
		s.after(gap, func() { from(i + 1) })
	}
	s.after(s.upTo(oneOf(s.model, time.Second, 3*time.Minute)), func() { from(0) })
}

// noRecord is the id of a step that writes nothing.
const noRecord recordID = -1

func (s *schedule) perform(told *toldStory, i, partition int) {
	step, taxpayer := told.steps[i], modelTaxpayers[told.steps[i].event.Supplier]
	told.ids[i] = noRecord
	q := s.docs.of(step.event)
	switch step.by {
	case portalUser:
		s.nav.annul(taxpayer, step.event.Number, true)
	case operator:
		if letter := s.lastNotice(taxpayer, step.event.Number, func(n *results.Notice) bool { return n.Letter != nil }); letter != nil {
			source := letter.Invoice.Source
			source.Redrive = journal.Confirmed
			told.ids[i] = s.replay(q, source)
		}
	default:
		told.ids[i] = s.produce(q, partition)
	}
	switch source := &q.Invoice.Source; {
	case i == 0:
		told.first = *source
	case step.replay:
		source.Partition, source.Offset, source.Time, source.Replayed = told.first.Partition, told.first.Offset, told.first.Time, true
		return
	}
	if told.keyed && !step.again && i == 0 && s.IntN(10) == 0 {
		// As in a replay of another deployment's input, it is looked up before it is sent.
		q.Invoice.Source.Replayed = true
	}
}

func (w *model) lastNotice(taxpayer, number string, wanted func(*results.Notice) bool) *results.Notice {
	for _, n := range slices.Backward(w.notices) {
		if wanted(n) && n.Invoice.Supplier == taxpayer && n.Invoice.Number == number && !n.Invoice.IsAnnulment() {
			return n
		}
	}
	return nil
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
		steps = append(steps, s.unendedOf(told, len(told.steps))...)
	}
	return steps
}

func (s *schedule) unendedOf(told *toldStory, count int) (steps []step) {
	for i, id := range told.ids[:count] {
		if id != noRecord && s.finals[id] == nil {
			steps = append(steps, told.steps[i])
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

var neverEnds = regexp.MustCompile("^(BARRED|CURSED|HANGS)")

// play runs one fault schedule until every record has ended.
func play(seed uint64, docs *documents) *schedule {
	s := newSchedule(seed, docs)
	s.play()
	return s
}

func (s *schedule) play() {
	for n := range 10 {
		s.tell(oneOf(s.model, stories...)(fmt.Sprint("N", n)), s.IntN(3) > 0, s.IntN(4) == 0)
	}
	s.rebalance()
	s.disturb()
	// By then the input is in, a resume is read, and the last zombie is gone.
	s.runFor(s.calmFrom.Sub(s.now) + 25*time.Minute)
	if !s.struckAt.IsZero() {
		// The order that ended a pause may be lost.
		for _, taxpayer := range modelTaxpayers {
			s.order(journal.Order{Action: journal.Resume, Taxpayer: taxpayer}, s.logs...)
		}
		s.runFor(30 * time.Minute)
	}
	s.input.partitions[0].lag = 0
	for round := 0; len(s.unended()) > 0 && len(s.violations) == 0; round++ {
		if round == 20 && !s.struckAt.IsZero() {
			s.shareEndings()
		}
		if round > 30 {
			s.violate("these have not ended: %v\n%s", s.unended(), s.describe())
		}
		s.sendUnrelated()
		// A person deals with what cannot end by itself.
		for _, step := range s.unended() {
			if number := step.event.Number; neverEnds.MatchString(number) {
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
		seen["kept"] += s.restoresFromKept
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
	for _, what := range []string{
		"adopted", "kept", results.CodeOutOfOrder, results.CodeAnnulmentAmbiguous, results.CodeCopyUnreadable, results.CodeAbandoned,
		results.CodeMissing, results.CodeVoided,
	} {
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
