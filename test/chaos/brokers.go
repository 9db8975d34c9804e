package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	brokerCount = 3
	// loginUser is the user of the connectors, who share its quota on each broker.
	loginUser = "admin"
	// shortQuotaWindow measures the rate over two seconds, not eleven, so that each burst meets the quota.
	shortQuotaWindow = "quota.window.num=2"
)

// producerByteRate is a quota that bursts meet, but that lets a run of this size end in time.
func producerByteRate(invoices int) float64 {
	return float64(max(100<<10, 10*invoices))
}

// brokers is the Apache Kafka cluster that scripts/kafka.sh runs in a directory.
type brokers struct {
	script, dir string
	addrs       []string
	admin       *kadm.Client
	// loginAddrs are for the connectors, with the settings in loginEnv. Sessions
	// there last five seconds, and writes have a quota.
	loginAddrs, loginEnv []string
}

func (b *brokers) start(ctx context.Context, script, dir string, byteRate float64) error {
	b.script, b.dir = script, dir
	list, err := b.control(ctx, "start", "--brokers", strconv.Itoa(brokerCount), "--login")
	if err != nil {
		return err
	}
	b.addrs = strings.Split(list, ",")
	b.admin, err = kadm.NewOptClient(kgo.SeedBrokers(b.addrs...), kgo.MetadataMinAge(100*time.Millisecond), kgo.DisableClientMetrics())
	if err != nil {
		return err
	}
	if err := b.readLogin(ctx); err != nil {
		return err
	}
	return b.setQuota(ctx, byteRate)
}

func (b *brokers) readLogin(ctx context.Context) error {
	const show = `source "$0" && echo "$KAFKA_LOGIN_BROKERS $KAFKA_SASL_PASSWORD"`
	login, err := output(exec.CommandContext(ctx, "bash", "-c", show, filepath.Join(b.dir, "env")))
	if err != nil {
		return err
	}
	list, password, _ := strings.Cut(login, " ")
	b.loginAddrs = strings.Split(list, ",")
	b.loginEnv = []string{
		"CONNECTOR_KAFKA_SASL_MECHANISM=plain", "CONNECTOR_KAFKA_SASL_USERNAME=" + loginUser, "CONNECTOR_KAFKA_SASL_PASSWORD=" + password,
	}
	return nil
}

func (b *brokers) setQuota(ctx context.Context, byteRate float64) error {
	return insist(ctx, "setting the producer quota", func(ctx context.Context) error {
		altered, err := b.admin.AlterClientQuotas(ctx, []kadm.AlterClientQuotaEntry{{
			Entity: kadm.ClientQuotaEntity{{Type: "user", Name: new(loginUser)}},
			Ops:    []kadm.AlterClientQuotaOp{{Key: "producer_byte_rate", Value: byteRate}},
		}})
		if err != nil {
			return err
		}
		return altered[0].Err
	})
}

func (b *brokers) control(ctx context.Context, action string, args ...string) (string, error) {
	command := exec.CommandContext(ctx, b.script, append([]string{action, b.dir}, args...)...)
	command.Env = append(os.Environ(), "KAFKA_PROPERTIES="+shortQuotaWindow)
	// The script must be able to note a broker that it has just started, or nothing would stop that one.
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	return output(command)
}

func (b *brokers) stop() {
	if b.admin != nil {
		b.admin.Close()
	}
	if b.dir != "" {
		if _, err := b.control(context.Background(), "stop"); err != nil {
			log.Print(err)
		}
	}
}

func (b *brokers) signal(broker int, signal syscall.Signal) error {
	text, err := os.ReadFile(filepath.Join(b.dir, strconv.Itoa(broker), "pid"))
	if err != nil {
		return err
	}
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || pid <= 1 {
		return fmt.Errorf("broker %d has the process id %q", broker, text)
	}
	return syscall.Kill(pid, signal)
}

// insist repeats an administrative step while the cluster is recovering.
func insist(ctx context.Context, what string, try func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()
	for {
		err := try(ctx)
		if err == nil {
			return nil
		}
		pause(ctx, 250*time.Millisecond)
		if ctx.Err() != nil {
			return fmt.Errorf("%s: %w", what, err)
		}
	}
}

// awaitInSync returns every topic, Kafka's own too, once another broker may be lost.
func (b *brokers) awaitInSync(ctx context.Context) (topics kadm.TopicDetails, err error) {
	err = insist(ctx, "waiting for the replicas", func(ctx context.Context) (err error) {
		if topics, err = b.admin.ListTopicsWithInternal(ctx); err != nil {
			return err
		}
		topics.EachPartition(func(p kadm.PartitionDetail) {
			if len(p.ISR) < brokerCount {
				err = fmt.Errorf("%s/%d has only %v in sync", p.Topic, p.Partition, p.ISR)
			}
		})
		return err
	})
	return topics, err
}

// moveLeaders hands every partition to another broker. The coordinators move with Kafka's own topics.
func (b *brokers) moveLeaders(ctx context.Context, pick func(n int) int) error {
	before, err := b.awaitInSync(ctx)
	if err != nil {
		return err
	}
	var order kadm.AlterPartitionAssignmentsReq
	for _, topic := range before.Sorted() {
		for _, p := range topic.Partitions.Sorted() {
			next := (slices.Index(p.Replicas, p.Leader) + 1 + pick(brokerCount-1)) % brokerCount
			order.Assign(p.Topic, p.Partition, slices.Concat(p.Replicas[next:], p.Replicas[:next]))
		}
	}
	return insist(ctx, "moving the leaders", func(ctx context.Context) error {
		assigned, err := b.admin.AlterPartitionAssignments(ctx, order)
		if err := errors.Join(err, assigned.Error()); err != nil {
			return err
		}
		if _, err := b.admin.ElectLeaders(ctx, kadm.ElectPreferredReplica, before.TopicsSet()); err != nil {
			return err
		}
		after, err := b.admin.ListTopicsWithInternal(ctx)
		after.EachPartition(func(p kadm.PartitionDetail) {
			if wanted := order[p.Topic][p.Partition]; len(wanted) > 0 && p.Leader != wanted[0] {
				err = fmt.Errorf("%s/%d is still led by %d", p.Topic, p.Partition, p.Leader)
			}
		})
		return err
	})
}

// compactOften makes restores read a journal that Kafka has compacted, as they do after the first hour.
func (b *brokers) compactOften(ctx context.Context, topic string) error {
	return insist(ctx, "configuring "+topic, func(ctx context.Context) error {
		altered, err := b.admin.AlterTopicConfigs(ctx, []kadm.AlterConfig{{Name: "segment.ms", Value: new("20000")}}, topic)
		if err != nil {
			return err
		}
		return altered[0].Err
	})
}

func (b *brokers) growTo(ctx context.Context, topic string, partitions int) error {
	return insist(ctx, "adding partitions to "+topic, func(ctx context.Context) error {
		if topics, err := b.admin.ListTopics(ctx, topic); err != nil || len(topics[topic].Partitions) == partitions {
			return err
		}
		grown, err := b.admin.UpdatePartitions(ctx, partitions, topic)
		return errors.Join(err, grown.Error())
	})
}
