package retry

import (
	"context"
	"sync/atomic"
	"time"
)

// Limiter spaces calls evenly, without bursts, and serves waiters in their
// order of arrival. It is safe for concurrent use.
//
// Waiters queue for one turn instead of reserving times ahead. So a new rate
// also applies to those already waiting, and one who gives up leaves no gap.
type Limiter struct {
	interval atomic.Int64
	changed  chan struct{}
	turn     chan struct{}
	last     time.Time // guarded by turn
}

// NewLimiter returns a limiter of perSecond calls a second; 0 means no limit.
func NewLimiter(perSecond float64) *Limiter {
	l := &Limiter{changed: make(chan struct{}, 1), turn: make(chan struct{}, 1)}
	l.SetRate(perSecond)
	return l
}

// SetRate changes the rate; 0 means no limit.
func (l *Limiter) SetRate(perSecond float64) {
	var interval int64
	if perSecond > 0 {
		interval = int64(min(float64(time.Second)/perSecond, 1<<62))
	}
	l.interval.Store(interval)
	select {
	case l.changed <- struct{}{}:
	default:
	}
}

// Wait blocks until the next call may start, or returns the context's error.
func (l *Limiter) Wait(ctx context.Context) error {
	if err := ctx.Err(); err != nil || l.interval.Load() == 0 {
		return err
	}
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for {
		interval := time.Duration(l.interval.Load())
		due, now := l.last.Add(interval), time.Now()
		if !due.After(now) {
			l.last = now
			return nil
		}
		select {
		case <-time.After(due.Sub(now)):
			// Timers fire late. Counting from the due time keeps the full rate,
			// but after a long stall it would let two calls out together.
			l.last = time.Now()
			if l.last.Sub(due) < interval/10 {
				l.last = due
			}
			return nil
		case <-l.changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
