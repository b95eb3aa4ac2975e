package report

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// steadyChart has samples a step apart, each after so many more observations, of which a tenth are ones.
func steadyChart(samples int, observations uint64, step time.Duration) series.Chart {
	c := series.Chart{Timed: true}
	at := series.Sample{Time: time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC).UnixNano()}
	for range samples {
		c.Samples = append(c.Samples, series.Point{Sample: at})
		at.Time += int64(step)
		at.Counts = at.Plus(detector.Counts{Ones: observations / 10, Total: observations})
	}
	return c
}

func TestTicksSuitTheSpan(t *testing.T) {
	for step, want := range map[time.Duration][]string{
		0:              {"#1", "#5,000", "#10,000"},
		time.Minute:    {"00:00:00", "00:05:00", "00:10:00"},
		time.Hour:      {"Jan 5 00:00", "Jan 5 05:00", "Jan 5 10:00"},
		48 * time.Hour: {"2026-01-05", "2026-01-15", "2026-01-25"},
	} {
		var got []string
		for _, tick := range drawChart(plot{Chart: steadyChart(11, 1000, step), view: &series.View{}}, plot{}).X {
			got = append(got, tick.Text)
		}
		if !slices.Equal(got, want) {
			t.Errorf("11 samples %v apart gave the ticks %q, want %q", step, got, want)
		}
	}
}

func TestSmoothingKeepsBothEndsAndNoShortStretch(t *testing.T) {
	all := steadyChart(21, 10, time.Minute).Samples
	var got []uint64
	for _, s := range smooth(all, minStretch) {
		got = append(got, s.Total)
	}
	if want := []uint64{0, 30, 60, 90, 120, 150, 200}; !slices.Equal(got, want) {
		t.Errorf("of a sample after every 10 observations, those at %v were kept, want %v", got, want)
	}
}

func TestTheAxisEndsAtARoundRateAboveTheHighest(t *testing.T) {
	for highest, want := range map[float64]float64{0: 0.01, 0.00011: 0.00012, 0.047: 0.05, 0.13: 0.16, 0.81: 1, 1: 1} {
		if got := roundUp(highest); math.Abs(got-want) > want/1e6 {
			t.Errorf("a highest rate of %v gave an axis up to %v, want %v", highest, got, want)
		}
	}
}
