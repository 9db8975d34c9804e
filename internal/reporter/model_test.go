package reporter

import (
	"container/heap"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"navstream/internal/document"
	"navstream/internal/invoicetest"
	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/schemas"
)

var (
	modelSeeds = flag.Uint64("seeds", 3000, "fault schedules for the model test")
	modelSeed  = flag.Uint64("seed", 0, "the one fault schedule to run")
)

var modelTaxpayers = []string{invoicetest.Suppliers[0][:8], invoicetest.Suppliers[1][:8]}

// step is an input record, and the final status that it must get.
type step struct {
	event invoicetest.Event
	want  string
}

// replayOfFirst, as a step's event, replays the story's first record.
var replayOfFirst invoicetest.Event

// stories are sequences of records about one invoice number n.
var stories = []func(n string) []step{
	func(n string) []step { return []step{{create(n), results.Done}} },
	func(n string) []step {
		return []step{{create(n), results.Done}, {create(n), results.Duplicate}, {create(n), results.Duplicate}}
	},
	func(n string) []step {
		return []step{{create(n), results.Done}, {invoicetest.Event{Number: n, Price: 7}, results.Rejected}}
	},
	func(n string) []step {
		return []step{{create("BAD" + n), results.Aborted}, {create("BAD" + n), results.Aborted}}
	},
	func(n string) []step {
		// While NAV takes nothing else, only three are blamed for a refused request.
		if n > "N2" {
			return nil
		}
		return []step{{create("POISON" + n), results.Aborted}}
	},
	func(n string) []step {
		return []step{{create(n), results.Done}, {modify(n, 1), results.Done}, {modify(n, 2), results.Done}, {modify(n, 1), results.Duplicate}}
	},
	func(n string) []step {
		return []step{{modify(n, 1), results.Done}, {modify(n, 2), results.Done}, {create(n), results.Done}}
	},
	func(n string) []step {
		return []step{{modify(n, 1), results.Rejected}, {modify(n, 2), results.Rejected}}
	},
	// The rest annul, which takes a ledger that outlasts the search window.
	func(n string) []step {
		return []step{
			{create(n), results.Done}, {modify(n, 1), results.Done}, {annul(n), results.Done},
			{replayOfFirst, results.Duplicate}, {annul(n), results.Duplicate}, {create(n), results.Done}, {modify(n, 1), results.Done},
		}
	},
	func(n string) []step {
		return []step{{create("KEPT" + n), results.Done}, {annul("KEPT" + n), results.Aborted}, {create("KEPT" + n), results.Duplicate}}
	},
	func(n string) []step { return []step{{annul(n), results.Rejected}} },
}

const storiesWithoutAnnulment = 8

func create(n string) invoicetest.Event { return invoicetest.Event{Number: n} }
func annul(n string) invoicetest.Event  { return invoicetest.Event{Number: n, Operation: "ANNUL"} }

func modify(n string, i int) invoicetest.Event {
	return invoicetest.Event{Number: fmt.Sprint(n, "-M", i), Operation: "MODIFY", Original: n}
}

// documents builds each event once for all seeds.
type documents struct {
	t       *testing.T
	builder *document.Builder
	built   map[invoicetest.Event]*document.Document
}

func newDocuments(t *testing.T) *documents {
	builder, err := document.NewBuilder(document.Options{
		Decoder: schemas.NewDecoder(nil), ForeignDecimals: 2, Now: func() time.Time { return modelEpoch },
	})
	if err != nil {
		t.Fatal(err)
	}
	return &documents{t: t, builder: builder, built: map[invoicetest.Event]*document.Document{}}
}

func (d *documents) queued(event invoicetest.Event, id int, now time.Time) journal.Queued {
	doc := d.built[event]
	if doc == nil {
		var err error
		if doc, err = d.builder.Build(context.Background(), event.JSON(), document.Headers{}); err != nil || doc.Rejected() {
			d.t.Fatalf("%+v: %v, %+v", event, err, doc)
		}
		d.built[event] = doc
	}
	inv := &journal.Invoice{Document: *doc, Source: journal.Source{Offset: int64(id)}, Queued: now}
	return journal.Queued{Invoice: inv, XML: doc.XML}
}

