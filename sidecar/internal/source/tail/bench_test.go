package tail

import (
	"fmt"
	"testing"
)

// A search that is slow for each file leaves more new files for the next, so
// the cost for each should hardly depend on their number.
func BenchmarkSearch(b *testing.B) {
	fill := func(r *rig, n int) *rig {
		for range n {
			r.lines(fmt.Sprintf("logs/app.log-20260131-%09d", r.written), 100)
		}
		return r
	}
	for _, c := range []struct {
		name    string
		prepare func(r *rig, n int)
	}{
		{"idle", func(r *rig, n int) { fill(r, n).look() }},
		{"first", func(r *rig, n int) { fill(r, n) }},
		{"restart", func(r *rig, n int) { fill(fill(r, n/2).look().restart(), n/2) }},
		{"left-while-down", func(r *rig, n int) { fill(fill(r, n/2).look().restart().move("logs", "old"), n) }},
		{"half-new", func(r *rig, n int) { fill(fill(r, n/2).look(), n/2) }},
		{"deleted", func(r *rig, n int) { fill(fill(r, n).look().remove("logs"), n) }},
		{"replaced", func(r *rig, n int) { fill(fill(r, n).look().remove("logs").after(settleTime), n) }},
	} {
		for _, n := range []int{200, 2000} {
			b.Run(fmt.Sprint(c.name, "/", n), func(b *testing.B) {
				for b.Loop() {
					b.StopTimer()
					r := newRig(b, "logs/app.log*")
					c.prepare(r, n)
					b.StartTimer()
					r.search(r.now)
					r.Close()
				}
				b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*n), "µs/file")
			})
		}
	}
}
