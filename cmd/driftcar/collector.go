package main

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Reading makes no garbage, so collecting early is nearly free, and keeps
// scrapes and checkpoints from doubling the heap.
const (
	// garbageAllowed is how many bytes the heap may grow between two collections.
	garbageAllowed = 8 << 20
	// In a small heap that would be a large share, and in a huge heap the
	// collector would run all the time. So it is held within these percentages.
	leastGCPercent, mostGCPercent = 4, 20
)

// paceCollector sets the garbage collector's pace by the size of the heap, until ctx ends.
func paceCollector(ctx context.Context) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for present := 0; ; {
		metrics.Read(live)
		percent := int(100 * garbageAllowed / max(live[0].Value.Uint64(), 1))
		percent = min(max(percent, leastGCPercent), mostGCPercent)
		if percent != present {
			debug.SetGCPercent(percent)
			present = percent
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
