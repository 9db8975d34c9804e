package intake

import (
	"context"
	"errors"
	"fmt"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/results"
	"navstream/producer"
	"navstream/retry"
)

// TransactionBytes is how much output makes a transaction full. It bounds a partition's memory.
const TransactionBytes = 1 << 20

// Run takes in an input partition until ctx ends.
func Run(ctx context.Context, stage *Stage, partition *owner.Partition) {
	w := &worker{Partition: partition, stage: stage}
	for ctx.Err() == nil {
		err := w.work(ctx)
		if ctx.Err() != nil {
			return
		}
		w.Report(err)
		w.failures++
		_ = retry.Sleep(ctx, owner.ReopenDelay(err, w.failures))
	}
}

type worker struct {
	*owner.Partition
	stage    *Stage
	failures int
	// note goes with every offset: see start.
	note  string
	doubt doubt
	// seenRemade says that this process has read an earlier topic of the same name.
	seenRemade bool
}

// work returns when the partition has to be opened again.
func (w *worker) work(ctx context.Context) error {
	if err := w.Open(ctx, w.Config.Kafka.Group+"."+w.Topic); err != nil {
		return err
	}
	next, err := w.start(ctx)
	if err != nil {
		return err
	}
	for {
		batch, err := w.Fetch(ctx, next)
		if err != nil {
			return err
		}
		w.Metrics.InputLag(w.Topic, w.Number, batch.End-next)
		for records := batch.Records; len(records) > 0 || next < batch.Next; {
			if records, next, err = w.takeSome(ctx, records, batch.Next); err != nil {
				return err
			}
			w.Metrics.InputLag(w.Topic, w.Number, max(batch.End-next, 0))
		}
		w.failures = 0
		w.Report(nil)
	}
}

// takeSome commits as many records as fill a transaction. It returns the rest and the next offset.
func (w *worker) takeSome(ctx context.Context, input []consumer.Record, next int64) ([]consumer.Record, int64, error) {
	var (
		output []producer.Record
		ended  []*results.Notice
		taken  int
		outage error
	)
	doubt := w.doubt
	for size := 0; taken < len(input) && size < TransactionBytes; taken++ {
		outcome, err := w.take(ctx, input[taken], &doubt)
		if err != nil {
			outage = fmt.Errorf("offset %d: %w", input[taken].Offset, err)
			break
		}
		for _, record := range outcome.Records {
			size += len(record.Value)
		}
		output = append(output, outcome.Records...)
		if outcome.End != nil {
			ended = append(ended, outcome.End)
		}
	}
	if taken == 0 && outage != nil {
		return nil, 0, outage
	}
	if taken < len(input) {
		next = input[taken].Offset
	}
	if err := w.commit(ctx, output, next, doubt); err != nil {
		return nil, 0, errors.Join(err, outage)
	}
	w.doubt = doubt
	w.count(taken, ended)
	return input[taken:], next, outage
}

// count counts and logs committed records, of which some have ended here.
func (w *worker) count(taken int, ended []*results.Notice) {
	skipped := 0
	for _, notice := range ended {
		notice.Count(w.Metrics, time.Now())
		notice.Log(w.Log)
		if notice.Status == results.Skipped {
			skipped++
		}
	}
	w.Metrics.Intake(w.Topic, taken-len(ended), len(ended)-skipped, skipped)
}

func (w *worker) take(ctx context.Context, r consumer.Record, d *doubt) (Outcome, error) {
	if r.Offset < d.below {
		outcome, err := w.stage.Take(ctx, w.Layout, r, Replayed)
		if err != nil || d.all || outcome.End != nil {
			return outcome, err
		}
		*d = doubt{}
	}
	return w.stage.Take(ctx, w.Layout, r, Live)
}

func (w *worker) commit(ctx context.Context, records []producer.Record, next int64, d doubt) error {
	// Finishing the transaction at a stop spares readers the wait for its time-out.
	ctx, cancel := owner.Linger(ctx, 5*time.Second)
	defer cancel()
	return w.Commit(ctx, "intake", records, next, w.note+d.note(next)+topicIDNote(w.TopicID()))
}
