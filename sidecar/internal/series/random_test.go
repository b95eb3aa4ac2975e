package series

import (
	"math"
	"math/rand/v2"
	"time"
)

func uniform(random *rand.Rand, low, high float64) float64 { return low + (high-low)*random.Float64() }

// logUniform makes each order of magnitude as likely as the next.
func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

func durationIn(random *rand.Rand, low, high time.Duration) time.Duration {
	return low + time.Duration(random.Float64()*float64(high-low))
}

// heavyTailed draws from Student's t with three degrees of freedom.
func heavyTailed(random *rand.Rand) float64 {
	a, b, c := random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
	return random.NormFloat64() / math.Sqrt((a*a+b*b+c*c)/3)
}

// binomial draws the ones among n observations, in a time that does not grow with n.
func binomial(random *rand.Rand, n uint64, rate float64) uint64 {
	if rate > 0.5 {
		return n - binomial(random, n, 1-rate)
	}
	mean := float64(n) * rate
	if mean > 30 {
		// Without the skew, large counts would be too rare, and those are what fires.
		z := random.NormFloat64()
		ones := mean + z*math.Sqrt(mean*(1-rate)) + (z*z-1)*(1-2*rate)/6
		return uint64(min(max(math.Round(ones), 0), float64(n)))
	}
	var ones uint64
	chance := math.Exp(float64(n) * math.Log1p(-rate))
	for left := random.Float64(); left > chance && chance > 0 && ones < n; ones++ {
		left -= chance
		chance *= float64(n-ones) / float64(ones+1) * rate / (1 - rate)
	}
	return ones
}

// poisson draws a count of arrivals, as the ones among very many observations.
func poisson(random *rand.Rand, mean float64) uint64 {
	const many = 1 << 40
	return binomial(random, many, mean/many)
}

func logOddsOf(rate float64) float64 { return math.Log(rate / (1 - rate)) }

func rateAt(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }
