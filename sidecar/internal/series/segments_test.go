package series

import (
	"fmt"
	"testing"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
)

// devices observes records of ten devices. The first has the given rate, and the others 4%.
func (r *rig) devices(rate float64, n int) {
	for range n {
		device, part := r.random.IntN(10), segment.Part{Counts: detector.Counts{Total: 1}}
		if chance := r.random.Float64(); device == 0 && chance < rate || device != 0 && chance < 0.04 {
			part.Ones = 1
		}
		part.Fields = string(segment.AppendField(nil, "device", fmt.Sprint("d", device)))
		r.now = r.now.Add(r.tick)
		now := r.now.UnixNano()
		r.Observe(&extract.Observation{Labels: []string{"a"}, Counts: part.Counts, Time: now, Timed: true, Parts: []segment.Part{part}}, now)
		r.collect()
	}
}

func explaining() Config {
	cfg := defaults()
	cfg.Explain.Names = []string{"device"}
	return cfg
}

func TestSegmentsSurviveARestartAndSharpen(t *testing.T) {
	r := newRig(t, explaining(), 1)
	r.devices(0.04, 10_000)
	r.Save()
	loaded, err := Load(explaining(), r.names, r.space)
	if err != nil {
		t.Fatal(err)
	}
	r.Table = loaded
	r.devices(0.6, 10_000)
	if len(r.alerts) != 1 || len(r.alerts[0].Segments) != 1 || r.alerts[0].Segments[0].String() != "device=d0" {
		t.Fatalf("a shift right after a restart gave %+v, want one alert that names device=d0", r.alerts)
	}
	first, present := r.alerts[0].Segments[0], r.Views()[0].Segments
	if len(present) != 1 || present[0].After.Total <= first.After.Total || present[0].After.Rate < 0.5 || present[0].After.Rate > 0.7 {
		t.Errorf("later the segments were %#v, want device=d0 near 60%%, from more than %d observations", present, first.After.Total)
	}
}

func TestEditingExplainKeepsTheSeriesAndDropsItsSample(t *testing.T) {
	r := newRig(t, explaining(), 1)
	r.devices(0.04, 1000)
	r.Save()
	r.Configure(defaults())
	r.devices(0.04, 1000)
	r.Save()
	if samples, total := r.space.Sub(sampleSpace).Keys(), r.Views()[0].Lifetime.Total; len(samples) != 0 || total != 2000 {
		t.Errorf("without explain, the store has the samples %q and the series %d observations; want none and 2000", samples, total)
	}
}
