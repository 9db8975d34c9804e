package crashpoint

import (
	"maps"
	"slices"
	"sync"
	"testing"

	"navstream/internal/testkit/indextest"
	"navstream/producer"
)

const (
	// trialsAtOnce is high because a trial mostly waits: for a session to expire, and for the settle time.
	trialsAtOnce = 48
	// lookAhead is how many points past the last one reached are tried.
	lookAhead = 2
)

// sweep tries each series of points until a run ends without reaching the next one.
type sweep struct {
	t *testing.T
	// play is one trial.
	play    func(*trial, point) (reached bool, seen map[string]int)
	slots   chan struct{}
	running sync.WaitGroup

	mu      sync.Mutex
	planned map[series]int
	reached map[string]int
	// started and finished differ in the end if -run has picked some points.
	started, finished int
}

// plan starts the series' trials up to the nth. The caller holds the lock.
func (s *sweep) plan(of series, n int) {
	for s.planned[of] < n && !s.t.Failed() {
		s.planned[of]++
		at := point{of, s.planned[of]}
		s.started++
		s.running.Go(func() { s.try(at) })
	}
}

func (s *sweep) try(at point) {
	s.slots <- struct{}{}
	defer func() { <-s.slots }()
	if !s.t.Failed() {
		s.t.Run(at.String(), func(t *testing.T) { s.run(t, at) })
	}
}

func (s *sweep) run(t *testing.T, at point) {
	reached, seen := s.play(newTrial(t), at)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.finished++
	if reached {
		s.reached[at.kind]++
		s.plan(at.series, at.n+lookAhead)
	}
	// Any run may be the first to show a kind of request.
	for kind, count := range seen {
		if s.planned[series{kind: kind}] == 0 {
			s.plan(series{kind, false}, count+1)
			s.plan(series{kind, true}, count+1)
		}
	}
}

func TestMain(m *testing.M) { indextest.Main(m) }

func TestThePromisesHoldAfterACrashAtEveryRequest(t *testing.T) {
	sweepAll(t, (*trial).run,
		"JoinGroup", "SyncGroup", "InitProducerID", "OffsetFetch", "Fetch", "AddPartitionsToTxn", "Produce", "AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn",
		"tokenExchange", "manageInvoice", "manageAnnulment", "queryTransactionStatus", "queryInvoiceData", "queryInvoiceChainDigest")
}

func TestAnAmendmentOutlastsACrashAtEveryRequest(t *testing.T) {
	sweepAll(t, (*trial).runAmendment,
		"amend's Produce", "amend's EndTxn", "Produce", "TxnOffsetCommit", "EndTxn", "manageAnnulment", "manageInvoice", "queryTransactionStatus", "queryInvoiceChainDigest")
}

// sweepAll fails unless a crash has come before and after each of those kinds of request.
func sweepAll(t *testing.T, play func(*trial, point) (bool, map[string]int), kinds ...string) {
	if testing.Short() {
		t.Skip("runs the connector several hundred times")
	}
	s := &sweep{t: t, play: play, slots: make(chan struct{}, trialsAtOnce), planned: map[series]int{}, reached: map[string]int{}, started: 1}
	// The first run crashes only at its end, and shows what requests there are.
	s.run(t, point{})
	s.running.Wait()

	points := 0
	for _, kind := range slices.Sorted(maps.Keys(s.reached)) {
		t.Logf("%4d %s", s.reached[kind], kind)
		points += s.reached[kind]
	}
	t.Logf("%d crash points in %d runs", points, s.finished)
	for _, kind := range kinds {
		if s.reached[kind] < 2 && s.finished == s.started {
			t.Errorf("no crash came before and after %s", kind)
		}
	}
}

func TestTheScenarioSpansBothQueuePartitions(t *testing.T) {
	for one, other := range map[string]string{"A": "C", amendedChain: amendedAlone} {
		if producer.PartitionFor([]byte("12345676/"+one), 2) == producer.PartitionFor([]byte("12345676/"+other), 2) {
			t.Errorf("%s and %s share a partition", one, other)
		}
	}
}
