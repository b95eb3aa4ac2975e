package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// A world makes a chart whose stretches are alike, but for chance.
type world struct {
	rate   float64
	size   uint64  // observations in a stretch
	burst  uint64  // observations that share one outcome, which is the dispersion
	wander float64 // standard deviation of the log odds between stretches
	factor float64 // by which the true rate is off what is expected
}

func (w world) chart(random *rand.Rand) series.Chart {
	logOdds := math.Log(w.rate / (1 - w.rate))
	var band series.Band // in 1,024ths of log odds
	for i, sigmas := range []float64{0, -3, 3} {
		band[i] = int16(1024*(logOdds+sigmas*w.wander)) | 1
	}
	c := series.Chart{Samples: []series.Point{{}}}
	var counts detector.Counts
	for range maxStretches {
		rate := w.factor / (1 + math.Exp(-logOdds-w.wander*random.NormFloat64()))
		for range w.size / w.burst {
			counts.Total += w.burst
			if random.Float64() < rate {
				counts.Ones += w.burst
			}
		}
		c.Samples = append(c.Samples, series.Point{Sample: series.Sample{Counts: counts}, Usual: band})
	}
	return c
}

// shareInside draws ten charts, and reads from their paths how many stretches lie in the usual range.
func (w world) shareInside(t *testing.T) float64 {
	random, inside, all := rand.New(rand.NewPCG(1, w.size)), 0, 0
	for range 10 {
		drawn := drawChart(plot{Chart: w.chart(random), view: &series.View{Dispersion: float64(w.burst)}}, plot{})
		rates := strings.Split(drawn.Rate, "V")[1:]
		for i, box := range strings.Split(drawn.Usual, "M")[1:] {
			var x, rate, low, high float64
			if _, err := fmt.Sscanf(rates[i]+" "+box, "%fH%f %f %fH%fV%f", &rate, &x, &x, &low, &x, &high); err != nil {
				t.Fatalf("reading the paths %q and %q: %v", rates[i], box, err)
			}
			all++
			if high <= rate && rate <= low { // y grows downwards
				inside++
			}
		}
	}
	if all == 0 {
		t.Fatalf("the charts of %+v have no usual range", w)
	}
	return float64(inside) / float64(all)
}

func TestAHealthySeriesLiesInItsUsualRange(t *testing.T) {
	for _, rate := range []float64{0.0005, 0.01, 0.05, 0.5, 0.98} {
		for _, size := range []uint64{30, 300, 3000} {
			for _, w := range []world{{burst: 1}, {burst: 10}, {burst: 1, wander: 0.3}} {
				w.rate, w.size, w.factor = rate, size, 1
				if got := w.shareInside(t); got < 0.99 {
					t.Errorf("in %+v, %.1f%% of the stretches lie in the usual range, want at least 99%%", w, 100*got)
				}
			}
		}
	}
}

func TestARealShiftLiesOutsideTheUsualRange(t *testing.T) {
	for _, w := range []world{
		{rate: 0.05, size: 2000, burst: 1, factor: 2},
		{rate: 0.05, size: 3000, burst: 1, factor: 0.5},
		{rate: 0.005, size: 20_000, burst: 1, factor: 2},
		{rate: 0.05, size: 20_000, burst: 10, factor: 2},
		{rate: 0.05, size: 5000, burst: 1, wander: 0.1, factor: 2},
	} {
		if got := w.shareInside(t); got > 0.01 {
			t.Errorf("in %+v, %.1f%% of the stretches lie in the usual range, want at most 1%%", w, 100*got)
		}
	}
}

func TestWanderAndNoiseAddInQuadrature(t *testing.T) {
	// Three standard errors of 2,500 observations at 50% are 3 points, and the wander is 4.
	low, high := withNoise(0.5, 0.46, 0.54, 2500)
	if math.Abs(low-0.45) > 0.001 || math.Abs(high-0.55) > 0.001 {
		t.Errorf("46%% to 54%% with the noise of 2,500 observations is %.4f to %.4f, want 0.45 to 0.55", low, high)
	}
}
