package adapter

import (
	"context"
	"errors"
	"maps"
	"time"

	"golang.org/x/sync/semaphore"

	"navstream/consumer"
	"navstream/internal/pipeline/journal"
)

const (
	// answersTimeout is short, because what is not found here is asked of NAV.
	answersTimeout = 20 * time.Second
	// answersKept is how far back the answers are kept that nobody asks for.
	answersKept = 30 * time.Minute
)

// answerLog has the recent answers of NAV that the journal shows. All taxpayers' searches share it,
// and a reading goes on where the last one ended, or was cut off by a rebalance.
type answerLog struct {
	reading    *semaphore.Weighted
	partitions []partitionAnswers
}

// partitionAnswers has those of the records from a time on and below an offset.
type partitionAnswers struct {
	since, lastRead time.Time
	next            int64
	byTransaction   map[string]answer
}

type answer struct {
	requestID string
	written   time.Time
}

func newAnswerLog(partitions int) *answerLog {
	return &answerLog{reading: semaphore.NewWeighted(1), partitions: make([]partitionAnswers, partitions)}
}

// read returns the request ids by transaction id.
func (l *answerLog) read(ctx context.Context, fetcher consumer.Fetcher, topic string, since time.Time) map[string]string {
	ctx, cancel := context.WithTimeout(ctx, answersTimeout)
	defer cancel()
	if l.reading.Acquire(ctx, 1) != nil {
		return nil
	}
	defer l.reading.Release(1)
	requests := map[string]string{}
	for number := range l.partitions {
		p := &l.partitions[number]
		err := p.readOn(ctx, fetcher, topic, number, since)
		for id, a := range p.byTransaction {
			requests[id] = a.requestID
		}
		if errors.Is(err, consumer.ErrOutOfRange) {
			*p = partitionAnswers{}
		}
	}
	return requests
}

func (p *partitionAnswers) readOn(ctx context.Context, fetcher consumer.Fetcher, topic string, partition int, since time.Time) error {
	if p.byTransaction == nil || since.Before(p.since) || since.After(p.lastRead) {
		offset, err := fetcher.OffsetAt(ctx, topic, partition, since)
		if err != nil {
			return err
		}
		*p = partitionAnswers{since: since, next: offset, byTransaction: map[string]answer{}}
	}
	p.lastRead = time.Now()
	if cutoff := p.lastRead.Add(-answersKept); p.since.Before(cutoff) && cutoff.Before(since) {
		p.since = cutoff
		maps.DeleteFunc(p.byTransaction, func(_ string, a answer) bool { return a.written.Before(cutoff) })
	}
	fetcher.MaxWait = time.Millisecond
	for {
		batch, err := fetcher.Fetch(ctx, topic, partition, p.next)
		if err != nil || batch.Next == p.next {
			return err
		}
		for _, record := range batch.Records {
			if a, _ := journal.AnswerIn(journal.WriteOf(record)); a != nil {
				p.byTransaction[a.TransactionID] = answer{a.RequestID, record.Time}
			}
		}
		// Stop at the first open transaction: that of a dead instance stays open for its whole time-out.
		if p.next = batch.Next; p.next >= batch.Stable {
			return nil
		}
	}
}
