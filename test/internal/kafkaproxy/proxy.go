// Package kafkaproxy stands between a client and its brokers on loopback, so
// that a test can drop, stop or delay single requests and answers.
//
// It relays one request at a time on each connection, which is how kafka-go sends them.
package kafkaproxy

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
)

// Handler decides the fate of a request. The client gets the answer only if the
// handler has called Forward and returns true; otherwise it loses the connection.
type Handler func(e *Exchange) (answer bool)

// Exchange is one request on its way.
type Exchange struct {
	// API is the request's name, such as "EndTxn".
	API string
	// TransactionalID is set for EndTxn and AddOffsetsToTxn.
	TransactionalID string

	client, broker  net.Conn
	request, answer []byte
}

// Forward delivers the request and waits for the broker's answer. It reports whether one came.
func (e *Exchange) Forward() bool {
	if _, err := e.broker.Write(e.request); err != nil {
		return false
	}
	e.answer, _ = readFrame(e.broker)
	return e.answer != nil
}

// HangUp drops the client's connection. The request can still be forwarded, as
// one that was delayed in the network would be.
func (e *Exchange) HangUp() { _ = e.client.Close() }

// Proxy has a listener for each broker, and names these in the brokers' answers.
type Proxy struct {
	handle Handler
	addrs  []string
	// ports maps each broker's port to the proxy's.
	ports   map[int32]int32
	closed  context.Context
	close   context.CancelFunc
	running sync.WaitGroup
}

// Start listens for the brokers, which must be all of the cluster's, on loopback.
func Start(brokers []string, handle Handler) (*Proxy, error) {
	p := &Proxy{handle: handle, ports: map[int32]int32{}}
	p.closed, p.close = context.WithCancel(context.Background())
	listeners := map[string]net.Listener{}
	for _, broker := range brokers {
		listener, err := p.listen(broker)
		if err != nil {
			p.close()
			return nil, fmt.Errorf("proxy for %s: %w", broker, err)
		}
		listeners[broker] = listener
	}
	for broker, listener := range listeners {
		p.running.Go(func() {
			for {
				client, err := listener.Accept()
				if err != nil {
					return
				}
				p.running.Go(func() { p.relay(client, broker) })
			}
		})
	}
	return p, nil
}

func (p *Proxy) listen(broker string) (net.Listener, error) {
	target, err := net.ResolveTCPAddr("tcp", broker)
	if err != nil {
		return nil, err
	}
	if !target.IP.IsLoopback() {
		return nil, errors.New("the broker is not on loopback")
	}
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: target.IP})
	if err != nil {
		return nil, err
	}
	context.AfterFunc(p.closed, func() { _ = listener.Close() })
	p.addrs = append(p.addrs, listener.Addr().String())
	p.ports[int32(target.Port)] = int32(listener.Addr().(*net.TCPAddr).Port)
	return listener, nil
}

// Addrs returns what to give the client in place of the brokers.
func (p *Proxy) Addrs() []string { return p.addrs }

// Close drops every connection and waits for the handlers.
func (p *Proxy) Close() {
	p.close()
	p.running.Wait()
}

func (p *Proxy) relay(client net.Conn, address string) {
	defer client.Close()
	broker, err := new(net.Dialer).DialContext(p.closed, "tcp", address)
	if err != nil {
		return
	}
	defer broker.Close()
	defer context.AfterFunc(p.closed, func() { _, _ = client.Close(), broker.Close() })()
	for {
		frame, err := readFrame(client)
		if err != nil {
			return
		}
		request, id, err := parseRequest(frame)
		if err != nil {
			return
		}
		e := &Exchange{API: nameOf(request), TransactionalID: id, client: client, broker: broker, request: frame}
		if !p.handle(e) || e.answer == nil {
			return
		}
		answer, err := redirect(request, e.answer, p.ports)
		if err != nil {
			return
		}
		if _, err := client.Write(answer); err != nil {
			return
		}
	}
}
