package usual

import (
	"math"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// This file makes estimates that incidents cannot move. It works in odds and
// their ratios, which spares a logarithm for each hour.

// A sample is an hour's counts, and the odds that the fit so far expects of it.
type sample struct {
	at          int64
	ones, total float64
	odds        float64
	incident    bool
	shifted     bool // the level moved since the sample before
}

func (s *sample) rate() float64 { return s.odds / (1 + s.odds) }

// ratio returns the sample's odds over the expected ones. Half a one at the
// expected rate is added, so that few counts give a ratio near 1.
func (s *sample) ratio() float64 {
	zeros := 0.5 / min(s.odds, 1)
	return (s.ones + zeros*s.odds) / ((s.total - s.ones + zeros) * s.odds)
}

// A tally sums up samples, to give their common odds ratio in the way of Mantel and Haenszel.
type tally struct {
	gain, loss float64 // the ones and the zeros, each weighted by the chance of the other
	precision  float64 // of the log of the ratio
}

func (t *tally) add(s *sample, weight float64) {
	p := s.rate()
	t.gain += weight * s.ones * (1 - p)
	t.loss += weight * (s.total - s.ones) * p
	t.precision += weight * s.total * p * (1 - p)
}

func (t tally) plus(o tally) tally {
	return tally{t.gain + o.gain, t.loss + o.loss, t.precision + o.precision}
}

// ratio is pulled a little towards 1, so that it is finite without a single one.
func (t tally) ratio() float64 {
	const pull = 0.01
	return (t.gain + pull) / (t.loss + pull)
}

// An estimator knows the two reasons for which an hour differs from its forecast.
type estimator struct {
	*Workspace
	dispersion float64 // how much bursts inflate the sampling variance
	rounding   float64 // how many of a block's ones may be due to rounding, if it counts values
	wander     float64 // a standard deviation in log odds
}

// typical sums up the samples that are near the median one.
func (e *estimator) typical(samples []sample) (sum tally) {
	if len(samples) == 0 {
		return sum
	}
	e.values = e.values[:0]
	for i := range samples {
		e.values = append(e.values, samples[i].ratio())
	}
	slices.Sort(e.values)
	// Of two in the middle the one nearer to 1 is taken, so that it takes a majority to move an estimate.
	median := min(max(1, e.values[(len(e.values)-1)/2]), e.values[len(e.values)/2])

	reach := math.Exp(tuning.Certain * e.wander)
	for i := range samples {
		s := &samples[i]
		p := Scale(s.rate(), median)
		excess, variance := s.ones-s.total*p, s.total*p*(1-p)
		furthest := Scale(p, reach)
		if excess < 0 {
			furthest = Scale(p, 1/reach)
		}
		wandered := s.total * (furthest - p)
		beyond := max(math.Abs(excess)-2*e.dispersion, 0) // small counts are skewed, so they get two more
		if beyond*beyond <= wandered*wandered+tuning.Certain*tuning.Certain*e.dispersion*variance {
			// However busy an hour is, it counts for no more than its wander allows.
			sum.add(s, 1/(e.dispersion+e.wander*e.wander*variance))
		}
	}
	return sum
}

// calm returns the samples that had no incident. The result lasts until the next call.
func (ws *Workspace) calm(samples []sample) []sample {
	isIncident := func(s sample) bool { return s.incident }
	if !slices.ContainsFunc(samples, isIncident) {
		return samples
	}
	ws.calmed = slices.DeleteFunc(append(ws.calmed[:0], samples...), isIncident)
	return ws.calmed
}

// measureWander sets wander to the least that explains most of the calm past. Being a quantile
// of log odds, it cannot run away. Noise can hide it in single hours, so half days are measured too.
func (e *estimator) measureWander(samples []sample) {
	calm := e.calm(samples)
	e.wander = max(e.wanderOfBlocks(calm, 1), e.wanderOfBlocks(calm, int64(tuning.WanderLasts.Hours())))
}

// wanderOfBlocks measures wander on blocks that span some hours, or more if they have few ones.
func (e *estimator) wanderOfBlocks(samples []sample, hours int64) float64 {
	z := math.Sqrt2 * math.Erfinv(tuning.WanderShare)
	var block tally
	var noise float64
	e.values = e.values[:0]
	for first, i := 0, 0; i < len(samples); i++ {
		block.add(&samples[i], 1/e.dispersion)
		if block.precision >= tuning.WanderOnes && samples[i].at-samples[first].at+1 >= hours {
			shift := math.Abs(math.Log((block.gain + 0.5) / (block.loss + 0.5)))
			shift = max(shift-e.rounding/(block.precision*e.dispersion), 0)
			e.values = append(e.values, shift*shift/(z*z)-1/block.precision)
			noise += 1 / block.precision
			block, first = tally{}, i+1
		}
	}
	blocks := float64(len(e.values))
	if blocks < 3 {
		return 0
	}
	slices.Sort(e.values)
	variance := e.values[int(tuning.WanderShare*(blocks-1)+0.5)]
	// Noise alone moves the quantile by about this much.
	if standardError := 2 * noise / blocks / math.Sqrt(blocks); variance < standardError {
		return 0
	}
	return math.Sqrt(variance)
}

// scatter returns how many times more successive hours differ, beyond their forecasts, than those of
// independent records. Bursts must show in it. Unlike the detector's dispersion, it can leave incidents out.
func scatter(samples []sample) float64 {
	var squares, variance float64
	for i := 1; i < len(samples); i++ {
		a, b := &samples[i-1], &samples[i]
		if b.at != a.at+1 {
			continue
		}
		rate, weight := (a.ones+b.ones)/(a.total+b.total), a.total*b.total/(a.total+b.total)
		step := (a.ones/a.total - a.rate()) - (b.ones/b.total - b.rate())
		squares += weight * step * step
		variance += rate * (1 - rate)
	}
	if variance == 0 {
		return 1
	}
	return squares / variance
}
