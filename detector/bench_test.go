package detector

import (
	"fmt"
	"runtime"
	"testing"
	"time"
)

// timePerBit streams n fresh bits into d. They are drawn outside the timing,
// and never repeat, so the branch predictor cannot learn them.
func timePerBit(d *Detector, rate float64, n int) float64 {
	r := seeded(1)
	var spent time.Duration
	for left := n; left > 0; left -= 1_000_000 {
		bits := coin(r, rate, min(left, 1_000_000))
		start := time.Now()
		for _, bit := range bits {
			d.Add(bit)
		}
		spent += time.Since(start)
	}
	return float64(spent.Nanoseconds()) / float64(n)
}

func BenchmarkAdd(b *testing.B) {
	for _, rate := range []float64{0.5, 0.1, 0.01} {
		b.Run(fmt.Sprint("rate=", rate), func(b *testing.B) {
			var plain, fast, long float64
			for b.Loop() {
				plain += timePerBit(mustNew(b, Config{Tau: 6, Plain: true}), rate, 1e6)
				fast += timePerBit(mustNew(b, Config{Tau: 6}), rate, 1e6)
				long += timePerBit(mustNew(b, Config{Tau: 6}), rate, 1e8)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(plain/float64(b.N), "plain-ns/bit")
			b.ReportMetric(fast/float64(b.N), "ns/bit")
			b.ReportMetric(plain/fast, "speedup")
			b.ReportMetric(long/fast, "cost-1e8/1e6")
		})
	}
}

func BenchmarkAdaptiveAdd(b *testing.B) {
	for _, rate := range []float64{0.5, 0.1, 0.01} {
		b.Run(fmt.Sprint("rate=", rate), func(b *testing.B) {
			var paper, adaptive float64
			for b.Loop() {
				paper += timePerBit(mustNew(b, Config{Tau: 6}), rate, 1e6)
				adaptive += timePerBit(mustNew(b, Config{Tau: 6, Adaptive: true}), rate, 1e6)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(adaptive/float64(b.N), "ns/bit")
			b.ReportMetric(adaptive/paper, "adaptive/paper")
		})
	}
}

func BenchmarkMemory(b *testing.B) {
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	for b.Loop() {
		detectors := make([]*Detector, 100)
		before := heap()
		for i := range detectors {
			detectors[i] = mustNew(b, Config{Tau: 6})
			feed(detectors[i], coin(seeded(uint64(i)), 0.5, 1e6))
		}
		b.ReportMetric((heap()-before)/float64(len(detectors)), "B/detector")
		runtime.KeepAlive(detectors)
	}
}

func TestAddDoesNotAllocate(t *testing.T) {
	d, bits := mustNew(t, Config{Tau: 6}), coin(seeded(1), 0.5, 100_000)
	feed(d, bits)
	if n := testing.AllocsPerRun(20, func() { feed(d, bits) }); n != 0 {
		t.Errorf("%v allocations in 100,000 bits", n)
	}
}
