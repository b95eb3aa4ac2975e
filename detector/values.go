package detector

import (
	"fmt"
	"math"
)

const (
	// valueMemory is roughly how many values their moments rest on.
	valueMemory = 20_000
	// priorBits is how many values' worth of doubt there is that they vary as much as bits.
	priorBits = 20
	// searchEvery spaces the searches among values, whose threshold is too low for a guard to last.
	searchEvery = 32
	// roundingVariance is what carrying fractions adds to the variance of a split's surplus.
	roundingVariance = 1.0 / 8
)

// AddValue takes one observation from 0 to 1, such as a score or a chance. The
// fractions are carried, and a one is counted whenever they add up to one, so
// the ones of any stretch differ from the sum of its values by less than 1.
//
// Values vary less than bits with the same mean, and the threshold falls to match.
// A change among them is reported up to 31 observations late. As long as all values
// are 0 or 1, the results are those of [Detector.Add].
//
// After an error the detector is as it was.
func (d *Detector) AddValue(value float64) (change Change, ok bool, err error) {
	if !(value >= 0 && value <= 1) {
		return change, false, fmt.Errorf("detector: the value is %v; use a number from 0 to 1", value)
	}
	if d.values == nil && (value == 0 || value == 1) {
		change, ok = d.Add(value == 1)
		return change, ok, nil
	}
	if d.values == nil {
		d.values, d.guard = valuesAfter(d.Lifetime()), guard{}
	}
	change, ok = d.addValue(value)
	return change, ok, nil
}

func (d *Detector) addValue(value float64) (change Change, ok bool) {
	isHigh := value*d.values.count > d.values.sum
	one := d.values.add(value)
	d.count(one)
	if d.window.Total%searchEvery == 0 {
		ok = d.decide(&change)
	}
	if d.bursts != nil {
		// Carried ones are spread out evenly, so the runs are those of the values on one side of their mean.
		d.bursts.opening.add(Counts{oneIf(isHigh), 1})
		d.bursts.add(Counts{one, 1}, d.values)
	}
	return change, ok
}

// Restate prepares for values that are on another scale, on which the window would
// have had some rate. It is given that rate, and no change can begin inside it any
// more. Lifetime counts stay as they are, and the window is cut to fit in them.
func (d *Detector) Restate(rate float64) {
	life, length := d.Lifetime(), float64(d.window.Total)
	if rate > 0 {
		length = min(length, float64(life.Ones)/rate)
	}
	if rate < 1 {
		length = min(length, float64(life.zeros())/(1-rate))
	}
	d.Restart()
	if d.values != nil {
		d.values.moments = moments{}
	}
	if !(rate >= 0 && rate <= 1) || length < 1 {
		return
	}
	ones := min(uint64(math.Round(rate*math.Floor(length))), life.Ones)
	d.window = Counts{ones, min(uint64(length), ones+life.zeros())}
	d.past, d.last = life.Minus(d.window), hasZeros|hasOnes
}

// values is what a detector knows of observations that are not bits.
type values struct {
	carry float64 // starts at a half, so that the count of ones is the rounded sum
	moments
}

// moments are slowly fading sums of the values' powers.
type moments struct{ count, sum, squares, cubes float64 }

// valuesAfter starts from the bits that came before the first fraction.
func valuesAfter(bits Counts) *values {
	count := min(float64(bits.Total), valueMemory)
	sum := count * bits.Rate()
	return &values{carry: 0.5, moments: moments{count, sum, sum, sum}}
}

// add takes a value, and returns 1 if it completes a one.
func (v *values) add(value float64) (one uint64) {
	if v.count >= valueMemory {
		v.moments = moments{v.count / 2, v.sum / 2, v.squares / 2, v.cubes / 2}
	}
	v.count++
	v.sum += value
	v.squares += value * value
	v.cubes += value * value * value
	v.carry += value
	one = oneIf(v.carry >= 1)
	v.carry -= float64(one)
	return one
}

// spread returns the values' variance over that of bits with the same mean. It is 1 for bits.
func (v *values) spread() float64 {
	if v == nil || v.sum <= 0 || v.sum >= v.count {
		return 1
	}
	mean := v.sum / v.count
	measured := min(max((v.squares/v.count-mean*mean)/(mean*(1-mean)), 0), 1)
	return (v.count*measured + priorBits) / (v.count + priorBits)
}

// deflation returns the share of the threshold that a split of values needs.
//
// For a small shift that is their spread. But a few large values make a large shift
// likelier than the variance suggests. So the score is compared with what the split
// would earn in the simplest stream with the same mean, variance and skew: one of two values.
func (v *values) deflation(left, right Counts, score float64) float64 {
	spread := v.spread()
	if spread == 1 {
		return 1
	}
	low, high := v.twoValues()
	shareHigh := func(c Counts) float64 { return min(max((c.Rate()-low)/(high-low), 0), 1) }
	n, m := float64(left.Total), float64(right.Total)
	pooled := (n*shareHigh(left) + m*shareHigh(right)) / (n + m)
	evidence := n*divergence(shareHigh(left), pooled) + m*divergence(shareHigh(right), pooled)
	if ratio := score / evidence; ratio > spread { // false if there is neither
		return min(ratio, 1)
	}
	return spread
}

// twoValues returns the values of the two-point distribution with the same three moments.
func (v *values) twoValues() (low, high float64) {
	mean := v.sum / v.count
	// The doubt in spread is that of bits, so their skew is mixed in likewise.
	doubt := priorBits / (v.count + priorBits)
	cubes := (1-doubt)*v.cubes/v.count + doubt*mean
	variance := v.spread() * mean * (1 - mean)
	lean := (cubes - 3*mean*variance - mean*mean*mean) / (2 * variance)
	reach := math.Sqrt(lean*lean + variance)
	return mean + lean - reach, mean + lean + reach
}

// doubted returns the sides of a split with one of their ones moved to the poorer
// side, since rounding may have put it in the wrong one. Bits stay as they are.
func (v *values) doubted(left, right Counts) (Counts, Counts) {
	if v == nil {
		return left, right
	}
	one := Counts{Ones: 1}
	switch s := surplus(left, right); {
	case s > 1:
		return left.Plus(one), right.Minus(one)
	case s < -1:
		return left.Minus(one), right.Plus(one)
	}
	return left, left
}

func oneIf(bit bool) uint64 {
	if bit {
		return 1
	}
	return 0
}
