package reporter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/segmentio/kafka-go"

	"navstream/consumer"
	"navstream/internal/pipeline/document"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/internal/telemetry"
	"navstream/internal/testkit/invoicetest"
	"navstream/schemas"
)

// documents builds each event once for all schedules.
type documents struct {
	t       testing.TB
	builder *document.Builder
	built   map[invoicetest.Event]*document.Document
}

func newDocuments(t testing.TB) *documents {
	builder, err := document.NewBuilder(document.Options{
		Decoder: schemas.NewDecoder(nil), ForeignDecimals: 2, Now: func() time.Time { return modelEpoch },
	})
	if err != nil {
		t.Fatal(err)
	}
	return &documents{t: t, builder: builder, built: map[invoicetest.Event]*document.Document{}}
}

func (d *documents) of(event invoicetest.Event) journal.Queued {
	// The model has a calendar of its own.
	event.IssueDate = cmp.Or(event.IssueDate, 2026_12_14)
	doc := d.built[event]
	if doc == nil {
		var err error
		if doc, err = d.builder.Build(context.Background(), event.JSON(), document.Headers{}); err != nil || doc.Rejected() {
			d.t.Fatalf("%+v: %v, %+v", event, err, doc)
		}
		d.built[event] = doc
	}
	inv := &journal.Invoice{Document: *doc, Input: journal.Checksum(doc.Operation, event.JSON())}
	inv.XML = nil
	return journal.Queued{Invoice: inv, XML: doc.XML}
}

// recordID names a record of the input, or one replay of it. It travels in a header that results pass on.
type recordID int

func idOf(inv *journal.Invoice) (id recordID) {
	for _, digit := range inv.Source.Headers[0].Value {
		id = id*10 + recordID(digit-'0')
	}
	return id
}

// modelInput is the input topic and intake. Each partition keeps its order, and has a backlog of its own.
type modelInput struct {
	records    int
	partitions [3]struct {
		offset int64
		taken  []journal.Queued
		// lag delays its records, and busyUntil is when the last of them reaches the queue.
		lag       time.Duration
		busyUntil time.Time
	}
}

// produce writes a record to an input partition now.
func (w *model) produce(q journal.Queued, partition int) recordID {
	p := &w.input.partitions[partition]
	q.Invoice.Source = journal.Source{Topic: "input", Partition: partition, Offset: p.offset, Time: w.now}
	p.offset++
	p.busyUntil = later(p.busyUntil, w.now.Add(p.lag))
	id := w.identify(q.Invoice)
	w.after(p.busyUntil.Sub(w.now), func() {
		p.taken = append(p.taken, q)
		w.take(q)
	})
	return id
}

// replay takes a record in again as the replay command does, past the input.
func (w *model) replay(q journal.Queued, source journal.Source) recordID {
	q.Invoice.Source = source
	q.Invoice.Source.Replayed, q.Invoice.Source.Arrival = true, journal.Watched
	id := w.identify(q.Invoice)
	w.take(q)
	return id
}

func (w *model) identify(inv *journal.Invoice) recordID {
	w.input.records++
	inv.Source.Headers = []kafka.Header{{Key: "id", Value: fmt.Append(nil, w.input.records)}}
	return recordID(w.input.records)
}

func (w *model) take(q journal.Queued) {
	q.Invoice.Queued = w.now
	w.enqueue(q)
}

// modelLog is a queue partition and its journal, as bytes.
type modelLog struct {
	number  int
	queue   []journal.Write
	journal map[string]journal.Write
	// answeredAt has when each answer in the journal was written.
	answeredAt map[string]time.Time
	orders     []journal.Order
	epoch      int
	// committed is the last transaction, which has the group's offset.
	committed port.Change
	// readers and watchers are the fetches that wait for a record and for an order.
	readers, watchers []func()
	// struck is above the stamp of a journal that a disaster has left, and whole says that this has no use.
	struck int64
	whole  bool
	backup map[string]journal.Write
	// kept is what an owner that stopped in order has left.
	kept *journal.Snapshot
}

