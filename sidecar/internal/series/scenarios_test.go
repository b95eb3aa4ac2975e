package series

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// These tests hold the default settings to what someone on call needs, and with
// -v they print the figures in docs/reference/evidence.md.

var seeds = flag.Int("seeds", 20, "runs of each scenario")

func TestBurstyStreams(t *testing.T) {
	simulation(t)
	var allEarly int
	for _, c := range []struct{ length, from, to float64 }{{5, 0.02, 0.1}, {10, 0.05, 0.2}, {20, 0.02, 0.2}} {
		var early, late, quiet, firing int
		var delays []uint64
		for seed := range *seeds {
			r := newRig(t, defaults(), seed).bursts(c.from, c.length, 60_000)
			early, late = early+len(r.firedAfter(0))-len(r.firedAfter(10_000)), late+len(r.firedAfter(10_000))
			if len(r.Firing()) == 0 {
				quiet++
			}
			r.bursts(c.to, c.length, 20_000)
			firing += len(r.Firing())
			delays = append(delays, append(r.firedAfter(60_000), 20_000)[0])
		}
		slices.Sort(delays)
		t.Logf("%+v: false alerts a run: %.2f while learning, %.2f after; quiet %d, then firing %d; median delay %d",
			c, float64(early)/float64(*seeds), float64(late)/float64(*seeds), quiet, firing, delays[*seeds/2])
		if late > *seeds/10 || quiet < *seeds*9/10 || firing < *seeds || delays[*seeds/2] > 3000 {
			t.Fail()
		}
		allEarly += early
	}
	if mean := float64(allEarly) / float64(3**seeds); mean > 0.5 {
		t.Errorf("young bursty series gave %.2f false alerts a run, want at most 0.5", mean)
	}
}

func TestIndependentStreamsLoseNoTime(t *testing.T) {
	var sums [2]uint64
	for i, adaptive := range []bool{false, true} {
		cfg := defaults()
		cfg.Detector.Adaptive = adaptive
		for seed := range *seeds {
			sums[i] += append(newRig(t, cfg, seed).steady(0.05, 30_000).steady(0.1, 5000).firedAfter(30_000), 5000)[0]
		}
	}
	t.Logf("mean delay: paper %d, adaptive %d", sums[0]/uint64(*seeds), sums[1]/uint64(*seeds))
	if float64(sums[1]) > 1.15*float64(sums[0]) || sums[1]/uint64(*seeds) > 1000 {
		t.Fail()
	}
}

func TestShiftsAreSeenSoon(t *testing.T) {
	simulation(t)
	const steady = 50_000
	for _, c := range []struct {
		from, to float64
		within   uint64
	}{{0.01, 0.03, 900}, {0.05, 0.1, 560}, {0.1, 0.12, 4800}, {0.25, 0.75, 28}} {
		var falseAlerts int
		var delays []uint64
		for seed := range *seeds {
			r := newRig(t, defaults(), seed).steady(c.from, steady)
			falseAlerts += len(r.firedAfter(0))
			delays = append(delays, r.delayOf(c.to, steady, 4*c.within))
		}
		slices.Sort(delays)
		runs, median := float64(*seeds), delays[*seeds/2]
		t.Logf("%v to %v: median delay %d; false alerts a run: %.3f", c.from, c.to, median, float64(falseAlerts)/runs)
		// Delays vary by half their median, so that of a few runs is itself uncertain.
		// It passes unless too many runs are late for a median on target, by three standard errors.
		onTime, _ := slices.BinarySearch(delays, c.within+1)
		if float64(onTime) < runs/2-1.5*math.Sqrt(runs) {
			t.Errorf("%v to %v: %d of %d runs fired within %d records, want half", c.from, c.to, onTime, *seeds, c.within)
		}
		if float64(falseAlerts) > math.Ceil(0.03*runs) {
			t.Errorf("%d steady records at %v: %d false alerts in %d runs, want at most 0.03 a run", steady, c.from, falseAlerts, *seeds)
		}
	}
}

// delayOf follows the records seen so far with a new rate, and returns how many
// more it takes to fire, or limit.
func (r *rig) delayOf(rate float64, seen, limit uint64) uint64 {
	for range limit {
		if fired := r.steady(rate, 1).firedAfter(seen); len(fired) > 0 {
			return fired[0]
		}
	}
	return limit
}

func TestYoungSeriesFirePromptly(t *testing.T) {
	for _, c := range []struct {
		name       string
		past       func(*rig)
		to         float64
		wantMedian uint64
	}{
		{"30 zeros", func(r *rig) { r.steady(0, 30) }, 1, 15},
		{"100 zeros", func(r *rig) { r.steady(0, 100) }, 1, 15},
		{"300 zeros", func(r *rig) { r.steady(0, 300) }, 1, 20},
		{"300 zeros", func(r *rig) { r.steady(0, 300) }, 0.5, 40},
		{"20,000 zeros", func(r *rig) { r.steady(0, 20_000) }, 1, 3},
		{"1,000 at 2%", func(r *rig) { r.steady(0.02, 1000) }, 1, 10},
		{"2,000 at 5%", func(r *rig) { r.steady(0.05, 2000) }, 0.15, 300},
		{"an early outage", func(r *rig) { r.steady(0.02, 1000).steady(1, 300).steady(0.02, 3000) }, 1, 10},
	} {
		var delays []uint64
		for seed := range *seeds {
			r := newRig(t, defaults(), seed)
			c.past(r)
			delays = append(delays, r.delayOf(c.to, r.Views()[0].Lifetime.Total, 1000))
		}
		slices.Sort(delays)
		median := delays[*seeds/2]
		t.Logf("%s, then %v: median delay %d", c.name, c.to, median)
		if median > c.wantMedian {
			t.Errorf("%s, then %v: median delay %d, want at most %d", c.name, c.to, median, c.wantMedian)
		}
	}
}

