package intake

import (
	"context"
	"errors"

	"golang.org/x/sync/semaphore"

	"navstream/consumer"
	"navstream/internal/pipeline/document"
)

const (
	// budgetBytes is the memory of all an instance's input partitions together. A record that needs more has it alone.
	budgetBytes = 96 << 20
	// expansion is the memory that it takes to make a document, for each byte of its record. Avro is that compact.
	expansion = 64
	// waitingBytes bounds a fetch that waits for records. It holds none of the budget, or idle partitions would use that up.
	waitingBytes = 128 << 10
	// usualBytes is enough for the batches that producers write by default.
	usualBytes = 2 << 20
)

// budget bounds the memory in which intake fetches records and turns them into documents.
type budget struct{ *semaphore.Weighted }

// share is what one partition holds of it.
type share struct {
	budget
	held int64
}

func (s *share) release() {
	s.Release(s.held)
	s.held = 0
}

// fetch returns a batch and holds what it takes to work on that, until release. A batch that finds no room is dropped and
// fetched again when there is, since a partition that waited with its batch in hand would hold memory beyond the budget.
// behind says that there are records to read.
func (s *share) fetch(ctx context.Context, fetcher consumer.Fetcher, behind bool, fetch func(consumer.Fetcher) (consumer.Batch, error)) (consumer.Batch, error) {
	fetcher.OmitAbove = document.MaxRecordBytes
	limit, wanted := waitingBytes, int64(0)
	if behind {
		limit, wanted = usualBytes, weightOf(usualBytes)
	}
	for {
		s.release()
		if wanted > 0 {
			if err := s.Acquire(ctx, wanted); err != nil {
				return consumer.Batch{}, err
			}
			s.held = wanted
		}
		limited := fetcher
		limited.MaxBytes, limited.MaxMemory = min(fetcher.MaxBytes, limit/4), limit
		if weightOf(limit) == budgetBytes {
			limited.MaxMemory = 0
		}
		batch, err := fetch(limited)
		if short, tooLarge := errors.AsType[*consumer.MemoryError](err); tooLarge {
			limit = max(short.Needs, usualBytes)
			wanted = weightOf(limit)
			continue
		}
		if err != nil || len(batch.Records) == 0 {
			s.release()
			return batch, err
		}
		largest := 0
		for _, r := range batch.Records {
			largest = max(largest, len(r.Value))
		}
		wanted = min(weightOf(limit)+expansion*int64(largest), budgetBytes)
		if wanted <= s.held || s.TryAcquire(wanted-s.held) {
			s.held = max(s.held, wanted)
			return batch, nil
		}
	}
}

// weightOf is the memory of a fetch within that limit, as it comes and unpacked, and of the transaction that it fills.
func weightOf(limit int) int64 {
	return min(2*int64(limit)+min(4*int64(limit), TransactionBytes), budgetBytes)
}
