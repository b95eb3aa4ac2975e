package alert

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// These tests have no noise, so that each has one right story. Package series tests the promises on drawn worlds.

const pollStep, pollSize = 10 * time.Minute, 10_000

// A poller gives a watch a poll at each step.
type poller struct {
	Watch
	workspace usual.Workspace
}

func newPoller(t *testing.T, cfg Config) *poller {
	t.Helper()
	d, err := detector.New(detector.Config{Tau: 6, Adaptive: true})
	if err != nil {
		t.Fatal(err)
	}
	born := time.Date(2026, time.January, 5, 0, 0, 0, 0, time.UTC).UnixNano()
	return &poller{Watch: Watch{
		State: &State{}, Config: &cfg, Detector: d, Usual: &usual.Model{}, Forecast: &usual.Forecast{}, Sigmas: 4.2, Born: born, Now: born,
	}}
}

func (p *poller) serve(rate float64, length time.Duration) *poller {
	for range length / pollStep {
		p.Usual.Advance(p.Now, p.life())
		p.Usual.Learn(&p.workspace, p.life(), usual.NoiseOf(p.Detector), pollStep, p.Config.Direction)
		p.Time = p.Now
		p.Detector.Mark(p.Now)
		change, changed, _ := p.Detector.AddCounts(uint64(math.Round(rate*pollSize)), pollSize) // it fails only on overflow
		p.Forecast.Reset(p.Usual, p.life())
		if changed {
			p.Changed(&change)
		} else {
			p.Look()
		}
		p.Now += int64(pollStep)
		p.Active += pollStep
	}
	return p
}

// story lists the alerts, as firing or by the reason for resolving.
func (p *poller) story() string {
	var words []string
	for _, e := range p.Events {
		if e.Type != Change {
			words = append(words, cmp.Or(e.Reason, e.Type))
		}
	}
	return fmt.Sprint(words)
}

func TestAnIncidentsLife(t *testing.T) {
	const day = 24 * time.Hour
	type stretch struct {
		rate   float64
		length time.Duration
	}
	for name, c := range map[string]struct {
		after []stretch // three days at 2%
		want  string
	}{
		"it ends":                  {[]stretch{{0.1, time.Hour}, {0.02, time.Hour}}, "[firing recovered]"},
		"it only eases":            {[]stretch{{0.9, time.Hour}, {0.05, 12 * time.Hour}}, "[firing]"},
		"it gets a little worse":   {[]stretch{{0.1, time.Hour}, {0.2, time.Hour}}, "[firing]"},
		"it gets far worse":        {[]stretch{{0.1, time.Hour}, {0.5, time.Hour}}, "[firing superseded firing]"},
		"it lasts":                 {[]stretch{{0.1, 9 * day}}, "[firing accepted]"},
		"it lasts, and goes back":  {[]stretch{{0.1, 9 * day}, {0.02, time.Hour}}, "[firing accepted recovered]"},
		"it lasts, and half eases": {[]stretch{{0.1, 2 * day}, {0.05, 2 * day}}, "[firing accepted]"},
		"two steps go back at once": {
			[]stretch{{0.05, 2 * day}, {0.2, 2 * day}, {0.02, time.Hour}}, "[firing accepted firing accepted recovered recovered]",
		},
		"it comes again after it was accepted": {
			[]stretch{{0.1, 3 * day}, {0.02, time.Hour}, {0.1, time.Hour}}, "[firing accepted recovered firing]",
		},
		"a dip ends":               {[]stretch{{0.002, time.Hour}, {0.02, day}}, "[]"},
		"a lasting mend is undone": {[]stretch{{0.002, 2 * day}, {0.02, time.Hour}}, "[firing]"},
		"a better weekend ends":    {[]stretch{{0.01, 2 * day}, {0.02, day}}, "[]"},
	} {
		p := newPoller(t, Config{Direction: detector.Up, AcceptAfter: day}).serve(0.02, 3*day)
		for _, s := range c.after {
			p.serve(s.rate, s.length)
		}
		if got := p.story(); got != c.want {
			t.Errorf("%s: after %v the alerts are %s, want %s", name, c.after, got, c.want)
		}
	}
}

func TestNoHistoryHidesAnOutage(t *testing.T) {
	for seed := range 20 {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		p := newPoller(t, Config{Direction: detector.Up, AcceptAfter: 24 * time.Hour})
		spread := 0.5 + random.Float64()
		for range 10 * 24 {
			p.serve(usual.Scale(0.005, math.Exp(spread*random.NormFloat64())), time.Hour)
		}
		p.serve(0.005, 3*time.Hour).Events = nil
		if got := p.serve(0.9, time.Hour).story(); p.Firing() == nil || got == "[]" {
			t.Errorf("seed %d: after log odds that scatter by %.1f, an hour at 90%% gives %s, want an alert", seed, spread, got)
		}
	}
}
