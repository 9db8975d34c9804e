package nav

import (
	"context"
	"fmt"

	"navstream/nav/internal/apixml"
)

// Page is one page of a query's result. Pages count from 1; an empty result
// has no Items, and one page or none Available.
type Page[T any] struct {
	Items              []T
	Current, Available int
}

// AllPages fetches page after page, and returns all their items or none.
func AllPages[T any](ctx context.Context, fetch func(ctx context.Context, page int) (Page[T], error)) ([]T, error) {
	var items []T
	for number := 1; ; number++ {
		page, err := fetch(ctx, number)
		if err != nil {
			return nil, err
		}
		items = append(items, page.Items...)
		if number >= page.Available {
			return items, nil
		}
	}
}

// queryPage makes a paged call. The answer's element named result holds the
// page numbers, and the items under the name item.
func queryPage[T any](ctx context.Context, c *Client, operation string, number int, write func(*request),
	result, item string, read func(*answer, *apixml.Element) T,
) (Page[T], error) {
	if number < 1 {
		return Page[T]{}, badContent(operation, "the page is %d, and pages count from 1", number)
	}
	var page Page[T]
	err := c.do(ctx, call{
		operation: operation,
		write: func(r *request) {
			r.Int("page", number)
			write(r)
		},
		read: func(a *answer) {
			list := a.child(a.root, result)
			page.Current, page.Available = a.int(list, "currentPage"), a.int(list, "availablePage")
			for element := range list.All(item) {
				page.Items = append(page.Items, read(a, element))
			}
			// A search that trusted such a page would miss what it looks for.
			// NAV's specification does not say how it numbers an empty result, so one empty page passes too.
			empty := number == 1 && page.Available <= 1 && len(page.Items) == 0
			if exists := number <= page.Available; !empty && (exists != (len(page.Items) > 0) || exists && page.Current != number) {
				a.fail(result, fmt.Errorf("asked for page %d, got page %d of %d with %d items", number, page.Current, page.Available, len(page.Items)))
			}
		},
	})
	if err != nil {
		return Page[T]{}, err
	}
	return page, nil
}