func release(waiting *[]func()) {
	for _, resume := range *waiting {
		resume()
	}
	*waiting = nil
}

func (l *modelLog) snapshot() (*journal.Snapshot, error) {
	snapshot := journal.NewSnapshot()
	for _, write := range l.journal {
		if err := snapshot.Apply(write); err != nil {
			return nil, err
		}
	}
	snapshot.Next = int64(len(l.orders))
	return snapshot, snapshot.Verify()
}

func (l *modelLog) record(offset int64) (journal.Queued, error) {
	stored := l.queue[offset]
	return journal.DecodeQueued(consumer.Record{Offset: offset, Key: stored.Key, Value: stored.Value})
}

func (w *model) logOf(inv *journal.Invoice) *modelLog { return w.logFor(inv.QueueKey()) }

func (w *model) logFor(key []byte) *modelLog { return w.logs[int(document.Digest(key)[0])%len(w.logs)] }

func (w *model) enqueue(q journal.Queued) {
	stored := q.Write()
	log := w.logFor(stored.Key)
	log.queue = append(log.queue, stored)
	if w.IntN(3) == 0 {
		log.queue = append(log.queue, journal.Write{}) // a transaction marker
	}
	release(&log.readers)
}

// order writes an operator's order to the journal partitions.
func (w *model) order(o journal.Order, logs ...*modelLog) journal.Order {
	w.seq++
	o.ID, o.Time = fmt.Sprint("O", w.seq), w.now.Truncate(time.Millisecond)
	for _, log := range logs {
		log.journal[string(o.Write().Key)] = o.Write()
		log.orders = append(log.orders, o)
		release(&log.watchers)
	}
	return o
}

// unfinished yields the records that have not ended. The entry of an unread one has no phase.
func (l *modelLog) unfinished(yield func(*journal.Entry) bool) {
	snapshot, _ := l.snapshot()
	entries, _ := snapshot.Entries()
	for offset := snapshot.Progress.Oldest(); offset < int64(len(l.queue)); offset++ {
		if q, err := l.record(offset); err == nil && q.Invoice != nil && offset >= snapshot.Progress.Next(q.Invoice.Supplier) && !snapshot.Orders.Abandoned(offset) {
			entries = append(entries, &journal.Entry{Invoice: q.Invoice, Offset: offset})
		}
	}
	slices.Values(entries)(yield)
}

// unfinished finds a number's first record that has not ended, as the operator's commands do.
func (w *model) unfinished(number string) (*modelLog, *journal.Entry) {
	for _, log := range w.logs {
		for e := range log.unfinished {
			if e.Number == number {
				return log, e
			}
		}
	}
	return nil, nil
}

func (w *model) orderOn(action journal.Action, log *modelLog, e *journal.Entry) journal.Order {
	return w.order(journal.Order{Action: action, Taxpayer: e.Supplier, Number: e.Number, Offset: e.Offset, RequestID: e.Attempt.RequestID}, log)
}

type modelStore struct {
	w     *model
	in    *instance
	log   *modelLog
	epoch int
}

var errKafka = errors.New("no answer from Kafka")

func (s *modelStore) Partition() int               { return s.log.number }
func (s *modelStore) Report(error)                 {}
func (s *modelStore) Measure(telemetry.QueueStats) {}

func (s *modelStore) Restore(context.Context) (*journal.Snapshot, error) {
	// Like Kafka, this lets a former owner fence the present one.
	s.log.epoch++
	s.epoch = s.log.epoch
	if s.w.fault() {
		return nil, errKafka
	}
	snapshot, err := s.log.snapshot()
	if err != nil {
		s.w.violate("restore: %v", err)
	}
	if kept := s.log.kept; kept != nil && err == nil && kept.Progress.Stamp == snapshot.Progress.Stamp && snapshot.Progress.Stamp >= s.log.struck {
		for _, order := range s.log.orders[kept.Next:] {
			if _, stands := s.log.journal[string(order.Write().Key)]; stands {
				kept.Orders.Add(order)
			}
		}
		kept.Next = snapshot.Next
		s.w.auditKept(kept, snapshot)
		snapshot = kept
	}
	s.log.kept = nil
	s.examine(snapshot)
	return snapshot, err
}

