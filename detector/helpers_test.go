package detector

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

type fataler interface {
	Helper()
	Fatal(...any)
}

func mustNew(t fataler, cfg Config) *Detector {
	t.Helper()
	d, err := New(cfg)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

func coin(r *rand.Rand, rate float64, n int) []bool {
	bits := make([]bool, n)
	for i := range bits {
		bits[i] = r.Float64() < rate
	}
	return bits
}

func feed(d *Detector, bits []bool) []Change {
	var changes []Change
	for _, bit := range bits {
		d.Mark(int64(d.Lifetime().Total + 1))
		if c, ok := d.Add(bit); ok {
			changes = append(changes, c)
		}
	}
	return changes
}

// property runs a rapid check on the same cases every time.
func property(t *testing.T, cases int, prop func(*rapid.T, *rand.Rand)) {
	t.Helper()
	for seed := range uint64(cases) {
		r := seeded(seed)
		entropy := make([]byte, 1<<12)
		for i := range entropy {
			entropy[i] = byte(r.Uint32())
		}
		rapid.MakeFuzz(func(rt *rapid.T) { prop(rt, r) })(t, entropy)
	}
}

var rates = []float64{0, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 0.99, 1}

// drawBits joins a few stretches with different rates. Some repeat a short
// pattern, which makes ties.
func drawBits(t *rapid.T, r *rand.Rand, longest int) []bool {
	var bits []bool
	for range rapid.IntRange(1, 6).Draw(t, "stretches") {
		stretch := coin(r, rapid.SampledFrom(rates).Draw(t, "rate"), 1+r.IntN(longest))
		if period := r.IntN(20); period < 5 {
			for i := range stretch {
				stretch[i] = stretch[i%(period+1)]
			}
		}
		bits = append(bits, stretch...)
	}
	return bits
}

func likelihood(c Counts) float64 {
	var l float64
	for _, k := range []uint64{c.Ones, c.zeros()} {
		if k > 0 {
			l += float64(k) * math.Log(float64(k)/float64(c.Total))
		}
	}
	return l
}

// naive is the rule as the paper states it: try every split between blocks.
func naive(blocks []Counts, cfg Config) []Change {
	var changes []Change
	var window Counts
	var prefixes []Counts
	var seen uint64
	for _, b := range blocks {
		prefixes = append(prefixes, window)
		window, seen = window.Plus(b), seen+b.Total
		best := Change{Detected: seen, Threshold: cfg.Tau + math.Log(float64(window.Total))}
		for _, left := range prefixes[1:] {
			right, dir := window.Minus(left), Down
			if left.Rate() < right.Rate() {
				dir = Up
			}
			q := likelihood(left) + likelihood(right) - likelihood(window)
			if q > best.Score+1e-9 && (cfg.Direction == Both || cfg.Direction == dir) {
				best.Score, best.Before, best.After, best.Direction = q, left, right, dir
				best.Start = seen - right.Total + 1
			}
		}
		if best.Score > best.Threshold {
			changes = append(changes, best)
			window, prefixes = Counts{}, nil
		}
	}
	return changes
}

func sameChanges(t fataler, got, want []Change) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatal("got", got, "want", want)
	}
	for i, g := range got {
		w := want[i]
		if uint64(g.StartMark) != g.Start {
			t.Fatal("mark does not belong to the start:", g)
		}
		if math.Abs(g.Score-w.Score) > 1e-7 {
			t.Fatal("got", g, "want", w)
		}
		if g.Score, g.StartMark = w.Score, w.StartMark; g != w {
			t.Fatal("got", g, "want", w)
		}
	}
}

// runs draws from a two-state chain, whose ones come in runs of a mean length.
func runs(r *rand.Rand, rate, length float64, n int) []bool {
	bits, on := make([]bool, n), false
	for i := range bits {
		if on {
			on = r.Float64() >= 1/length
		} else {
			on = r.Float64() < rate/(1-rate)/length
		}
		bits[i] = on
	}
	return bits
}
