package detector_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/driftcar/driftcar/detector"
)

func adaptive(t *testing.T) *detector.Detector {
	t.Helper()
	d, err := detector.New(detector.Config{Tau: 6, Adaptive: true})
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// firstChange returns how many of n values it took to reveal a change, or 0.
func firstChange(t *testing.T, d *detector.Detector, n int, draw func() float64) int {
	t.Helper()
	for i := 1; i <= n; i++ {
		_, changed, err := d.AddValue(draw())
		if err != nil {
			t.Fatal(err)
		}
		if changed {
			return i
		}
	}
	return 0
}

func bitOf(r *rand.Rand, rate float64) float64 {
	if r.Float64() < rate {
		return 1
	}
	return 0
}

func TestValuesThatAreBitsGiveTheSameChanges(t *testing.T) {
	r, bits, values, changes := rand.New(rand.NewPCG(1, 1)), adaptive(t), adaptive(t), 0
	for i := range 50_000 {
		v := bitOf(r, 0.05+0.1*float64(i/5000%2))
		want, changed := bits.Add(v == 1)
		if got, _, _ := values.AddValue(v); got != want {
			t.Fatalf("observation %d as a value gave %+v, and as a bit %+v", i, got, want)
		}
		if changed {
			changes++
		}
	}
	if changes < 9 {
		t.Errorf("got %d changes, want the stream's 9", changes)
	}
}

func TestSteadyValuesSeldomChange(t *testing.T) {
	for name, next := range map[string]func(r *rand.Rand, last float64) float64{
		"even":          func(r *rand.Rand, _ float64) float64 { return r.Float64() },
		"constant":      func(*rand.Rand, float64) float64 { return 0.137 },
		"narrow":        func(r *rand.Rand, _ float64) float64 { return 0.8 + 0.02*r.Float64() },
		"tiny":          func(r *rand.Rand, _ float64) float64 { return min(0.002*r.ExpFloat64(), 1) },
		"rare failures": func(r *rand.Rand, _ float64) float64 { return max(0.01, bitOf(r, 0.001)) },
		"rare zeros":    func(r *rand.Rand, _ float64) float64 { return 0.9 * bitOf(r, 0.995) },
		"long tail":     func(r *rand.Rand, _ float64) float64 { return min(0.01*math.Exp(1.5*r.NormFloat64()), 1) },
		"stars":         func(r *rand.Rand, _ float64) float64 { return bitOf(r, 0.3) * float64(r.IntN(5)) / 4 },
		"repeated": func(r *rand.Rand, last float64) float64 {
			if r.IntN(5) > 0 {
				return last
			}
			return r.Float64() * r.Float64()
		},
	} {
		const runs = 60
		changed := 0
		for seed := range uint64(runs) {
			r, last := rand.New(rand.NewPCG(seed, 2)), 0.25
			draw := func() float64 {
				last = next(r, last)
				return last
			}
			if firstChange(t, adaptive(t), 30_000, draw) > 0 {
				changed++
			}
		}
		t.Log(name, changed)
		if changed > runs/10 {
			t.Errorf("%s values: %d of %d steady streams changed, want at most a tenth", name, changed, runs)
		}
	}
}

func TestAShiftShowsSoonerInValuesThanInTheirOutcomes(t *testing.T) {
	var inValues, inBits int
	for seed := range uint64(20) {
		r, scale := rand.New(rand.NewPCG(seed, 3)), 0.2
		chance := func() float64 { return scale * r.Float64() }
		outcome := func() float64 { return bitOf(r, chance()) }
		values, bits := adaptive(t), adaptive(t)
		firstChange(t, values, 20_000, chance)
		firstChange(t, bits, 20_000, outcome)
		scale = 0.28
		delay := firstChange(t, values, 1000, chance)
		if delay == 0 {
			t.Errorf("seed %d: a rise from 10%% to 14%% was not found in 1,000 values", seed)
		}
		inValues += delay
		inBits += firstChange(t, bits, 20_000, outcome)
	}
	if 5*inValues > inBits {
		t.Errorf("the delays add up to %d in values and %d in bits, want a fifth at most", inValues, inBits)
	}
}

func TestOnesAreTheRoundedSumThroughSavesAndRestating(t *testing.T) {
	r, kept, saved, sum := rand.New(rand.NewPCG(4, 4)), adaptive(t), adaptive(t), 0.0
	for i := range 20_000 {
		v := r.Float64() * (0.2 + 0.3*float64(i/3000%2))
		sum += v
		want, _, _ := kept.AddValue(v)
		got, _, _ := saved.AddValue(v)
		if got != want || saved.Lifetime().Ones != uint64(math.Round(sum)) {
			t.Fatalf("at %d: got %+v and %v, want %+v and a sum of %.2f", i, got, saved.Lifetime(), want, sum)
		}
		if r.IntN(2000) == 0 {
			rate := r.Float64()
			kept.Restate(rate)
			saved.Restate(rate)
		}
		if r.IntN(50) == 0 {
			data, _ := saved.MarshalBinary()
			if err := saved.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestRestatingIsNoChange(t *testing.T) {
	for _, factor := range []float64{0.3, 1.1, 3} {
		r, d := rand.New(rand.NewPCG(5, 5)), adaptive(t)
		firstChange(t, d, 10_000, func() float64 { return 0.1 * r.Float64() })
		d.Restate(factor * d.Window().Rate())
		if at := firstChange(t, d, 10_000, func() float64 { return factor * 0.1 * r.Float64() }); at > 0 {
			t.Errorf("restated by %v: got a change after %d values, want none", factor, at)
		}
	}
}

func TestAValueOutsideTheRangeIsRefused(t *testing.T) {
	d := adaptive(t)
	for _, v := range []float64{-0.1, 1.01, math.NaN(), math.Inf(1)} {
		if _, _, err := d.AddValue(v); err == nil || d.Lifetime().Total > 0 {
			t.Errorf("adding %v: got the error %v and the counts %v, want an error and none", v, err, d.Lifetime())
		}
	}
}
