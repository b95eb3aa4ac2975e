package detector

import "math"

// Dispersion returns how many times more the stream's counts vary than those
// of independent bits. It is 1 without [Config.Adaptive], and until the excess
// is beyond doubt.
func (d *Detector) Dispersion() float64 {
	if d.bursts == nil {
		return 1
	}
	return d.bursts.factor
}

// Inherit replaces what d has learned of its stream's bursts with what from has
// learned, as when a model's new version takes over from the old. The window and
// counts of d stay as they are. It has no effect unless both are adaptive.
func (d *Detector) Inherit(from *Detector) {
	if d.bursts == nil || from.bursts == nil {
		return
	}
	learned := *from.bursts
	for i := range learned.scales {
		// The two streams may differ in rate, so their batches are never compared.
		own := &d.bursts.scales[i]
		learned.scales[i].batch, learned.scales[i].previous = own.batch, own.previous
	}
	*d.bursts, d.guard = learned, guard{}
}

// Weigh judges any two stretches of the stream as if they were the sides of a
// split: their rates differ if the log-likelihood ratio is above the threshold.
func (d *Detector) Weigh(a, b Counts) (ratio, threshold float64) {
	return score(a, b), d.required(a.Total+b.Total) * stretch(a, b, d.Dispersion())
}

// youngWindow is the least length that an adaptive threshold allows for. With
// log n alone, most false changes come while a window is short.
const youngWindow = 10_000

// required returns the evidence that a change needs in a window of n. Bursts
// make the window worth fewer independent observations.
func (d *Detector) required(n uint64) float64 {
	if d.cfg.Adaptive {
		n = max(n, youngWindow)
	}
	return d.cfg.Tau + math.Log(max(float64(n)/d.Dispersion(), 1)*float64(max(d.cfg.Streams, 1)))
}

// Interval returns Wilson's confidence interval for the rate of a stretch of
// the stream, z standard errors wide on each side and widened for bursts.
func (d *Detector) Interval(c Counts, z float64) (low, high float64) {
	if c.Total == 0 {
		return 0, 1
	}
	p, pull := c.Rate(), z*z*d.Dispersion()/float64(c.Total)
	reach := math.Sqrt(pull*p*(1-p) + pull*pull/4)
	return max(0, min(p, (p+pull/2-reach)/(1+pull))), min(1, max(p, (p+pull/2+reach)/(1+pull)))
}
