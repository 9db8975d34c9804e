// Package kafkawire sends single requests to chosen brokers through a kafka-go
// Client, whose transport is this package's or kafka-go's own.
//
// Left to itself, kafka-go's transport answers metadata requests from a cache,
// looks the coordinator up before every request, silently drops fields that an
// old broker lacks, keeps waiting on a connection after its context has ended,
// reuses one that a quota has muted, and does not say whether a failed request
// was written. Requests sent through this package avoid all of that.
package kafkawire

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
)

// RequestTimeout bounds a request that the broker has no reason to delay.
const RequestTimeout = 10 * time.Second

// maxResponseBytes is above the largest batch a broker takes by default.
const maxResponseBytes = 128 << 20

// Route picks a broker, given the Transport's possibly stale view of the cluster.
type Route func(protocol.Cluster) (broker int32, err error)

// To routes to the broker with that id.
func To(broker int32) Route {
	return func(protocol.Cluster) (int32, error) { return broker, nil }
}

// AnyBroker routes to whichever broker can be reached.
func AnyBroker(protocol.Cluster) (int32, error) { return -1, nil }

// UnansweredError reports a request that may have reached the broker, and may
// yet take effect. Any other failure of Send and SendRaw wrote nothing.
type UnansweredError struct {
	API protocol.ApiKey
	Err error
}

func (e *UnansweredError) Error() string { return fmt.Sprintf("no answer to %s: %v", e.API, e.Err) }
func (e *UnansweredError) Unwrap() error { return e.Err }

// Send makes one request with kafka-go's codec, and waits for at most timeout.
func Send[Response protocol.Message](ctx context.Context, client *kafka.Client, route Route, timeout time.Duration, request protocol.Message) (Response, error) {
	answer, err := roundTrip(ctx, client, timeout, &exchange{
		api: request.ApiKey(), route: route,
		talk: func(conn *protocol.Conn) (*reply, error) {
			decoded, err := conn.RoundTrip(request)
			return &reply{api: request.ApiKey(), decoded: decoded}, err
		},
	})
	response, ok := answer.decoded.(Response)
	if err == nil && !ok {
		err = &UnansweredError{request.ApiKey(), fmt.Errorf("unexpected %T", answer.decoded)}
	}
	return response, err
}

// headerRoom is the size of a request header with a client id of up to maxClientID bytes.
const (
	maxClientID = 255
	headerRoom  = 14 + maxClientID
)

// NewRequest starts a request for SendRaw in buf's memory; append the body to it.
func NewRequest(buf []byte) []byte { return append(buf[:0], make([]byte, headerRoom)...) }

// SendRaw sends a request begun with NewRequest, in the one version that is
// spoken of its kind, and returns a reader of the answer after the correlation
// id. After an error the request's memory may still be in use, and must not be
// written again.
func SendRaw(ctx context.Context, client *kafka.Client, route Route, timeout time.Duration, api protocol.ApiKey, request []byte) (*Answer, error) {
	return SendRawWithin(ctx, client, route, timeout, api, request, 0)
}

// SendRawWithin is SendRaw, but passes over an answer of more than limit bytes, unless that is 0, and gives only its size.
func SendRawWithin(ctx context.Context, client *kafka.Client, route Route, timeout time.Duration, api protocol.ApiKey, request []byte, limit int) (*Answer, error) {
	answer, err := roundTrip(ctx, client, timeout, &exchange{
		api: api, route: route,
		talk: func(conn *protocol.Conn) (*reply, error) {
			return talkRaw(conn, api, spoken[api].newest, request, limit)
		},
	})
	return answer.raw, err
}

// Answer is the answer to SendRaw.
type Answer struct {
	*Reader
	// Throttle is how long a quota asks the sender of a Produce or Fetch to pause.
	Throttle time.Duration
	// Skipped is the size of an answer that was not read, or 0.
	Skipped int
}

// reply hides an answer's type from kafka-go's transport, which on seeing a
// metadata answer assumes that the request was of its own type, and panics.
type reply struct {
	api     protocol.ApiKey
	decoded protocol.Message
	raw     *Answer
}

func (r *reply) ApiKey() protocol.ApiKey { return r.api }

// muted reports whether the broker will leave the connection unread for so long that it must not be used again.
func (r *reply) muted() bool { return r.raw != nil && r.raw.Throttle > longestMute }

