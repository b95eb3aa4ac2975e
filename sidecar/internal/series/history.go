package series

import (
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// horizon is how far back a live series' chart reaches.
const horizon = int64(7 * 24 * time.Hour)

// A Sample is a series' lifetime counts at some time. The difference of two is
// the stretch between them, so dropping a sample loses only detail.
type Sample = usual.Mark

// A Point is a sample, and what was usual for the stretch that ends at it.
type Point struct {
	Sample
	Usual Band
}

// A Band is an expected rate and the ends of the usual range, in six bytes. Its
// zero value is for a stretch of which nothing was expected yet.
type Band [3]int16

// bandUnit is the step of a band's log odds.
const bandUnit = 1.0 / 1024

func packBand(rates ...float64) (b Band) {
	for i, rate := range rates {
		b[i] = int16(min(max(math.Log(rate/(1-rate))/bandUnit, math.MinInt16), math.MaxInt16)) | 1
	}
	return b
}

// Rates returns the expected rate and the usual range.
func (b Band) Rates() (expected, low, high float64) {
	rate := func(i int) float64 { return 1 / (1 + math.Exp(-bandUnit*float64(b[i]))) }
	return rate(0), rate(1), rate(2)
}

// Merge returns the point that ends two stretches, which begin at the sample from.
func Merge(from Sample, first, second Point) Point {
	if first.Usual == (Band{}) || second.Usual == (Band{}) || second.Total == from.Total {
		return second
	}
	share := float64(first.Total-from.Total) / float64(second.Total-from.Total)
	mix := func(a, b float64) float64 { return share*a + (1-share)*b }
	expected1, low1, high1 := first.Usual.Rates()
	expected2, low2, high2 := second.Usual.Rates()
	return Point{second.Sample, packBand(mix(expected1, expected2), mix(low1, low2), mix(high1, high2))}
}

// sample returns the series' present point.
func (t *Table) sample(s *Series) Point {
	p := Point{Sample: Sample{Time: s.Now, Counts: s.detector.Lifetime()}}
	if s.history.sampled() {
		last, w := s.history.last, t.reader(s)
		e := w.ExpectedOf(usual.Window{Counts: p.Minus(last.Counts), Time: last.Time})
		p.Usual = packBand(e.Rate, e.Low, e.High)
	}
	return p
}

// A Step is a change: the counts just before it began, and when it was detected.
type Step struct{ Start, Detected Sample }

// A Chart is what it takes to draw a series.
type Chart struct {
	Samples []Point // the last is the present
	Steps   []Step
	// Timed is false if the times are those of a replay, and so mean nothing.
	Timed bool
}

// A history is what a series keeps for its chart, in the form in which it is changed.
type history struct {
	samples []Point
	steps   []Step
	every   uint64 // observations between samples
}

// keptSteps returns how many changes a history holds. A replay's chart can span
// months and is never stored, so it holds about one for each pixel across.
func (t *Table) keptSteps() int {
	if t.Replay {
		return 4 * t.detail()
	}
	return t.detail() / 2
}

// addStep appends a change, and drops the oldest when there are more than limit.
func (h *history) addStep(step Step, limit int) {
	h.steps = append(h.steps, step)
	h.steps = slices.Delete(h.steps, 0, max(0, len(h.steps)-limit))
}

// add appends a sample, and thins out the others when there are too many.
func (h *history) add(s Point, latest detector.Counts, limit int, keepAll bool) {
	if len(h.samples) == 0 {
		h.samples, h.every = append(h.samples, Point{Sample: Sample{Time: s.Time, Counts: s.Minus(latest)}}), 16
	}
	for !keepAll && len(h.samples) > 8 && s.Time-h.samples[1].Time > horizon {
		h.samples = slices.Delete(h.samples, 0, 1)
	}
	for len(h.samples) >= limit { // more than once if the limit has shrunk
		kept := h.samples[:1] // it overwrites only those that have been merged
		for i := 2; i < len(h.samples); i += 2 {
			kept = append(kept, Merge(h.samples[i-2].Sample, h.samples[i-1], h.samples[i]))
		}
		if n := len(h.samples); n%2 == 0 {
			s = Merge(h.samples[n-2].Sample, h.samples[n-1], s)
		}
		h.samples, h.every = kept, max(16, 2*(s.Total-kept[0].Total)/uint64(limit))
	}
	h.samples = append(h.samples, s)
}

// Chart returns the history of the series with the given label values.
func (t *Table) Chart(labels []string) Chart {
	s := t.byKey[keyOf(labels)]
	if s == nil {
		return Chart{}
	}
	h := s.history.unpack(&history{})
	c := Chart{Samples: h.samples, Steps: h.steps, Timed: !t.timeless(s)}
	if life := s.detector.Lifetime(); len(c.Samples) > 0 && c.Samples[len(c.Samples)-1].Counts != life {
		c.Samples = append(c.Samples, t.sample(s))
	}
	return c
}
