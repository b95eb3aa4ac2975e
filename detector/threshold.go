package detector

import "math"

const (
	// youngWindow is the least length that an adaptive threshold allows for. With
	// log n alone, most false changes come while a window is short.
	youngWindow = 10_000

	// lengthWeight is how much less a split needs for each 1 in the log of its
	// shorter side. A window of n holds only about n/m independent splits whose
	// shorter side is m long, which argues for 1. A little less finds small shifts
	// nearly as soon, and large ones sooner.
	lengthWeight = 0.9
	// surcharge is added for every split, to pay for that discount. With Tau 6, one
	// steady stream in fifty to a hundred then has a false rise in 50,000 observations.
	surcharge = 2
)

// required returns the evidence that a change needs in a window of n, before
// any discount. Bursts make the window worth fewer independent observations.
func (d *Detector) required(n uint64) float64 {
	tau := d.cfg.Tau
	if d.cfg.Adaptive {
		tau, n = tau+surcharge, max(n, youngWindow)
	}
	return tau + math.Log(max(float64(n)/d.Dispersion(), 1)*float64(max(d.cfg.Streams, 1)))
}

// A discount lowers the threshold for long splits. Its zero value, for the
// paper's rule, gives none.
type discount struct {
	dispersion float64
}

func (d *Detector) discount() discount {
	if d.bursts == nil {
		return discount{}
	}
	return discount{d.Dispersion()}
}

// evidence returns how much less evidence a split needs if its shorter side is m long.
func (c discount) evidence(m uint64) float64 {
	if c.dispersion == 0 {
		return 0
	}
	return lengthWeight * math.Log(max(float64(m)/c.dispersion, 1))
}

// score is evidence in the units of a score, which bursts inflate.
func (c discount) score(m uint64) float64 { return c.dispersion * c.evidence(m) }

// atMost returns a little more than score does, and takes no logarithm.
func (c discount) atMost(m uint64) float64 {
	if c.dispersion == 0 {
		return 0
	}
	// Read as an integer, a float64 is its own base-2 logarithm in fixed point,
	// too low by less than 0.087.
	log2 := float64(int64(math.Float64bits(float64(m)/c.dispersion)))/(1<<52) - 1023 + 0.087
	return c.dispersion * lengthWeight * math.Ln2 * max(log2, 0)
}
