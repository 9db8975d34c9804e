// Package embedded runs an in-memory Kafka broker inside the process, for the
// demo and the sandbox. It listens on loopback only and keeps nothing.
package embedded

import (
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Broker is a running broker.
type Broker struct{ cluster *kfake.Cluster }

// Start listens on the port, or on a free one if port is 0.
func Start(port int) (*Broker, error) {
	cluster, err := kfake.NewCluster(
		kfake.Ports(port),
		kfake.GroupMinSessionTimeout(100*time.Millisecond),
		// No compaction: kfake's can drop an abort marker yet still list the
		// transaction as aborted, which hides that producer's later commits.
		kfake.BrokerConfigs(map[string]string{"log.cleaner.backoff.ms": "31536000000"}),
	)
	if err != nil {
		return nil, fmt.Errorf("start the embedded Kafka broker: %w", err)
	}
	cluster.ControlKey(kmsg.JoinGroup.Int16(), shortenRebalance)
	return &Broker{cluster}, nil
}

// shortenRebalance makes the group drop a dead member after its session timeout, as Kafka does. kfake starts a
// member's session only with an answer that it could deliver, so one that dies while it waits to join has none.
// It is then waited for until the rebalance timeout, which every further join starts again.
func shortenRebalance(request kmsg.Request) (_ kmsg.Response, _ error, handled bool) { //nolint:staticcheck // kfake's signature
	if join, ok := request.(*kmsg.JoinGroupRequest); ok {
		join.RebalanceTimeoutMillis = min(join.RebalanceTimeoutMillis, join.SessionTimeoutMillis)
	}
	return nil, nil, false
}

// Addrs lists the broker's host:port.
func (b *Broker) Addrs() []string { return b.cluster.ListenAddrs() }

// Close stops the broker and drops its data.
func (b *Broker) Close() { b.cluster.Close() }
