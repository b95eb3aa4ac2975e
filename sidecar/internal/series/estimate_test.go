package series

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

var estimateSeeds = flag.Int("estimate-seeds", 20, "worlds for each test of the estimate")

// A model's margin z is normal, and narrower for a hard input. It is wrong with the chance 1/(1+e^|z|).
type model struct {
	version string
	// boldness multiplies the margin in its confidence, so that 1 is calibrated.
	boldness float64
	// These are shares of its predictions. A flipped one is wrong however sure it is.
	hard, labelled, flipped float64
	// cycle is how far the share of hard inputs rises each night.
	cycle float64
	// shy makes it less sure without being wrong more often.
	shy bool
}

// An estimateRig is a labelled table and its estimate.
type estimateRig struct {
	*rig
	estimate *rig
	timed    bool
}

func newEstimateRig(t *testing.T, seed, perDay int) *estimateRig {
	cfg := defaults()
	cfg.Alert.Compare = "l"
	r := &estimateRig{rig: newRig(t, cfg, seed), timed: perDay > 0}
	cfg.Metric, cfg.Estimates = "m_estimated", true
	r.estimate = newRig(t, cfg, seed)
	r.Estimate = r.estimate.Table
	r.Replay, r.Estimate.Replay = !r.timed, !r.timed
	if r.timed {
		r.tick = 24 * time.Hour / time.Duration(perDay)
	}
	return r
}

// serve takes n predictions from some models in turn.
func (r *estimateRig) serve(n int, models ...model) {
	for i := range n {
		m, deviation := models[i%len(models)], 10.0
		r.now = r.now.Add(r.tick)
		night := (1 + math.Sin(2*math.Pi*float64(r.now.Unix())/86400)) / 2
		if r.random.Float64() < m.hard+m.cycle*night {
			deviation = 2.5
		}
		z := math.Abs(deviation * r.random.NormFloat64())
		o := extract.Observation{Labels: []string{m.version}, Time: r.now.UnixNano(), Timed: r.timed, HasConfidence: true, IsPrediction: true}
		o.Confidence = 1 / (1 + math.Exp(-m.boldness*z))
		if m.shy {
			o.Confidence = 1 / (1 + math.Exp(-m.boldness*z/3))
		}
		isWrong := r.random.Float64() < max(1/(1+math.Exp(z)), m.flipped)
		if r.random.Float64() < m.labelled {
			o.Counts = extract.Bit(isWrong)
		}
		r.Observe(&o, r.now.UnixNano())
	}
	r.collect()
	r.estimate.collect()
}

func median(values []uint64) uint64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func TestEstimateFindsHarderInputsWithoutLabels(t *testing.T) {
	simulation(t)
	for _, c := range []struct {
		hard, truth float64
		delay       uint64
	}{{0.1, 0.0672, 2000}, {0.3, 0.0946, 350}} {
		var delays []uint64
		var early, near int
		for seed := range *estimateSeeds {
			r := newEstimateRig(t, seed, 0)
			r.serve(30_000, model{boldness: 2.5, labelled: 0.1})
			r.serve(20_000, model{boldness: 2.5})
			early += len(r.estimate.firedAfter(0))
			r.serve(10_000, model{boldness: 2.5, hard: c.hard})
			delays = append(delays, append(r.estimate.firedAfter(50_000), math.MaxUint64)[0])
			if math.Abs(r.Estimate.Views()[0].Current.Rate()/c.truth-1) < 0.15 {
				near++
			}
		}
		got := fmt.Sprintf("%v hard: in %d runs a median delay of %d, %d false alerts, and %d estimates within 15%%", c.hard, *estimateSeeds, median(delays), early, near)
		t.Log(got)
		if median(delays) > c.delay || 20*early > *estimateSeeds || 10*near < 9**estimateSeeds {
			t.Errorf("%s; want at most %d, one in 20, and nine in ten", got, c.delay)
		}
	}
}

// The same predictions are judged with labels that begin on some day, and with none.
func TestLabelsFireNoEstimate(t *testing.T) {
	simulation(t)
	var with, without int
	for seed := range *estimateSeeds {
		alerts := func(labelled float64) int {
			perDay := []int{500, 6000, 20_000}[seed%3]
			r := newEstimateRig(t, seed, perDay)
			m := model{boldness: []float64{0.4, 2.5, 1, 5}[seed%4], cycle: 0.6 * r.random.Float64()}
			r.serve((3+r.random.IntN(5))*perDay, m)
			before := len(r.estimate.firedAfter(0))
			m.labelled = labelled
			r.serve(8*perDay, m)
			if isCalibrated := r.Estimate.Views()[0].Estimate.Calibrated; isCalibrated != (labelled > 0) {
				t.Errorf("seed %d: with %v labelled, calibrated is %v", seed, labelled, isCalibrated)
			}
			return len(r.estimate.firedAfter(0)) - before
		}
		with += alerts(0.1)
		without += alerts(0)
	}
	t.Logf("%d worlds had %d alerts with labels, and %d without", *estimateSeeds, with, without)
	if with > without+*estimateSeeds/20 {
		t.Errorf("got %d alerts with labels, want about the %d that came without", with, without)
	}
}

