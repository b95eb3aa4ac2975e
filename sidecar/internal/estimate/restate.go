package estimate

import "github.com/driftcar/driftcar/sidecar/internal/usual"

// leastUnexplained keeps the weight of a restated level finite.
const leastUnexplained = 1e-3

// A Restatement says what a series' past would have been under another calibration. It is the
// line that best gives the calm predictions' new chances from their old ones. The same
// predictions are on both sides, so most of their noise cancels.
type Restatement struct {
	oldMean, newMean, slope float64
	// known is how many observations the rest of the noise is worth.
	known  uint64
	hourly map[int64]float64
}

func (e *Estimate) restate(calibration *histogram) *Restatement {
	old, chances := e.chances(e.Calibration), e.chances(calibration)
	r := &Restatement{oldMean: e.Calm.mean(old), newMean: e.Calm.mean(chances), hourly: e.hourlyMeans(chances)}
	var oldSquares, newSquares, products float64
	for bin, n := range e.Calm {
		x, y := old[bin]-r.oldMean, chances[bin]-r.newMean
		oldSquares += n * x * x
		newSquares += n * y * y
		products += n * x * y
	}
	var explained float64
	if products > 0 {
		r.slope = products / oldSquares
		explained = r.slope * products / newSquares
	}
	r.known = uint64(e.Calm.sum() / max(1-explained, leastUnexplained))
	return r
}

// Rate restates a rate.
func (r *Restatement) Rate(old float64) float64 {
	return min(max(r.newMean+r.slope*(old-r.oldMean), 0), 1)
}

// Level restates a level.
func (r *Restatement) Level(old usual.Level) usual.Level {
	return usual.Level{Rate: r.Rate(old.Rate), Known: min(old.Known, r.known)}
}

// Hour restates the rate of an hour, which is exact if its predictions are remembered.
func (r *Restatement) Hour(at int64, old float64) float64 {
	if rate, isKnown := r.hourly[at]; isKnown {
		return rate
	}
	return r.Rate(old)
}
