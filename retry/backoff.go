// Package retry paces calls to a remote service: backoff with jitter, a rate
// limit and a circuit breaker.
package retry

import (
	"context"
	"math/rand/v2"
	"time"
)

// Backoff gives delays that double with each failure.
type Backoff struct {
	// Min bounds the delay after the first failure. Default: 100 ms.
	Min time.Duration
	// Max bounds every delay. Default: one minute, or Min if that is longer.
	Max time.Duration
}

// Delay returns how long to wait after the given number of failures in a row;
// less than one counts as one. The delay is drawn from the upper half of its
// bound, so that callers who failed together do not come back together.
func (b Backoff) Delay(failures int) time.Duration {
	bound, limit := b.Min, b.Max
	if bound <= 0 {
		bound = 100 * time.Millisecond
	}
	if limit <= 0 {
		limit = max(time.Minute, bound)
	}
	if doublings := max(failures, 1) - 1; bound > limit>>doublings {
		bound = limit
	} else {
		bound <<= doublings
	}
	return bound - rand.N(bound/2+1)
}

// Sleep waits for d. It returns the context's error if that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	if err := ctx.Err(); err != nil || d <= 0 {
		return err
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}
