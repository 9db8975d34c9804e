package kafkaproxy

import (
	"context"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/segmentio/kafka-go"

	"navstream/internal/testkit/kafkatest"
	"navstream/producer"
)

func start(t *testing.T, brokers []string, handle Handler) *Proxy {
	t.Helper()
	proxy, err := Start(brokers, handle)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(proxy.Close)
	return proxy
}

func TestClientsHearOnlyOfTheProxy(t *testing.T) {
	proxy := start(t, kafkatest.Fake(t).ListenAddrs(), (*Exchange).Forward)
	client, ctx := kafkatest.Client(t, proxy.Addrs()), kafkatest.Context(t)
	metadata, err := client.Metadata(ctx, &kafka.MetadataRequest{})
	if err != nil {
		t.Fatal(err)
	}
	found, err := client.FindCoordinator(ctx, &kafka.FindCoordinatorRequest{Key: "group"})
	if err != nil {
		t.Fatal(err)
	}
	named := append(metadata.Brokers, kafka.Broker{Host: found.Coordinator.Host, Port: found.Coordinator.Port})
	for _, broker := range named {
		if address := broker.Host + ":" + strconv.Itoa(broker.Port); !slices.Contains(proxy.Addrs(), address) || len(named) != 4 {
			t.Errorf("%s of %v is not among %v", address, named, proxy.Addrs())
		}
	}
}

func TestARequestCanTakeEffectAfterItsClientHasFailed(t *testing.T) {
	brokers := kafkatest.Fake(t).ListenAddrs()
	topic, failed := kafkatest.Topic(t, brokers, 1), make(chan struct{})
	committing, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	var held atomic.Bool
	proxy := start(t, brokers, func(e *Exchange) bool {
		if e.API == "EndTxn" && e.TransactionalID == "held" {
			// The producer's repeats are dropped, so that only the held request can commit.
			if held.Swap(true) {
				giveUp()
				return false
			}
			e.HangUp()
			<-failed
		}
		return e.Forward()
	})
	ctx := kafkatest.Context(t)
	p, err := producer.Open(ctx, producer.Config{Client: kafkatest.Client(t, proxy.Addrs()), TransactionalID: "held"})
	if err != nil {
		t.Fatal(err)
	}
	err = p.Commit(committing, producer.Transaction{Records: []producer.Record{{Topic: topic, Value: []byte("late")}}})
	close(failed)
	if err == nil || ctx.Err() != nil {
		t.Fatalf("the commit gave %v", err)
	}
	if got := kafkatest.Values(kafkatest.Read(t, brokers, topic)); !slices.Equal(got, []string{"late"}) {
		t.Errorf("the topic holds %q", got)
	}
}
