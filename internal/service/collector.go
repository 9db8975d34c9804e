package service

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"navstream/retry"
)

const (
	// garbageBytes is how much garbage may gather between two collections.
	garbageBytes = 40 << 20
	// Below minGCPercent a large heap would be collected all the time.
	minGCPercent, maxGCPercent = 20, 400
)

// PaceCollector gives the process's garbage collector a fixed allowance until
// ctx ends. Go's default, as much again as the live heap, would double the
// ledger's memory and yet collect a small heap too often. GOGC or GOMEMLIMIT in
// the environment leaves the collector to the user.
func PaceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	go func() {
		live, percent := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, 100
		for retry.Sleep(ctx, 250*time.Millisecond) == nil {
			metrics.Read(live)
			wanted := int(min(max(100*garbageBytes/max(live[0].Value.Uint64(), 1), minGCPercent), maxGCPercent))
			if wanted != percent {
				percent = wanted
				debug.SetGCPercent(percent)
			}
		}
	}()
}