func TestLabelsResolveNoEstimate(t *testing.T) {
	simulation(t)
	for seed := range *estimateSeeds {
		r := newEstimateRig(t, seed, 6000*(seed%2))
		m := model{boldness: []float64{0.4, 2.5, 1}[seed%3]}
		r.serve(20_000, m)
		m.hard = 0.4
		r.serve(1500, m)
		m.labelled = 1
		r.serve(3500, m)
		during := r.estimate.story()
		m.hard = 0
		r.serve(10_000, m)
		if after := r.estimate.story(); during != "[firing]" || after != "[firing recovered]" {
			t.Errorf("seed %d: with labels that begin in an incident, got %s during it and %s after, want one alert that ends with it", seed, during, after)
		}
	}
}

func TestVersionsAreComparedUnderOneCalibration(t *testing.T) {
	simulation(t)
	wrong := 0
	for seed := range *estimateSeeds {
		r := newEstimateRig(t, seed, 6000)
		v1 := model{version: "v1", boldness: []float64{0.4, 2.5}[seed%2], labelled: 0.1, cycle: 0.1 * float64(seed%3)}
		v2, v3 := v1, v1
		v2.version, v2.labelled = "v2", 0
		v3.version, v3.labelled, v3.hard = "v3", 0, 0.8
		if seed%4 < 2 {
			r.serve(30_000, v1)
		}
		r.serve(30_000, v1, v2)
		v2.labelled = 0.5
		r.serve(10_000, v1, v2)
		r.serve(3000, v1, v2, v3)
		if got := r.estimate.story(); got != "[firing]" || r.estimate.alerts[0].Labels["l"] != "v3" {
			t.Logf("seed %d: got %q", seed, summaries(r.estimate.alerts))
			wrong++
		} else if summary := r.estimate.alerts[0].Summary; !strings.Contains(summary, "(estimated from confidence, uncalibrated)") {
			t.Errorf("seed %d: v3's alert says %q, want it to be uncalibrated", seed, summary)
		}
	}
	if 20*wrong > *estimateSeeds {
		t.Errorf("%d of %d worlds went wrong; want only v3 to fire, and not v1 or its equal v2, in 19 of 20", wrong, *estimateSeeds)
	}
}

func summaries(events []*alert.Event) (all []string) {
	for _, e := range events {
		all = append(all, e.Summary)
	}
	return all
}

func TestEachViewSaysWhatTheOtherSaw(t *testing.T) {
	simulation(t)
	for name, c := range map[string]struct {
		shifted             model
		confidence, outcome string
	}{
		"harder inputs":  {model{hard: 0.6}, alert.Moved, alert.BorneOut},
		"flipped labels": {model{flipped: 0.3}, alert.AsBefore, ""},
		"a worse heir":   {model{flipped: 0.15, version: "v2"}, alert.AsBefore, ""},
		"a shy model":    {model{shy: true}, "", alert.NotBorneOut},
	} {
		right := 0
		for seed := range *estimateSeeds {
			r := newEstimateRig(t, seed, 6000*(seed%2))
			r.serve(30_000, model{boldness: 2.5, labelled: 0.2})
			c.shifted.boldness, c.shifted.labelled = 2.5, 0.2
			r.serve(5000, c.shifted)
			var confidence, outcome string
			if len(r.alerts) > 0 {
				confidence = r.alerts[0].Confidence
			}
			if len(r.estimate.alerts) > 0 {
				views := r.Estimate.Views()
				outcome = views[len(views)-1].Estimate.Checks[r.estimate.alerts[0].Start.Index].Outcome
			}
			if confidence == c.confidence && outcome == c.outcome {
				right++
			} else {
				t.Logf("%s, seed %d: got %q and %q: %q", name, seed, confidence, outcome, summaries(r.estimate.alerts))
			}
		}
		t.Logf("%s: %d of %d", name, right, *estimateSeeds)
		if 10*right < 9**estimateSeeds {
			t.Errorf("%s: %d of %d runs had the confidence %q and the outcome %q, want nine in ten", name, right, *estimateSeeds, c.confidence, c.outcome)
		}
	}
}

func TestEstimateGoesOnAlikeAfterEachRestart(t *testing.T) {
	t.Parallel()
	reload := func(table *Table, space state.Space) *Table {
		table.Save()
		loaded, err := Load(table.cfg, table.names, space)
		if err != nil {
			t.Fatal(err)
		}
		return loaded
	}
	kept, restarted := newEstimateRig(t, 1, 3000), newEstimateRig(t, 1, 3000)
	for step := range 60 {
		m := model{boldness: 2.5, cycle: 0.4, labelled: 0.2 * float64(min(step/20, 1))}
		if step/4 == 10 {
			m.hard = 0.6
		}
		kept.serve(700, m)
		restarted.serve(700, m)
		restarted.estimate.Table = reload(restarted.Estimate, restarted.Estimate.space)
		restarted.Table = reload(restarted.Table, restarted.space)
		restarted.Estimate = restarted.estimate.Table
	}
	got, want := summaries(restarted.estimate.alerts), summaries(kept.estimate.alerts)
	if !slices.Equal(got, want) || len(want) != 2 {
		t.Errorf("with restarts the alerts are %q, want the two of %q", got, want)
	}
	if got, want := restarted.Estimate.Views()[0], kept.Estimate.Views()[0]; got.Lifetime != want.Lifetime || got.Expected != want.Expected {
		t.Errorf("with restarts the series is %+v, want %+v", got, want)
	}
}
