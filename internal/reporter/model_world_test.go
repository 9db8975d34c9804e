package reporter

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	"navstream/internal/document"
	"navstream/internal/journal"
	"navstream/internal/results"
	"navstream/internal/telemetry"
)

// model runs real machines against a Kafka and a NAV of its own, on one
// goroutine and in virtual time, so that a seed decides everything.
type model struct {
	*rand.Rand
	settings   settings
	now        time.Time
	calmFrom   time.Time
	faultRate  float64
	events     timers
	seq        uint64
	extraDelay time.Duration

	logs       []*modelLog
	generation int
	instances  []*instance
	nav        *modelNAV
	notices    []*results.Notice
	// intents holds every attempt that was ever committed, by request.
	intents    map[string]map[journal.Hash]bool
	violations []string
}

var modelEpoch = time.Date(2026, 12, 20, 8, 0, 0, 0, time.UTC)

func (w *model) violate(format string, args ...any) {
	w.violations = append(w.violations, w.now.Sub(modelEpoch).String()+": "+fmt.Sprintf(format, args...))
}

func (w *model) after(delay time.Duration, do func()) {
	w.seq++
	heap.Push(&w.events, timer{at: w.now.Add(delay), seq: w.seq, do: do})
}

func (w *model) upTo(limit time.Duration) time.Duration { return time.Duration(w.Int64N(int64(limit))) }

// fault is true by chance until the calm begins.
func (w *model) fault() bool { return w.now.Before(w.calmFrom) && w.Float64() < w.faultRate }

func (w *model) latency() time.Duration {
	if w.fault() && w.IntN(4) == 0 {
		return w.upTo(70 * time.Second)
	}
	return w.upTo(200 * time.Millisecond)
}

// instance is a connector process in one generation.
type instance struct {
	machine     *machine
	generation  int
	dead        bool
	frozenUntil time.Time
	nextStep    time.Time
	clockError  time.Duration
	knowsNAV    bool
}

// on runs do in the instance, once that is not frozen.
func (w *model) on(in *instance, delay time.Duration, do func()) {
	w.after(delay, func() {
		switch {
		case in.dead:
		case w.now.Before(in.frozenUntil):
			w.on(in, in.frozenUntil.Sub(w.now)+w.upTo(time.Second), do)
		default:
			do()
		}
	})
}

func (w *model) step(in *instance) {
	next := in.machine.step().Add(-in.clockError)
	if !in.nextStep.After(w.now) || next.Before(in.nextStep) {
		in.nextStep = next
		w.on(in, next.Sub(w.now), func() {
			if in.nextStep.Equal(next) {
				w.step(in)
			}
		})
	}
}

// rebalance deals the partitions out to new instances. The old ones crash, stop in order, or freeze and wake as zombies.
func (w *model) rebalance() {
	for _, in := range w.instances {
		switch w.IntN(3) {
		case 0:
			in.dead = true
		case 1:
			in.machine.stop()
			w.after(20*time.Second, func() { in.dead = true })
		default:
			in.frozenUntil = w.now.Add(w.upTo(10 * time.Minute))
			w.after(in.frozenUntil.Sub(w.now)+20*time.Second, func() { in.dead = true })
		}
	}
	w.generation++
	w.instances = nil
	shares := make([][]*modelLog, 1+w.IntN(len(w.logs)))
	for _, log := range w.logs {
		i := w.IntN(len(shares))
		shares[i] = append(shares[i], log)
	}
	for _, share := range shares {
		w.launch(share)
	}
}

func (w *model) launch(logs []*modelLog) {
	in := &instance{generation: w.generation, clockError: w.upTo(2*time.Hour) - time.Hour}
	w.instances = append(w.instances, in)
	var stores []store
	for _, log := range logs {
		stores = append(stores, &modelStore{w: w, in: in, log: log})
	}
	authorities := map[string]authority{}
	for _, id := range modelTaxpayers {
		authorities[id] = &modelLogin{modelNAV: w.nav, in: in, taxpayer: id}
	}
	in.machine = newMachine(world{
		now: func() time.Time { return w.now.Add(in.clockError) },
		start: func(_ urgency, j job) {
			w.on(in, w.latency(), func() {
				w.extraDelay = 0
				then := j(context.Background())
				w.on(in, w.extraDelay+w.latency(), func() {
					then()
					w.step(in)
				})
			})
		},
		requestID: func() string { w.seq++; return fmt.Sprint("R", w.seq) },
		backoff: func(failures int, limit time.Duration) time.Duration {
			return w.upTo(min(200*time.Millisecond<<min(failures, 10), limit))
		},
		reopenDelay: func(error, int) time.Duration { return time.Second + w.upTo(time.Second) },
		meter:       silentMeter{},
		log:         slog.New(slog.DiscardHandler),
	}, w.settings, stores, authorities)
	w.step(in)
}

