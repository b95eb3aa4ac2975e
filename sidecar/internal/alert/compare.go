package alert

import (
	"math"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

const (
	// certainZ is the width, in standard errors, of the intervals that decisions
	// rest on. It is wide because they are looked at again and again.
	certainZ = 3
	// plausibleZ is the width within which a rate counts as the expected one.
	plausibleZ = 2
	// weakEvidence is the share of the threshold under which a difference is let
	// go. The gap up to the whole threshold keeps alerts from flapping.
	weakEvidence = 0.5
)

// A comparison is a window, and what was expected of it.
type comparison struct {
	window   usual.Window
	expected usual.Expectation
	detector *detector.Detector
}

func (w *Watch) compare(window usual.Window) comparison {
	return comparison{window, w.expect(window), w.Detector}
}

func (w *Watch) expect(window usual.Window) usual.Expectation {
	if w.Usual.Moves() {
		return w.Usual.Expect(window, w.Detector.Lifetime(), w.Sigmas)
	}
	base := w.Base
	if !w.Away { // a change is being reported, and the level up to it has not yet joined
		base = base.Plus(w.Level(w.Detector).Minus(window.Counts))
	}
	e := usual.Steady(base)
	if w.Usual != nil {
		left := w.LeftTime
		if w.Firing != nil || !w.Away {
			left = w.Now // the benefit of the doubt must not end an alert
		}
		e.Margin = w.Usual.Margin(window, left, w.Sigmas)
	}
	return e
}

// Expected returns what is usual for the series now.
func (w *Watch) Expected() Expected {
	if w.Usual.Moves() {
		return w.describe(w.Usual.At(w.Now, w.Sigmas))
	}
	return w.describe(usual.Steady(w.Baseline(w.Detector)))
}

// ExpectedOf returns what was usual for the latest observations.
func (w *Watch) ExpectedOf(latest usual.Window) Expected {
	if w.Usual.Moves() {
		return w.describe(w.expect(latest))
	}
	return w.Expected()
}

func (w *Watch) describe(e usual.Expectation) Expected {
	described := Expected{Rate: e.Rate, Hourly: w.Usual.Moves()}
	described.Low, described.High = e.Range(1)
	if !described.Hourly {
		low, high := w.Detector.Interval(comparison{expected: e}.baseline(e.Rate), certainZ)
		described.Low, described.High = min(described.Low, low), max(described.High, high)
	}
	return described
}

func (c comparison) direction() detector.Direction {
	if c.window.Rate() > c.expected.Rate {
		return detector.Up
	}
	return detector.Down
}

// baseline returns counts that have the given rate, and the weight of the expectation.
func (c comparison) baseline(rate float64) detector.Counts {
	return detector.Counts{Ones: uint64(math.Round(rate * float64(c.expected.Known))), Total: c.expected.Known}
}

// weigh returns the window's score against the nearest rate that is expected,
// and what that must exceed. Sampling noise and wander are independent, so the
// shares of the shift's square that each could explain add up.
func (c comparison) weigh() (score, threshold float64) {
	nearest := min(max(c.window.Rate(), c.expected.Low), c.expected.High)
	score, threshold = c.detector.Weigh(c.baseline(nearest), c.window.Counts)
	wandered := c.expected.Wandered(nearest, c.window.Counts)
	return score, threshold + score*wandered*wandered
}

// evidence is above 1 if the window is unusual.
func (c comparison) evidence() float64 {
	score, threshold := c.weigh()
	return score / max(threshold, 1e-9)
}

// offset returns an interval for how far the window's rate is beyond the expected one in a direction.
func (c comparison) offset(dir detector.Direction, z float64) (least, most float64) {
	low, high := c.detector.Interval(c.window.Counts, z)
	if dir == detector.Down {
		return c.expected.Low - high, c.expected.High - low
	}
	return low - c.expected.High, high - c.expected.Low
}

// doubt returns how far the true rate may be from the expected one in a direction, for want of data.
func (c comparison) doubt(dir detector.Direction) float64 {
	low, high := c.detector.Interval(c.baseline(c.expected.Rate), plausibleZ)
	if dir == detector.Down {
		return c.expected.Rate - low
	}
	return high - c.expected.Rate
}

// wander returns how far the rate often is from the expected one in a
// direction: half of the way to the end of the usual range.
func (c comparison) wander(dir detector.Direction) float64 {
	// At the mildest rate expected, or a peak would make it large.
	mildest := c.expected
	if dir == detector.Down {
		mildest.Low = mildest.High
		low, _ := mildest.Range(0.5)
		return mildest.Low - low
	}
	mildest.High = mildest.Low
	_, high := mildest.Range(0.5)
	return high - mildest.High
}
