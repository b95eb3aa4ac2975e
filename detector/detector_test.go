package detector

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestVectors(t *testing.T) {
	raw, err := os.ReadFile("testdata/vectors.json")
	if err != nil {
		t.Fatal(err)
	}
	var vectors []struct {
		Name, Bits string
		Tau        float64
		Changes    []Change
	}
	if err := json.Unmarshal(raw, &vectors); err != nil || len(vectors) == 0 {
		t.Fatal(len(vectors), err)
	}
	for _, v := range vectors {
		var bits []bool
		for _, c := range v.Bits {
			bits = append(bits, c == '1')
		}
		got := feed(mustNew(t, Config{Tau: v.Tau}), bits)
		if !slices.EqualFunc(got, v.Changes, func(g, w Change) bool {
			return g.Start == w.Start && g.Detected == w.Detected && math.Abs(g.Score-w.Score) < 1e-8
		}) {
			t.Errorf("%s: got %v, want %v", v.Name, got, v.Changes)
		}
	}
}

func drawRule(t *rapid.T) Config {
	return Config{
		Tau:       rapid.SampledFrom([]float64{0.5, 2, 6, 10}).Draw(t, "tau"),
		Direction: rapid.SampledFrom([]Direction{Both, Up, Down}).Draw(t, "direction"),
	}
}

func TestAddEqualsSearchOfEverySplit(t *testing.T) {
	property(t, 300, func(t *rapid.T, r *rand.Rand) {
		cfg, bits := drawRule(t), drawBits(t, r, 200)
		blocks := make([]Counts, len(bits))
		for i, bit := range bits {
			if blocks[i].Total = 1; bit {
				blocks[i].Ones = 1
			}
		}
		sameChanges(t, feed(mustNew(t, cfg), bits), naive(blocks, cfg))
	})
}

func TestAddCountsEqualsSearchOfBlockBoundaries(t *testing.T) {
	property(t, 300, func(t *rapid.T, r *rand.Rand) {
		cfg, bits := drawRule(t), drawBits(t, r, 1000)
		d := mustNew(t, cfg)
		var blocks []Counts
		var got []Change
		for widest := 2 + r.IntN(100); len(bits) > 0; {
			var b Counts
			for b.Total = 0; b.Total == 0 || r.IntN(widest) > 0 && b.Total < uint64(len(bits)); b.Total++ {
				if bits[b.Total] {
					b.Ones++
				}
			}
			bits, blocks = bits[b.Total:], append(blocks, b)
			d.Mark(int64(d.Lifetime().Total + 1))
			c, ok, err := d.AddCounts(b.Ones, b.Total)
			if err != nil {
				t.Fatal(err)
			}
			if ok {
				got = append(got, c)
			}
		}
		sameChanges(t, got, naive(blocks, cfg))
	})
}

func TestBadParameters(t *testing.T) {
	for _, cfg := range []Config{
		{Tau: math.NaN()}, {Tau: math.Inf(1)}, {Tau: -1}, {Epsilon: 1}, {Epsilon: -0.1},
		{Epsilon: math.NaN()}, {Direction: 3}, {MaxBorders: -1}, {MaxBorders: 1},
	} {
		if _, err := New(cfg); err == nil {
			t.Errorf("%+v was accepted", cfg)
		}
	}
	d := mustNew(t, Config{Tau: 6})
	for _, c := range []Counts{{2, 1}, {0, maxWindow + 1}, {0, math.MaxUint64}} {
		if _, _, err := d.AddCounts(c.Ones, c.Total); err == nil || d.Lifetime().Total != 0 {
			t.Errorf("%v: error %v, lifetime %v", c, err, d.Lifetime())
		}
	}
}

func TestStatusGivesTheBestSplit(t *testing.T) {
	d := mustNew(t, Config{Tau: 1e9})
	_, _, _ = d.AddCounts(10, 100)
	if got := d.Status(); got.After != (Counts{}) {
		t.Errorf("one block has a split with right side %v, want none", got.After)
	}
	d.Mark(7)
	_, _, _ = d.AddCounts(1, 50)
	if got := d.Status(); got.After != (Counts{1, 50}) || got.StartMark != 7 {
		t.Errorf("after a second block: got %+v, want right side {1 50} and mark 7", got)
	}
}
