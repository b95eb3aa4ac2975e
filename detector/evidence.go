package detector

import "math"

// Dispersion returns how many times more the stream's counts vary than those
// of independent bits. It is 1 without [Config.Adaptive], and until the excess
// is beyond doubt. For values, it is multiplied by their [Detector.Spread].
func (d *Detector) Dispersion() float64 { return d.burstiness() * d.Spread() }

// Spread returns the variance of the observations over that of bits with the same
// mean. It is below 1 only after [Detector.AddValue] has had a fraction.
func (d *Detector) Spread() float64 { return d.values.spread() }

func (d *Detector) burstiness() float64 {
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
// An adaptive threshold is lower the longer the shorter stretch is. In a stream's
// first 10,000 single observations it also allows for bursts that are only
// suspected, which [Detector.Dispersion] does not show.
func (d *Detector) Weigh(a, b Counts) (ratio, threshold float64) {
	threshold = d.required(a.Total+b.Total) - d.discount().evidence(min(a.Total, b.Total))
	burstiness := d.burstiness()
	if d.bursts != nil {
		burstiness = max(burstiness, d.bursts.opening.dispersion())
	}
	a, b = d.values.doubted(a, b)
	ratio = score(a, b)
	return ratio, threshold * inflation(a, b, ratio, burstiness) * d.values.deflation(a, b, ratio)
}

// Interval returns Wilson's confidence interval for the rate of a stretch of
// the stream, z standard errors wide on each side and widened for bursts.
func (d *Detector) Interval(c Counts, z float64) (low, high float64) {
	if c.Total == 0 {
		return 0, 1
	}
	p, pull := c.Rate(), z*z*d.Dispersion()/float64(c.Total)
	reach := math.Sqrt(pull*p*(1-p) + pull*pull/4)
	if d.values != nil { // rounding may have moved a one
		reach += 1 / float64(c.Total)
	}
	return max(0, min(p, (p+pull/2-reach)/(1+pull))), min(1, max(p, (p+pull/2+reach)/(1+pull)))
}
