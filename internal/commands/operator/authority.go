package operator

import (
	"context"
	"fmt"
	"slices"
	"time"

	"navstream/internal/clients"
	"navstream/internal/commands/operator/view"
	"navstream/internal/config"
	"navstream/internal/pipeline/digest"
	"navstream/internal/pipeline/reporter/books"
	"navstream/internal/pipeline/reporter/port"
	"navstream/nav"
	"navstream/retry"
)

// Authority is NAV as one taxpayer's technical user sees it. Call it through
// Ask, Pages or Probe, which keep to the rate limit.
type Authority struct {
	Taxpayer string
	Client   *nav.Client
	// Predecessor is the configured legal predecessor's id, or "".
	Predecessor string
	limiter     *retry.Limiter
	progress    *view.Progress
}

func newAuthorities(cfg *config.Config, progress *view.Progress) (map[string]*Authority, error) {
	navClients, err := clients.NAV(cfg)
	if err != nil {
		return nil, err
	}
	authorities := map[string]*Authority{}
	for _, taxpayer := range cfg.Taxpayers {
		id := taxpayer.ID()
		authorities[id] = &Authority{
			Taxpayer: id, Client: navClients[id], Predecessor: taxpayer.PredecessorID(),
			limiter: retry.NewLimiter(cfg.NAV.RequestsPerSecond), progress: progress,
		}
	}
	return authorities, nil
}

// ForPredecessor returns the same user's view of a legal predecessor's data,
// within the same rate limit. An empty id gives the taxpayer's own.
func (a *Authority) ForPredecessor(id string) *Authority {
	under := *a
	under.Client = a.Client.ForPredecessor(id)
	return &under
}

// NAV returns the taxpayer's Authority, or nil if the taxpayer is not configured.
func (s *Session) NAV(taxpayer string) *Authority { return s.authorities[taxpayer] }

const (
	// outageTries is few, because a person is waiting.
	outageTries = 4
	// maxThrottleWait bounds the pauses of one query that NAV keeps throttling.
	maxThrottleWait = 10 * time.Minute
	probeTimeout    = 15 * time.Second
)

// Ask makes a query. It waits out throttling, and tries a few times through an outage.
func Ask[T any](ctx context.Context, a *Authority, query func() (T, error)) (answer T, err error) {
	var paused time.Duration
	for tries, outages := 1, 0; ; tries++ {
		if err := a.limiter.Wait(ctx); err != nil {
			return answer, err
		}
		if answer, err = query(); err == nil {
			return answer, nil
		}
		failure := port.Failure(err)
		delay := max(failure.RetryAfter, retry.Backoff{Min: 250 * time.Millisecond, Max: 30 * time.Second}.Delay(tries))
		paused += delay
		if failure.Cause != nav.Throttled {
			outages++
		}
		if ctx.Err() != nil || failure.Cause == nav.Unauthorized || failure.Cause == nav.BadContent ||
			outages == outageTries || paused > maxThrottleWait {
			return answer, fmt.Errorf("taxpayer %s: %w", a.Taxpayer, err)
		}
		if delay >= time.Second {
			a.progress.Say("taxpayer %s: NAV is %s; asking again in %s", a.Taxpayer, waitReason(failure), view.Span(delay))
		}
		if err := retry.Sleep(ctx, delay); err != nil {
			return answer, err
		}
	}
}

func waitReason(failure *nav.Error) string {
	if failure.Cause == nav.Throttled {
		return "throttling"
	}
	return "failing"
}

// Pages visits each item of a paged query in order, until visit returns false. An empty step shows no progress, so that many can run at once.
func Pages[T any](ctx context.Context, a *Authority, step string, query func(page int) (nav.Page[T], error), visit func(T) bool) error {
	return readPages(ctx, a, 1, step, query, func(page nav.Page[T]) bool {
		return !slices.ContainsFunc(page.Items, func(item T) bool { return !visit(item) })
	})
}

// digestPagesAtOnce hides NAV's latency.
const digestPagesAtOnce = 8

// Digest visits the rows of up to 35 issue dates, one at a time and in any order. It stops after the
// first page, and returns false, if there are more than most further ones.
func (a *Authority) Digest(ctx context.Context, days Days, most int, visit func(nav.Digest)) (whole bool, _ error) {
	step := fmt.Sprintf("reading NAV's digest of %s from %s to %s", a.Taxpayer, days.From, days.To)
	err := readPages(ctx, a, digestPagesAtOnce, step, func(page int) (nav.Page[nav.Digest], error) {
		return a.Client.QueryInvoiceDigest(ctx, nav.DigestQuery{IssuedFrom: days.From, IssuedTo: days.To}, page)
	}, func(page nav.Page[nav.Digest]) bool {
		for _, row := range page.Items {
			visit(row)
		}
		whole = whole || page.Available-1 <= most
		return whole
	})
	return whole, err
}

func readPages[T any](ctx context.Context, a *Authority, atOnce int, step string, query func(page int) (nav.Page[T], error), visit func(nav.Page[T]) bool) error {
	if step != "" {
		a.progress.Step(step, 0)
	}
	read := 0
	return digest.Pages(ctx, atOnce, func(ctx context.Context, number int) (nav.Page[T], error) {
		return Ask(ctx, a, func() (nav.Page[T], error) { return query(number) })
	}, func(_ int, page nav.Page[T]) bool {
		if read++; step != "" && page.Available > 1 {
			a.progress.Step(step+", pages", int64(page.Available))
			a.progress.Reach(int64(read))
		}
		return visit(page)
	})
}

// Probe makes one token exchange, which tests the password and both keys and
// reports nothing. It does not try again, so that throttling shows too.
func (a *Authority) Probe(ctx context.Context) error {
	return a.try(ctx, func(ctx context.Context) error {
		_, err := a.Client.TokenExchange(ctx)
		return err
	})
}

// ProbeQueries makes one query, which tests the right to query.
func (a *Authority) ProbeQueries(ctx context.Context) error {
	return a.try(ctx, func(ctx context.Context) error {
		_, err := a.Client.QueryInvoiceCheck(ctx, nav.InvoiceQuery{Number: "NAVSTREAM-CHECK"})
		return err
	})
}

func (a *Authority) try(ctx context.Context, call func(context.Context) error) error {
	if err := a.limiter.Wait(ctx); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	return call(ctx)
}

// HeldSeveralTimes tells whether a lookup failed because NAV has more than one document of that number.
func HeldSeveralTimes(err error) bool {
	return err != nil && port.Failure(err).Code == books.CodeMultipleResults
}
