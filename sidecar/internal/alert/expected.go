package alert

import (
	"math"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// Expected is what is usual for a series at some time.
type Expected struct {
	Rate float64 `json:"rate"`
	// Low and High bound the usual range.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// Hourly says that the series has a shape or wanders, so that this holds for the hour only.
	Hourly bool `json:"hourly"`
}

// Expected returns what is usual for the series now.
func (w *Watch) Expected() Expected { return w.describe(w.Usual.ThisHour(), w.Usual.Level(w.life())) }

// ExpectedOf returns what was usual for the latest observations.
func (w *Watch) ExpectedOf(latest usual.Window) Expected {
	level := w.normal(latest)
	if level.Known == 0 { // they are the series' first
		level = w.Usual.Level(w.life())
	}
	return w.describe(latest, level)
}

// describe leaves blips out of the usual range. They are usual only because they are brief.
func (w *Watch) describe(window usual.Window, level usual.Level) Expected {
	wander := w.Sigmas * w.Usual.Wander(window, w.movingSince())
	furthest := func(dir detector.Direction) float64 {
		edge := usual.Level{Rate: w.Forecast.Edge(level, window, dir), Known: level.Known}
		_, doubt := w.bounds(edge.Counts(), dir, tuning.Certain)
		wandered := milder(edge.Times(math.Exp(wander), dir), usual.Level{Rate: w.Usual.Outage(level, window, dir)}, dir)
		if dir == detector.Down {
			return min(doubt, wandered.Rate, edge.Rate)
		}
		return max(doubt, wandered.Rate, edge.Rate)
	}
	return Expected{
		Rate:   w.Forecast.Rate(level, window),
		Low:    furthest(detector.Down),
		High:   furthest(detector.Up),
		Hourly: w.Usual.Moves(),
	}
}
