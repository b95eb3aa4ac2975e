package poll

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// BenchmarkSorter reports the memory that a sorted reply holds for each record.
func BenchmarkSorter(b *testing.B) {
	const records = 1_000_000
	for _, length := range []int{16, 100} {
		b.Run(fmt.Sprint(length), func(b *testing.B) {
			text := strings.Repeat("x", length)
			for b.Loop() {
				before := liveHeap()
				var reply sorter
				for i := range records {
					reply.add(&record.Raw{Text: text, Line: int64(i)}, strconv.Itoa(i))
				}
				reply.sort(&scale{})
				b.ReportMetric(float64(liveHeap()-before)/records, "B/record")
				runtime.KeepAlive(reply)
			}
		})
	}
}

func liveHeap() uint64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
