package adapter_test

import (
	"errors"
	"log/slog"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"navstream/consumer"
	"navstream/internal/clients"
	"navstream/internal/kafka/owner"
	"navstream/internal/pipeline/intake"
	"navstream/internal/pipeline/journal"
	"navstream/internal/pipeline/reporter/adapter"
	"navstream/internal/testkit/kafkatest"
	"navstream/internal/testkit/rig"
	"navstream/nav/navsim"
	"navstream/producer"
)

func TestNoXMLIsLoadedFromAQueueThatWasMadeAnew(t *testing.T) {
	t.Parallel()
	r := rig.New(t, navsim.Config{})
	cluster, err := clients.Kafka(r.Config)
	if err != nil {
		t.Fatal(err)
	}
	defer cluster.Close()
	resigned := false
	partition := &owner.Partition{
		Topic: r.Config.Topics.Queue, Member: producer.Member{Group: r.Config.Kafka.Group},
		Config: r.Config, Cluster: cluster, Fetcher: consumer.Fetcher{Client: cluster.Client},
		Log: slog.New(slog.DiscardHandler), Resign: func() { resigned = true },
	}
	if err := partition.Open(t.Context(), r.Config.Topics.Journal); err != nil {
		t.Fatal(err)
	}
	queueAndLoad := func(xml string) ([]journal.Queued, error) {
		record := intake.QueueRecord(r.Config, journal.Queued{Invoice: &journal.Invoice{}, XML: []byte(xml)})
		kafkatest.Write(t, r.Brokers, &kgo.Record{Topic: record.Topic, Key: record.Key, Value: record.Value})
		return adapter.NewStore(partition, nil, nil, nil).Load(t.Context(), []int64{0})
	}
	if loaded, err := queueAndLoad("<ours/>"); err != nil || string(loaded[0].XML) != "<ours/>" {
		t.Fatalf("loaded %v and %v", loaded, err)
	}

	kafkatest.DeleteTopic(t, r.Brokers, partition.Topic)
	kafkatest.CreateTopic(t, r.Brokers, partition.Topic, rig.Partitions)
	if loaded, err := queueAndLoad("<another/>"); !errors.Is(err, owner.ErrTopicRemade) || !resigned {
		t.Errorf("loaded %v and %v, resigned: %t", loaded, err, resigned)
	}
}
