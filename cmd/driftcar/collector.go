package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Reading makes no garbage, so collecting early is nearly free, and keeps
// scrapes and checkpoints from doubling the heap.
const (
	// garbageAllowed is how many bytes the heap may grow between two collections.
	garbageAllowed = 4 << 20
	// In a small heap that would be a large share, and in a huge heap the
	// collector would run all the time. So it is held within these percentages.
	leastGCPercent, mostGCPercent = 4, 20
)

// paceCollector sets the garbage collector's pace by the size of the heap, now
// and after each collection. The pace that is in force is present percent.
func paceCollector(present int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(100 * garbageAllowed / max(live[0].Value.Uint64(), 1))
	percent = min(max(percent, leastGCPercent), mostGCPercent)
	if percent != present {
		debug.SetGCPercent(percent)
	}
	// Nothing refers to this pointer, so the next collection runs its cleanup.
	runtime.AddCleanup(new(*byte), paceCollector, percent)
}
