package digest

import (
	"context"
	"errors"
	"slices"
	"testing"

	"navstream/nav"
)

func TestPagesReadsEachPageOfAGrowingListOnce(t *testing.T) {
	for _, atOnce := range []int{1, 3, 50} {
		var visited []int
		err := Pages(t.Context(), atOnce, func(_ context.Context, number int) (nav.Page[int], error) {
			return nav.Page[int]{Available: min(5+number, 20)}, nil
		}, func(number int, _ nav.Page[int]) bool {
			visited = append(visited, number)
			return true
		})
		inOrder := slices.IsSorted(visited)
		slices.Sort(visited)
		if err != nil || len(visited) != 20 || len(slices.Compact(visited)) != 20 || atOnce == 1 && !inOrder {
			t.Errorf("%d at once: visited %v, error %v", atOnce, visited, err)
		}
	}
}

func TestPagesStopsWhenToldAndAtAFailure(t *testing.T) {
	failure, fetched := errors.New("down"), 0
	fetch := func(_ context.Context, number int) (nav.Page[int], error) {
		if fetched++; number == 3 {
			return nav.Page[int]{}, failure
		}
		return nav.Page[int]{Available: 9}, nil
	}
	if err := Pages(t.Context(), 4, fetch, func(int, nav.Page[int]) bool { return false }); err != nil || fetched != 1 {
		t.Errorf("told to stop: %d pages fetched, error %v", fetched, err)
	}
	if err := Pages(t.Context(), 1, fetch, func(int, nav.Page[int]) bool { return true }); !errors.Is(err, failure) || fetched != 4 {
		t.Errorf("at a failure: %d pages fetched, error %v", fetched, err)
	}
}

func TestCompare(t *testing.T) {
	for _, c := range []struct {
		held     bool
		recorded string
		copies   []string
		want     Verdict
	}{
		{false, "", nil, OnNeitherSide},
		{false, "T1", []string{"T1"}, OnlyAtNAV},
		{false, "", []string{"T1", "T2"}, Twice},
		{true, "T1", nil, Missing},
		{true, "T1", []string{"T1"}, Agrees},
		{true, "", []string{"T1"}, Agrees},
		{true, "T1", []string{""}, Agrees},
		{true, "T1", []string{"T2"}, OtherTransaction},
		{true, "T1", []string{"T1", "T2"}, Twice},
	} {
		if got := Compare(c.held, c.recorded, c.copies...); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
