package series

import (
	"testing"
	"time"
)

// at serves records that are dated some time from the others.
func (r *rig) at(offset time.Duration, rate float64, n int) *rig {
	reading := r.now
	for i := range n {
		o := Observation{Labels: []string{"a"}, Time: reading.Add(offset + time.Duration(i)*r.tick).UnixNano(), Timed: true}
		o.Total = 1
		if r.random.Float64() < rate {
			o.Ones = 1
		}
		r.Observe(&o, reading.UnixNano())
	}
	return r
}

func firingRig(t *testing.T) *rig {
	cfg := defaults()
	cfg.Alert.AcceptAfter = time.Hour
	r := newRig(t, cfg, 1)
	r.tick = 100 * time.Millisecond
	return r.steady(0.02, 20_000).steady(0.3, 5000).want(t, "[firing]")
}

func TestOneRecordMovesNoClock(t *testing.T) {
	for _, ahead := range []time.Duration{2 * time.Hour, 20 * time.Hour, 300 * 24 * time.Hour} {
		r := firingRig(t).at(ahead, 1, 1).steady(0.3, 100).at(ahead, 1, 1).steady(0.3, 100).want(t, "[firing]")
		if chart := r.Chart([]string{"a"}); chart.Samples[len(chart.Samples)-1].Time != r.now.UnixNano() {
			t.Errorf("after a record %v ahead, the chart ends at %v, want %v", ahead, time.Unix(0, chart.Samples[len(chart.Samples)-1].Time), r.now)
		}
	}
	firingRig(t).at(2*time.Hour, 0.3, 2).want(t, "[firing accepted]") // two agree
}

func TestOldRecordsNeitherEndNorRaiseAnAlert(t *testing.T) {
	for _, old := range []time.Duration{30 * 24 * time.Hour, 3 * time.Hour} {
		r := firingRig(t).at(-old, 0.02, 20_000).steady(0.3, 100).want(t, "[firing]")
		if got := r.Views()[0].Lifetime.Total; got != 45_100 || r.Stale != 20_000 {
			t.Errorf("records %v old: %d counted and %d set aside, want 45,100 and 20,000", old, got, r.Stale)
		}
	}
	newRig(t, defaults(), 1).steady(0.02, 20_000).at(-30*24*time.Hour, 0.5, 5000).want(t, "[]")
	// A replica whose clock or log is some hours behind still counts in full.
	newRig(t, defaults(), 1).steady(0.02, 20_000).at(-3*time.Hour, 0.5, 5000).want(t, "[firing]")
}

func TestClockThatRanAheadDoesNotBlindTheSeries(t *testing.T) {
	r := newRig(t, defaults(), 1).steady(0.02, 20_000).at(100*24*time.Hour, 0, 2)
	r.tick = time.Second
	r.steady(0.02, 4000).steady(0.3, 1000).want(t, "[firing]")
}
