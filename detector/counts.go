package detector

import (
	"math"
	"math/bits"
)

// Counts sums up a stretch of observations.
type Counts struct {
	Ones, Total uint64
}

// Rate returns the share of ones, or 0 for an empty stretch.
func (c Counts) Rate() float64 {
	if c.Total == 0 {
		return 0
	}
	return float64(c.Ones) / float64(c.Total)
}

// Plus returns the counts of both stretches together.
func (c Counts) Plus(o Counts) Counts { return Counts{c.Ones + o.Ones, c.Total + o.Total} }

// Minus returns what is left of c without the stretch o, which must be part of it.
func (c Counts) Minus(o Counts) Counts { return Counts{c.Ones - o.Ones, c.Total - o.Total} }

func (c Counts) zeros() uint64 { return c.Total - c.Ones }

// flip swaps ones and zeros, which turns a fall into a rise.
func (c Counts) flip() Counts { return Counts{c.zeros(), c.Total} }

// below reports whether c's rate is strictly lower than o's, without rounding.
func (c Counts) below(o Counts) bool {
	aHi, aLo := bits.Mul64(c.Ones, o.Total)
	bHi, bLo := bits.Mul64(o.Ones, c.Total)
	_, borrow := bits.Sub64(aLo, bLo, 0)
	_, borrow = bits.Sub64(aHi, bHi, borrow)
	return borrow != 0
}

// surplus returns how many more ones right has than if both sides shared one
// rate. The subtraction is done in 128 bits, where nothing cancels.
func surplus(left, right Counts) float64 {
	aHi, aLo := bits.Mul64(right.Ones, left.Total)
	bHi, bLo := bits.Mul64(left.Ones, right.Total)
	lo, borrow := bits.Sub64(aLo, bLo, 0)
	hi, negative := bits.Sub64(aHi, bHi, borrow)
	sign := 1.0
	if negative != 0 {
		sign = -1
		lo, borrow = bits.Sub64(0, lo, 0)
		hi, _ = bits.Sub64(0, hi, borrow)
	}
	return sign * (float64(hi)*0x1p64 + float64(lo)) / float64(left.Total+right.Total)
}

// score returns l(left) + l(right) - l(left+right).
//
// Those likelihoods grow with the window while their difference stays near
// 10, so it is summed as observed*log(observed/expected) over the four cells
// instead. The sum is grouped so that mirror-image splits tie to the last bit.
func score(left, right Counts) float64 {
	s := surplus(left, right)
	if s == 0 {
		return 0
	}
	return (cell(left.Ones, -s) + cell(left.zeros(), s)) + (cell(right.Ones, s) + cell(right.zeros(), -s))
}

// cell returns observed*log(observed/expected), where expected = observed-excess.
func cell(observed uint64, excess float64) float64 {
	if observed == 0 {
		return 0
	}
	o := float64(observed)
	// The conversion forbids a fused multiply-add, which would break the symmetry.
	return float64(-o * math.Log1p(max(-excess/o, -1+0x1p-53)))
}

// divergence returns the Kullback-Leibler divergence of a coin with rate p
// from one with rate r: the score that each observation at p earns against r.
func divergence(p, r float64) float64 {
	var sum float64
	if p > 0 {
		sum += p * math.Log(p/r)
	}
	if p < 1 {
		sum += (1 - p) * math.Log1p((r-p)/(1-r))
	}
	return sum
}
