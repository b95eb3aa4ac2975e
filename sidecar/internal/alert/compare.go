package alert

import (
	"math"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A comparison is a window, held against a level in one direction.
type comparison struct {
	window usual.Window
	level  usual.Level
	dir    detector.Direction
	// edge is the rate that the level forecasts for the window, at one end of what timing allows.
	edge float64
	// score is the log-likelihood ratio for the window being beyond edge, or 0 if it is not.
	score, threshold float64
	// dispersion is how many times bursts inflate the score.
	dispersion float64
	// These are in log odds. The margin includes the wander, and the routine blips.
	shift, wander, margin float64
}

// compare holds a window against a level, and gives it the benefit of any doubt about timing.
func (w *Watch) compare(window usual.Window, level usual.Level, dir detector.Direction) comparison {
	return w.compareWith(w.Forecast.Edge(level, window, dir), window, level, dir)
}

func (w *Watch) compareWith(edge float64, window usual.Window, level usual.Level, dir detector.Direction) comparison {
	c := comparison{window: window, level: level, dir: dir, edge: edge, dispersion: w.dispersion()}
	expected := usual.Level{Rate: c.edge, Known: w.Usual.Known(level, window)}.Counts()
	c.score, c.threshold = w.Detector.Weigh(expected, window.Counts)
	c.threshold *= c.dispersion / w.Detector.Dispersion()
	if usual.Sign(dir)*(window.Rate()-c.edge) <= 0 {
		c.score = 0
		return c
	}
	c.shift = max(usual.Sign(dir)*(logOdds(window.Counts)-logOdds(expected)), 0)

	outage := w.Usual.Outage(level, window, dir)
	ceiling := max(usual.Sign(dir)*(usual.Logit(outage)-logOdds(expected)), 0)
	c.wander = min(w.Sigmas*w.Usual.Wander(window, w.movingSince()), ceiling)
	c.margin = min(max(c.wander, w.Usual.Blip(window)), ceiling)
	return c
}

// movingSince returns since when the rate has been on the move. That gives a young
// series the benefit of the doubt, which must not end an incident.
func (w *Watch) movingSince() int64 {
	if w.Moving == 0 || w.Open != nil || w.Pending != nil {
		return w.Now
	}
	return w.Moving
}

func (w *Watch) dispersion() float64 { return w.Usual.Dispersion(usual.NoiseOf(w.Detector)) }

// logOdds is finite, even for counts that are all ones or all zeros.
func logOdds(c detector.Counts) float64 {
	return math.Log((float64(c.Ones) + 0.5) / (float64(c.Total-c.Ones) + 0.5))
}

// required returns the score that it takes to beat a threshold and a margin. Noise
// and the margin are independent, so the shares of the shift's square that each could explain add up.
func (c comparison) required(threshold, margin float64) float64 {
	if margin == 0 {
		return threshold
	}
	share := margin / max(c.shift, margin/10) // finite, for the sake of the event that tells of it
	return threshold + c.score*share*share
}

// unusual is the test that fires.
func (c comparison) unusual() bool { return c.evidence() > 1 }

func (c comparison) evidence() float64 {
	return c.score / max(c.required(c.threshold, c.margin), math.SmallestNonzeroFloat32)
}

// beats reports whether c is stronger than another comparison, which may be nil.
func (c comparison) beats(other *comparison) bool { return other == nil || c.score > other.score }

// beyond reports whether the window is more than z standard errors and a margin away.
func (c comparison) beyond(z, margin float64) bool {
	return c.score > c.required(z*z/2*c.dispersion, margin)
}

// off is a milder test than unusual, for a shift that is already known. The gap keeps alerts from flapping.
func (c comparison) off(z float64) bool { return c.beyond(z, tuning.OffWander*c.wander) }

// blip returns how much of the shift is not noise, in log odds.
func (c comparison) blip() float64 {
	noise := tuning.BlipNoise * c.threshold
	if c.score <= noise {
		return 0
	}
	return c.shift * math.Sqrt(1-noise/c.score)
}

// strays is a quick test that every unusual window passes, and few others. It returns the direction too.
func (w *Watch) strays(window usual.Window, level usual.Level) (detector.Direction, bool) {
	rate, n := w.Forecast.Rate(level, window), float64(window.Total)
	dir, excess := detector.Up, float64(window.Ones)-n*rate
	if excess < 0 {
		dir = detector.Down
	}
	sigmas := min(tuning.Certain, w.Sigmas)
	if excess*excess <= sigmas*sigmas*n*rate*(1-rate)*w.Detector.Spread() {
		return dir, false
	}
	wander := sigmas * w.Usual.Wander(window, w.Now)
	wandered := usual.Level{Rate: rate}.Times(math.Exp(wander), dir)
	outage := usual.Level{Rate: w.Usual.Outage(level, window, dir)}
	return dir, usual.Sign(dir)*(window.Rate()-milder(wandered, outage, dir).Rate) > 0
}

// bounds returns the mildest and the furthest that the rate of some counts may be in a direction.
func (w *Watch) bounds(c detector.Counts, dir detector.Direction, z float64) (mildest, furthest float64) {
	low, high := w.Detector.Interval(c, z*math.Sqrt(w.dispersion()/w.Detector.Dispersion()))
	if dir == detector.Down {
		return high, low
	}
	return low, high
}

// offset returns the least and the most by which the window's rate is beyond the edge.
func (w *Watch) offset(c comparison) (least, most float64) {
	mildest, furthest := w.bounds(c.window.Counts, c.dir, tuning.Significant)
	return usual.Sign(c.dir) * (mildest - c.edge), usual.Sign(c.dir) * (furthest - c.edge)
}

func opposite(dir detector.Direction) detector.Direction {
	if dir == detector.Up {
		return detector.Down
	}
	return detector.Up
}

// milder returns the level that is less far in a direction.
func milder(a, b usual.Level, dir detector.Direction) usual.Level {
	if usual.Sign(dir)*(a.Rate-b.Rate) > 0 {
		return b
	}
	return a
}
