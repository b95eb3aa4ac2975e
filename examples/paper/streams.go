package main

import "math/rand/v2"

const (
	length = 200_000
	period = 10_000 // records between Step's changes, and Slope's turns
)

func draw(n, seed int, rate func(i int) float64) []bool {
	random, bits := rand.New(rand.NewPCG(uint64(seed), 0)), make([]bool, n)
	for i := range bits {
		bits[i] = random.Float64() < rate(i)
	}
	return bits
}

func ind(seed int) []bool { return draw(length, seed, func(int) float64 { return 0.5 }) }

func step(seed int) []bool {
	return draw(length, seed, func(i int) float64 { return 0.25 + 0.5*float64(i/period%2) })
}

func slope(seed int) []bool {
	return draw(length, seed, func(i int) float64 {
		phase := i % (2 * period)
		return 0.25 + 0.5*float64(min(phase, 2*period-phase))/period
	})
}

func hill(n int) []bool {
	return draw(n, 0, func(i int) float64 { return 0.25 + 0.5*float64(i)/float64(n) })
}