func TestManySteadySeries(t *testing.T) {
	simulation(t)
	labels, total := make([]string, 1000), 0
	for i := range labels {
		labels[i] = fmt.Sprint(i)
	}
	runs := quickOrFull(3, *seeds)
	for seed := range runs {
		r := newRig(t, defaults(), seed)
		for range 2000 {
			for _, label := range labels {
				r.bit(label, r.random.Float64() < 0.05)
			}
		}
		total += len(r.firedAfter(0))
	}
	t.Logf("%d alerts in all %d runs", total, runs)
	if total > 1 {
		t.Errorf("1,000 steady series gave %d alerts in %d runs, want at most one", total, runs)
	}
}

func TestIncidents(t *testing.T) {
	simulation(t)
	for name, c := range map[string]struct {
		play func(*rig)
		want string
	}{
		"outage":       {func(r *rig) { r.steady(0.02, 20_000).steady(0.2, 5000).steady(0.02, 10_000) }, "[firing recovered]"},
		"eight in row": {func(r *rig) { r.steady(0.02, 20_000).steady(1, 8).steady(0.02, 10_000) }, "[firing recovered]"},
		"worse, then less bad": {func(r *rig) {
			r.steady(0.02, 20_000).steady(0.1, 5000).steady(0.4, 5000).steady(0.1, 10_000)
		}, "[firing superseded firing]"},
		"small shift":          {func(r *rig) { r.steady(0.1, 30_000).steady(0.13, 40_000) }, "[firing]"},
		"improvement":          {func(r *rig) { r.steady(0.1, 20_000).steady(0.02, 20_000) }, "[]"},
		"dip":                  {func(r *rig) { r.steady(0.1, 20_000).steady(0, 500).steady(0.1, 20_000) }, "[]"},
		"outage, then not all": {func(r *rig) { r.steady(0.02, 20_000).steady(1, 500).steady(0.06, 20_000) }, "[firing]"},
		"two outages": {func(r *rig) {
			r.steady(0.02, 20_000).steady(1, 300).steady(0.02, 5000).steady(0.1, 1000).steady(0.02, 10_000)
		}, "[firing recovered firing recovered]"},
		"spotless baseline": {func(r *rig) { r.steady(0, 20_000).steady(0.5, 100).steady(0, 10_000) }, "[firing recovered]"},
		"third outage of a spotless series": {func(r *rig) {
			for range 3 {
				r.steady(0, 50_000).steady(1, 1000)
			}
		}, "[firing recovered firing recovered firing]"},
		"two outages of a young series": {func(r *rig) {
			r.steady(0, 1000).steady(1, 50).steady(0, 5000).steady(1, 50)
		}, "[firing recovered firing]"},
		"bad start": {func(r *rig) { r.steady(1, 50).steady(0.02, 10_000).steady(0.1, 2000) }, "[firing]"},
		"slow ramp": {func(r *rig) {
			for i := range 50 {
				r.steady(0.05+0.001*float64(i), 1000)
			}
		}, "[firing]"},
	} {
		held, slowest := 0, [2]uint64{}
		for seed := range *seeds {
			r := newRig(t, defaults(), seed)
			c.play(r)
			// The outage begins after 20,000 records, so an earlier alert is a false one.
			if r.story() != c.want || name == "outage" && r.alerts[0].Detected.Index <= 20_000 {
				t.Logf("%s, seed %d: %s", name, seed, r.story())
				continue
			}
			if held++; name == "outage" {
				slowest = [2]uint64{max(slowest[0], r.alerts[0].Detected.Index-20_000), max(slowest[1], r.alerts[1].Detected.Index-25_000)}
			}
		}
		if t.Logf("%s: %s in %d of %d; slowest %v", name, c.want, held, *seeds, slowest); held < *seeds*19/20 || slowest[0] > 500 {
			t.Fail()
		}
	}
}

func TestPastOutagesDoNotHideALastingShift(t *testing.T) {
	simulation(t)
	for seed := range quickOrFull(4, *seeds) {
		r := newRig(t, defaults(), seed)
		poll := func(ones uint64, count int) {
			for range count {
				c := detector.Counts{Ones: ones, Total: 100}
				if ones == 0 && r.random.IntN(100) == 0 {
					c.Ones = 1
				}
				r.block("a", c)
			}
		}
		r.tick = 15 * time.Second
		for range 3 {
			poll(0, 5760)
			poll(100, 10)
		}
		poll(0, 40_000)
		if poll(10, 300); len(r.Firing()) != 1 {
			t.Errorf("seed %d: %s", seed, r.story())
		}
	}
}

func TestNoisyPolls(t *testing.T) {
	var late, caught int
	for seed := range *seeds {
		// The rate varies from poll to poll by four times as much as sampling explains.
		r := newRig(t, defaults(), seed).polls(0.05, 0.4, 2000, 500)
		late += len(r.firedAfter(50 * 2000))
		caught += len(r.polls(0.15, 0.4/3, 2000, 20).Firing())
	}
	if t.Logf("%d false alerts after the first 50 polls; caught in %d", late, caught); late > *seeds/10 || caught < *seeds {
		t.Fail()
	}
}
