package producer

import (
	"context"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/segmentio/kafka-go/protocol"

	"navstream/internal/kafka/kafkawire"
	"navstream/internal/testkit/kafkatest"
)

var errUnanswered = &kafkawire.UnansweredError{API: protocol.EndTxn, Err: io.ErrUnexpectedEOF}

// openWithEndTxn opens a producer whose EndTxn requests go through hook, numbered from 1.
func openWithEndTxn(t *testing.T, config Config, hook func(try int32, send func() error) error) *Producer {
	var tries atomic.Int32
	config.Client = kafkatest.Intercept(config.Client, func(api protocol.ApiKey, send func() error) error {
		if api != protocol.EndTxn {
			return send()
		}
		return hook(tries.Add(1), send)
	})
	return open(t, config)
}

func TestACommitThatDiedWithItsCoordinatorIsNotAbortedByTheNextOpen(t *testing.T) {
	t.Parallel()
	s := newScene(t, kafkatest.Brokers(t))
	p := openWithEndTxn(t, s.config, func(try int32, send func() error) error {
		if try <= 3 {
			return errUnanswered
		}
		return send()
	})
	if s.commit(p, "asked for") == nil || s.commit(p, "spent") == nil {
		t.Fatal("the producer kept an epoch in which an EndTxn may still arrive")
	}
	open(t, s.config)
	s.committed = []string{"asked for"}
	s.check()
}

// The crash of a broker can end the group's generation too, and with it the caller's context.
func TestACommitIsRepeatedAfterItsCallerHasGivenUp(t *testing.T) {
	t.Parallel()
	s := newScene(t, kafkatest.Brokers(t))
	ctx, giveUp := context.WithCancel(t.Context())
	defer giveUp()
	returned, delivered := make(chan struct{}), make(chan struct{})
	noteDelivery := sync.OnceFunc(func() { close(delivered) })
	p := openWithEndTxn(t, s.config, func(try int32, send func() error) error {
		if try == 1 {
			giveUp()
			return errUnanswered
		}
		<-returned
		defer noteDelivery()
		return send()
	})
	if p.Commit(ctx, s.next("asked for")) == nil {
		t.Fatal("Commit reported an outcome that it cannot know")
	}
	close(returned)
	select {
	case <-delivered:
	case <-kafkatest.Context(t).Done():
		t.Fatal("the commit was not repeated")
	}
	open(t, s.config)
	s.committed = []string{"asked for"}
	s.check()
}

func TestACommitThatNeverArrivesIsGivenUpWithTheTransaction(t *testing.T) {
	t.Parallel()
	s := newScene(t, kafkatest.Brokers(t))
	must(t, s.commit(open(t, s.config), "first"))
	s.config.Timeout = 2 * time.Second
	p := openWithEndTxn(t, s.config, func(int32, func() error) error { return errUnanswered })
	ctx := kafkatest.Context(t)
	if err := p.Commit(ctx, writing(s.topic, "never")); err == nil || ctx.Err() != nil {
		t.Fatalf("got %v, and the caller's context has %v; want an error before that ends", err, ctx.Err())
	}
	open(t, s.config)
	s.check()
}
