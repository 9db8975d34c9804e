package retry_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"navstream/retry"
)

func TestDelayDoublesWithJitterUpToItsLimit(t *testing.T) {
	backoff := retry.Backoff{Min: time.Second, Max: time.Minute}
	bounds := map[int]time.Duration{
		-1: time.Second, 1: time.Second, 2: 2 * time.Second, 6: 32 * time.Second,
		7: time.Minute, 64: time.Minute, math.MaxInt: time.Minute,
	}
	for failures, bound := range bounds {
		seen := map[time.Duration]bool{}
		for range 100 {
			delay := backoff.Delay(failures)
			if delay < bound/2 || delay > bound {
				t.Fatalf("Delay(%d) = %v, want %v to %v", failures, delay, bound/2, bound)
			}
			seen[delay] = true
		}
		if len(seen) < 50 {
			t.Errorf("Delay(%d) took only %d values", failures, len(seen))
		}
	}
	if delay := (retry.Backoff{}).Delay(1); delay <= 0 {
		t.Errorf("the zero Backoff would spin: %v", delay)
	}
}

func TestSleepEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := retry.Sleep(ctx, time.Second); err != nil {
			t.Fatal(err)
		}
		if err := retry.Sleep(ctx, time.Hour); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
	})
}

func TestLimiter(t *testing.T) {
	// passing lets n callers wait at once, and returns the virtual time until the last is through.
	passing := func(t *testing.T, limiter *retry.Limiter, n int) time.Duration {
		start := time.Now()
		var callers sync.WaitGroup
		for range n {
			callers.Go(func() {
				if err := limiter.Wait(t.Context()); err != nil {
					t.Error(err)
				}
			})
		}
		callers.Wait()
		return time.Since(start)
	}
	cases := map[string]struct {
		perSecond float64
		before    func(*testing.T, *retry.Limiter)
		want      time.Duration
	}{
		"zero is no limit":               {0, func(*testing.T, *retry.Limiter) {}, 0},
		"a long pause earns no burst":    {10, func(t *testing.T, l *retry.Limiter) { passing(t, l, 1); time.Sleep(time.Hour) }, time.Second},
		"a new rate reaches the waiters": {0.001, func(_ *testing.T, l *retry.Limiter) { time.AfterFunc(time.Second, func() { l.SetRate(1) }) }, 10 * time.Second},
		"one who gives up leaves no gap": {1, func(t *testing.T, l *retry.Limiter) {
			passing(t, l, 1)
			ctx, cancel := context.WithTimeout(t.Context(), time.Second/2)
			defer cancel()
			if err := l.Wait(ctx); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v", err)
			}
		}, 10500 * time.Millisecond},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				limiter := retry.NewLimiter(c.perSecond)
				c.before(t, limiter)
				if got := passing(t, limiter, 11); got != c.want {
					t.Errorf("11 calls took %v, want %v", got, c.want)
				}
			})
		})
	}
}

func TestBreakerCountsOnlyTheServicesFailuresAndRecoversByOneProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		down, refused := errors.New("down"), errors.New("refused")
		var states []string
		breaker := retry.NewBreaker(retry.BreakerConfig{
			Failures: 2, OpenFor: time.Minute,
			IsFailure: func(err error) bool { return errors.Is(err, down) },
			OnChange:  func(state string) { states = append(states, state) },
		})
		step := func(result, want error, state string) {
			t.Helper()
			if err := breaker.Do(func() error { return result }); !errors.Is(err, want) || breaker.State() != state {
				t.Fatalf("got %v and %s, want %v and %s", err, breaker.State(), want, state)
			}
		}
		step(down, down, "closed")
		step(refused, refused, "closed")
		step(down, down, "closed")
		step(context.Canceled, context.Canceled, "closed")
		step(down, down, "open")
		step(nil, retry.ErrOpen, "open")
		time.Sleep(61 * time.Second)
		step(context.Canceled, context.Canceled, "half-open")
		err := breaker.Do(func() error {
			step(nil, retry.ErrOpen, "half-open")
			return nil
		})
		if want := []string{"open", "half-open", "closed"}; err != nil || !slices.Equal(states, want) {
			t.Errorf("got %v and %v, want %v", err, states, want)
		}
	})
}
