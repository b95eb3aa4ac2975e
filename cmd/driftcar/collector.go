package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// A pace says when the garbage collector runs.
type pace struct {
	// garbage is how many bytes the heap may grow between two collections.
	garbage uint64
	// In a small heap that would be a large share, and in a huge heap the
	// collector would run all the time. So it is held within these percentages.
	leastPercent, mostPercent int
}

// sidecarPace keeps scrapes and checkpoints from doubling the heap. Reading
// makes no garbage, so collecting early is nearly free.
func sidecarPace() pace { return pace{garbage: 4 << 20, leastPercent: 4, mostPercent: 20} }

// scanPace lets a scan of a few series finish without any collection.
func scanPace() pace { return pace{garbage: 16 << 20, leastPercent: 100, mostPercent: 400} }

// apply puts the pace in force, unless the user has set GOGC. Likewise it
// has the collector keep within a container's memory, unless they have set GOMEMLIMIT.
func (p pace) apply() {
	if limit, ok := containerMemory(os.DirFS("/")); ok && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit / 4 * 3) // the rest is for the program itself, the state's pages and plugins
	}
	if os.Getenv("GOGC") == "" {
		p.adjust(0)
	}
}

// adjust sets the collector by the size of the heap, now and after each
// collection. The setting that is in force is present percent.
func (p pace) adjust(present int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(100 * p.garbage / max(live[0].Value.Uint64(), 1))
	percent = min(max(percent, p.leastPercent), p.mostPercent)
	if percent != present {
		debug.SetGCPercent(percent)
	}
	// Nothing refers to this pointer, so the next collection runs its cleanup.
	runtime.AddCleanup(new(*byte), p.adjust, percent)
}
