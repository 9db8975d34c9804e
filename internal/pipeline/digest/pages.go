// Package digest reads NAV's lists page by page, and says how our record of an invoice number compares with
// its rows in the digest. The audit, the feed of incoming invoices and the operator's commands all go by it.
package digest

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"

	"navstream/nav"
)

// Pages fetches a list's first page and then the others, so many at once. It follows a list that grows meanwhile.
// visit gets one page at a time, in order if atOnce is 1, and ends the reading by returning false.
//
// NAV promises no snapshot, so a row can come twice, or slip between two pages.
func Pages[T any](ctx context.Context, atOnce int, fetch func(ctx context.Context, number int) (nav.Page[T], error), visit func(number int, page nav.Page[T]) bool) error {
	var mu sync.Mutex
	asked, available, enough := 0, 1, false
	// readNext returns false if there was no page left to ask for.
	readNext := func(ctx context.Context) (bool, error) {
		mu.Lock()
		number, wanted := asked+1, asked < available && !enough
		if wanted {
			asked = number
		}
		mu.Unlock()
		if !wanted {
			return false, nil
		}
		page, err := fetch(ctx, number)
		if err != nil {
			return false, err
		}
		mu.Lock()
		defer mu.Unlock()
		available, enough = max(available, page.Available), enough || !visit(number, page)
		return true, nil
	}
	if _, err := readNext(ctx); err != nil {
		return err
	}
	readers, ctx := errgroup.WithContext(ctx)
	for range atOnce {
		readers.Go(func() error {
			for {
				if more, err := readNext(ctx); !more {
					return err
				}
			}
		})
	}
	return readers.Wait()
}
