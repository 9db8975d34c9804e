package adapter_test

import (
	"log/slog"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/consumer"
	"navstream/internal/clients"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/binding"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/adapter"
	"navstream/internal/testkit/invoicetest"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
	"navstream/producer"
)

func TestAKeptStateIsUsedOnlyWhileItIsTheJournals(t *testing.T) {
	t.Parallel()
	pause := journal.Order{ID: "O", Action: journal.Pause, Taxpayer: invoicetest.Suppliers[0][:8], Time: time.Now()}
	for name, test := range map[string]struct {
		meanwhile    func(t *testing.T, r *rig.Rig, own *journal.Snapshot)
		kept, paused bool
	}{
		"nothing happens":       {func(*testing.T, *rig.Rig, *journal.Snapshot) {}, true, false},
		"an operator pauses":    {func(t *testing.T, r *rig.Rig, _ *journal.Snapshot) { write(t, r, pause.Write()) }, true, true},
		"another owner commits": {func(t *testing.T, r *rig.Rig, _ *journal.Snapshot) { runUntilReady(t, r) }, false, false},
		"an older progress record is written": {func(t *testing.T, r *rig.Rig, own *journal.Snapshot) {
			older := own.Progress
			older.Stamp--
			write(t, r, older.Write(own.Ledger, 0))
		}, false, false},
		"an older copy comes just before its last commit": {func(t *testing.T, r *rig.Rig, own *journal.Snapshot) {
			older := own.Progress
			older.Stamp--
			write(t, r, older.Write(own.Ledger, 0))
			own.Progress.Stamp++
			write(t, r, own.Progress.Write(own.Ledger, 0))
		}, false, false},
		"the journal is made anew": {func(t *testing.T, r *rig.Rig, _ *journal.Snapshot) {
			kafkatest.DeleteTopic(t, r.Brokers, r.Config.Topics.Journal)
			kafkatest.CreateTopic(t, r.Brokers, r.Config.Topics.Journal, rig.Partitions, "cleanup.policy=compact")
		}, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := rig.New(t, navsim.Config{})
			runUntilReady(t, r)
			r.Config.Recovery.RebuildJournal = true
			cluster, err := clients.Kafka(r.Config)
			must(t, err)
			defer cluster.Close()
			authorities, err := clients.NAV(r.Config)
			must(t, err)
			store := adapter.NewStore(&owner.Partition{
				Topic: r.Config.Topics.Queue, Member: producer.Member{Group: r.Config.Kafka.Group},
				Config: r.Config, Cluster: cluster, Fetcher: consumer.Fetcher{Client: cluster.Client}, Log: slog.New(slog.DiscardHandler),
			}, nil, &binding.Guard{Checker: binding.Checker{Config: r.Config, Cluster: cluster, NAV: authorities}}, &adapter.Kept{})
			own, err := store.Restore(t.Context())
			must(t, err)
			test.meanwhile(t, r, own)
			kept, err := journal.SnapshotOf(&own.Progress, own.Ledger, own.Orders, nil, 0)
			must(t, err)
			store.Keep(kept)

			restored, err := store.Restore(t.Context())
			must(t, err)
			if _, paused := restored.Orders.Pause(pause.Taxpayer); (restored == kept) != test.kept || paused != test.paused {
				t.Errorf("went on from the kept state: %t, paused: %t", restored == kept, paused)
			}
		})
	}
}

func write(t *testing.T, r *rig.Rig, w journal.Write) {
	kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: r.Config.Topics.Journal, Key: w.Key, Value: w.Value})
}

// runUntilReady has a connector commit in every partition.
func runUntilReady(t *testing.T, r *rig.Rig) {
	connector := r.Start()
	kafkatest.Eventually(t, "the connector is ready", func() bool { return connector.Ready() == nil })
	connector.Stop()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
