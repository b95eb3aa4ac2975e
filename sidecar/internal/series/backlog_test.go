package series

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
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
