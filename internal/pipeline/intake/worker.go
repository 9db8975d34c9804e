package intake

import (
	"context"
	"errors"
	"fmt"
	"time"

	"navstream/consumer"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/bookmark"
	"navstream/internal/pipeline/recovery"
	"navstream/internal/pipeline/results"
	"navstream/producer"
	"navstream/retry"
)

// TransactionBytes is how much output makes a transaction full.
const TransactionBytes = 1 << 20

// Run takes in an input partition until ctx ends.
func Run(ctx context.Context, stage *Stage, partition *owner.Partition) {
	w := &worker{Partition: partition, stage: stage, share: share{budget: stage.budget}}
	for ctx.Err() == nil {
		err := w.work(ctx)
		if ctx.Err() != nil {
			w.confirm(ctx)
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
	share    share
	failures int
	// note is that of the last offset committed. confirmed says that its transaction is known to be whole.
	note      bookmark.Input
	confirmed bool
	// letters is set while a recovery takes records in again.
	letters *recovery.Letters
}

// work returns when the partition has to be opened again.
func (w *worker) work(ctx context.Context) error {
	defer w.share.release()
	w.confirmed = false
	if err := w.Open(ctx, w.Config.Kafka.Group+"."+w.Topic); err != nil {
		return err
	}
	if err := w.start(ctx); err != nil {
		return err
	}
	for behind := false; ; {
		w.showLoss()
		batch, err := w.fetch(ctx, w.note.Next, behind)
		if err != nil {
			return err
		}
		w.Metrics.InputLag(w.Topic, w.Number, batch.End-w.note.Next)
		if batch.Compacted > 0 {
			w.Log.Error("compaction has removed records that were never read", "offsets", batch.Compacted, "from_offset", w.note.Next, "to_offset", batch.Next)
			w.note.Loss = bookmark.Loss{Cause: bookmark.Compacted, At: time.Now()}
		}
		for records := batch.Records; len(records) > 0 || w.note.Next < batch.Next; {
			if records, err = w.takeSome(ctx, records, batch.Next); err != nil {
				return err
			}
			w.Metrics.InputLag(w.Topic, w.Number, max(batch.End-w.note.Next, 0))
		}
		behind = batch.Next < batch.Stable
		w.failures = 0
		w.Report(nil)
	}
}

// fetch holds a share of the budget until the next one.
func (w *worker) fetch(ctx context.Context, offset int64, behind bool) (consumer.Batch, error) {
	return w.share.fetch(ctx, w.Fetcher, behind, func(f consumer.Fetcher) (consumer.Batch, error) { return w.Fetch(ctx, f, offset) })
}

func (w *worker) showLoss() {
	if !w.note.Loss.Recent(time.Now()) {
		w.note.Loss = bookmark.Loss{}
	}
	w.Metrics.InputLoss(w.Topic, w.Number, string(w.note.Loss.Cause))
}

// takeSome commits as many records as fill a transaction, and returns the rest. next is the offset after them all.
func (w *worker) takeSome(ctx context.Context, input []consumer.Record, next int64) ([]consumer.Record, error) {
	var (
		output       []producer.Record
		ended        []*results.Notice
		taken, known int
		outage       error
	)
	note := w.note
	for size := 0; taken < len(input) && size < TransactionBytes; taken++ {
		outcome, err := w.take(ctx, input[taken], &note)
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
		} else if len(outcome.Records) == 0 {
			known++
		}
	}
	if taken == 0 && outage != nil {
		return nil, outage
	}
	if taken < len(input) {
		next = input[taken].Offset
	}
	note.Next = next
	if err := w.commit(ctx, output, note); err != nil {
		return nil, errors.Join(err, outage)
	}
	w.count(taken-known, ended)
	return input[taken:], outage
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

// take returns no output for a record that has its dead letter from before a recovery.
func (w *worker) take(ctx context.Context, r consumer.Record, note *bookmark.Input) (Outcome, error) {
	delivery := Live
	switch {
	case r.Offset < note.Reread:
		return w.takeAgain(ctx, r)
	case r.Offset < note.Doubt.Below:
		outcome, err := w.stage.Take(ctx, w.Layout, r, Replayed)
		if err != nil || note.Doubt.All || outcome.End != nil {
			return outcome, err
		}
		note.Doubt = bookmark.Doubt{}
	case r.Offset < note.Backlog && !w.stage.sawProduced(r, note.Since):
		delivery = Backlog
	}
	w.letters = nil
	return w.stage.Take(ctx, w.Layout, r, delivery)
}

// sawProduced tells whether a record came while this process was joining the group, and so after the first start.
func (s *Stage) sawProduced(r consumer.Record, since time.Time) bool {
	return !r.Time.Before(s.created.Truncate(time.Millisecond)) && !r.Time.After(since)
}

// takeAgain does not open a letter anew that a person may have dealt with.
func (w *worker) takeAgain(ctx context.Context, r consumer.Record) (Outcome, error) {
	outcome, err := w.stage.Take(ctx, w.Layout, r, Reread)
	if err != nil || outcome.End == nil || outcome.End.Letter == nil {
		return outcome, err
	}
	if w.letters == nil {
		shared, err, _ := w.stage.pastReading.Do("letters", func() (any, error) {
			letters := recovery.NewLetters()
			return &letters, w.site().ReadLetters(ctx, letters, time.Time{})
		})
		if err != nil {
			return Outcome{}, err
		}
		w.letters = shared.(*recovery.Letters)
	}
	if w.letters.Lettered(outcome.Invoice) {
		return Outcome{}, nil
	}
	return outcome, nil
}

// commit moves the offset to the note's Next.
func (w *worker) commit(ctx context.Context, records []producer.Record, note bookmark.Input) error {
	note.Unconfirmed = bookmark.Transaction{}
	if len(records) > 0 {
		note.Unconfirmed = bookmark.Transaction{From: w.note.Next, At: time.Now()}
	}
	return w.write(ctx, records, note)
}

func (w *worker) write(ctx context.Context, records []producer.Record, note bookmark.Input) error {
	// Finishing the transaction at a stop spares readers the wait for its time-out.
	ctx, cancel := owner.Linger(ctx, 5*time.Second)
	defer cancel()
	err := w.Commit(ctx, "intake", records, note.Next, note.String())
	if w.confirmed = err == nil; w.confirmed {
		w.note = note
	}
	return err
}
