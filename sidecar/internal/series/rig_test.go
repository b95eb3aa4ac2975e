package series

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A rig feeds made-up streams to a table, and collects its alerts.
type rig struct {
	*Table
	random *rand.Rand
	now    time.Time
	tick   time.Duration
	on     bool
	alerts []*alert.Event
}

func defaults() Config {
	return Config{
		Metric: "m", MaxSeries: 10_000, Detector: detector.Config{Tau: 6, Adaptive: true},
		Alert: alert.Config{Direction: detector.Up, AcceptAfter: 24 * time.Hour},
	}
}

func newRig(t testing.TB, cfg Config, seed int) *rig {
	t.Helper()
	table, err := Load(cfg, []string{"l"}, state.Memory().Space("series"))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{Table: table, random: rand.New(rand.NewPCG(uint64(seed), 7)), now: time.Unix(1_700_000_000, 0), tick: time.Millisecond}
	return r
}

func (r *rig) block(label string, c detector.Counts) {
	r.now = r.now.Add(r.tick)
	r.Observe(&extract.Observation{Labels: []string{label}, Counts: c, Time: r.now.UnixNano(), Timed: true}, r.now.UnixNano())
	r.collect()
}

// collect takes the table's events, and keeps all but the changes.
func (r *rig) collect() {
	for _, e := range r.TakeEvents() {
		if e.Type != alert.Change {
			r.alerts = append(r.alerts, e)
		}
	}
}

func (r *rig) bit(label string, on bool) {
	c := detector.Counts{Total: 1}
	if on {
		c.Ones = 1
	}
	r.block(label, c)
}

func (r *rig) steady(rate float64, n int) *rig {
	for range n {
		r.bit("a", r.random.Float64() < rate)
	}
	return r
}

// bursts draws from a two-state chain whose ones come in runs of a mean length.
func (r *rig) bursts(rate, length float64, n int) *rig {
	for range n {
		if r.on {
			r.on = r.random.Float64() >= 1/length
		} else {
			r.on = r.random.Float64() < rate/(1-rate)/length
		}
		r.bit("a", r.on)
	}
	return r
}

// polls adds blocks of n whose rate is itself drawn anew each time.
func (r *rig) polls(rate, jitter float64, n uint64, count int) *rig {
	for range count {
		p, c := rate*(1+jitter*r.random.NormFloat64()), detector.Counts{Total: n}
		for range n {
			if r.random.Float64() < p {
				c.Ones++
			}
		}
		r.block("a", c)
	}
	return r
}

// story lists the alerts so far, as firing or by the reason for resolving.
func (r *rig) story() string {
	r.collect()
	var words []string
	for _, e := range r.alerts {
		if e.Type == alert.Firing {
			words = append(words, e.Type)
		} else {
			words = append(words, e.Reason)
		}
	}
	return fmt.Sprint(words)
}

func (r *rig) firedAfter(index uint64) (at []uint64) {
	for _, e := range r.alerts {
		if e.Type == alert.Firing && e.Detected.Index > index {
			at = append(at, e.Detected.Index-index)
		}
	}
	return at
}
