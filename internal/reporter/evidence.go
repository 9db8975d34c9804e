package reporter

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"navstream/internal/document"
	"navstream/internal/results"
	"navstream/nav"
)

// clockMargin covers the error of our reading of NAV's clock, which is at most a call's duration.
const clockMargin = 2 * time.Minute

type window struct{ from, to time.Time }

// windowOf is the period in which NAV can have filed an attempt.
func windowOf(attempt time.Time, settleTime time.Duration) window {
	return window{attempt.Add(-clockMargin), attempt.Add(settleTime + clockMargin)}
}

// searchWindows merges the attempts' windows, into periods well within NAV's limit of 35 days.
func searchWindows(attempts []time.Time, settleTime time.Duration) []window {
	var merged []window
	for _, attempt := range slices.SortedFunc(slices.Values(attempts), time.Time.Compare) {
		w, last := windowOf(attempt, settleTime), len(merged)-1
		if last >= 0 && !w.from.After(merged[last].to) && w.to.Sub(merged[last].from) < 24*time.Hour {
			merged[last].to = w.to
		} else {
			merged = append(merged, w)
		}
	}
	return merged
}

// couldCarry tells whether the transaction's time fits the attempt. Without a time it could.
func couldCarry(tx nav.Transaction, attempt time.Time, settleTime time.Duration) bool {
	w := windowOf(attempt, settleTime)
	return tx.Received.IsZero() || !tx.Received.Before(w.from) && !tx.Received.After(w.to)
}

// follows tells that the transaction is not the given earlier one, nor older than it.
func follows(tx nav.Transaction, earlierID string, listed map[string]nav.Transaction) bool {
	earlier, ok := listed[earlierID]
	return !ok || tx.ID != earlierID && (tx.Received.IsZero() || !tx.Received.Before(earlier.Received))
}

// byMachine leaves out what came from NAV's own web pages and from cash registers.
func byMachine(tx nav.Transaction) bool {
	return tx.Source != "WEB" && tx.Source != "OPG" && tx.Source != "OSZ"
}

// distance is the time to the nearest of the sorted attempts.
func distance(received time.Time, attempts []time.Time) time.Duration {
	i, _ := slices.BinarySearchFunc(attempts, received, time.Time.Compare)
	return min(attempts[min(i, len(attempts)-1)].Sub(received).Abs(), attempts[max(i-1, 0)].Sub(received).Abs())
}

func newestFirst(listed map[string]nav.Transaction) []nav.Transaction {
	return slices.SortedFunc(maps.Values(listed), func(a, b nav.Transaction) int {
		return cmp.Or(b.Received.Compare(a.Received), cmp.Compare(b.ID, a.ID))
	})
}

// sightingsIn reads a transaction's originals. It is complete only if each of its operations was shown.
func sightingsIn(all []nav.Result, operations int) (seen []sighting, complete bool) {
	shown, indexes := map[int]bool{}, map[int]bool{}
	for _, result := range all {
		indexes[result.Index] = true
		if result.Original != nil && !shown[result.Index] {
			shown[result.Index] = true
			seen = append(seen, sighting{document.Digest(result.Original), result.Index, result.Status == results.Aborted})
		}
	}
	return seen, len(shown) >= max(operations, len(indexes), 1)
}
