// Package watch keeps track of what an instance sees of NAV, and leaves that in the journal for the operator's
// commands. They cannot find it out themselves: their secrets and their network may differ from the instance's.
package watch

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"

	"navstream/internal/kafka/kafkawire"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/retry"
)

// probeTimeout is far below nav.timeout, so that a NAV that hangs shows within a minute too.
const probeTimeout = 15 * time.Second

// Watch has an instance's logins. Only one Run may be under way at a time.
type Watch struct {
	Kafka   *kafka.Client
	Journal string
	// Interval is how long a login may go without a call.
	Interval time.Duration
	Log      *slog.Logger

	logins []*Login
}

// Login is one taxpayer's.
type Login struct {
	// Authority makes the probes, and must report their ends to Ended.
	Authority port.Authority

	taxpayer string
	interval time.Duration

	mu                  sync.Mutex
	at, answered, probe time.Time
	probing             bool
	// Queries can work while tokens are refused, as with a wrong exchange key. So only a token ends tokenFailure.
	failure, tokenFailure *nav.Error
	// streaks has the operations whose latest calls have all failed. Tokens can work while no invoice is taken.
	streaks map[string]streak
}

type streak struct {
	count   int
	last    time.Time
	failure *nav.Error
}

// A streak shows from minStreak failures on. An operation that is no longer called cannot end it, so it lapses after streakIntervals.
const minStreak, streakIntervals = 3, 3

// Add adds a taxpayer's login.
func (w *Watch) Add(taxpayer string) *Login {
	// The first probe waits a little: an instance that starts with work to do needs none.
	l := &Login{taxpayer: taxpayer, interval: w.Interval, probe: time.Now().Add(w.Interval / 2), streaks: map[string]streak{}}
	w.logins = append(w.logins, l)
	return l
}

// Ended notes how a call ended. It is safe for concurrent use.
func (l *Login) Ended(operation string, err error) {
	isToken := operation == "tokenExchange"
	l.mu.Lock()
	defer l.mu.Unlock()
	var failure *nav.Error
	if err == nil {
		delete(l.streaks, operation)
	} else {
		failure = new(*port.Failure(err))
		// NAV's wording can quote an invoice.
		failure.Message = ""
		specific := !errors.Is(err, context.DeadlineExceeded) && !isToken
		if errors.Is(err, context.Canceled) || specific && failure.Cause == nav.BadContent {
			return // It says nothing of the next call.
		}
		count := l.streak(operation).count + 1
		if l.streaks[operation] = (streak{count, time.Now(), failure}); specific && failure.Cause == nav.Transient {
			return // It says something only as part of a streak.
		}
	}
	l.at, l.failure = time.Now(), failure
	if isToken {
		l.tokenFailure = failure
	}
	if isToken || l.tokenFailure == nil {
		l.probe = l.at.Add(l.interval)
	}
	if failure == nil {
		l.answered = l.at
	} else if allowed := l.at.Add(min(failure.RetryAfter, time.Hour)); allowed.After(l.probe) {
		l.probe = allowed
	}
}

func (l *Login) streak(operation string) streak {
	if s := l.streaks[operation]; time.Since(s.last) < streakIntervals*l.interval {
		return s
	}
	return streak{}
}

func (l *Login) startProbe(ctx context.Context, probes *sync.WaitGroup) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.probing || time.Now().Before(l.probe) {
		return
	}
	l.probing = true
	probes.Go(func() {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		defer cancel()
		_, _ = l.Authority.Token(ctx) // Ended gets the outcome.
		l.mu.Lock()
		defer l.mu.Unlock()
		l.probing = false
	})
}

func (l *Login) sighting() journal.Sighting {
	l.mu.Lock()
	defer l.mu.Unlock()
	// The next probe is due at l.probe, and its outcome is published within another interval.
	s := journal.Sighting{Taxpayer: l.taxpayer, At: l.at, Answered: l.answered, Expires: l.probe.Add(probeTimeout + l.interval)}
	failure := cmp.Or(l.tokenFailure, l.failure)
	for _, operation := range slices.Sorted(maps.Keys(l.streaks)) {
		if streak := l.streak(operation); streak.count >= minStreak {
			failure = cmp.Or(failure, streak.failure)
		}
	}
	if failure != nil {
		d := Diagnose(failure)
		s.Cause, s.Problem, s.Mend = d.Cause, d.Problem, d.Mend
	}
	return s
}

// Run probes the idle logins, and publishes the sightings to the journal's partitions: soon after a
// change, and otherwise once in an interval. It returns when ctx ends.
func (w *Watch) Run(ctx context.Context, partitions []int) {
	var probes sync.WaitGroup
	defer probes.Wait()
	var published []journal.Sighting
	var due time.Time
	for retry.Sleep(ctx, min(w.Interval/4, time.Second)) == nil {
		var sightings []journal.Sighting
		for _, l := range w.logins {
			l.startProbe(ctx, &probes)
			if s := l.sighting(); !s.At.IsZero() {
				sightings = append(sightings, s)
			}
		}
		unchanged := slices.EqualFunc(sightings, published, func(a, b journal.Sighting) bool { return a.Cause == b.Cause })
		if len(sightings) == 0 || unchanged && time.Now().Before(due) {
			continue
		}
		published, due = sightings, time.Now().Add(w.Interval)
		for _, partition := range partitions {
			if err := w.publish(ctx, partition, journal.SightingsWrite(sightings)); err != nil && ctx.Err() == nil {
				w.Log.Warn("what this instance sees of NAV could not be written to the journal; trying again later", "error", err)
				break
			}
		}
	}
}

// publish writes outside any transaction. One that a crash left open would block the partition's next owner until its time-out.
func (w *Watch) publish(ctx context.Context, partition int, write journal.Write) error {
	return kafkawire.AskLeader(ctx, w.Kafka, w.Journal, partition, func(leader kafkawire.Route) error {
		record := protocol.Record{Time: time.Now(), Key: protocol.NewBytes(write.Key), Value: protocol.NewBytes(write.Value)}
		answer, err := kafkawire.Send[*produce.Response](ctx, w.Kafka, leader, kafkawire.RequestTimeout, &produce.Request{
			Acks: -1, Timeout: int32(kafkawire.RequestTimeout.Milliseconds() / 2),
			Topics: []produce.RequestTopic{{Topic: w.Journal, Partitions: []produce.RequestPartition{{
				Partition: int32(partition), RecordSet: protocol.RecordSet{Version: 2, Records: protocol.NewRecordReader(record)},
			}}}},
		})
		switch {
		case err != nil:
			return err
		case len(answer.Topics) != 1 || len(answer.Topics[0].Partitions) != 1:
			return errors.New("the answer leaves the partition out")
		}
		return kafkawire.Code(answer.Topics[0].Partitions[0].ErrorCode)
	})
}
