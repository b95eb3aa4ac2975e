package detector

import (
	"math"
	"slices"
	"testing"
)

func TestOpeningGuessesTheDispersion(t *testing.T) {
	r := seeded(1)
	for _, c := range []struct {
		name string
		bits []bool
		want float64
	}{
		{"a coin", coin(r, 0.05, 3000), 1},
		{"a coin that is nearly always one", coin(r, 0.95, 3000), 1},
		{"runs of mean length 5", runs(r, 0.1, 5, 9000), 2*5*0.9 - 1},
		{"an outage in progress", slices.Concat(coin(r, 0.05, 3000), coin(r, 1, 1000)), 1},
		{"a past outage", slices.Concat(coin(r, 0.05, 3000), coin(r, 1, 1000), coin(r, 0.05, 1000)), 1},
		{"runs of mean length 20", runs(r, 0.3, 20, 9000), openingLimit},
		{"runs, once it is over", runs(r, 0.1, 5, openingLength), 1},
	} {
		d := mustNew(t, Config{Tau: 6, Adaptive: true})
		feed(d, c.bits)
		if got := d.bursts.opening.dispersion(); math.Abs(got/c.want-1) > 0.2 {
			t.Errorf("%s: dispersion %v, want about %v", c.name, got, c.want)
		}
	}
}

func TestAPollEndsTheOpening(t *testing.T) {
	d := mustNew(t, Config{Tau: 6, Adaptive: true})
	_, _, _ = d.AddCounts(0, 300)
	if _, changed, _ := d.AddCounts(5, 5); !changed {
		t.Errorf("a poll of 5 ones after one of 300 zeros gave %+v, want a change", d.Status())
	}
}
