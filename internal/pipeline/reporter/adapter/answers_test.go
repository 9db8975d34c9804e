package adapter_test

import (
	"maps"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/internal/clients"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/adapter"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
)

func TestTheJournalsAnswersAreReadOnFromTheLastReading(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	cluster, err := clients.Kafka(r.Config)
	must(t, err)
	defer cluster.Close()
	var seeks atomic.Int32
	counted := *cluster
	counted.Client = kafkatest.Intercept(cluster.Client, func(api protocol.ApiKey, send func() error) error {
		if api == protocol.ListOffsets {
			seeks.Add(1)
		}
		return send()
	})
	peers, now := adapter.NewPeers(r.Config, &counted, nil), time.Now()
	var progress journal.Progress
	answered := func(id string, age time.Duration) {
		w := progress.AddAnswer(journal.Answer{TransactionID: "T" + id, RequestID: "R" + id})
		kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: r.Config.Topics.Journal, Key: w.Key, Value: w.Value, Timestamp: now.Add(-age)})
	}
	expect := func(age time.Duration, readsAnew bool, want map[string]string) {
		t.Helper()
		seeks.Store(0)
		if got := peers.Answers(t.Context(), now.Add(-age)); !maps.Equal(got, want) || seeks.Load() > 0 != readsAnew {
			t.Errorf("of the last %s: got %v with %d seeks, want %v", age, got, seeks.Load(), want)
		}
	}
	answered("1", time.Hour)
	answered("2", time.Minute)
	expect(5*time.Minute, true, map[string]string{"T2": "R2"})
	answered("3", 0)
	expect(2*time.Minute, false, map[string]string{"T2": "R2", "T3": "R3"})
	expect(2*time.Hour, true, map[string]string{"T1": "R1", "T2": "R2", "T3": "R3"})
	expect(2*time.Minute, false, map[string]string{"T2": "R2", "T3": "R3"})
}
