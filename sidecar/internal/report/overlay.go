package report

import (
	"fmt"
	"slices"
	"sort"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/series"
)

const (
	// onesPerStretch keeps the noise of a labelled stretch to about a third of its rate.
	onesPerStretch = 10
	// minLabelledStretches is how many are drawn all the same, so that a line with few ones has a shape.
	minLabelledStretches = 12
	// gapFactor is how many times further apart than next to it a stretch's labels must be, for it to hold a gap.
	gapFactor = 3
	// minGapWidth, in hundredths of a chart, keeps the chance spacing of a few labels from breaking the line.
	minGapWidth = 2
	// minPaceLabels is how many labels it takes to tell how far apart they usually are.
	minPaceLabels = 16
	// maxReachBack is how many times its own span an estimate's chart grows, to show labels that are older.
	maxReachBack = 2
)

// An overlay is a labelled series on the chart of its estimate. The two have only their times in common.
type overlay struct {
	plot
	axis     *axis
	estimate []series.Point
	// runs are the parts of the line, between the gaps in the labels.
	runs [][]series.Point
}

// reachBack starts an axis earlier, since labels may be later than the estimate's history is long.
func (a *axis) reachBack(labelled []series.Point) {
	if a.byTime && len(labelled) > 0 {
		earliest := a.from.Time - maxReachBack*(a.to.Time-a.from.Time)
		a.from.Time = min(a.from.Time, max(labelled[0].Time, earliest))
	}
}

func newOverlay(a *axis, estimate []series.Point, labelled plot) *overlay {
	o := &overlay{plot: labelled, axis: a, estimate: estimate}
	samples := o.distinct()
	if len(samples) < 2 {
		return o
	}
	fewest := o.fewestLabels(samples[0].Sample, samples[len(samples)-1].Sample)
	start := 0
	for end := 1; end <= len(samples); end++ {
		if end == len(samples) || o.holdsGap(samples, end) {
			o.runs = append(o.runs, smooth(samples[start:end], fewest))
			start = end
		}
	}
	return o
}

// fewestLabels returns how many labels make a stretch that is neither too noisy nor too narrow to read.
func (o *overlay) fewestLabels(first, last series.Sample) uint64 {
	all := last.Minus(first.Counts)
	forNoise := min(onesPerStretch*all.Total/max(all.Ones, 1), all.Total/minLabelledStretches)
	room := (o.x(last.Time) - o.x(first.Time)) / 100 * maxStretches
	return max(forNoise, all.Total/uint64(room+1), minStretch)
}

// x places a time. On an axis of numbers, it goes by how many predictions had been made by then.
func (o *overlay) x(time int64) float64 {
	next := sort.Search(len(o.estimate), func(i int) bool { return o.estimate[i].Time > time })
	at := o.estimate[max(next-1, 0)].Sample
	if next > 0 && next < len(o.estimate) {
		share := float64(time-at.Time) / float64(o.estimate[next].Time-at.Time)
		at.Total += uint64(share * float64(o.estimate[next].Total-at.Total))
	}
	at.Time = time
	return o.axis.x(at)
}

// distinct returns the last sample at each place on the axis.
func (o *overlay) distinct() (kept []series.Point) {
	for i, s := range o.Samples {
		if i == 0 {
			s.Time-- // it comes before all the labels that share its time
		}
		if i+1 == len(o.Samples) || o.x(o.Samples[i+1].Time) > o.x(s.Time) {
			kept = append(kept, s)
		}
	}
	return kept
}

// holdsGap reports whether labels paused in the stretch that ends at a sample. A history
// has no mark for that, but it is sampled by count, so such a stretch is far wider than the next.
func (o *overlay) holdsGap(samples []series.Point, end int) bool {
	labels := func(end int) uint64 { return samples[end].Total - samples[end-1].Total }
	width := func(end int) float64 { return o.x(samples[end].Time) - o.x(samples[end-1].Time) }
	spacing := func(end int) float64 { return width(end) / float64(labels(end)) }
	if width(end) < minGapWidth {
		return false
	}
	return slices.ContainsFunc([]int{end - 1, end + 1}, func(next int) bool {
		exists := next > 0 && next < len(samples)
		return exists && labels(next) >= minPaceLabels && spacing(end) > gapFactor*spacing(next)
	})
}

func (o *overlay) highest() (rate float64) {
	for _, run := range o.runs {
		for i, s := range run[1:] {
			rate = max(rate, s.Minus(run[i].Counts).Rate())
		}
	}
	return rate
}

// draw adds the line and the incidents to a chart. One that still fires ends where the labels do.
func (o *overlay) draw(c *chart) {
	if len(o.Samples) == 0 {
		return
	}
	var path strings.Builder
	for _, run := range o.runs {
		move := fmt.Sprintf("M%.2f ", o.x(run[0].Time))
		for i, s := range run[1:] {
			fmt.Fprintf(&path, "%s%.2fH%.2f", move, o.axis.y(s.Minus(run[i].Counts).Rate()), o.x(s.Time))
			move = "V"
		}
	}
	c.Labelled = path.String()
	for _, in := range o.incidents {
		end := o.Samples[len(o.Samples)-1].Time
		if in.Resolved != nil {
			end = in.End.Time.UnixNano()
		}
		c.shade(o.x(in.Event().Start.Time.UnixNano()), o.x(end))
	}
}
