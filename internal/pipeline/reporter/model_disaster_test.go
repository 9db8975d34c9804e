package reporter

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/results"
	"navstream/schemas"
)

type disaster int

const (
	journalDeleted disaster = iota
	journalRestored
	queueLost
	queueAndJournalLost
	allButTheInputLost
	disasterCount
)

// backUp copies each journal partition.
func (w *model) backUp() {
	for _, log := range w.logs {
		log.backup = maps.Clone(log.journal)
	}
}

// strike kills the instances, loses part of Kafka, and starts others with recovery.rebuild_journal.
// It stands in for what package recovery and intake make of the loss.
func (w *model) strike(d disaster, instances int) {
	for _, log := range w.logs {
		log.epoch++
		log.struck, log.whole, log.orders = log.committed.Stamp+1, d != journalRestored, nil
		switch {
		case d == journalRestored:
			log.journal = maps.Clone(log.backup)
		case d != queueLost:
			log.journal = map[string]journal.Write{}
		}
		if d >= queueLost {
			log.queue = nil
		}
	}
	if d == allButTheInputLost {
		w.notices, w.finals = nil, map[recordID]*results.Notice{}
	}
	if d >= queueLost {
		// Intake reads its partitions side by side.
		var left [len(w.input.partitions)][]journal.Queued
		for partition := range left {
			for _, q := range w.input.partitions[partition].taken {
				// A replay has an earlier record's place, and is not in the input.
				if source := q.Invoice.Source; source.Partition == partition && (left[partition] == nil || source.Offset > left[partition][len(left[partition])-1].Invoice.Source.Offset) {
					left[partition] = append(left[partition], q)
				}
			}
		}
		for slices.ContainsFunc(left[:], func(records []journal.Queued) bool { return len(records) > 0 }) {
			if records := &left[w.IntN(len(left))]; len(*records) > 0 {
				again := *(*records)[0].Invoice
				again.Source.Arrival, again.Source.Replayed = journal.Reread, false
				w.take(journal.Queued{Invoice: &again, XML: (*records)[0].XML})
				*records = (*records)[1:]
			}
		}
	}
	w.restart(instances, modelTaxpayers)
}

// examine begins the recovery, until a commit has recorded that.
func (s *modelStore) examine(snapshot *journal.Snapshot) {
	log, progress := s.log, &snapshot.Progress
	if progress.Stamp >= log.struck {
		return
	}
	progress.Stamp = log.struck
	var r journal.Recovery
	if log.whole {
		r = snapshot.StartOver(0)
	}
	r.ID, r.Below, r.Wait = log.struck, int64(len(log.queue)), s.w.cfg.NAV.SettleTime
	snapshot.Recover(r)
	snapshot.KeepPaused(log.committed.Paused, s.w.now)
}

func (p modelPeers) Recall(_ context.Context, recall *recovery.Recall, _ time.Time) error {
	if p.w.fault() {
		return errKafka
	}
	for _, n := range p.w.notices {
		i, source := n.Invoice, n.Invoice.Source
		recall.NoteStatus(&schemas.Status{Status: n.Status, Final: n.Final(), TransactionID: &n.TransactionID, Envelope: schemas.Envelope{
			InvoiceNumber: &i.Number, SupplierTaxID: &i.Supplier, Operation: new(string(i.Operation)), EventID: &i.EventID, Time: n.Time.Add(-p.in.clockError),
			Replayed: source.Repeated(), Source: schemas.Source{Topic: source.Topic, Partition: int32(source.Partition), Offset: source.Offset},
		}}, results.Produced(source))
		if n.Letter == nil {
			continue
		}
		var headers []kafka.Header
		for name, value := range map[string]any{
			results.HeaderTopic: source.Topic, results.HeaderPartition: source.Partition, results.HeaderOffset: source.Offset,
			results.HeaderSupplier: i.Supplier, results.HeaderNumber: i.Number, results.HeaderOperation: i.Operation,
			results.HeaderProduced: results.Produced(source), results.HeaderCode: "ANY",
		} {
			headers = append(headers, kafka.Header{Key: name, Value: fmt.Append(nil, value)})
		}
		recall.NoteLetter(headers)
	}
	for _, note := range []func(*journal.Invoice){recall.NoteQueued, recall.NoteDocument} {
		for _, log := range p.w.logs {
			recall.Ends[log.number] = int64(len(log.queue))
			for offset := range log.queue {
				if q, err := log.record(int64(offset)); err == nil && q.Invoice != nil {
					note(q.Invoice)
				}
			}
		}
	}
	return nil
}

// playDisaster is play, with a loss in the middle of the stories.
func playDisaster(seed uint64, docs *documents) *schedule {
	s, d := newSchedule(seed, docs), disaster(seed/12)%disasterCount
	// An annulment of what a recovery has found at NAV is placed by the clocks, as one of what the ledger has dropped is.
	s.clockSkew = 0
	s.after(0, s.backUp)
	at := s.upTo(oneOf(s.model, 5*time.Minute, 25*time.Minute))
	s.struckAt = s.now.Add(at)
	s.after(s.upTo(at+1), s.backUp)
	s.after(at+1, func() {
		s.strike(d, 1+s.IntN(len(s.logs)))
		for _, told := range s.told {
			for i, id := range told.ids {
				// What an operator sends is only in the queue.
				if step := told.steps[i]; (step.by == operator || step.replay) && id > 0 && d >= queueLost && s.finals[id] == nil {
					told.ids[i], told.cutShort = noRecord, told.cutShort || !step.replay
				}
			}
		}
	})
	s.play()
	return s
}

// shareEndings gives a record and its replay one final status, since a recovery cannot tell their events apart.
func (s *schedule) shareEndings() {
	for _, told := range s.told {
		for i, step := range told.steps {
			if step.replay {
				first, again := told.ids[0], told.ids[i]
				s.finals[first] = cmp.Or(s.finals[first], s.finals[again])
				s.finals[again] = cmp.Or(s.finals[again], s.finals[first])
			}
		}
	}
}

// auditSendings checks that NAV has carried out nothing more often than the producer or an operator asked for it.
func (s *schedule) auditSendings() {
	for _, told := range s.told {
		asked := map[name]int{}
		for _, step := range told.steps {
			if (!step.again || s.mayMissRerun(told) && step.event.Original != "") && step.by != portalUser {
				asked[name{fmt.Sprint(step.event.Operation == "ANNUL"), step.event.Number}]++
			}
		}
		for what, count := range asked {
			for _, taxpayer := range modelTaxpayers {
				for _, c := range s.nav.byNumber[name{taxpayer, what.number}] {
					if fmt.Sprint(c.annulment) == what.supplier && c.status == "DONE" && c.tx.verification != "NOT_VERIFIABLE" {
						count--
					}
				}
			}
			if count < 0 {
				s.violate("NAV has carried out %s (annulment: %s) %d more times than was asked", what.number, what.supplier, -count)
			}
		}
	}
}

func TestEveryDisasterIsRecoveredFrom(t *testing.T) {
	t.Parallel()
	docs := newDocuments(t)
	first, last := uint64(1), *modelSeeds/2
	if *modelSeed != 0 {
		first, last = *modelSeed, *modelSeed
	}
	for seed := first; seed <= last && !t.Failed(); seed++ {
		var s *schedule
		synctest.Test(t, func(*testing.T) { s = playDisaster(seed, docs) })
		s.audit()
		if len(s.violations) > 0 {
			t.Errorf("go test ./internal/pipeline/reporter -run EveryDisaster -seed %d\n%s", seed, strings.Join(s.violations, "\n"))
		}
	}
}
