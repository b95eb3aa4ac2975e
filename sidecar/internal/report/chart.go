package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

const (
	// maxStretches is about as many rates as can be told apart across a chart.
	maxStretches = 100
	// minStretch is the fewest observations whose rate is worth drawing.
	minStretch = 30
	// minBarWidth keeps a change that was seen at once from having no bar.
	minBarWidth = 0.01
	// emptyChartTop gives the axis a height when every rate is 0.
	emptyChartTop = 0.01
	// dateOnlySpan is the span from which dates alone tell the ticks apart.
	dateOnlySpan = 10 * 24 * time.Hour
)

// A chart is drawn in a box of 100 by 100, which the page stretches. Only
// numbers go into its paths.
type chart struct {
	Rate, Level, Baseline, Usual, Firing string // SVG paths
	Bars                                 []bar
	X, Y                                 []tick
}

// A bar runs from where a change began to where it was seen.
type bar struct{ Path, Title string }

type tick struct{ At, Anchor, Text string }

// An axis places samples by their time or, if most share a time or have none, by their number.
type axis struct {
	byTime   bool
	from, to series.Sample
	top      float64 // the highest rate shown
}

func (a *axis) x(s series.Sample) float64 {
	share := (float64(s.Total) - float64(a.from.Total)) / float64(a.to.Total-a.from.Total)
	if a.byTime {
		share = float64(s.Time-a.from.Time) / float64(a.to.Time-a.from.Time)
	}
	return 100 * min(max(share, 0), 1)
}

func (a *axis) y(rate float64) float64 { return 100 - 100*min(rate/a.top, 1) }

func drawChart(c series.Chart, v *series.View) *chart {
	samples := smooth(c.Samples)
	if len(samples) < 2 {
		return nil
	}
	a := axis{from: samples[0].Sample, to: samples[len(samples)-1].Sample, top: max(v.Expected.Rate, v.Level.Rate())}
	advancing := 0
	for i, s := range samples[1:] {
		a.top = max(a.top, s.Minus(samples[i].Counts).Rate())
		if s.Time > samples[i].Time {
			advancing++
		}
	}
	a.byTime = c.Timed && 2*advancing >= len(samples)
	a.top = roundUp(a.top)

	out := &chart{X: a.xTicks(), Y: a.yTicks()}
	out.expectations(&a, samples)
	var rate strings.Builder
	for i, s := range samples[1:] {
		fmt.Fprintf(&rate, "V%.2fH%.2f", a.y(s.Minus(samples[i].Counts).Rate()), a.x(s.Sample))
	}
	out.Rate = "M0 100" + rate.String() + "V100"
	out.levels(&a, c.Steps)
	if e := v.Firing; e != nil {
		start := series.Sample{Time: e.Start.Time.UnixNano()}
		start.Total = e.Start.Index - 1
		out.Firing = fmt.Sprintf("M%.2f 0H100V100H%.2[1]f", a.x(start))
	}
	return out
}

// smooth drops the samples that are too close for a rate between them to mean much.
func smooth(all []series.Point) (kept []series.Point) {
	if len(all) == 0 {
		return nil
	}
	last := all[len(all)-1]
	least := max((last.Total-all[0].Total)/maxStretches, minStretch)
	kept = append(kept, all[0])
	open := all[0] // ends the stretch since the last sample kept
	for i, s := range all[1:] {
		prev := kept[len(kept)-1]
		open = series.Merge(prev.Sample, open, s)
		if i == len(all)-2 || min(s.Total-prev.Total, last.Total-s.Total) >= least {
			kept = append(kept, open)
		}
	}
	return kept
}

// expectations draws what was expected of each stretch, and the usual range around that.
func (c *chart) expectations(a *axis, samples []series.Point) {
	var line, band strings.Builder
	move := "M"
	for i, s := range samples[1:] {
		if s.Usual == (series.Band{}) {
			move = "M"
			continue
		}
		from, to := a.x(samples[i].Sample), a.x(s.Sample)
		expected, low, high := s.Usual.Rates()
		fmt.Fprintf(&line, "%s%.2f %.2fH%.2f", move, from, a.y(expected), to)
		fmt.Fprintf(&band, "M%.2f %.2fH%.2fV%.2fH%.2[1]fZ", from, a.y(low), to, a.y(high))
		move = "L"
	}
	c.Baseline = line.String()
	c.Usual = band.String()
}

// levels draws the mean rate between each two changes, and a bar for each change.
func (c *chart) levels(a *axis, steps []series.Step) {
	from := a.from
	var path strings.Builder
	level := func(to series.Sample) {
		if y := a.y(to.Minus(from.Counts).Rate()); path.Len() == 0 {
			fmt.Fprintf(&path, "M0 %.2fH%.2f", y, a.x(to))
		} else {
			fmt.Fprintf(&path, "V%.2fH%.2f", y, a.x(to))
		}
	}
	for _, step := range steps {
		if step.Start.Total > a.from.Total {
			level(step.Start)
		}
		from = step.Start
		if step.Detected.Total > a.from.Total {
			c.Bars = append(c.Bars, bar{
				Path: fmt.Sprintf("M%.2f -6H%.2f", a.x(step.Start), max(a.x(step.Detected), a.x(step.Start)+minBarWidth)),
				Title: fmt.Sprintf("Began at observation %s, and was seen %s in", alert.Thousands(step.Start.Total+1),
					alert.Count(step.Detected.Total-step.Start.Total, "observation")),
			})
		}
	}
	level(a.to)
	c.Level = path.String()
}

// roundUp returns a round rate that is at least r, and whose half is round too.
func roundUp(r float64) float64 {
	if r == 0 {
		return emptyChartTop
	}
	unit := math.Pow(10, math.Floor(math.Log10(r)))
	for _, factor := range []float64{1, 1.2, 1.6, 2, 3, 4, 5, 6, 8} {
		if r <= factor*unit {
			return factor * unit
		}
	}
	return 10 * unit
}

func (a *axis) yTicks() (ticks []tick) {
	for _, share := range []float64{0, 0.5, 1} {
		ticks = append(ticks, tick{At: fmt.Sprint(100 - 100*share), Text: strconv.FormatFloat(100*a.top*share, 'g', 3, 64) + "%"})
	}
	return ticks
}

func (a *axis) xTicks() (ticks []tick) {
	span := time.Duration(a.to.Time - a.from.Time)
	layout := "2006-01-02"
	switch {
	case span < time.Hour:
		layout = time.TimeOnly
	case span < dateOnlySpan:
		layout = "Jan 2 15:04"
	}
	for i, anchor := range []string{"start", "middle", "end"} {
		text := "#" + alert.Thousands(max(a.from.Total+(a.to.Total-a.from.Total)*uint64(i)/2, 1))
		if a.byTime {
			text = time.Unix(0, a.from.Time).Add(span / 2 * time.Duration(i)).UTC().Format(layout)
		}
		ticks = append(ticks, tick{fmt.Sprint(50 * i), anchor, text})
	}
	return ticks
}
