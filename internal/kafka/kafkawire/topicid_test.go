package kafkawire

import (
	"encoding/base64"
	"errors"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kversion"

	"navstream/internal/testkit/kafkatest"
)

func pooledClient(t *testing.T, brokers []string) *kafka.Client {
	transport := &Transport{ClientID: "navstream-test"}
	t.Cleanup(transport.Close)
	return &kafka.Client{Addr: kafka.TCP(brokers...), Transport: transport}
}

func TestATopicHasTheIDThatAnotherClientSees(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	client, topic := pooledClient(t, brokers), kafkatest.Topic(t, brokers, 2)
	listed, err := kadm.NewClient(kafkatest.Peer(t, brokers)).ListTopics(t.Context(), topic)
	if err != nil {
		t.Fatal(err)
	}
	want := listed[topic].ID
	if got, err := TopicID(t.Context(), client, topic, 1); got != base64.RawURLEncoding.EncodeToString(want[:]) || err != nil {
		t.Errorf("got %q and %v, want %s", got, err, want)
	}
	kafkatest.DeleteTopic(t, brokers, topic)
	if got, err := TopicID(t.Context(), client, topic, 1); !errors.Is(err, kafka.UnknownTopicOrPartition) {
		t.Errorf("a deleted topic gave %q and %v, want an unknown topic", got, err)
	}
}

func TestTopicsHaveIDsFromKafka28On(t *testing.T) {
	t.Parallel()
	for versions, wantID := range map[*kversion.Versions]bool{kversion.V2_7_0(): false, kversion.V2_8_0(): true} {
		brokers := kafkatest.Fake(t, kfake.MaxVersions(versions), kfake.SeedTopics(1, "t")).ListenAddrs()
		if id, err := TopicID(t.Context(), pooledClient(t, brokers), "t", 0); (id != "") != wantID || err != nil {
			t.Errorf("Kafka %s gave %q and %v", versions.VersionGuess(), id, err)
		}
	}
}
