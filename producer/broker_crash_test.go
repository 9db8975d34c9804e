package producer

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"

	"navstream/internal/testkit/kafkatest"
)

// signalBrokers signals every broker of the cluster in dir that is chosen.
func signalBrokers(t *testing.T, dir string, signal syscall.Signal, chosen func(broker int32) bool) {
	for broker := int32(1); broker <= 3; broker++ {
		if !chosen(broker) {
			continue
		}
		text, _ := os.ReadFile(fmt.Sprintf("%s/%d/pid", dir, broker))
		pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
		if err == nil {
			err = syscall.Kill(pid, signal)
		}
		if err != nil {
			t.Errorf("broker %d: %v", broker, err)
		}
	}
}

// The coordinator dies with a decision to commit that no follower has, and is back before it is fenced.
// Which partitions its markers reach is a race, so run this several times.
func TestATransactionStaysWholeWhenItsCoordinatorCrashesAndRestarts(t *testing.T) {
	if got := crashCoordinator(t, 0, false); got != crashedRecords {
		t.Fatalf("franz-go read %d of the transaction's %d records", got, crashedRecords)
	}
}

// Nobody repeats the commit here, so only the broker's start delay keeps the transaction whole. TEST_BROKER_CRASH gives it.
func TestAStartDelayKeepsWholeATransactionWhoseProducerDiesToo(t *testing.T) {
	delay, _ := time.ParseDuration(os.Getenv("TEST_BROKER_CRASH"))
	if got := crashCoordinator(t, delay, true); got != 0 && got != crashedRecords {
		t.Fatalf("franz-go read %d of the transaction's %d records", got, crashedRecords)
	}
}

const crashedRecords = 6

// crashCoordinator returns how many of the transaction's records are committed once the next owner has begun.
func crashCoordinator(t *testing.T, startDelay time.Duration, producerDies bool) int {
	if os.Getenv("TEST_BROKER_CRASH") == "" {
		t.Skip("kills brokers: set TEST_BROKER_CRASH and run it alone, under scripts/kafka.sh run --brokers 3")
	}
	const partitions = crashedRecords
	ctx, dir, brokers := kafkatest.Context(t), os.Getenv("KAFKA_DIR"), kafkatest.Brokers(t)
	admin, topic, config := kadm.NewClient(kafkatest.Peer(t, brokers)), kafkatest.Topic(t, brokers, partitions), newConfig(t, brokers)
	open(t, config)
	kafkatest.Eventually(t, "all replicas are in sync", func() bool {
		topics, err := admin.ListTopicsWithInternal(ctx)
		inSync := err == nil
		topics.EachPartition(func(p kadm.PartitionDetail) { inSync = inSync && len(p.ISR) == 3 })
		return inSync
	})
	found := admin.FindTxnCoordinators(ctx, config.TransactionalID)[config.TransactionalID]
	must(t, found.Err)
	coordinator := func(broker int32) bool { return broker == found.NodeID }
	followers := func(broker int32) bool { return broker != found.NodeID }

	var struck atomic.Bool
	restarted := make(chan error, 1)
	alive, die := context.WithCancel(ctx)
	defer die()
	p := openWithEndTxn(t, config, func(_ int32, send func() error) error {
		if struck.Swap(true) {
			return send()
		}
		signalBrokers(t, dir, syscall.SIGSTOP, followers)
		// The followers' last fetches expire after 500 ms. Until then they would carry the decision.
		time.Sleep(700 * time.Millisecond)
		time.AfterFunc(250*time.Millisecond, func() {
			signalBrokers(t, dir, syscall.SIGKILL, coordinator)
			signalBrokers(t, dir, syscall.SIGCONT, followers)
			if producerDies {
				die()
			}
			time.Sleep(startDelay)
			restarted <- exec.CommandContext(ctx, "../scripts/kafka.sh", "restart", dir, fmt.Sprint(found.NodeID)).Run()
		})
		return send()
	})
	var transaction Transaction
	for partition := range partitions {
		transaction.Records = append(transaction.Records, Record{Topic: topic, Partition: partition})
	}
	if err := p.Commit(alive, transaction); !struck.Load() {
		t.Fatalf("the commit did not reach its EndTxn: %v", err)
	}
	must(t, <-restarted)
	open(t, config)
	return len(kafkatest.Read(t, brokers, topic))
}
