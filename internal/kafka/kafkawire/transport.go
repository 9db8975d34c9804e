package kafkawire

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
	"github.com/segmentio/kafka-go/protocol/metadata"
	"github.com/segmentio/kafka-go/sasl"
)

// idleTimeout is under the idle limits of common load balancers.
const idleTimeout = 50 * time.Second

var errClosed = errors.New("the connections to Kafka are closed")

// Transport is a pool of connections for the requests of this package.
//
// It stands in for kafka-go's, which writes to connections that the broker has
// closed or whose login has expired, looks nothing up once the bootstrap
// addresses are gone, and polls for the metadata of every topic. This one asks
// nothing by itself: it learns brokers and leaders from the answers that it carries.
type Transport struct {
	ClientID string
	// TLS is nil for plain connections.
	TLS *tls.Config
	// SASL is nil where there is no login.
	SASL sasl.Mechanism

	mu      sync.Mutex
	closed  bool
	brokers map[int32]string
	topics  map[string]protocol.Topic
	// idle has each address's free connections, the last used at the end.
	idle map[string][]*connection
	// failed says when an address last failed, unless it has answered since.
	failed map[string]time.Time
}

// RoundTrip implements kafka.RoundTripper. The bootstrap addresses are in addr.
func (t *Transport) RoundTrip(ctx context.Context, addr net.Addr, request kafka.Request) (kafka.Response, error) {
	e, ok := request.(*exchange)
	if !ok {
		return nil, fmt.Errorf("a %T must be sent with kafkawire.Send", request)
	}
	addresses, err := t.destinations(e.route, strings.Split(addr.String(), ","))
	if err != nil {
		return nil, err
	}
	conn, err := t.acquireAny(ctx, addresses)
	if err != nil {
		return nil, err
	}
	if err := conn.offered.require(e.api); err != nil {
		t.release(conn)
		return nil, err
	}
	if conn.offered[e.api].newest < e.optionalVersion {
		t.release(conn)
		return nil, errNotOffered
	}
	if err := e.run(conn.Conn); err != nil {
		_ = conn.Close()
		t.noteFailure(conn.address, err)
		return nil, err
	}
	t.learn(e.answer.decoded)
	if e.answer.muted() {
		_ = conn.Close()
	} else {
		t.release(conn)
	}
	return e.answer, nil
}

// Close closes the idle connections, and the others as their requests end. Later requests fail.
func (t *Transport) Close() {
	t.mu.Lock()
	t.closed = true
	addresses := slices.Collect(maps.Keys(t.idle))
	t.mu.Unlock()
	for _, address := range addresses {
		t.closeIdle(address)
	}
}

// destinations lists the addresses that may take a request, the most promising first.
func (t *Transport) destinations(route Route, bootstrap []string) ([]string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return nil, errClosed
	}
	broker, err := route(protocol.Cluster{Topics: t.topics})
	if err != nil {
		return nil, err
	}
	if broker >= 0 {
		if address, known := t.brokers[broker]; known {
			return []string{address}, nil
		}
		return nil, fmt.Errorf("broker %d: %w", broker, kafka.BrokerNotAvailable)
	}
	rand.Shuffle(len(bootstrap), func(i, j int) { bootstrap[i], bootstrap[j] = bootstrap[j], bootstrap[i] })
	addresses := bootstrap
	for _, address := range t.brokers {
		if !slices.Contains(addresses, address) {
			addresses = append(addresses, address)
		}
	}
	connected := func(address string) int { return min(len(t.idle[address]), 1) }
	slices.SortStableFunc(addresses, func(a, b string) int {
		return cmp.Or(t.failed[a].Compare(t.failed[b]), connected(b)-connected(a))
	})
	return addresses, nil
}

// acquireAny returns a connection to the first address that gives one. It stops
// at a failure that needs a person, so a wrong password is not tried on every broker.
func (t *Transport) acquireAny(ctx context.Context, addresses []string) (*connection, error) {
	var failure error
	for _, address := range addresses {
		conn, err := t.acquire(ctx, address)
		if err == nil {
			return conn, nil
		}
		t.noteFailure(address, err)
		failure = fmt.Errorf("connect to %s: %w", address, err)
		if !Retriable(err) || ctx.Err() != nil {
			break
		}
	}
	return nil, failure
}

func (t *Transport) acquire(ctx context.Context, address string) (*connection, error) {
	for conn := t.takeIdle(address); conn != nil; conn = t.takeIdle(address) {
		if conn.expired() {
			_ = conn.Close()
			continue
		}
		if conn.alive(ctx) {
			return conn, nil
		}
		_ = conn.Close()
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		// The others have been idle for longer still.
		t.closeIdle(address)
	}
	return t.connect(ctx, address)
}

func (t *Transport) takeIdle(address string) *connection {
	t.mu.Lock()
	defer t.mu.Unlock()
	idle := t.idle[address]
	if len(idle) == 0 {
		return nil
	}
	conn := idle[len(idle)-1]
	t.idle[address] = slices.Delete(idle, len(idle)-1, len(idle))
	conn.reaper.Stop()
	return conn
}

func (t *Transport) release(conn *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		_ = conn.Close()
		return
	}
	if t.idle == nil {
		t.idle = map[string][]*connection{}
	}
	delete(t.failed, conn.address)
	t.idle[conn.address] = append(t.idle[conn.address], conn)
	conn.lastUsed = time.Now()
	conn.reaper = time.AfterFunc(idleTimeout, func() { t.reap(conn) })
}

func (t *Transport) reap(conn *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if i := slices.Index(t.idle[conn.address], conn); i >= 0 {
		t.idle[conn.address] = slices.Delete(t.idle[conn.address], i, i+1)
		_ = conn.Close()
	}
}

func (t *Transport) closeIdle(address string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, conn := range t.idle[address] {
		conn.reaper.Stop()
		_ = conn.Close()
	}
	delete(t.idle, address)
}

// noteFailure puts the address last among those that any request may go to. A
// broker that dropped one connection has probably dropped the idle ones too.
func (t *Transport) noteFailure(address string, err error) {
	if errors.Is(err, context.Canceled) {
		return
	}
	t.closeIdle(address)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.failed == nil {
		t.failed = map[string]time.Time{}
	}
	t.failed[address] = time.Now()
}

// learn keeps the addresses and the leaders that an answer names.
func (t *Transport) learn(answer protocol.Message) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.brokers == nil {
		t.brokers = map[int32]string{}
	}
	switch answer := answer.(type) {
	case *findcoordinator.Response:
		if answer.ErrorCode == 0 && answer.NodeID >= 0 {
			t.brokers[answer.NodeID] = joinAddress(answer.Host, answer.Port)
		}
	case *metadata.Response:
		// A broker that has only just started may name none.
		if len(answer.Brokers) > 0 {
			clear(t.brokers)
		}
		for _, broker := range answer.Brokers {
			t.brokers[broker.NodeID] = joinAddress(broker.Host, broker.Port)
		}
		t.learnLeaders(answer.Topics)
	}
}

func (t *Transport) learnLeaders(topics []metadata.ResponseTopic) {
	if t.topics == nil {
		t.topics = map[string]protocol.Topic{}
	}
	for _, topic := range topics {
		partitions := make(map[int32]protocol.Partition, len(topic.Partitions))
		for _, p := range topic.Partitions {
			partitions[p.PartitionIndex] = protocol.Partition{ID: p.PartitionIndex, Leader: p.LeaderID}
		}
		t.topics[topic.Name] = protocol.Topic{Name: topic.Name, Partitions: partitions}
	}
}

func joinAddress(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}
