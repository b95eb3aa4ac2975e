package series

import (
	"math"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A scoreWorld draws scores around a mean that has a daily cycle and wanders, both in log odds.
type scoreWorld struct {
	*rig
	mean, scatter, cycle, wander float64
	wandered                     float64
}

func newScoreWorld(t *testing.T, seed int) *scoreWorld {
	r := newRig(t, defaults(), seed)
	pick := func(choices ...float64) float64 { return choices[r.random.IntN(len(choices))] }
	r.tick = time.Duration(float64(24*time.Hour) / pick(300, 1500, 6000))
	return &scoreWorld{rig: r, mean: pick(0.02, 0.1, 0.3), scatter: pick(0.3, 1, 2), cycle: pick(0, 0.1, 0.4), wander: pick(0, 0, 0.05, 0.15)}
}

// play draws scores for some time, with their odds raised by a factor.
func (w *scoreWorld) play(span time.Duration, factor float64) {
	kept := math.Exp(-w.tick.Hours() / 6)
	for range span / w.tick {
		w.now = w.now.Add(w.tick)
		w.wandered = kept*w.wandered + w.wander*math.Sqrt(1-kept*kept)*w.random.NormFloat64()
		shift := w.cycle*math.Sin(2*math.Pi*float64(w.now.Unix())/86400) + w.wandered + w.scatter*w.random.NormFloat64()
		o := extract.Observation{Labels: []string{"a"}, Time: w.now.UnixNano(), Timed: true}
		o.SetValue(usual.Scale(w.mean, factor*math.Exp(shift)))
		w.Observe(&o, o.Time)
	}
	w.collect()
}

func TestValuesAreQuietAndTellOfAnOutageAndItsEnd(t *testing.T) {
	simulation(t)
	var falseAlerts, told int
	for seed := range *estimateSeeds {
		w := newScoreWorld(t, seed)
		w.play(20*24*time.Hour, 1)
		if n := len(w.firedAfter(0)); n > 0 {
			t.Logf("seed %d: %q", seed, summaries(w.alerts))
			falseAlerts += n
		}
		w.alerts = nil
		w.play(8*time.Hour, 10)
		w.play(16*time.Hour, 1)
		if story := w.story(); story == "[firing recovered]" || story == "[firing superseded firing recovered]" {
			told++
		} else {
			t.Logf("seed %d: the outage gave %s", seed, story)
		}
	}
	worlds := *estimateSeeds
	t.Logf("%d worlds had %d false alerts in 20 days, and %d told of the outage and its end", worlds, falseAlerts, told)
	if 5*falseAlerts > worlds || 10*told < 9*worlds {
		t.Error("want a false alert in one world of five at most, and nine outages in ten")
	}
}