func oneOf[T any](w *model, choices ...T) T { return choices[w.IntN(len(choices))] }

func newModel(seed uint64) *model {
	w := &model{Rand: rand.New(rand.NewPCG(seed, 0)), now: modelEpoch, intents: map[string]map[journal.Hash]bool{}}
	w.calmFrom, w.faultRate = w.now.Add(w.upTo(20*time.Minute)), oneOf(w, 0.02, 0.1, 0.25)
	w.nav = &modelNAV{w: w, clockError: w.upTo(40*time.Hour) - 20*time.Hour}
	w.settings = settings{
		batchSize: oneOf(w, 1, 3, 100), batchesInFlight: oneOf(w, 1, 4), linger: oneOf(w, 0, 5*time.Second),
		pollInterval: time.Second, settleTime: 6 * time.Minute, maxBackoff: 15 * time.Second, measureInterval: 10 * time.Minute,
		// The instances' clocks are up to two hours apart.
		correctionWait: 3 * time.Hour,
		gzip:           w.IntN(8) == 0, archive: w.IntN(2) == 0,
		memoryBytes: oneOf(w, 8<<10, 1<<20), maxOpen: oneOf(w, 24, 1000),
		ledgerAge: 35 * 24 * time.Hour, ledgerEntries: oneOf(w, 2, 1000, 1000, 1000),
	}
	for range 1 + w.IntN(3) {
		w.logs = append(w.logs, &modelLog{journal: map[string][]byte{}})
	}
	return w
}

// play runs one fault schedule until every record has ended.
func play(seed uint64, docs *documents) (*model, []step) {
	w := newModel(seed)
	usable := stories
	if w.settings.ledgerEntries < 100 {
		usable = stories[:storiesWithoutAnnulment]
	}
	var steps []step
	for n := range 10 {
		supplier, at := w.IntN(len(modelTaxpayers)), w.upTo(oneOf(w, time.Second, 3*time.Minute))
		story := oneOf(w, usable...)(fmt.Sprint("N", n))
		for _, s := range story {
			// Any other record that is marked as replayed is a redrive, made after all that went before.
			id, replayed, produced := len(steps), w.IntN(10) == 0, modelEpoch.Add(time.Hour)
			if s.event == replayOfFirst {
				s.event, replayed, produced = story[0].event, true, modelEpoch
			}
			s.event.Supplier = supplier
			steps = append(steps, s)
			at += 1 + w.upTo(oneOf(w, time.Millisecond, time.Minute))
			w.after(at, func() {
				q := docs.queued(s.event, id, w.now)
				q.Invoice.Source.Replayed, q.Invoice.Source.Time = replayed, produced
				w.enqueue(q)
			})
		}
	}
	w.rebalance()
	for range w.IntN(6) {
		w.after(w.upTo(oneOf(w, 20*time.Second, w.calmFrom.Sub(w.now)+1)), w.rebalance)
	}
	for finals, seen := 0, 0; finals < len(steps) || w.now.Before(w.calmFrom); {
		if w.now.Sub(modelEpoch) > 12*time.Hour {
			w.violate("only %d of %d records ended", finals, len(steps))
			break
		}
		w.runNext()
		for ; seen < len(w.notices); seen++ {
			if w.notices[seen].Final() {
				finals++
			}
		}
	}
	// Whatever is still on its way, from a zombie or inside NAV, gets its chance to do harm.
	for until := w.now.Add(11 * time.Minute); w.now.Before(until); {
		w.runNext()
	}
	return w, steps
}

func (w *model) runNext() {
	next := heap.Pop(&w.events).(timer)
	w.now = later(w.now, next.at)
	next.do()
}

