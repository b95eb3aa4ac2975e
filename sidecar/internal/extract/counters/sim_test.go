package counters_test

import (
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/counters"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

var seeds = flag.Int("seeds", 20, "how many seeds the simulation of counters runs")

// A watcher is a counters extractor that feeds a table.
type watcher struct {
	*extract.Extractor
	t       *testing.T
	space   state.Space
	spec    *counters.Scrapes
	table   *series.Table
	now     time.Time
	counted detector.Counts
	alerts  int
}

func selector(name string) []*labels.Matcher {
	return []*labels.Matcher{labels.MustNewMatcher(labels.MatchEqual, "__name__", name)}
}

func newWatcher(t *testing.T, spec *counters.Scrapes) *watcher {
	t.Helper()
	store := state.Memory()
	table, err := series.Load(series.Config{
		Metric: "m", MaxSeries: 100, Detector: detector.Config{Tau: 6, Adaptive: true},
		Alert: alert.Config{Direction: detector.Up, AcceptAfter: 24 * time.Hour},
	}, spec.Names, store.Space("series"))
	if err != nil {
		t.Fatal(err)
	}
	w := &watcher{t: t, space: store.Space("counters"), spec: spec, table: table, now: time.Unix(1_700_000_000, 0)}
	w.reopen()
	return w
}

func (w *watcher) reopen() {
	if w.Extractor != nil {
		w.Memory.Save()
	}
	var err error
	w.Extractor, err = w.spec.Open(w.space, slog.New(slog.DiscardHandler))
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *watcher) wait() { w.now = w.now.Add(15 * time.Second) }

func (w *watcher) scrape(samples []source.Sample, fleet bool) {
	var out extract.Output
	now := w.now.UnixNano()
	w.Memory.Apply(&extract.Pending{
		Observation: extract.Observation{Time: now, Timed: true}, Now: now, Refusal: w.table.Refusal,
		Scrape: &source.Scrape{Samples: samples, Fleet: fleet},
	}, &out)
	for _, o := range out.Observations {
		if w.table.Observe(&o, now) == nil {
			w.counted = w.counted.Plus(o.Counts)
		}
	}
	for _, e := range w.table.TakeEvents() {
		if e.Type != alert.Change {
			w.alerts++
		}
	}
}

// A service has had a bad past. Its errors come at even intervals, so that any alert is the tracker's fault.
type service struct {
	random   *rand.Rand
	byCode   bool // it has one counter for each code, and not errors beside a total
	traffic  uint64
	life     detector.Counts
	served   detector.Counts
	owed     float64
	start    float64
	instance int
	team     int
}

func (s *service) serve(rate float64) {
	n := s.traffic*3/4 + s.random.Uint64N(s.traffic/2)
	s.owed += rate * float64(n)
	block := detector.Counts{Ones: uint64(s.owed), Total: n}
	s.owed -= float64(block.Ones)
	s.life, s.served = s.life.Plus(block), s.served.Plus(block)
}

func (s *service) spec() *counters.Scrapes {
	if s.byCode {
		return &counters.Scrapes{Ones: append(selector("calls"), labels.MustNewMatcher(labels.MatchEqual, "code", "500")), Total: selector("calls")}
	}
	return &counters.Scrapes{Ones: selector("errors"), Total: selector("calls")}
}

// page returns the counters. That of errors is made only by the first error.
func (s *service) page(life detector.Counts) (page []source.Sample) {
	add := func(name, code string, value uint64) {
		set := labels.FromStrings("__name__", name, "code", code, "instance", fmt.Sprint(s.instance), "team", fmt.Sprint(s.team))
		if value > 0 {
			page = append(page, source.Sample{Labels: set, Value: float64(value)})
		}
	}
	if s.byCode {
		add("calls", "200", life.Total-life.Ones)
		add("calls", "500", life.Ones)
	} else {
		add("calls", "", life.Total)
		add("errors", "", life.Ones)
	}
	return page
}

// A server gives each series' latest sample for some steps, as Prometheus's lookback does.
type server []storedSample

type storedSample struct {
	source.Sample
	step int
}

// store takes a page. Series that it lacks go stale, unless the server has just restarted.
func (p *server) store(page []source.Sample, step int, restarted bool) {
	var kept server
	for _, old := range *p {
		replaced := false
		for _, sample := range page {
			replaced = replaced || labels.Equal(sample.Labels, old.Labels)
		}
		if !replaced && (restarted || old.step < step-1) {
			kept = append(kept, old)
		}
	}
	for _, sample := range page {
		kept = append(kept, storedSample{sample, step})
	}
	*p = kept
}

func (p *server) query(step int) (samples []source.Sample) {
	const lookback = 20
	for _, s := range *p {
		if step-s.step < lookback {
			samples = append(samples, s.Sample)
		}
	}
	return samples
}

// simulate runs a service through mishaps, at 1% and for the last third at a given rate.
func simulate(t *testing.T, seed int, fleet bool, finalRate float64) (*watcher, *service) {
	const steps = 240
	random := rand.New(rand.NewPCG(uint64(seed), 13))
	s := &service{
		random: random, byCode: random.IntN(2) == 0, traffic: []uint64{40, 300, 1000, 5000}[random.IntN(4)],
		life: detector.Counts{Ones: 200_000, Total: 1_000_000}, start: 1e9,
	}
	w := newWatcher(t, s.spec())
	var prometheus server
	var shown detector.Counts
	down := 0
	for step := range steps {
		w.wait()
		rate, dips, restarted := 0.01, false, down > 0
		if step >= steps*2/3 {
			rate = finalRate
		}
		switch random.IntN(120) {
		case 0: // the service restarts, perhaps with Prometheus
			s.life, shown, s.start = detector.Counts{}, detector.Counts{}, float64(w.now.Unix())
			restarted = random.IntN(2) == 0
		case 1: // an exporter restarts, and relays the same counters
			s.start = float64(w.now.Unix())
		case 2: // a label changes, perhaps back
			s.team, restarted = random.IntN(3), random.IntN(2) == 0
		case 3:
			if fleet {
				s.instance, restarted = random.IntN(3), random.IntN(2) == 0
			}
		case 4, 5:
			dips = shown.Ones > 1
		case 6, 7: // polls fail, or Prometheus is down
			down = 1 + random.IntN(25)
		case 8:
			w.reopen()
		}
		s.serve(rate)
		failed := down > 0
		down = max(down-1, 0)
		if !failed {
			page := s.page(s.life)
			if dips {
				page = s.page(shown.Minus(detector.Counts{Ones: random.Uint64N(2), Total: 1}))
			} else {
				shown = s.life
			}
			if fleet {
				prometheus.store(page, step, restarted)
			} else {
				w.scrape(append(page, source.Sample{Labels: labels.FromStrings("__name__", source.StartTime, "instance", "0"), Value: s.start}), false)
			}
		}
		if fleet {
			w.scrape(prometheus.query(step), true)
		}
		if w.counted.Total > s.served.Total || w.counted.Ones > s.served.Ones {
			t.Errorf("seed %d, fleet %t, step %d: counted %v, want at most the %v served", seed, fleet, step, w.counted, s.served)
			break
		}
	}
	return w, s
}

func TestSimulatedMishapsRaiseNoAlertAndHideNoShift(t *testing.T) {
	for _, fleet := range []bool{false, true} {
		var counted, served uint64
		for seed := range *seeds {
			w, s := simulate(t, seed, fleet, 0.01)
			if w.alerts > 0 {
				t.Errorf("seed %d, fleet %t: a steady service gave %d alerts, want none", seed, fleet, w.alerts)
			}
			counted, served = counted+w.counted.Total, served+s.served.Total
			if w, _ = simulate(t, seed, fleet, 0.1); w.alerts == 0 {
				t.Errorf("seed %d, fleet %t: a shift from 1%% to 10%% gave no alert, want one", seed, fleet)
			}
		}
		share := float64(counted) / float64(served)
		t.Logf("fleet %t: counted %.3f of what was served", fleet, share)
		if share < 0.85 {
			t.Errorf("fleet %t: counted %.3f of what was served, want at least 0.85", fleet, share)
		}
	}
}