type silentMeter struct{}

func (silentMeter) Batch(int)             {}
func (silentMeter) UnknownOutcomes(int)   {}
func (silentMeter) Resent(int)            {}
func (silentMeter) Paused(string, string) {}

// modelLog is a queue partition and its journal, as bytes.
type modelLog struct {
	queue   [][]byte
	journal map[string][]byte
	epoch   int
}

func (l *modelLog) snapshot() (*journal.Snapshot, error) {
	snapshot := journal.NewSnapshot()
	for key, value := range l.journal {
		if err := snapshot.Apply([]byte(key), value); err != nil {
			return nil, err
		}
	}
	return snapshot, snapshot.Verify()
}

func (w *model) enqueue(q journal.Queued) {
	log := w.logs[int(document.Digest(q.Invoice.QueueKey())[0])%len(w.logs)]
	log.queue = append(log.queue, q.Encode())
	if w.IntN(3) == 0 {
		log.queue = append(log.queue, nil) // a transaction marker
	}
}

type modelStore struct {
	w     *model
	in    *instance
	log   *modelLog
	epoch int
}

var errKafka = errors.New("no answer from Kafka")

func (s *modelStore) report(error)                 {}
func (s *modelStore) measure(telemetry.QueueStats) {}

func (s *modelStore) restore(context.Context) (*journal.Snapshot, error) {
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
	return snapshot, err
}

func (s *modelStore) fetch(_ context.Context, offset int64) (fetched, error) {
	if s.w.fault() {
		return fetched{}, errKafka
	}
	end := int64(len(s.log.queue))
	f := fetched{next: min(end, offset+1+s.w.Int64N(8)), stable: end, end: end}
	if offset == end {
		// A long poll. Once all input is in, only a forwarded annulment can end it.
		s.w.extraDelay = min(max(10*time.Second, s.w.now.Sub(s.w.calmFrom)/4), 5*time.Minute)
	}
	for at := offset; at < f.next; at++ {
		if s.log.queue[at] != nil {
			q, err := journal.DecodeQueued(at, s.log.queue[at])
			if err != nil {
				return f, err
			}
			f.records = append(f.records, q)
		}
	}
	return f, nil
}

func (s *modelStore) load(_ context.Context, offsets []int64) (loaded [][]byte, _ error) {
	if s.w.fault() {
		return nil, errKafka
	}
	for _, offset := range offsets {
		q, err := journal.DecodeQueued(offset, s.log.queue[offset])
		if err != nil {
			return nil, err
		}
		loaded = append(loaded, q.XML)
	}
	return loaded, nil
}

func (s *modelStore) commit(_ context.Context, c *change) error {
	apply := func() error {
		if s.epoch != s.log.epoch || s.in.generation != s.w.generation {
			return errors.New("fenced")
		}
		s.apply(c)
		return nil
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

func (s *modelStore) apply(c *change) {
	written := journal.NewSnapshot()
	for _, write := range c.writes {
		if write.Value == nil {
			delete(s.log.journal, string(write.Key))
		} else {
			s.log.journal[string(write.Key)] = write.Value
		}
		if err := written.Apply(write.Key, write.Value); err != nil {
			s.w.violate("commit: %v", err)
		}
	}
	entries, err := written.Entries()
	if err != nil {
		s.w.violate("commit: %v", err)
	}
	for _, entry := range entries {
		if request := entry.Attempt.RequestID; entry.State == journal.Sending {
			if s.w.intents[request] == nil {
				s.w.intents[request] = map[journal.Hash]bool{}
			}
			s.w.intents[request][entry.Attempt.Digest] = true
		}
	}
	for _, q := range c.forwards {
		s.w.enqueue(q)
	}
	s.w.notices = append(s.w.notices, c.notices...)
}
