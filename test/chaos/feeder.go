package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/clients"
	"navstream/internal/testkit/invoicetest"
	"navstream/nav"
	"navstream/test/internal/audit"
	"navstream/test/internal/workload"
)

const (
	feedInterval = 100 * time.Millisecond
	// waitingPrefix begins the numbers of corrections whose originals come only after the run.
	waitingPrefix = "WAITING-"
	// addedPartitions come to the input halfway through.
	addedPartitions = 2
	// farthest is how many documents later a repeat or a late original may come.
	farthest = 2000
)

// feeder writes the input, as producers that know nothing of the connector would.
type feeder struct {
	world    *world
	options  options
	client   *kgo.Client
	random   *rand.Rand
	sent     tally
	writeErr chan error

	// telling counts the stories that are still being written.
	telling    sync.WaitGroup
	nav        map[string]*nav.Client
	longestGap time.Duration
	// impatient ends the stories' waits for NAV, which puts them among the interrupted.
	impatient atomic.Bool
	// asking has a place for each story that may ask NAV at a time.
	asking      chan struct{}
	interrupted tellings
	// epilogue has the stories that go on once the ledger has dropped their beginning.
	epilogue []*telling

	documents, stories, partitions int
	// later has records by the count of documents after which they are due.
	later            map[int][]*kgo.Record
	missingOriginals []*kgo.Record
}

func newFeeder(w *world, o options) (f *feeder, err error) {
	f = &feeder{
		world: w, options: o, random: rand.New(rand.NewPCG(o.seed, 2)), writeErr: make(chan error, 1), asking: make(chan struct{}, 4),
		partitions: queuePartitions, later: map[int][]*kgo.Record{}, longestGap: 3 * time.Second,
	}
	if f.nav, err = clients.NAV(w.box.Config); err != nil {
		return nil, err
	}
	f.client, err = f.newClient(kgo.MaxBufferedRecords(1 << 20))
	return f, err
}

func (f *feeder) newClient(options ...kgo.Opt) (*kgo.Client, error) {
	return kgo.NewClient(append(options,
		kgo.SeedBrokers(f.world.brokers.addrs...), kgo.DefaultProduceTopic(f.world.box.Config.Topics.Input[0]),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.MetadataMinAge(250*time.Millisecond),
		kgo.UnknownTopicRetries(-1), kgo.DisableClientMetrics(),
	)...)
}

func (f *feeder) close() { f.client.Close() }

// sendAll spreads the documents over the time that is left.
func (f *feeder) sendAll(ctx context.Context, left func() time.Duration) error {
	total, due := f.options.invoices, 0.0
	// The last fault must still find traffic, so the input ends only after it.
	for ; ctx.Err() == nil && left() > 0; pause(ctx, feedInterval) {
		due += max(float64(total)-due, 10) * float64(feedInterval) / float64(left()+time.Second)
		for float64(f.documents) < due {
			f.sendNext(ctx)
		}
		if f.partitions == queuePartitions && f.documents >= total/2 {
			if err := f.addPartitions(ctx); err != nil {
				return err
			}
		}
	}
	for f.documents < total {
		f.sendNext(ctx)
	}
	for i := range farthest + 1 {
		f.write(ctx, f.later[f.documents+i]...)
	}
	f.impatient.Store(true)
	f.telling.Wait()
	return f.flush(ctx)
}

func (f *feeder) addPartitions(ctx context.Context) error {
	const grown = queuePartitions + addedPartitions
	topic := f.world.box.Config.Topics.Input[0]
	if err := f.world.brokers.growTo(ctx, topic, grown); err != nil {
		return err
	}
	f.partitions = grown
	log.Printf("the input has %d partitions now", grown)
	// The client refuses a record for a partition that it has not heard of.
	return insist(ctx, "writing to the new partitions", func(ctx context.Context) error {
		f.client.ForceMetadataRefresh()
		probe := workload.Record(nil, audit.Skipped)
		probe.Partition = grown - 1
		err := f.client.ProduceSync(ctx, probe).FirstErr()
		if err == nil {
			f.sent.add("tombstones", 1)
		}
		return err
	})
}

