package detector

import (
	"math"
	"slices"
	"testing"
)

func TestDispersionOfAChain(t *testing.T) {
	for _, length := range []float64{2, 5, 20} {
		d := mustNew(t, Config{Tau: 6, Adaptive: true})
		feed(d, runs(seeded(1), 0.05, length, 300_000))
		if want := 2*length*0.95 - 1; math.Abs(d.Dispersion()/want-1) > 0.25 {
			t.Errorf("mean run %v: dispersion %v, want %v", length, d.Dispersion(), want)
		}
	}
}

func TestTrueChangesAreNotBursts(t *testing.T) {
	d, r := mustNew(t, Config{Tau: 6, Adaptive: true}), seeded(1)
	if changes := feed(d, slices.Concat(coin(r, 0.02, 30_000), coin(r, 1, 700), coin(r, 0.1, 30_000))); len(changes) != 2 || d.Dispersion() != 1 {
		t.Error(d.Dispersion(), changes)
	}
}

// With a dispersion of 1 the chain is a coin.
func TestChainDivergence(t *testing.T) {
	for _, p := range []float64{0, 0.01, 0.4, 1} {
		if got, want := chainDivergence(p, 0.1, 1), divergence(p, 0.1); math.Abs(got-want) > 1e-12 {
			t.Errorf("at %v: %v, want %v", p, got, want)
		}
	}
}
