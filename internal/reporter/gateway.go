package reporter

import (
	"context"
	"errors"
	"time"

	"navstream/internal/config"
	"navstream/internal/telemetry"
	"navstream/nav"
	"navstream/retry"
)

// gateway is a taxpayer's way to NAV: every call passes its rate limit and a circuit breaker.
type gateway struct {
	client           *nav.Client
	metrics          *telemetry.Metrics
	limiter          *retry.Limiter
	submits, queries *retry.Breaker
	// turn lets one call at a time wait for the limiter. Submissions skip it, so
	// that a recorded attempt does not grow old behind a line of polls.
	turn chan struct{}
}

func newGateway(id string, client *nav.Client, cfg *config.Config, metrics *telemetry.Metrics) *gateway {
	breaker := func(calls string) *retry.Breaker {
		metrics.Breaker(id, calls, "closed")
		return retry.NewBreaker(retry.BreakerConfig{
			Name: id + " " + calls, Failures: cfg.NAV.BreakerFailures, OpenFor: cfg.NAV.BreakerOpenFor,
			IsFailure: func(err error) bool { return failure(err).Cause == nav.Unavailable },
			OnChange:  func(state string) { metrics.Breaker(id, calls, state) },
		})
	}
	return &gateway{
		client: client, metrics: metrics, limiter: retry.NewLimiter(cfg.NAV.RequestsPerSecond),
		submits: breaker("submit"), queries: breaker("query"), turn: make(chan struct{}, 1),
	}
}

func (g *gateway) waitInLine(ctx context.Context) error {
	select {
	case g.turn <- struct{}{}:
		defer func() { <-g.turn }()
		return g.limiter.Wait(ctx)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func call[T any](ctx context.Context, g *gateway, operation string, do func() (T, error)) (answer T, err error) {
	breaker, wait := g.queries, g.waitInLine
	switch operation {
	case "tokenExchange":
		breaker = g.submits
	case "manageInvoice", "manageAnnulment":
		breaker, wait = g.submits, g.limiter.Wait
	}
	if err := wait(ctx); err != nil {
		return answer, &nav.Error{Operation: operation, Outcome: nav.NotSent, Cause: nav.Transient, Err: err}
	}
	err = breaker.Do(func() (err error) {
		began := time.Now()
		answer, err = do()
		result := "ok"
		if err != nil {
			result = failure(err).Cause.String()
		}
		g.metrics.NAVCall(operation, result, time.Since(began))
		return err
	})
	if errors.Is(err, retry.ErrOpen) {
		err = &nav.Error{Operation: operation, Outcome: nav.NotSent, Cause: nav.Unavailable, Err: err}
	}
	return answer, err
}

func (g *gateway) now() (time.Time, bool) { return g.client.Now() }

func (g *gateway) token(ctx context.Context) (ticket, error) {
	return call(ctx, g, "tokenExchange", func() (t ticket, err error) {
		t.asked = time.Now()
		if t.Token, err = g.client.TokenExchange(ctx); err == nil && t.ValidFrom.IsZero() {
			// Without NAV's time the attempt could not be searched for.
			err = &nav.Error{Operation: "tokenExchange", Outcome: nav.NotSent, Cause: nav.Unavailable, Message: "the answer has no tokenValidityFrom"}
		}
		return t, err
	})
}

func (g *gateway) submit(ctx context.Context, annulment bool, s nav.Submission) (string, error) {
	if annulment {
		return call(ctx, g, "manageAnnulment", func() (string, error) { return g.client.ManageAnnulment(ctx, s) })
	}
	return call(ctx, g, "manageInvoice", func() (string, error) { return g.client.ManageInvoice(ctx, s) })
}

func (g *gateway) status(ctx context.Context, id string, withOriginal bool) (nav.TransactionStatus, error) {
	return call(ctx, g, "queryTransactionStatus", func() (nav.TransactionStatus, error) {
		return g.client.QueryTransactionStatus(ctx, id, withOriginal)
	})
}

func (g *gateway) transactions(ctx context.Context, from, to time.Time) ([]nav.Transaction, error) {
	return nav.AllPages(ctx, func(ctx context.Context, page int) (nav.Page[nav.Transaction], error) {
		return call(ctx, g, "queryTransactionList", func() (nav.Page[nav.Transaction], error) {
			return g.client.QueryTransactionList(ctx, from, to, page)
		})
	})
}

func (g *gateway) invoice(ctx context.Context, number string) (*nav.StoredInvoice, error) {
	return call(ctx, g, "queryInvoiceData", func() (*nav.StoredInvoice, error) {
		return g.client.QueryInvoiceData(ctx, nav.InvoiceQuery{Number: number})
	})
}

func (g *gateway) chain(ctx context.Context, original string) ([]nav.ChainElement, error) {
	return nav.AllPages(ctx, func(ctx context.Context, page int) (nav.Page[nav.ChainElement], error) {
		return call(ctx, g, "queryInvoiceChainDigest", func() (nav.Page[nav.ChainElement], error) {
			return g.client.QueryInvoiceChainDigest(ctx, nav.InvoiceQuery{Number: original}, page)
		})
	})
}
