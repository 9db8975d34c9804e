package console

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"navstream/internal/commands/operator"
	"navstream/internal/commands/operator/index"
	"navstream/internal/commands/operator/view"
	"navstream/retry"
)

// This file serves /metrics, and keeps the index up to date between the pages.

const (
	// scrapeTimeout is below Prometheus's own. A count that takes longer is left to keepIndex.
	scrapeTimeout = 5 * time.Second
	keepEvery     = 15 * time.Second
)

var (
	openDesc = prometheus.NewDesc("navstream_dead_letters_open",
		"Open dead letters, by the code of their first error.", []string{"taxpayer", "code"}, nil)
	oldestDesc = prometheus.NewDesc("navstream_dead_letters_oldest_age_seconds",
		"The age of the oldest of those.", []string{"taxpayer", "code"}, nil)
	countedDesc = prometheus.NewDesc("navstream_dead_letters_counted_timestamp_seconds",
		"When the open dead letters were last counted, or 0 if they have not been.", nil, nil)
)

// LetterCount is the latest count of the open dead letters. It stands while no later one succeeds, so that an alert does not clear in an outage.
type LetterCount struct {
	mu      sync.Mutex
	groups  map[letterGroup]letterSum
	counted time.Time
}

type letterGroup struct{ taxpayer, code string }

type letterSum struct {
	count  int
	oldest time.Time
}

// Add counts an open letter.
func (c *LetterCount) Add(taxpayer, code string, written time.Time) {
	if c.groups == nil {
		c.groups = map[letterGroup]letterSum{}
	}
	group := letterGroup{taxpayer, code}
	sum := c.groups[group]
	if sum.count++; sum.count == 1 || written.Before(sum.oldest) {
		sum.oldest = written
	}
	c.groups[group] = sum
}

// Describe is prometheus.Collector's.
func (c *LetterCount) Describe(descs chan<- *prometheus.Desc) {
	descs <- openDesc
	descs <- oldestDesc
	descs <- countedDesc
}

// Collect is prometheus.Collector's.
func (c *LetterCount) Collect(metrics chan<- prometheus.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for group, sum := range c.groups {
		metrics <- prometheus.MustNewConstMetric(openDesc, prometheus.GaugeValue, float64(sum.count), group.taxpayer, group.code)
		metrics <- prometheus.MustNewConstMetric(oldestDesc, prometheus.GaugeValue, max(time.Since(sum.oldest), 0).Seconds(), group.taxpayer, group.code)
	}
	metrics <- prometheus.MustNewConstMetric(countedDesc, prometheus.GaugeValue, float64(max(c.counted.Unix(), 0)))
}

func (c *LetterCount) refresh(ctx context.Context, s *operator.Session) error {
	fresh := LetterCount{counted: time.Now()}
	v, err := index.Open(ctx, s, index.Need{Letters: true, Hurry: true})
	if err != nil {
		return err
	}
	defer v.Close()
	open, err := v.Letters(true)
	for _, l := range open {
		// A mistyped taxpayer can be any text, and would make a series of its own.
		taxpayer := l.Taxpayer
		if l.UnknownTaxpayer {
			taxpayer = "other"
		}
		fresh.Add(taxpayer, view.Text(l.Code), l.When())
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && fresh.counted.After(c.counted) {
		c.groups, c.counted = fresh.groups, fresh.counted
	}
	return err
}

func (c *Console) metrics() http.HandlerFunc {
	registry := prometheus.NewRegistry()
	registry.MustRegister(&c.letters)
	serve := promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.newVisit(r, tab{})
		v.bounds.page = min(v.bounds.page, scrapeTimeout)
		// A failure shows in the time of the count.
		_, _ = readBounded(r.Context(), c, v, func(ctx context.Context, v *visit) (struct{}, error) {
			return struct{}{}, c.letters.refresh(ctx, v.session)
		})
		serve.ServeHTTP(w, r)
	}
}

// keepIndex builds the index, which may take longer than any page has, and then spares the pages most of the catching up.
func (c *Console) keepIndex(ctx context.Context) {
	for said := ""; ctx.Err() == nil; {
		session := *c.session
		session.Progress = view.StartProgress(c.log)
		_, err := index.Build(ctx, &session)
		began := time.Now()
		if err == nil || errors.Is(err, index.ErrNoFolder) {
			err = errors.Join(err, c.letters.refresh(ctx, &session))
		}
		if err != nil && err.Error() != said && ctx.Err() == nil {
			said = err.Error()
			session.Progress.Say("%s", said)
		}
		session.Progress.Stop()
		// Counting must not take most of the console's time, however many letters there are.
		_ = retry.Sleep(ctx, max(keepEvery, 5*time.Since(began)))
	}
}
