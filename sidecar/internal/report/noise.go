package report

import "math"

// noiseSigmas leaves about one stretch in 400 outside the range by chance, so
// most charts of a healthy series have none.
const noiseSigmas = 3

// roundingVariance is what it adds to a stretch's count that the sum of values is kept in whole ones.
const roundingVariance = 1.0 / 6

// worthInBits returns how many independent bits measure a rate as well as n observations do.
func worthInBits(n, rate, dispersion float64) float64 {
	if dispersion < 1 { // they are values
		dispersion = min(dispersion+roundingVariance/(n*rate*(1-rate)), 1)
	}
	return n / dispersion
}

// withNoise widens a usual range, which is for the true rate, to the range of
// rates that are measured on n independent observations.
//
// Wander and noise are independent, so they add as the sides of a right triangle.
// That is done on the arcsine scale, where noise is as wide at every rate.
func withNoise(expected, low, high, n float64) (noisyLow, noisyHigh float64) {
	centre := toArcsine(expected)
	reach := func(wander, noise float64) float64 {
		return math.Hypot(toArcsine(wander)-centre, toArcsine(noise)-centre)
	}
	return fromArcsine(centre - reach(low, noiseLimit(expected, 0, n))),
		fromArcsine(centre + reach(high, noiseLimit(expected, 1, n)))
}

// noiseLimit returns how far towards an end, 0 or 1, chance takes the rate of n
// observations. It goes by the likelihood ratio, since standard errors would make
// a single one look unusual wherever less than a tenth of one is expected.
func noiseLimit(expected, end, n float64) float64 {
	within, beyond := expected, end
	for range 50 { // halvings, to well below one observation in any stretch
		middle := (within + beyond) / 2
		if 2*n*divergence(middle, expected) <= noiseSigmas*noiseSigmas {
			within = middle
		} else {
			beyond = middle
		}
	}
	return within
}

// divergence is the Kullback-Leibler divergence of one rate from another.
func divergence(rate, from float64) float64 {
	term := func(p, q float64) float64 {
		if p == 0 {
			return 0
		}
		return p * math.Log(p/q)
	}
	return term(rate, from) + term(1-rate, 1-from)
}

func toArcsine(rate float64) float64 { return math.Asin(math.Sqrt(rate)) }

func fromArcsine(angle float64) float64 {
	return math.Pow(math.Sin(min(max(angle, 0), math.Pi/2)), 2)
}
