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
	// minShadeWidth keeps a short incident visible in a long history.
	minShadeWidth = 0.4
	// emptyChartTop gives the axis a height when every rate is 0.
	emptyChartTop = 0.01
	// dateOnlySpan is the span from which dates alone tell the ticks apart.
	dateOnlySpan = 10 * 24 * time.Hour
)

// A chart is drawn in a box of 100 by 100, which the page stretches. Only
// numbers go into its paths.
type chart struct {
	Rate, Mean, Baseline, Usual string // SVG paths
	Labelled                    string // the path of the labelled rate, beside an estimate
	Bars                        []bar
	Shades                      []string // a path for each incident
	// Unmarked counts the changes that are too old to have a bar.
	Unmarked uint64
	X, Y     []tick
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

// A plot is what there is to draw of one series.
type plot struct {
	series.Chart
	view      *series.View
	incidents []*alert.Report
}

// drawChart draws a series. If that is an estimate, its labelled series is drawn over it, unless that is empty.
func drawChart(main, labelled plot) *chart {
	c, v := main.Chart, main.view
	samples := smooth(c.Samples, minStretch)
	if len(samples) < 2 {
		return nil
	}
	a := axis{from: samples[0].Sample, to: samples[len(samples)-1].Sample, top: max(v.Expected.Rate, v.Current.Rate())}
	advancing := 0
	for i, s := range samples[1:] {
		a.top = max(a.top, s.Minus(samples[i].Counts).Rate())
		if s.Time > samples[i].Time {
			advancing++
		}
	}
	a.byTime = c.Timed && 2*advancing >= len(samples)
	ends, unmarked := meanEnds(c, v.Changes)
	for i, end := range ends[1:] {
		if stretch := end.Minus(ends[i].Counts); stretch.Total >= minStretch {
			a.top = max(a.top, stretch.Rate())
		}
	}
	a.reachBack(labelled.Samples)
	over := newOverlay(&a, c.Samples, labelled)
	a.top = roundUp(max(a.top, over.highest()))

	out := &chart{X: a.xTicks(), Y: a.yTicks(), Unmarked: unmarked}
	out.expectations(&a, samples, v.Dispersion)
	var rate strings.Builder
	for i, s := range samples[1:] {
		fmt.Fprintf(&rate, "V%.2fH%.2f", a.y(s.Minus(samples[i].Counts).Rate()), a.x(s.Sample))
	}
	left := a.x(samples[0].Sample)
	out.Rate = fmt.Sprintf("M%.2f 100%sV100", left, &rate)
	out.means(&a, left, ends)
	out.bars(&a, c.Steps)
	out.shades(&a, main.incidents)
	over.draw(out)
	return out
}

// meanEnds returns the samples between which a mean is drawn, and how many
// changes the history has forgotten, if they fall within the chart. One mean
// across those would show a calm that never was, so there it follows the samples.
func meanEnds(c series.Chart, changes uint64) (ends []series.Sample, forgotten uint64) {
	first, last := c.Samples[0].Sample, c.Samples[len(c.Samples)-1].Sample
	ends = []series.Sample{first}
	if kept := uint64(len(c.Steps)); kept > 0 && changes > kept && c.Steps[0].Start.Total > first.Total {
		forgotten = changes - kept
		for _, s := range c.Samples {
			if s.Total >= ends[len(ends)-1].Total+minStretch && s.Total+minStretch <= c.Steps[0].Start.Total {
				ends = append(ends, s.Sample)
			}
		}
	}
	for _, step := range c.Steps {
		if step.Start.Total <= first.Total {
			ends[0] = step.Start
		} else if step.Start.Total > ends[len(ends)-1].Total {
			ends = append(ends, step.Start)
		}
	}
	return append(ends, last), forgotten
}

// shades covers each incident that reaches into the chart.
func (c *chart) shades(a *axis, incidents []*alert.Report) {
	place := func(p alert.Point) float64 {
		s := series.Sample{Time: p.Time.UnixNano()}
		s.Total = max(p.Index, 1) - 1
		return a.x(s)
	}
	for _, in := range incidents {
		to := 100.0
		if in.Resolved != nil {
			to = place(in.End)
		}
		c.shade(place(in.Event().Start), to)
	}
}

func (c *chart) shade(from, to float64) {
	if to > 0 {
		from = min(from, 100-minShadeWidth)
		c.Shades = append(c.Shades, fmt.Sprintf("M%.2f 0H%.2fV100H%.2[1]fZ", from, max(to, from+minShadeWidth)))
	}
}

// smooth drops the samples that are too close for a rate between them to mean much.
func smooth(all []series.Point, fewest uint64) (kept []series.Point) {
	if len(all) == 0 {
		return nil
	}
	last := all[len(all)-1]
	least := max((last.Total-all[0].Total)/maxStretches, fewest)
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

// expectations draws what was expected of each stretch, and the range in which
// its measured rate usually lies.
func (c *chart) expectations(a *axis, samples []series.Point, dispersion float64) {
	var line, band strings.Builder
	move := "M"
	for i, s := range samples[1:] {
		if s.Usual == (series.Band{}) {
			move = "M"
			continue
		}
		from, to := a.x(samples[i].Sample), a.x(s.Sample)
		expected, low, high := s.Usual.Rates()
		independent := worthInBits(float64(s.Total-samples[i].Total), expected, dispersion)
		low, high = withNoise(expected, low, high, independent)
		fmt.Fprintf(&line, "%s%.2f %.2fH%.2f", move, from, a.y(expected), to)
		fmt.Fprintf(&band, "M%.2f %.2fH%.2fV%.2fH%.2[1]fZ", from, a.y(low), to, a.y(high))
		move = "L"
	}
	c.Baseline = line.String()
	c.Usual = band.String()
}

// means draws the mean rate between each two ends, from the left edge of the series.
func (c *chart) means(a *axis, left float64, ends []series.Sample) {
	var path strings.Builder
	move := fmt.Sprintf("M%.2f ", left)
	for i, end := range ends[1:] {
		fmt.Fprintf(&path, "%s%.2fH%.2f", move, a.y(end.Minus(ends[i].Counts).Rate()), a.x(end))
		move = "V"
	}
	c.Mean = path.String()
}

// bars draws a bar for each change.
func (c *chart) bars(a *axis, steps []series.Step) {
	for _, step := range steps {
		if step.Detected.Total > a.from.Total {
			c.Bars = append(c.Bars, bar{
				Path: fmt.Sprintf("M%.2f -6H%.2f", a.x(step.Start), max(a.x(step.Detected), a.x(step.Start)+minBarWidth)),
				Title: fmt.Sprintf("Began at observation %s, and was seen %s in", alert.Thousands(step.Start.Total+1),
					alert.Count(step.Detected.Total-step.Start.Total, "observation")),
			})
		}
	}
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
