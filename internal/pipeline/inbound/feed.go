// Package inbound publishes the invoices that suppliers have reported to the taxpayers, each exactly once.
//
// Every instance lists NAV's inbound digest (list.go), and takes the invoices whose keys fall to its partitions. So the
// calls for the documents, one each, are spread as the rate limit is. An invoice's event and the journal's memory of it
// share a transaction (publish.go), and listing a stretch of time again therefore never publishes anything twice.
// One goroutine follows the present and keeps the last day under watch (follow.go). Another sweeps the past (sweep.go).
package inbound

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"navstream/internal/config"
	"navstream/internal/kafka/cluster"
	"navstream/internal/kafka/topics"
	"navstream/internal/pipeline/reporter/background"
	"navstream/internal/pipeline/results"
	"navstream/internal/telemetry"
	"navstream/retry"
	"navstream/schemas"
)

// Feed is a background.Task.
type Feed struct {
	Config  *config.Config
	Cluster *cluster.Cluster
	Encoder *schemas.Encoder
	Decoder *schemas.Decoder
	Metrics *telemetry.Metrics
	Log     *slog.Logger

	// refusals counts the runs in a row in which Kafka took none of the events.
	refusals int
}

// run is the feed on one set of partitions.
type run struct {
	*Feed
	host       background.Host
	partitions []int
	publisher  results.Publisher
	// offered says that an event has gone into a transaction, and taken that one was committed.
	offered, taken atomic.Bool
	// parsing lets one large document at a time take its many times larger tree.
	parsing sync.Mutex
	// working has the goroutines.
	working sync.WaitGroup
}

// Run publishes until ctx ends.
func (f *Feed) Run(ctx context.Context, host background.Host, partitions []int) {
	// A refused event fails the reporter's transaction too. If an ACL is lacking, reporting must get its turns in between.
	if f.refusals > 1 && retry.Sleep(ctx, retry.Backoff{Min: 2 * time.Second, Max: 10 * time.Minute}.Delay(f.refusals-1)) != nil {
		return
	}
	r := &run{Feed: f, host: host, partitions: partitions}
	for _, t := range f.Config.Taxpayers {
		// A feed that cannot start must show as falling behind.
		f.Metrics.Inbound(t.ID(), time.Now())
		defer f.Metrics.Inbound(t.ID(), time.Time{})
	}
	var streams []*stream
	r.insist(ctx, "the feed of incoming invoices cannot start", func() (err error) {
		streams, err = r.open(ctx)
		return err
	})
	for _, s := range streams {
		r.working.Go(func() { s.work(ctx) })
	}
	r.working.Wait()
	if r.taken.Load() {
		f.refusals = 0
	} else if r.offered.Load() {
		f.refusals++
	}
}

func (r *run) open(ctx context.Context) ([]*stream, error) {
	layout, err := topics.Inspect(ctx, r.Cluster, r.Config)
	if err != nil {
		return nil, err
	}
	r.publisher = results.Publisher{Config: r.Config, Layout: layout}
	// What an earlier run has left in a transaction must be in the journal before that is read.
	if err := r.eachPartition(func(partition int) error { return r.host.Commit(ctx, partition, background.Addition{}) }); err != nil {
		return nil, err
	}
	return r.restore(ctx)
}

// pause is the wait before something that has failed is tried again.
func (r *run) pause() time.Duration { return min(r.Config.Inbound.Every, time.Minute) }

// insist tries until do succeeds or ctx ends. The metric of the feed's lag shows a cause that stays.
func (r *run) insist(ctx context.Context, trouble string, do func() error) {
	for {
		err := do()
		if err == nil || ctx.Err() != nil {
			return
		}
		r.Log.Warn(trouble+"; trying again", "error", err)
		if retry.Sleep(ctx, r.pause()) != nil {
			return
		}
	}
}

func (r *run) eachPartition(do func(partition int) error) error {
	var all errgroup.Group
	for _, partition := range r.partitions {
		all.Go(func() error { return do(partition) })
	}
	return all.Wait()
}
