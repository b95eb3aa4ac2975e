package detector

import (
	"math"
	"testing"
)

func TestLongSplitsNeedLess(t *testing.T) {
	d := mustNew(t, Config{Tau: 6, Adaptive: true})
	feed(d, coin(seeded(1), 0.1, openingLength))
	for _, m := range []uint64{1, 30, 50_000} {
		want := 8 + math.Log(100_000) - 0.9*math.Log(float64(m))
		if _, got := d.Weigh(Counts{100, 100_000 - m}, Counts{1, m}); math.Abs(got-want) > 1e-9 {
			t.Errorf("a side of %d in 100,000 has threshold %v, want %v", m, got, want)
		}
	}
}

func TestAtMostBoundsTheDiscountClosely(t *testing.T) {
	for _, dispersion := range []float64{1, 1.7, 300} {
		c := discount{dispersion}
		for m := uint64(1); m < maxWindow; m += 1 + m/100 {
			if exact, bound := c.score(m), c.atMost(m); bound < exact || bound > exact+0.06*dispersion {
				t.Fatalf("dispersion %v, length %d: bound %v, want just above %v", dispersion, m, bound, exact)
			}
		}
	}
}

func TestSearchTakesTheBestMargin(t *testing.T) {
	d := mustNew(t, Config{Tau: 1e9, Adaptive: true})
	// The last block alone scores more than the last two do, but is far shorter.
	for _, block := range []Counts{{5000, 50_000}, {2100, 20_000}, {4, 4}} {
		_, _, _ = d.AddCounts(block.Ones, block.Total)
	}
	if got, want := d.Status().After, (Counts{2104, 20_004}); got != want {
		t.Errorf("the best split's right side is %v, want %v", got, want)
	}
}
