package series

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

// BenchmarkBacklog plays three weeks of hourly counts into series that have a cycle and wander.
func BenchmarkBacklog(b *testing.B) {
	const series, hours, perHour = 200, 3 * 7 * 24, 4000
	for b.Loop() {
		r := newRig(b, defaults(), 0)
		r.tick = 0
		wandered := make([]float64, series)
		for hour := range hours {
			r.now = monday.Add(time.Duration(hour) * time.Hour)
			for i := range wandered {
				wandered[i] = 0.85*wandered[i] + 0.05*r.random.NormFloat64()
				rate := rateAt(logOddsOf(0.03) + 0.35*math.Sin(2*math.Pi*float64(hour+i)/24) + wandered[i])
				r.block(fmt.Sprint(i), detector.Counts{Ones: binomial(r.random, perHour, rate), Total: perHour})
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*series*hours), "µs/row")
}

// BenchmarkMemory gives the live heap for each of many series: young ones, and ones that are polled.
func BenchmarkMemory(b *testing.B) {
	const series = 6000
	for name, c := range map[string]struct {
		observations int
		each         uint64
		apart        time.Duration
	}{"young": {100, 1, time.Second}, "minutes": {100, 1000, time.Minute}, "hours": {60, 1000, time.Hour}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				before, r := liveHeap(), newRig(b, defaults(), 0)
				for range c.observations {
					r.now = r.now.Add(c.apart)
					for i := range series {
						r.block(fmt.Sprint(i), detector.Counts{Ones: binomial(r.random, c.each, 0.03), Total: c.each})
					}
				}
				b.ReportMetric(float64(liveHeap()-before)/float64(r.Len()), "B/series")
				runtime.KeepAlive(r)
			}
		})
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// BenchmarkRecords plays single records into a few series.
func BenchmarkRecords(b *testing.B) {
	r, labels := newRig(b, defaults(), 0), [][]string{{"GET"}, {"POST"}, {"PUT"}, {"DELETE"}}
	o := extract.Observation{Counts: detector.Counts{Total: 1}, Time: r.now.UnixNano(), Timed: true}
	for b.Loop() {
		draw := r.random.Uint64()
		o.Labels, o.Ones, o.Time = labels[draw%4], draw%100/95, o.Time+int64(time.Millisecond)
		r.Observe(&o, o.Time)
	}
}
