package kafkawire

import (
	"bytes"
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/endtxn"
	"github.com/segmentio/kafka-go/protocol/txnoffsetcommit"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"navstream/internal/testkit/kafkatest"
)

func TestKafkaGosCodecsAreReadIncludingFramedSnappy(t *testing.T) {
	plain := bytes.Repeat([]byte("several blocks long "), 20000)
	for codec := kafka.Gzip; codec <= kafka.Zstd; codec++ {
		var packed bytes.Buffer
		w := codec.Codec().NewWriter(&packed)
		_, err := w.Write(plain)
		if err := errors.Join(err, w.Close()); err != nil {
			t.Fatal(err)
		}
		if codec == kafka.Snappy && !strings.HasPrefix(packed.String(), xerialMagic) {
			t.Fatal("kafka-go no longer frames snappy as the Java client does")
		}
		if got, err := Decompress(packed.Bytes(), codec, MaxDecompressed); !bytes.Equal(got, plain) || err != nil {
			t.Errorf("%s gave %d of %d bytes: %v", codec, len(got), len(plain), err)
		}
		if _, err := Decompress(packed.Bytes()[:packed.Len()/2], codec, MaxDecompressed); err == nil {
			t.Errorf("%s accepted half of its input", codec)
		}
	}
}

func TestOnlyARequestThatWasWrittenIsIndefinite(t *testing.T) {
	fake := kafkatest.Fake(t)
	client := kafkatest.Client(t, fake.ListenAddrs())
	send := func(ctx context.Context, broker int32) error {
		_, err := Send[*endtxn.Response](ctx, client, To(broker), RequestTimeout, &endtxn.Request{TransactionalID: "id"})
		return err
	}
	if err := send(t.Context(), 99); !RetriableAndDefinite(err) {
		t.Errorf("an unknown broker gave %v, want a definite failure", err)
	}

	fake.ControlKey(int16(kmsg.EndTxn), func(kmsg.Request) (kmsg.Response, error, bool) { return nil, io.EOF, true })
	if err := send(t.Context(), 0); !Indefinite(err) {
		t.Errorf("a hang-up gave %v, want an indefinite failure", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	fake.ControlKey(int16(kmsg.EndTxn), func(kmsg.Request) (kmsg.Response, error, bool) {
		cancel()
		return nil, nil, true
	})
	if err := send(ctx, 0); !Indefinite(err) || !errors.Is(err, context.Canceled) {
		t.Errorf("a cancellation in flight gave %v, want an indefinite failure", err)
	}
	if err := send(ctx, 0); Indefinite(err) || !errors.Is(err, context.Canceled) {
		t.Errorf("a cancellation beforehand gave %v, want a definite failure", err)
	}
}

func TestABrokerThatWouldIgnoreTheGenerationIsRefused(t *testing.T) {
	client := kafkatest.Client(t, kafkatest.Fake(t, kfake.MaxVersions(kversion.V2_4_0())).ListenAddrs())
	_, err := Send[*txnoffsetcommit.Response](t.Context(), client, AnyBroker, RequestTimeout, &txnoffsetcommit.Request{})
	if !errors.Is(err, kafka.UnsupportedVersion) || Retriable(err) {
		t.Fatalf("got %v, want an unsupported version", err)
	}
}

// A commit that is repeated in the background ends this way when the connector stops.
func TestAClosedTransportFailsForGood(t *testing.T) {
	t.Parallel()
	brokers := kafkatest.Brokers(t)
	client, topic := pooledClient(t, brokers), kafkatest.Topic(t, brokers, 1)
	client.Transport.(*Transport).Close()
	if _, err := Leaders(t.Context(), client, topic); err == nil || Retriable(err) || Indefinite(err) {
		t.Errorf("got %v, want a failure that is not retried", err)
	}
}