func (s *modelStore) Keep(snapshot *journal.Snapshot) { s.log.kept = snapshot }

func (s *modelStore) Fetch(_ context.Context, offset int64) (port.Fetched, error) {
	if s.w.fault() {
		return port.Fetched{}, errKafka
	}
	// A fetch of the product holds several hundred invoices. Schedules with faults take few at a time.
	end, size := int64(len(s.log.queue)), int64(500)
	if s.w.faultRate > 0 {
		size = 1 + s.w.Int64N(8)
	}
	f := port.Fetched{Next: min(end, offset+size), Stable: end, End: end}
	if offset == end {
		s.w.suspend = func(resume func()) { s.log.readers = append(s.log.readers, resume) }
	}
	for at := offset; at < f.Next; at++ {
		if s.log.queue[at].Value != nil {
			q, err := s.log.record(at)
			if err != nil {
				return f, err
			}
			if q.Note != nil {
				f.Notes = append(f.Notes, q)
			} else {
				f.Records = append(f.Records, q)
			}
		}
	}
	return f, nil
}

func (s *modelStore) Load(_ context.Context, offsets []int64) (loaded []journal.Queued, _ error) {
	if s.w.fault() {
		return nil, errKafka
	}
	for _, offset := range offsets {
		if offset >= int64(len(s.log.queue)) {
			return nil, consumer.ErrOutOfRange
		}
		q, err := s.log.record(offset)
		if err != nil {
			return nil, err
		}
		loaded = append(loaded, q)
	}
	return loaded, nil
}

func (s *modelStore) Orders(_ context.Context, offset int64) ([]journal.Order, int64, error) {
	if s.w.fault() {
		return nil, offset, errKafka
	}
	if s.epoch != s.log.epoch && offset > int64(len(s.log.orders)) {
		return nil, offset, errKafka
	}
	if offset == int64(len(s.log.orders)) {
		s.w.suspend = func(resume func()) { s.log.watchers = append(s.log.watchers, resume) }
	}
	return s.log.orders[offset:], int64(len(s.log.orders)), nil
}

// largestTransaction is far more than a transaction should hold, and far less than a backlog.
const largestTransaction = 4 * maxUncommitted

func (s *modelStore) Commit(_ context.Context, c *port.Change) error {
	if len(c.Writes) > largestTransaction || len(c.Notices) > largestTransaction {
		s.w.violate("a transaction has %d writes and %d notices", len(c.Writes), len(c.Notices))
	}
	apply := func() error {
		if s.epoch != s.log.epoch || s.in.generation != s.w.generation {
			return errors.New("fenced")
		}
		s.apply(c)
		return nil
	}
	if s.w.failCommit != nil && s.w.failCommit(c) {
		return errors.Join(apply(), errKafka)
	}
	if !s.w.fault() {
		return apply()
	}
	// The answer is lost, and the commit happens now, later or never.
	epoch := s.epoch
	switch s.w.IntN(3) {
	case 0:
		_ = apply()
	case 1:
		s.w.after(s.w.upTo(3*time.Second), func() {
			if s.epoch == epoch {
				_ = apply()
			}
		})
	}
	return errKafka
}