// sendNext sends one more valid document, and now and then a troublesome companion.
func (f *feeder) sendNext(ctx context.Context) {
	event := invoicetest.Event{Supplier: f.random.IntN(len(invoicetest.Suppliers)), Number: fmt.Sprint("N-", f.documents)}
	invoice, later := workload.Valid(event), f.documents+1+f.random.IntN(1+f.random.IntN(farthest))
	correction := invoicetest.Event{Supplier: event.Supplier, Number: event.Number + "-M", Operation: "MODIFY", Original: event.Number}
	companion := func(kind string, records ...*kgo.Record) {
		f.sent.add(kind, 1)
		f.write(ctx, records...)
	}
	switch dice := f.random.IntN(1000); {
	case dice < 40:
		f.later[later] = append(f.later[later], workload.Valid(event))
		companion("later repeats", invoice)
	case dice < 60:
		f.write(ctx, invoice)
		companion("immediate repeats", workload.Valid(event))
	case dice < 70:
		f.later[later] = append(f.later[later], invoice)
		companion("corrections before their originals", workload.Valid(correction))
	case dice < 80:
		f.later[later] = append(f.later[later], workload.Valid(correction))
		companion("corrections after their originals", invoice)
	case dice < 85:
		f.write(ctx, invoice)
		companion("broken records", workload.Record(invoice.Value[:f.random.IntN(len(invoice.Value))], audit.Rejected))
	case dice < 90:
		event.Number = workload.RefusedPrefix + event.Number
		companion("invoices that NAV aborts", invoice, workload.Record(event.JSON(), audit.Aborted))
	case dice < 95:
		event.Price = 7
		companion("numbers used again with other content", invoice, workload.Record(event.JSON(), audit.Rejected))
	case dice < 98:
		event.Operation = "ANNUL"
		companion("annulments", invoice, workload.Valid(event))
	case dice < 99:
		correction.Number = waitingPrefix + correction.Number
		f.missingOriginals = append(f.missingOriginals, invoice)
		companion("corrections whose originals come after the run", workload.Valid(correction))
	case dice < 109:
		event.Supplier, event.Number = 0, "L"+event.Number
		locked := bytes.Replace(event.JSON(), []byte(invoicetest.Suppliers[0][:8]), []byte(lockedOut), 1)
		companion("invoices of a taxpayer with a wrong password", invoice, workload.Record(locked, audit.Done))
	case dice < 149:
		f.write(ctx, invoice)
		f.startStory(ctx, event.Supplier)
	case dice < 152 && f.options.lasting:
		f.write(ctx, invoice)
		companion("corrections of an original that NAV cannot show", unreadableChain(event)...)
	default:
		f.write(ctx, invoice)
	}
	if f.poisonIsDue() {
		companion("invoices that always fail their request", poisonedBatch(event, poisonPrefix)...)
		for _, code := range barringCodes {
			event.Supplier = (event.Supplier + 1) % len(invoicetest.Suppliers)
			companion("invoices whose request is always refused", poisonedBatch(event, barredPrefix+code)...)
		}
	}
	f.sent.add("invoices", 1)
	f.write(ctx, f.later[f.documents]...)
	delete(f.later, f.documents)
	f.documents++
}

// write puts the records into one partition, so that they keep their order. Their keys mean nothing.
func (f *feeder) write(ctx context.Context, records ...*kgo.Record) {
	partition := int32(f.random.IntN(f.partitions))
	for _, record := range records {
		record.Partition = partition
		if f.random.IntN(2) == 0 {
			record.Key = fmt.Append(nil, f.random.IntN(100))
		}
		// The record must outlive the storm's context, which ends when the last one is written.
		f.client.Produce(context.WithoutCancel(ctx), record, func(_ *kgo.Record, err error) { f.noteFailure(err) })
	}
}

// noteFailure keeps the first error for flush.
func (f *feeder) noteFailure(err error) {
	if err == nil {
		return
	}
	select {
	case f.writeErr <- err:
	default:
	}
}

func (f *feeder) flush(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, f.options.patience)
	defer cancel()
	err := f.client.Flush(ctx)
	if len(f.writeErr) > 0 {
		err = <-f.writeErr
	}
	if err != nil {
		return fmt.Errorf("writing the input: %w", err)
	}
	return nil
}

func (f *feeder) sendMissingOriginals(ctx context.Context) error {
	for _, original := range f.missingOriginals {
		f.write(ctx, original)
	}
	return f.flush(ctx)
}

// sendTransactions writes further invoices in transactions, and aborts every
// other one. One that fails may have ended either way: the auditor goes by the topic.
func (f *feeder) sendTransactions(ctx context.Context, left func() time.Duration) error {
	random := rand.New(rand.NewPCG(f.options.seed, 3))
	for n := 0; ctx.Err() == nil; n++ {
		client, err := f.newClient(kgo.TransactionalID("chaos-input"), kgo.TransactionTimeout(15*time.Second))
		if err != nil {
			return err
		}
		for ; err == nil && left() > 0; n++ {
			err = f.transact(ctx, client, random, n)
		}
		client.Close()
		if left() <= 0 {
			break
		}
		pause(ctx, feedInterval)
	}
	return nil
}

func (f *feeder) transact(ctx context.Context, client *kgo.Client, random *rand.Rand, n int) error {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	records := make([]*kgo.Record, 1+random.IntN(10))
	for i := range records {
		records[i] = workload.Valid(invoicetest.Event{Number: fmt.Sprintf("T-%d-%d", n, i)})
		records[i].Partition = int32(random.IntN(queuePartitions))
	}
	if err := client.BeginTransaction(); err != nil {
		return err
	}
	if err := client.ProduceSync(ctx, records...).FirstErr(); err != nil {
		return err
	}
	// Other records come in between, and the connector fetches while it is open.
	pause(ctx, between(random, 0, 500*time.Millisecond))
	end, kind := kgo.TryAbort, "invoices in aborted transactions"
	if n%2 == 1 {
		end, kind = kgo.TryCommit, "invoices in committed transactions"
	}
	if err := client.EndTransaction(ctx, end); err != nil {
		return err
	}
	f.sent.add(kind, len(records))
	pause(ctx, 500*time.Millisecond)
	return ctx.Err()
}