func (w *model) audit(steps []step) {
	finals, claimed := map[int64]int{}, map[*modelCopy]int{}
	for _, n := range w.notices {
		id := n.Invoice.Source.Offset
		if finals[id] > 0 {
			w.violate("record %d (%s) got %q after its final status", id, n.Invoice.Number, n.Status)
		}
		if !n.Final() {
			continue
		}
		finals[id]++
		if n.Status != steps[id].want {
			w.violate("record %d (%s %s) ended %s, want %s: %v", id, n.Invoice.Operation, n.Invoice.Number, n.Status, steps[id].want, n.Messages)
		}
		if (n.Letter != nil && len(n.Letter.Value) > 0) != results.Failed(n.Status) {
			w.violate("record %d ended %s, with the dead letter %v", id, n.Status, n.Letter)
		}
		if n.Status != results.Done {
			continue
		}
		for _, c := range w.nav.copies(n.Invoice.Supplier, func(c *modelCopy) bool { return c.tx.ID == n.TransactionID && c.number == n.Invoice.Number }) {
			claimed[c]++
			if w.settings.archive && !c.annulment && !w.settings.gzip && (n.Archive == nil || string(n.Archive.Data) != string(c.xml)) {
				w.violate("the archive of %s is not what NAV got", c.number)
			}
		}
	}
	for _, tx := range w.nav.transactions {
		for _, c := range tx.copies {
			if taken := c.status == "DONE" && tx.verification != "NOT_VERIFIABLE"; taken != (claimed[c] == 1) || claimed[c] > 1 {
				w.violate("%s is %s in %s, and %d records ended DONE with it", c.number, c.status, tx.ID, claimed[c])
			}
		}
	}
	dones := 0
	for _, s := range steps {
		if s.want == results.Done {
			dones++
		}
	}
	if len(claimed) != dones {
		w.violate("NAV has %d of the %d documents that ended DONE", len(claimed), dones)
	}
	w.auditLeftovers()
}

func (w *model) auditLeftovers() {
	for _, log := range w.logs {
		snapshot, err := log.snapshot()
		if err != nil {
			w.violate("journal: %v", err)
			continue
		}
		entries, _ := snapshot.Entries()
		if len(entries) > 0 || snapshot.Progress.Oldest() != int64(len(log.queue)) || snapshot.Ledger.Len() > w.settings.ledgerEntries {
			w.violate("the journal ends with %d entries, %d reports and %+v", len(entries), snapshot.Ledger.Len(), snapshot.Progress)
		}
	}
	for _, in := range w.instances {
		left := in.machine.heldBytes
		for _, t := range in.machine.taxpayers {
			left += t.open + t.heldBytes + t.batches + len(t.ready) + len(t.unknown) + len(t.following) + len(t.inspected)
		}
		for _, p := range in.machine.partitions {
			left += len(p.holders) + len(p.waiters) + len(p.orphans)
		}
		if left != 0 {
			w.violate("memory is not given back")
		}
	}
}

func TestEveryFaultScheduleKeepsThePromises(t *testing.T) {
	docs := newDocuments(t)
	first, last := uint64(1), *modelSeeds
	if *modelSeed != 0 {
		first, last = *modelSeed, *modelSeed
	}
	adopted, unknown := 0, 0
	for seed := first; seed <= last; seed++ {
		w, steps := play(seed, docs)
		if w.audit(steps); len(w.violations) > 0 {
			t.Fatalf("go test ./internal/reporter -run EveryFaultSchedule -seed %d\n%s", seed, strings.Join(w.violations, "\n"))
		}
		for _, n := range w.notices {
			if n.Adopted {
				adopted++
			} else if n.Status == results.Unknown {
				unknown++
			}
		}
	}
	t.Logf("%d schedules: %d unknown outcomes, %d adopted", last-first+1, unknown, adopted)
	if last-first > 100 && (adopted == 0 || unknown <= adopted) {
		t.Error("the schedules do not reach both ends of a search")
	}
}

func TestASeedAlwaysPlaysTheSameSchedule(t *testing.T) {
	docs := newDocuments(t)
	trace := func(seed uint64) (lines []string) {
		w, _ := play(seed, docs)
		for _, n := range w.notices {
			lines = append(lines, fmt.Sprint(n.Time, n.Invoice.Source.Offset, n.Status, n.TransactionID))
		}
		return lines
	}
	for seed := range uint64(30) {
		if !slices.Equal(trace(seed), trace(seed)) {
			t.Errorf("seed %d gave two different runs", seed)
		}
	}
}
