package detector

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func drawConfig(t *rapid.T) Config {
	cfg := drawRule(t)
	cfg.KeepAfter = rapid.Bool().Draw(t, "keep")
	cfg.MaxBorders = rapid.SampledFrom([]int{0, 0, 2, 8}).Draw(t, "cap")
	cfg.Adaptive = rapid.Bool().Draw(t, "adaptive")
	return cfg
}

func TestFastPathEqualsPlainSearch(t *testing.T) {
	property(t, 400, func(t *rapid.T, r *rand.Rand) {
		cfg, bits := drawConfig(t), drawBits(t, r, 5000)
		bits = append(bits, runs(r, 0.1, 1+10*r.Float64(), r.IntN(5000))...)
		fast := feed(mustNew(t, cfg), bits)
		cfg.Plain = true
		if plain := feed(mustNew(t, cfg), bits); !slices.Equal(fast, plain) {
			t.Fatalf("fast %v\nplain %v", fast, plain)
		}
	})
}

// Small shifts in long windows are where a split's discount grows under an armed guard.
func TestFastPathEqualsPlainSearchOnSmallShifts(t *testing.T) {
	var changes int
	property(t, 40, func(t *rapid.T, r *rand.Rand) {
		cfg := Config{Tau: 6 * r.Float64(), Adaptive: true}
		fast := mustNew(t, cfg)
		cfg.Plain = true
		plain := mustNew(t, cfg)
		rate := rapid.SampledFrom([]float64{0.002, 0.02, 0.3, 0.6}).Draw(t, "rate")
		length := rapid.SampledFrom([]float64{1 / (1 - rate), 4}).Draw(t, "mean run")
		poll := rapid.SampledFrom([]int{1, 3, 50}).Draw(t, "poll")
		for range 4 {
			for bits := range slices.Chunk(runs(r, rate*(0.7+0.6*r.Float64()), length, 8000), poll) {
				var ones uint64
				for _, bit := range bits {
					if bit {
						ones++
					}
				}
				got, _, _ := fast.AddCounts(ones, uint64(len(bits)))
				want, changed, _ := plain.AddCounts(ones, uint64(len(bits)))
				if got != want {
					t.Fatalf("the fast path gave %+v, and the plain search %+v", got, want)
				}
				if changed {
					changes++
				}
			}
		}
	})
	if changes < 40 {
		t.Errorf("the streams had %d changes, want at least 40 to compare", changes)
	}
}

func TestTieGoesToTheEarliestSplit(t *testing.T) {
	d := mustNew(t, Config{Tau: 1e9})
	for _, ones := range []uint64{0, 50, 0} {
		_, _, _ = d.AddCounts(ones, 50)
	}
	if got := d.search().best.left; got != (Counts{0, 50}) {
		t.Errorf("split after %v", got)
	}
}

func TestFindChangeKeepsItsGuarantee(t *testing.T) {
	most, saved := 0, false
	property(t, 150, func(t *rapid.T, r *rand.Rand) {
		epsilon := rapid.SampledFrom([]float64{0.01, 0.1, 0.5, 0.9, 0.999}).Draw(t, "epsilon")
		from, to := rapid.SampledFrom(rates).Draw(t, "from"), rapid.SampledFrom(rates).Draw(t, "to")
		exact := mustNew(t, Config{Tau: 1e18})
		rough := mustNew(t, Config{Tau: 1e18, Epsilon: epsilon, Plain: true})
		blocks, bend := 2+r.IntN(500), math.Exp(r.NormFloat64())
		for i := range blocks {
			total := uint64(1 + r.IntN(1_000_000))
			ones := uint64(float64(total) * (from + (to-from)*math.Pow(float64(i)/float64(blocks-1), bend)))
			_, _, _ = exact.AddCounts(ones, total)
			_, _, _ = rough.AddCounts(ones, total)
			want, got := exact.Status(), rough.Status()
			if !(got.Score >= (1-epsilon)*want.Score*(1-1e-9) && got.Score <= want.Score) {
				t.Fatalf("block %d: %v of %v", i, got.Score, want.Score)
			}
			most, saved = max(most, got.Borders), saved || got.Tested*10 < got.Borders
		}
	})
	if most < 300 || !saved {
		t.Errorf("at most %d borders; skipped most of them: %v", most, saved)
	}
}

func TestHybridIsExactWhileBordersAreFew(t *testing.T) {
	r := seeded(1)
	bits := slices.Concat(coin(r, 0.2, 5000), coin(r, 0.3, 5000), coin(r, 0.1, 5000))
	exact := feed(mustNew(t, Config{Tau: 6}), bits)
	if got := feed(mustNew(t, Config{Tau: 6, Epsilon: 0.9}), bits); len(exact) < 2 || !slices.Equal(got, exact) {
		t.Errorf("got %v, want %v", got, exact)
	}
}

func TestKeepAfterStartsAtTheSplit(t *testing.T) {
	r := seeded(2)
	bits := slices.Concat(coin(r, 0.05, 3000), coin(r, 0.3, 400), coin(r, 0.9, 100))
	got := feed(mustNew(t, Config{Tau: 6, KeepAfter: true}), bits)
	if len(got) != 2 || got[1].Before.Total != got[1].Start-got[0].Start {
		t.Errorf("got %+v", got)
	}
}

func TestMaxBordersBoundsMemoryAndKeepsMostOfTheScore(t *testing.T) {
	const n, limit = 200_000, 16
	r := seeded(3)
	full, capped := mustNew(t, Config{Tau: 1e18}), mustNew(t, Config{Tau: 1e18, MaxBorders: limit})
	for i := range n {
		bit := r.Float64() < 0.25+0.5*float64(i)/n
		full.Add(bit)
		capped.Add(bit)
	}
	want, got := full.Status(), capped.Status()
	if want.Borders < 3*limit || cap(capped.rise) > limit+4 || got.Score > want.Score || got.Score < 0.98*want.Score {
		t.Errorf("capped %+v with room for %d, full %+v", got, cap(capped.rise), want)
	}
}

// With a trillion observations, the textbook formula is wrong from the fourth decimal on.
func TestPrecisionInHugeWindows(t *testing.T) {
	for _, n := range []uint64{1e12, 1 << 51} {
		left := Counts{n / 4, n}
		right := Counts{n/4 + uint64(2*math.Sqrt(float64(n))), n}
		// This close to equal rates, the score is half of Pearson's statistic.
		diff := new(big.Float).SetUint64(right.Ones - left.Ones)
		squared, _ := diff.Mul(diff, diff).Float64()
		p := left.Plus(right).Rate()
		want := squared / (2 * float64(n) * p * (1 - p)) / 2

		d := mustNew(t, Config{Tau: 6})
		_, _, _ = d.AddCounts(left.Ones, left.Total)
		_, _, _ = d.AddCounts(right.Ones, right.Total)
		if got := d.Status().Score; math.Abs(got-want) > 1e-7 {
			t.Errorf("n=%d: score %.10f, want %.10f", n, got, want)
		}
		changes := feed(d, coin(seeded(4), 1, 100))
		if len(changes) != 1 || changes[0].Start != 2*n+1 {
			t.Errorf("n=%d: %+v", n, changes)
		}
	}
}
