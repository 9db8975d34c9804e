// Package registry is the part of Confluent Schema Registry's REST API that a
// producer and a consumer need.
package registry

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

const (
	requestTimeout = 10 * time.Second
	maxReferences  = 100
	// An id that is unknown now may be registered or imported soon. Until
	// then, a run of records with that id must not cost a request each.
	unusableFor = 5 * time.Second
	maxCached   = 1000
)

// Config is documented as schemas.RegistryConfig.
type Config struct {
	URL       string
	BasicAuth func() (user, password string, err error)
	Tokens    TokenSource
	Headers   map[string]string
	TLS       *tls.Config
	Register  bool
}

// TokenSource is documented as schemas.TokenSource.
type TokenSource interface {
	Token(ctx context.Context) (string, error)
	Refused(token string)
}

// Unusable says why asking for a schema again would not help.
type Unusable struct{ Reason string }

func (u *Unusable) Error() string { return u.Reason }

// Client is safe for concurrent use.
type Client struct {
	config  Config
	http    *http.Client
	flights singleflight.Group

	mu       sync.RWMutex
	ids      map[usage]uint32
	unusable map[uint32]verdict
}

type verdict struct {
	err   *Unusable
	until time.Time
}

type usage struct{ topic, name string }

// New returns a Client. It makes no request.
func New(config Config) *Client {
	return &Client{
		config: config,
		http: &http.Client{
			Timeout:   requestTimeout,
			Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config.TLS, IdleConnTimeout: time.Minute},
		},
		ids:      map[usage]uint32{},
		unusable: map[uint32]verdict{},
	}
}

// Check returns nil if a registry answers and accepts the credentials.
func (c *Client) Check(ctx context.Context) error {
	answer, err := c.call(ctx, "/subjects?limit=1", nil)
	if err == nil && json.Unmarshal(answer, new([]string)) != nil {
		err = errNotARegistry
	}
	if err != nil {
		return fmt.Errorf("schema registry: %w", err)
	}
	return nil
}

// Schema returns the Avro schema with an id, after the schemas that it refers
// to. Any error but *Unusable is retriable.
func (c *Client) Schema(ctx context.Context, id uint32) ([]string, error) {
	key := strconv.FormatUint(uint64(id), 10)
	unknown := &Unusable{"the Schema Registry has no schema with id " + key}
	if id > math.MaxInt32 { // beyond Java's int: the registry would answer with a bare 404
		return nil, unknown
	}
	c.mu.RLock()
	last := c.unusable[id]
	c.mu.RUnlock()
	if time.Now().Before(last.until) {
		return nil, last.err
	}
	texts, err := share(ctx, &c.flights, key, func(ctx context.Context) ([]string, error) {
		return c.collect(ctx, "/schemas/ids/"+key, nil, map[reference]bool{})
	})
	if notFound(err) {
		err = unknown
	}
	if unusable, ok := errors.AsType[*Unusable](err); ok {
		c.mu.Lock()
		defer c.mu.Unlock()
		if len(c.unusable) >= maxCached {
			clear(c.unusable)
		}
		c.unusable[id] = verdict{unusable, time.Now().Add(unusableFor)}
		return nil, unusable
	}
	if err != nil {
		return nil, fmt.Errorf("schema registry: schema %d: %w", id, err)
	}
	return texts, nil
}

// collect appends the schema at path to texts, after all that it refers to.
func (c *Client) collect(ctx context.Context, path string, texts []string, seen map[reference]bool) ([]string, error) {
	e, err := c.entry(ctx, path, nil)
	if err != nil {
		return nil, err
	}
	if e.Type != "" && e.Type != "AVRO" {
		return nil, &Unusable{fmt.Sprintf("the record's schema is of type %.20q; only Avro and valid JSON are read in the Confluent framing", e.Type)}
	}
	for _, ref := range e.References {
		if seen[ref] {
			continue
		}
		seen[ref] = true
		if len(seen) > maxReferences {
			return nil, &Unusable{fmt.Sprintf("the record's schema refers to more than %d others", maxReferences)}
		}
		path := fmt.Sprintf("/subjects/%s/versions/%d?deleted=true", url.PathEscape(ref.Subject), ref.Version)
		if texts, err = c.collect(ctx, path, texts, seen); notFound(err) {
			return nil, &Unusable{fmt.Sprintf("the record's schema refers to version %d of %.200q, which the Schema Registry does not have", ref.Version, ref.Subject)}
		} else if err != nil {
			return nil, err
		}
	}
	return append(texts, e.Schema), nil
}

// ID returns the id of a schema under the subject <topic>-value, and
// registers it first if so configured. The name stands for text in the cache.
func (c *Client) ID(ctx context.Context, topic, name, text string) (uint32, error) {
	c.mu.RLock()
	id, ok := c.ids[usage{topic, name}]
	c.mu.RUnlock()
	if ok {
		return id, nil
	}
	subject := topic + "-value"
	id, err := share(ctx, &c.flights, subject+" "+name, func(ctx context.Context) (uint32, error) {
		return c.askID(ctx, subject, text)
	})
	if notFound(err) && !c.config.Register {
		return 0, fmt.Errorf("schema registry: subject %s does not have %s: register that file, or set registry.register", subject, name)
	}
	if err != nil {
		return 0, fmt.Errorf("schema registry: subject %s: %w", subject, err)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ids[usage{topic, name}] = id
	return id, nil
}

func (c *Client) askID(ctx context.Context, subject, text string) (uint32, error) {
	body, err := json.Marshal(entry{Schema: text})
	if err != nil {
		return 0, err
	}
	path := "/subjects/" + url.PathEscape(subject)
	if c.config.Register {
		path += "/versions"
	}
	e, err := c.entry(ctx, path, body)
	if err == nil && e.ID == 0 {
		err = errNotARegistry
	}
	return e.ID, err
}

// share makes one request for all who want the same thing at once. One caller
// giving up does not fail the others.
func share[T any](ctx context.Context, flights *singleflight.Group, key string, fetch func(context.Context) (T, error)) (T, error) {
	done := flights.DoChan(key, func() (any, error) { return fetch(context.WithoutCancel(ctx)) })
	select {
	case result := <-done:
		value, _ := result.Val.(T)
		return value, result.Err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}
