package series

import (
	"flag"
	"math"
	"slices"
	"testing"
)

// A verdict on noisy counts is right in a share of runs, and never in all. These
// helpers say how many runs a test needs, and how many of them may go wrong.

var (
	runsFlag   = flag.Int("runs", 0, "runs of each property; 0 is the fewest that tell its share from 70%")
	firstSeed  = flag.Int("first-seed", 0, "the seed of the first run")
	nameMisses = flag.Bool("misses", false, "name each run that went wrong, even if its test passes")
)

// quickOrFull returns a size for the ordinary run, which must be quick, or the full one if a flag sets a number of runs.
func quickOrFull[T any](quick, full T) T {
	size := quick
	flag.Visit(func(f *flag.Flag) {
		if slices.Contains([]string{"runs", "seeds", "weeks", "heavy", "records"}, f.Name) {
			size = full
		}
	})
	return size
}

const (
	// badLuck is the most often that a check may fail although the wanted share holds.
	badLuck = 0.01
	// A verdict that is right in only poorShare of runs fails a check with a chance of at least power.
	poorShare, power = 0.7, 0.9
)

// chanceOfAtLeast returns the chance of so many misses or more, in trials that each go right with a chance of share.
func chanceOfAtLeast(misses, trials int, share float64) float64 {
	logFactorial := func(n int) float64 {
		value, _ := math.Lgamma(float64(n + 1))
		return value
	}
	fewer := 0.0
	for k := range min(misses, trials+1) {
		ways := logFactorial(trials) - logFactorial(k) - logFactorial(trials-k)
		fewer += math.Exp(ways + float64(k)*math.Log1p(-share) + float64(trials-k)*math.Log(share))
	}
	return 1 - fewer
}

// tooManyMisses returns the fewest misses that are implausible for a share.
func tooManyMisses(trials int, share float64) int {
	misses := 1
	for chanceOfAtLeast(misses, trials, share) >= badLuck {
		misses++
	}
	return misses
}

// runsFor returns how many runs to make of a property that should hold in a share of them.
func runsFor(share float64) int {
	if *runsFlag > 0 {
		return *runsFlag
	}
	runs := 1
	for chanceOfAtLeast(tooManyMisses(runs, share), runs, poorShare) < power {
		runs++
	}
	return runs
}

// wantShare fails if there are too many misses for trials that should go right in a share of cases.
func wantShare(t *testing.T, what string, misses, trials int, share float64) {
	t.Helper()
	limit := tooManyMisses(trials, share)
	if limit > trials {
		t.Errorf("%s: %d trials are too few to test a share of %.4g", what, trials, share)
	}
	if misses >= limit {
		t.Errorf("%s: %d misses in %d, want fewer than %d for a share of %.4g; -misses names them", what, misses, trials, limit, share)
	}
}

// simulation marks a test that plays long streams. Each stream has one goroutine, so the race detector can skip it with -short.
func simulation(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("a long simulation")
	}
	t.Parallel()
}

// property plays a story from each seed, and wants it to end without an error in a share of the runs.
func property(t *testing.T, share float64, story func(seed int) error) {
	t.Helper()
	simulation(t)
	propertyOver(t, runsFor(share), share, story)
}

func propertyOver(t *testing.T, runs int, share float64, story func(seed int) error) {
	t.Helper()
	misses := 0
	for seed := *firstSeed; seed < *firstSeed+runs; seed++ {
		err := story(seed)
		if err == nil {
			continue
		}
		misses++
		// A failing test always shows one example.
		if *nameMisses || misses == tooManyMisses(runs, share) {
			t.Logf("seed %d: %v", seed, err)
		}
	}
	t.Logf("held in %d of %d: %.3f, and %.2f is wanted", runs-misses, runs, 1-float64(misses)/float64(runs), share)
	wantShare(t, "runs", misses, runs, share)
}

func TestLimitsOnMisses(t *testing.T) {
	for _, c := range []struct {
		trials int
		share  float64
		want   int
	}{{2, 0.95, 2}, {1, 0.95, 2}, {25, 0.95, 5}, {100, 0.5, 63}} {
		if got := tooManyMisses(c.trials, c.share); got != c.want {
			t.Errorf("%d trials with a share of %v fail from %d misses on, want %d", c.trials, c.share, got, c.want)
		}
	}
}