func (s *modelStore) apply(c *port.Change) {
	w := s.w
	for _, write := range c.Writes {
		if write.Value == nil {
			delete(s.log.journal, string(write.Key))
		} else {
			s.log.journal[string(write.Key)] = write
		}
		entry, err := journal.EntryIn(write)
		switch {
		case err != nil:
			w.violate("commit: %v", err)
		case entry == nil:
		case entry.State == journal.Sending:
			request := entry.Attempt.RequestID
			if w.intents[request] == nil {
				w.intents[request] = map[journal.Hash]bool{}
			}
			w.intents[request][entry.Attempt.Digest] = true
		}
		if answer, _ := journal.AnswerIn(write); answer != nil {
			s.log.answeredAt[string(write.Key)] = w.now
		}
	}
	s.log.committed = *c
	for _, q := range c.Forwards {
		w.enqueue(q)
	}
	for _, n := range c.Notices {
		if n.OnlyLetter {
			continue
		}
		id := idOf(n.Invoice)
		if w.finals[id] != nil && !n.Invoice.Source.InRecovery() {
			w.violate("record %d (%s) got %q after its final status", id, n.Invoice.Number, n.Status)
		}
		if n.Final() {
			w.finals[id] = n
		}
	}
	w.notices = append(w.notices, c.Notices...)
}

type modelPeers struct {
	w  *model
	in *instance
}

// CatchUp waits for the input without limit, and for the queue as long as the product does.
func (p modelPeers) CatchUp(_ context.Context, scope port.Scope) (port.Horizon, error) {
	// The maps are filled when the wait is over.
	w, forwardsOf := p.w, scope.ForwardsOf
	ends := map[int]int64{}
	horizon := port.Horizon{Ends: ends, Chains: map[journal.Hash]string{}, Annulments: map[journal.Hash][]port.PendingAnnulment{}}
	if w.fault() {
		return port.Horizon{}, errKafka
	}
	noteEnds := func() {
		for _, log := range w.logs {
			ends[log.number] = int64(len(log.queue))
		}
	}
	var taken time.Time
	for _, partition := range w.input.partitions {
		taken = later(taken, partition.busyUntil)
	}
	w.suspend = func(resume func()) {
		var awaitQueue func(patience time.Duration)
		awaitQueue = func(patience time.Duration) {
			lags := func(log *modelLog) bool {
				c, end := log.committed, ends[log.number]
				return c.Head < end || c.Offset < end && slices.Contains(c.Lagging, forwardsOf)
			}
			if forwardsOf != "" && patience > 0 && slices.ContainsFunc(w.logs, lags) {
				w.after(time.Second, func() { awaitQueue(patience - time.Second) })
				return
			}
			if patience <= 0 && !p.in.dead {
				w.violate("the wait for forwarded annulments ran out:\n%s", w.describe())
			}
			noteEnds()
			for _, log := range w.logs {
				if !scope.Unfinished {
					break
				}
				for e := range log.unfinished {
					horizon.NoteUnfinished(e.Invoice, e.State)
				}
			}
			resume()
		}
		w.after(max(taken.Sub(w.now), 0), func() {
			noteEnds()
			awaitQueue(time.Hour)
		})
	}
	return horizon, nil
}

func (p modelPeers) Batches(_ context.Context, partition int, unread int64) (port.Batches, error) {
	batches := port.NewBatches()
	if p.w.fault() {
		return batches, errKafka
	}
	for _, log := range p.w.logs {
		for e := range log.unfinished {
			batches.AddEntry(e)
		}
	}
	log := p.w.logs[partition]
	batches.End = int64(len(log.queue))
	for offset := unread; offset < batches.End; offset++ {
		if q, err := log.record(offset); err == nil {
			batches.AddQueued(q)
		}
	}
	return batches, nil
}

func (p modelPeers) Answers(_ context.Context, since time.Time) map[string]string {
	p.w.nav.calls["answers"]++
	answers := map[string]string{}
	for _, log := range p.w.logs {
		for _, key := range slices.Sorted(maps.Keys(log.answeredAt)) {
			if a, _ := journal.AnswerIn(log.journal[key]); a != nil && !log.answeredAt[key].Before(since.Add(-p.in.clockError)) && !p.w.fault() {
				answers[a.TransactionID] = a.RequestID
			}
		}
	}
	return answers
}
