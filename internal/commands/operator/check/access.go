package check

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/addpartitionstotxn"
	"github.com/segmentio/kafka-go/protocol/joingroup"
	"github.com/segmentio/kafka-go/protocol/metadata"

	"navstream/consumer"
	"navstream/internal/kafka/kafkawire"
	"navstream/internal/kafka/owner"
)

// The checks here make the requests that the connector makes, in a form that a
// broker refuses only after it has looked at the permissions. None leaves a
// record, a transaction marker or a rebalance behind.

// checkBroker reaches a broker at the address that it advertises, and compares its request versions with ours.
func (c *checker) checkBroker(ctx context.Context, broker metadata.ResponseBroker) {
	name := fmt.Sprint("broker ", broker.NodeID)
	offered, err := kafkawire.VersionsOf(ctx, c.Cluster.Client, broker.NodeID)
	if err != nil {
		c.add(Fail, name, err.Error(), "See that it is up, and that this machine can reach the address in its advertised.listeners.")
		return
	}
	if err := offered.Check(); err != nil {
		c.add(Fail, name, strings.ReplaceAll(err.Error(), "\n", "; "), "Use one of the brokers that docs/deployment.md lists.")
	}
}

// checkTransactions returns a transactional id that may be used, or "".
func (c *checker) checkTransactions(ctx context.Context) string {
	// The id is new, so nobody is fenced.
	name := "check." + rand.Text()
	if _, err := owner.NewProducer(ctx, c.Cluster, c.Config, name); err != nil {
		c.add(Fail, "transactions", err.Error(), mendTransactions(err))
		return ""
	}
	c.ok("transactions", "a transactional producer can start")
	return owner.TransactionalID(name)
}

func mendTransactions(err error) string {
	switch {
	case errors.Is(err, kafka.TransactionalIDAuthorizationFailed):
		return "Grant Write and Describe on the transactional ids with the prefix navstream."
	case errors.Is(err, kafka.InvalidTransactionTimeout):
		return "Lower kafka.transaction_timeout to the brokers' transaction.max.timeout.ms."
	case errors.Is(err, kafka.UnsupportedVersion):
		return "Use one of the brokers that docs/deployment.md lists."
	}
	return "See that the cluster has as many brokers as transaction.state.log.replication.factor asks for."
}

func (c *checker) checkAccess(ctx context.Context, topic, transactionalID string) {
	report := func(operation string, err error) {
		switch {
		case errors.Is(err, kafka.TopicAuthorizationFailed):
			c.add(Fail, "topic "+topic, "the ACLs do not allow "+operation, "Grant "+operation+" on it.")
		case err != nil:
			c.add(Fail, "topic "+topic, err.Error(), "See that its leaders and the coordinators are up, and that this machine can reach them.")
		}
	}
	names := c.Config.Topics
	input := slices.Contains(names.Input, topic)
	if input || topic == names.Queue || topic == names.Journal || topic == names.Reported || topic == names.Inbound ||
		c.Config.Recovery.RebuildJournal && (topic == names.Status || topic == names.DLQ) {
		report("Read", c.tryRead(ctx, topic))
	}
	if !input && transactionalID != "" {
		report("Write", c.tryWrite(ctx, topic, transactionalID))
	}
}

func (c *checker) tryRead(ctx context.Context, topic string) error {
	fetcher := consumer.Fetcher{Client: c.Cluster.Client, MaxBytes: 1, MaxWait: time.Millisecond}
	_, end, err := fetcher.Bounds(ctx, topic, 0)
	if err == nil {
		_, err = fetcher.Fetch(ctx, topic, 0, end)
	}
	return err
}

// tryWrite adds a partition that does not exist to a transaction, which therefore never begins.
func (c *checker) tryWrite(ctx context.Context, topic, transactionalID string) error {
	request := &addpartitionstotxn.Request{
		TransactionalID: transactionalID,
		Topics:          []addpartitionstotxn.RequestTopic{{Name: topic, Partitions: []int32{math.MaxInt32}}},
	}
	return c.askCoordinator(ctx, kafka.CoordinatorKeyTypeTransaction, transactionalID, func(route kafkawire.Route) error {
		answer, err := kafkawire.Send[*addpartitionstotxn.Response](ctx, c.Cluster.Client, route, kafkawire.RequestTimeout, request)
		if err != nil {
			return err
		}
		for _, result := range answer.Results {
			for _, partition := range result.Results {
				if err := kafkawire.Code(partition.ErrorCode); errors.Is(err, kafka.TopicAuthorizationFailed) {
					return err
				}
			}
		}
		return nil
	})
}

// checkJoin joins as a member that the group does not know, which changes nothing in it.
func (c *checker) checkJoin(ctx context.Context, name string) (allowed bool) {
	settings := c.Config.Kafka
	timeout := int32(settings.SessionTimeout.Milliseconds())
	request := &joingroup.Request{
		GroupID: settings.Group, MemberID: "check-" + rand.Text(), SessionTimeoutMS: timeout, RebalanceTimeoutMS: timeout,
		ProtocolType: "consumer", Protocols: []joingroup.RequestProtocol{{Name: "check", Metadata: []byte{}}},
	}
	err := c.askCoordinator(ctx, kafka.CoordinatorKeyTypeConsumer, settings.Group, func(route kafkawire.Route) error {
		answer, err := kafkawire.Send[*joingroup.Response](ctx, c.Cluster.Client, route, kafkawire.RequestTimeout, request)
		if err != nil {
			return err
		}
		return kafkawire.Code(answer.ErrorCode)
	})
	switch {
	case errors.Is(err, kafka.InvalidSessionTimeout):
		c.add(Fail, name, fmt.Sprintf("the brokers do not allow a session timeout of %s", settings.SessionTimeout),
			"Set kafka.session_timeout between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms.")
	case errors.Is(err, kafka.GroupAuthorizationFailed):
		c.add(Fail, name, "the ACLs do not allow Read", "Grant Read on the group.")
	case err != nil && (kafkawire.Retriable(err) || errors.Is(err, kafka.UnsupportedVersion)):
		c.add(Fail, name, err.Error(), "See that the group's coordinator is up.")
	default:
		return true
	}
	return false
}

func (c *checker) askCoordinator(ctx context.Context, kind kafka.CoordinatorKeyType, key string, ask func(kafkawire.Route) error) error {
	coordinator := kafkawire.Coordinator{Client: c.Cluster.Client, Type: kind, Key: key}
	return kafkawire.Retry(ctx, kafkawire.Patience, kafkawire.Retriable, func() error { return coordinator.Ask(ctx, ask) })
}
