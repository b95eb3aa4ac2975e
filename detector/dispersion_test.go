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

func TestACycleInLargePollsIsNotBursts(t *testing.T) {
	const poll, day = 7000, 1440
	d, r := mustNew(t, Config{Tau: 6, Adaptive: true}), seeded(1)
	for minute := range 10 * day {
		mean := poll * 0.03 * (1 + 0.35*math.Sin(2*math.Pi*float64(minute)/day))
		_, _, _ = d.AddCounts(uint64(mean+math.Sqrt(mean*(1-mean/poll))*r.NormFloat64()), poll)
	}
	if got := d.Dispersion(); got != 1 {
		t.Errorf("ten days of a smooth cycle gave dispersion %v, want 1", got)
	}
}

func TestInheritTakesTheBurstsAndKeepsTheCounts(t *testing.T) {
	cfg := Config{Tau: 6, Adaptive: true}
	old, heir, paper := mustNew(t, cfg), mustNew(t, cfg), mustNew(t, Config{Tau: 6})
	feed(old, runs(seeded(1), 0.05, 10, 50_000))
	feed(heir, make([]bool, 100))
	heir.Inherit(old)
	heir.Inherit(paper)
	paper.Inherit(old)
	want := old.Dispersion()
	if heir.Dispersion() != want || heir.Window() != (Counts{0, 100}) || paper.Dispersion() != 1 {
		t.Errorf("the heir has dispersion %v and window %v, and the paper's rule %v; want %v, {0 100} and 1",
			heir.Dispersion(), heir.Window(), paper.Dispersion(), want)
	}
	feed(heir, coin(seeded(2), 0.05, 50_000))
	if got := old.Dispersion(); got != want {
		t.Errorf("feeding the heir moved its predecessor's dispersion from %v to %v", want, got)
	}
}
