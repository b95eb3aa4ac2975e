package usual

import (
	"math"
	"slices"
)

const (
	// outlying is how many standard deviations from its forecast make an hour an
	// incident, which is left out of every estimate.
	outlying = 3
	// significant is how many standard errors an estimate needs to be believed.
	// It is high because every series is fitted again and again.
	significant = 4.5
	// shapePrior is the variance in log odds that an offset is expected to have.
	// It keeps the offset of hours without a single one finite.
	shapePrior = 4
)

func logit(rate float64) float64 {
	const edge = 1e-12
	rate = min(max(rate, edge), 1-edge)
	return math.Log(rate / (1 - rate))
}

func rateOf(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// A sample is an hour's counts, and the log odds that the fit so far expects of it.
type sample struct {
	at          int64
	ones, total float64
	expected    float64
	incident    bool
}

// calm returns the samples that had no incident, or all if none is left.
func (ws *Workspace) calm(samples []sample) []sample {
	isIncident := func(s sample) bool { return s.incident }
	if !slices.ContainsFunc(samples, isIncident) {
		return samples
	}
	ws.calmed = slices.DeleteFunc(append(ws.calmed[:0], samples...), isIncident)
	if len(ws.calmed) > 0 {
		return ws.calmed
	}
	return samples
}

// residual returns the sample's log odds less the expected ones. Half a one at
// the expected rate is added, so that few counts give a small residual.
func (s sample) residual() float64 {
	p := rateOf(s.expected)
	added := 0.5 / min(p, 1-p)
	return math.Log((s.ones + added*p) * (1 - p) / ((s.total - s.ones + added*(1-p)) * p))
}

// noise is the two reasons for which an hour differs from its forecast.
type noise struct {
	dispersion float64 // how much bursts inflate the sampling variance
	wander     float64 // a standard deviation in log odds
}

// A deviation is how far a sample is from some log odds.
type deviation struct {
	excess   float64 // observed less expected ones
	binomial float64 // the variance of excess for independent bits
	outlier  bool
}

// A yardstick measures deviations. It holds what is the same for all samples.
type yardstick struct {
	noise
	reach float64 // the odds ratio that wander can explain
}

func (n noise) yardstick() yardstick { return yardstick{n, math.Exp(outlying * n.wander)} }

func (y yardstick) measure(s *sample, offset float64) deviation {
	odds := math.Exp(s.expected + offset)
	p := odds / (1 + odds)
	d := deviation{excess: s.ones - s.total*p, binomial: s.total * p * (1 - p)}
	if d.excess > 0 {
		odds *= y.reach
	} else {
		odds /= y.reach
	}
	wandered := s.total * (odds/(1+odds) - p)
	// Small counts are skewed, so they get two more.
	beyond := math.Abs(d.excess) - 2*y.dispersion
	d.outlier = beyond > 0 && beyond*beyond > wandered*wandered+outlying*outlying*y.dispersion*d.binomial
	return d
}

// median returns the middle value. Of two in the middle it takes the one
// nearer to 0, so that it takes a majority to move an estimate.
func median(values []float64) float64 {
	slices.Sort(values)
	low, high := values[(len(values)-1)/2], values[len(values)/2]
	return min(max(0, low), high)
}

// An estimator makes the robust estimates of one fit.
type estimator struct {
	noise
	*Workspace
}

// offset returns the log odds by which most samples differ from their forecasts,
// and the standard error of that.
func (e *estimator) offset(samples []sample) (offset, standardError float64) {
	e.values = e.values[:0]
	for _, s := range samples {
		e.values = append(e.values, s.residual())
	}
	offset = median(e.values)
	var precision float64
	y := e.yardstick()
	for range 3 { // Newton's method on the samples near the median
		slope := -offset / shapePrior
		precision = 1.0 / shapePrior
		for i := range samples {
			if d := y.measure(&samples[i], offset); !d.outlier {
				// However busy an hour is, it counts for no more than its wander allows.
				weight := 1 / (e.dispersion + e.wander*e.wander*d.binomial)
				slope += weight * d.excess
				precision += weight * d.binomial
			}
		}
		step := min(max(slope/precision, -1), 1)
		offset += step
		if math.Abs(step) < 0.1 { // the next would be under 0.01
			break
		}
	}
	return offset, 1 / math.Sqrt(precision)
}

// measureWander sets wander to the spread of the samples around their forecasts,
// and reports whether that is significant. The squared deviations are first
// multiplied by inflation, for forecasts that are not free of noise themselves.
func (e *estimator) measureWander(samples []sample, inflation float64) bool {
	samples = e.calm(samples)
	e.values = e.values[:0]
	for _, s := range samples {
		e.values = append(e.values, math.Abs(s.residual()))
	}
	const normalMedian = 0.6745 // of the absolute value of a standard normal
	e.wander = median(e.values) / normalMedian * math.Sqrt(inflation)

	var evidence, variance float64
	for range 3 {
		var sum, weights, lastZ, lastSay float64
		evidence, variance = 0, 0
		y := noise{e.dispersion / inflation, e.wander / math.Sqrt(inflation)}.yardstick()
		for i := range samples {
			d := y.measure(&samples[i], 0)
			if d.outlier {
				continue
			}
			sampling := e.dispersion * d.binomial
			surplus := inflation*d.excess*d.excess - sampling
			weight := 1 / (e.dispersion + e.wander*e.wander*d.binomial)
			sum += weight * weight * surplus
			weights += weight * weight * d.binomial * d.binomial

			// An hour that expects less than a one, or a burst, has less of a say.
			say := min(1, d.binomial/e.dispersion)
			evidence += say * surplus / sampling
			variance += say * say * (2 + e.dispersion/d.binomial)

			// Wander lasts and noise does not, so neighbours that lean the same way are evidence too.
			z, together := d.excess*math.Sqrt(inflation/sampling), 2*wanderKept*min(say, lastSay)
			evidence += together * z * lastZ
			variance += together * together
			lastZ, lastSay = z, say
		}
		if weights == 0 {
			return false
		}
		e.wander = math.Sqrt(max(sum/weights, 0))
	}
	return evidence > significant*math.Sqrt(inflation*variance)
}