func talkRaw(conn *protocol.Conn, api protocol.ApiKey, version int16, request []byte, limit int) (*reply, error) {
	id, correlation := clientID(conn), rand.Int32()
	request = request[maxClientID-len(id):]
	header := AppendInt32(request[:0], int32(len(request)-4))
	header = AppendInt16(AppendInt16(header, int16(api)), version)
	AppendString(AppendInt32(header, correlation), id)
	if _, err := conn.Write(request); err != nil {
		return nil, err
	}

	var head [8]byte
	if _, err := io.ReadFull(conn, head[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(head[:])
	if size < 4 || size > maxResponseBytes {
		return nil, fmt.Errorf("the answer claims %d bytes", size)
	}
	if int32(binary.BigEndian.Uint32(head[4:])) != correlation {
		return nil, errors.New("the answer belongs to another request")
	}
	if limit > 0 && int(size) > limit {
		_, err := io.CopyN(io.Discard, conn, int64(size-4))
		return &reply{api: api, raw: &Answer{Skipped: int(size)}}, err
	}
	body := make([]byte, size-4)
	if _, err := io.ReadFull(conn, body); err != nil {
		return nil, err
	}
	return &reply{api: api, raw: &Answer{Reader: NewReader(body), Throttle: throttleOf(api, body)}}, nil
}

// clientID finds the id that quotas go by. A connection shows it only in its
// description, kafka://id@local->remote.
func clientID(conn *protocol.Conn) string {
	id := strings.TrimPrefix(conn.String(), "kafka://")
	return id[:min(max(strings.LastIndexByte(id, '@'), 0), maxClientID)]
}

func roundTrip(ctx context.Context, client *kafka.Client, timeout time.Duration, e *exchange) (reply, error) {
	if err := ctx.Err(); err != nil {
		return reply{}, err
	}
	if client == nil || client.Addr == nil {
		return reply{}, errNoBrokers
	}
	transport := client.Transport
	if transport == nil {
		transport = kafka.DefaultTransport
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	e.ctx = ctx
	answer, err := transport.RoundTrip(ctx, client.Addr, e)
	if errors.Is(err, errMuted) {
		return *e.answer, nil
	}
	if err == nil {
		if r, ok := answer.(*reply); ok {
			return *r, nil
		}
		err = fmt.Errorf("unexpected %T", answer)
	}
	if !e.claimed.CompareAndSwap(false, true) {
		err = &UnansweredError{e.api, err}
	}
	return reply{}, err
}

var (
	errNoBrokers = errors.New("the Kafka client has no broker address")
	// errMuted comes with an answer. Only an error makes kafka-go's transport drop a connection.
	errMuted = errors.New("the connection is muted")
	// errNotOffered says that a request with an optionalVersion was not sent.
	errNotOffered = errors.New("the broker lacks this version of the request")
)

// exchange is a message that the Transport routes as told and then hands a connection.
type exchange struct {
	ctx   context.Context
	api   protocol.ApiKey
	route Route
	talk  func(*protocol.Conn) (*reply, error)
	// optionalVersion is set for a request in a later version than every broker must take.
	optionalVersion int16

	offered int16
	answer  *reply
	// claimed is set by whichever comes first, the write or the caller giving
	// up, so that a request reported as not sent never goes out afterwards.
	claimed atomic.Bool
}

func (e *exchange) ApiKey() protocol.ApiKey { return e.api }

func (e *exchange) Broker(cluster protocol.Cluster) (protocol.Broker, error) {
	id, err := e.route(cluster)
	return protocol.Broker{ID: id}, err
}

func (e *exchange) Required(versions map[protocol.ApiKey]int16) bool {
	e.offered = versions[e.api]
	return true
}

func (e *exchange) RawExchange(rw io.ReadWriter) (protocol.Message, error) {
	conn, ok := rw.(*protocol.Conn)
	if !ok {
		return nil, fmt.Errorf("unexpected connection type %T", rw)
	}
	// kafka-go shows no version beyond the last that it knows.
	if e.offered < min(spoken[e.api].oldest, e.api.MaxVersion()) {
		return nil, tooOld(e.api)
	}
	if e.offered < e.optionalVersion {
		return nil, errNotOffered
	}
	if err := e.run(conn); err != nil {
		return nil, err
	}
	if e.answer.muted() {
		return nil, errMuted
	}
	return e.answer, nil
}

// run makes the request and sets e.answer. After an error the connection must not be used again.
func (e *exchange) run(conn *protocol.Conn) error {
	if e.ctx.Err() != nil || !e.claimed.CompareAndSwap(false, true) {
		return cmp.Or(e.ctx.Err(), context.Canceled)
	}
	return interruptibly(e.ctx, conn, func() (err error) {
		e.answer, err = e.talk(conn)
		return err
	})
}
