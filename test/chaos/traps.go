package main

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"sync"
	"time"

	"navstream/test/internal/kafkaproxy"
)

// trapPatience is how long a trap waits for its request.
const trapPatience = 30 * time.Second

// catch is a request that a trap has stopped. Neither side hears more of it until release is called.
type catch struct {
	from            *connector
	kind            string
	transactionalID string
	// deliver takes the request to Kafka or NAV, and waits for the answer.
	deliver func()
	// hangUp drops the connector's connection at once. It is only for Kafka.
	hangUp func()
	answer chan bool
}

// release lets the connector have the answer, or drops its connection.
func (c *catch) release(answer bool) { c.answer <- answer }

// pass lets the request go on as if nothing had happened.
func (c *catch) pass() {
	go func() {
		c.deliver()
		c.release(true)
	}()
}

type trap struct {
	fits   func(*catch) bool
	caught chan *catch
}

// traps lets a fault strike at a chosen request. All other traffic passes.
type traps struct {
	mu  sync.Mutex
	set []*trap
}

func ofKind(kind string) func(*catch) bool { return func(c *catch) bool { return c.kind == kind } }

// await returns the next request that fits, or nil if none comes.
func (t *traps) await(ctx context.Context, fits func(*catch) bool) *catch {
	mine := &trap{fits, make(chan *catch, 1)}
	t.mu.Lock()
	t.set = append(t.set, mine)
	t.mu.Unlock()
	select {
	case c := <-mine.caught:
		return c
	case <-ctx.Done():
	case <-time.After(trapPatience):
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if i := slices.Index(t.set, mine); i >= 0 {
		t.set = slices.Delete(t.set, i, i+1)
		return nil
	}
	return <-mine.caught
}

// offer reports whether the connector gets the answer.
func (t *traps) offer(c *catch) bool {
	t.mu.Lock()
	i := slices.IndexFunc(t.set, func(candidate *trap) bool { return candidate.fits(c) })
	if i < 0 {
		t.mu.Unlock()
		c.deliver()
		return true
	}
	c.answer = make(chan bool, 1)
	t.set[i].caught <- c
	t.set = slices.Delete(t.set, i, i+1)
	t.mu.Unlock()
	return <-c.answer
}

func (t *traps) kafka(from *connector) kafkaproxy.Handler {
	return func(e *kafkaproxy.Exchange) bool {
		return t.offer(&catch{from: from, kind: e.API, transactionalID: e.TransactionalID, deliver: func() { e.Forward() }, hangUp: e.HangUp})
	}
}

func (t *traps) nav(from *connector, simulator http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		// What has been written in full reaches NAV even if its sender has died since.
		r = r.WithContext(context.WithoutCancel(r.Context()))
		r.Body = io.NopCloser(bytes.NewReader(body))
		var answer *httptest.ResponseRecorder
		if !t.offer(&catch{from: from, kind: path.Base(r.URL.Path), deliver: func() { answer = record(simulator, r) }}) || answer == nil {
			panic(http.ErrAbortHandler)
		}
		maps.Copy(w.Header(), answer.Header())
		w.WriteHeader(answer.Code)
		_, _ = answer.Body.WriteTo(w)
	})
}

// record returns the handler's answer, or nil if it dropped the connection.
func record(handler http.Handler, r *http.Request) *httptest.ResponseRecorder {
	defer func() {
		if cause := recover(); cause != nil && cause != any(http.ErrAbortHandler) {
			panic(cause)
		}
	}()
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, r)
	return answer
}
