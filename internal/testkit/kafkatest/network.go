package kafkatest

import (
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

// Refusing returns an address on loopback that refuses connections until the
// test ends. A closed server's will not do: another test may be given its port.
func Refusing(t testing.TB) string {
	t.Helper()
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Close() })
	// The client's end of a connection occupies a port on which nothing listens.
	client, err := net.Dial("tcp", server.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	return client.LocalAddr().String()
}

// Network is the brokers' end of a Fake's connections, for what kfake itself
// never does: hang up on a client.
type Network struct {
	// HangUp, if set, is asked whenever a connection brings a request. It gets
	// the connection's age and the last answer on it.
	HangUp func(age time.Duration, lastAnswer []byte) bool

	mu    sync.Mutex
	conns []net.Conn
	down  bool
}

// Option puts a Fake on the network.
func (n *Network) Option() kfake.Opt {
	return kfake.ListenFn(func(network, address string) (net.Listener, error) {
		inner, err := net.Listen(network, address)
		return listener{inner, n}, err
	})
}

// Cut closes every connection.
func (n *Network) Cut() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, conn := range n.conns {
		_ = conn.Close()
	}
	n.conns = nil
}

// SetDown cuts every connection and, while down, each new one.
func (n *Network) SetDown(down bool) {
	n.mu.Lock()
	n.down = down
	n.mu.Unlock()
	n.Cut()
}

type listener struct {
	net.Listener
	network *Network
}

func (l listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l.network.mu.Lock()
	defer l.network.mu.Unlock()
	if l.network.down {
		_ = conn.Close()
	} else {
		l.network.conns = append(l.network.conns, conn)
	}
	if l.network.HangUp == nil {
		return conn, nil
	}
	return &watchedConn{Conn: conn, hangUp: l.network.HangUp, opened: time.Now()}, nil
}

type watchedConn struct {
	net.Conn
	hangUp func(time.Duration, []byte) bool
	opened time.Time

	mu         sync.Mutex
	lastAnswer []byte
}

func (c *watchedConn) Write(answer []byte) (int, error) {
	c.mu.Lock()
	c.lastAnswer = slices.Clone(answer)
	c.mu.Unlock()
	return c.Conn.Write(answer)
}

func (c *watchedConn) Read(into []byte) (int, error) {
	n, err := c.Conn.Read(into)
	c.mu.Lock()
	defer c.mu.Unlock()
	if n > 0 && c.hangUp(time.Since(c.opened), c.lastAnswer) {
		_ = c.Close()
		return 0, io.EOF
	}
	return n, err
}
