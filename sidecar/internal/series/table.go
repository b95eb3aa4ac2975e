// Package series keeps a metric's series: for each set of label values, one
// detector, one alert state, and enough history to draw it.
package series

import (
	"fmt"
	"math"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/codec"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

const (
	// MaxLabel is the longest label value in bytes.
	MaxLabel = 256
	// separator cannot occur in UTF-8.
	separator = "\xff"
)

// Config is a metric's settings, apart from its extractor.
type Config struct {
	Metric   string
	Detector detector.Config
	Alert    alert.Config
	Explain  segment.Config
	// Estimates says that the metric counts the chances of an error that a model's confidence gives.
	Estimates   bool
	MaxSeries   int
	ExpireAfter time.Duration // 0 is never
}

// A Table holds one metric's series. It is not safe for concurrent use.
type Table struct {
	// Replay keeps the whole history, and words events without the time of reading.
	Replay bool
	// Estimate, if set, is the table that the predictions among the observations are passed on to.
	Estimate *Table
	// Truncated counts the observations that had a label value cut short, and
	// Expired the series that were dropped for being idle.
	Truncated, Expired uint64
	// Stale counts the observations that were too old to have a say in the verdict,
	// and Misdated those that were dated far from the ones around them.
	Stale, Misdated uint64

	cfg           Config
	names         []string
	all           []*Series // in the order of their ids
	byKey         map[string]*Series
	lately        [256]*Series       // found lately, by slotOf; it spares a third of the time of BenchmarkRecords
	families      map[string]*family // nil unless the metric compares versions
	compared      int                // the index of the label that tells them apart
	lastID        uint64
	observed      uint64         // all observations that the metric has had
	latest        uint64         // and how many of them came last
	watch         alert.Watch    // reused by each update
	events        []*alert.Event // not yet taken
	key           []byte
	workspace     usual.Workspace
	forecast      usual.Forecast // reused by each watch
	searchSpace   segment.Workspace
	full          *record.Fault // for one series too many
	unpacked      history       // reused by each update of a history
	packer        codec.Codec   // likewise
	sampledSeries []*Series     // those that have a sample
	storage
}

// Configure replaces the settings. The detector's mode must be the same.
func (t *Table) Configure(cfg Config) {
	t.cfg, t.full = cfg, nil
	t.dropOutdatedSamples()
	for _, s := range t.all {
		s.streams = 0
	}
	t.regroup()
	for _, s := range t.filter(func(s *Series) bool { return s.Alert.Suspended }) {
		t.update(s, (*alert.Watch).Reopen)
	}
}

// Observe adds an observation that was read at now, or returns why it cannot.
func (t *Table) Observe(o *extract.Observation, now int64) *record.Fault {
	switch {
	case t.cfg.Estimates:
		return t.predict(o, now)
	case o.HasConfidence:
		return t.observeBoth(o, now)
	}
	s := t.find(o.Labels)
	if s == nil {
		return t.limitFault()
	}
	return t.count(s, o, now)
}

func (t *Table) count(s *Series, o *extract.Observation, now int64) *record.Fault {
	if int(s.streams) != len(t.byKey) {
		t.tune(s)
	}
	if !o.Late || s.Touched == 0 { // a late one must not turn the clock back
		t.tick(s, o, now)
	}
	if o.Late || t.isStale(s, o) {
		t.setAside(s, o)
		return nil
	}
	s.Last = t.date(s, o, now)
	if t.families != nil {
		t.compare(s, o.Total)
	}
	newMinute := s.usual.Due(s.Now) && t.learn(s)
	s.detector.Mark(s.Last)
	before := s.detector.Lifetime()
	change, err := s.add(o)
	if err != nil {
		return &record.Fault{Reason: record.BadValue, Field: "the total", Got: fmt.Sprint(o.Total), Want: "a count that a series can hold"}
	}
	counted := s.detector.Lifetime().Minus(before)
	t.observed += o.Total
	t.latest = o.Total
	s.LastAt = t.observed
	if len(o.Parts) > 0 {
		t.addToSample(s, o)
	}
	total := s.detector.Lifetime().Total
	if change != nil {
		t.chart(s, counted, change)
		s.Changes[change.Direction-detector.Up]++
		t.update(s, func(w *alert.Watch) { w.Changed(change) })
		return nil
	}
	if s.history.due(total, s.Now) {
		t.chart(s, counted, nil)
	}
	isPoll := o.Total > 1 && s.usual.Timed()
	if isPoll || s.Alert.Due(total) || (newMinute && t.mayHaveNews(s)) {
		t.update(s, (*alert.Watch).Look)
	}
	return nil
}

// add gives an observation to the detector, and returns the change that it revealed, or nil.
func (s *Series) add(o *extract.Observation) (_ *detector.Change, err error) {
	var change detector.Change
	var changed bool
	switch {
	case o.Fraction != 0:
		change, changed, err = s.detector.AddValue(o.Fraction)
	case o.Total == 1:
		change, changed = s.detector.Add(o.Ones != 0)
	default:
		change, changed, err = s.detector.AddCounts(o.Ones, o.Total)
	}
	if !changed {
		return nil, err
	}
	return new(change), nil
}

// mayHaveNews reports whether the past minute could change a series' verdict. Without a one
// nothing can rise. Not looking then more than halves the cost of looking at 1,000 thin series.
func (t *Table) mayHaveNews(s *Series) bool {
	if t.cfg.Alert.Direction != detector.Up || s.Alert.HasIncident() {
		return true
	}
	return s.usual.LastMinute(s.detector.Lifetime()).Ones > 0
}

// Observed returns a count that grows with each observation, stale or not.
func (t *Table) Observed() uint64 { return t.observed + t.Stale }

// Refusal returns why there is no room for the series with the given label values, or nil.
func (t *Table) Refusal(labels []string) *record.Fault {
	if len(t.byKey) < t.cfg.MaxSeries || t.find(labels) != nil {
		return nil
	}
	return t.limitFault()
}

func (t *Table) limitFault() *record.Fault {
	if t.full == nil {
		t.full = &record.Fault{Reason: extract.SeriesLimit, Want: fmt.Sprintf(
			"the metric already has %d series; use labels with fewer values, or raise max_series", t.cfg.MaxSeries)}
	}
	return t.full
}

// chart adds a point to a series' history, and the change that its latest observation revealed, if any.
func (t *Table) chart(s *Series, latest detector.Counts, change *detector.Change) {
	point := t.sample(s)
	if change == nil && s.history.extend(point, t.detail(), &t.packer) {
		return
	}
	h := s.history.unpack(&t.unpacked)
	h.add(point, latest, t.detail(), t.Replay)
	if life := s.detector.Lifetime(); change != nil {
		start, detected := Sample{Time: change.StartMark, Counts: life.Minus(change.After)}, Sample{Time: s.Last, Counts: life}
		h.addStep(Step{start, detected}, t.keptSteps())
	}
	s.history.pack(h, &t.packer)
}

// timeless reports whether a series' times mean nothing. In a replay, the time of reading does not say when things happened.
func (t *Table) timeless(s *Series) bool { return t.Replay && !s.Timed }

// learn brings what is usual for a series up to a new minute, and reports whether the series learns by time at all.
func (t *Table) learn(s *Series) bool {
	if !t.cfg.Detector.Adaptive || t.timeless(s) {
		return false
	}
	s.usual.Advance(s.Now, s.detector.Lifetime())
	t.fit(s, usual.NoiseOf(s.detector))
	return true
}

func (t *Table) fit(s *Series, noise usual.Noise) {
	s.usual.Learn(&t.workspace, s.detector.Lifetime(), noise, s.Pace, t.cfg.Alert.Direction)
}

// tune applies the settings, and tells an adaptive detector how many series share its metric.
func (t *Table) tune(s *Series) {
	s.streams = int32(len(t.byKey))
	t.tuneDetector(s.detector)
}

func (t *Table) tuneDetector(d *detector.Detector) {
	cfg := t.cfg.Detector
	if cfg.Adaptive {
		cfg.Streams = len(t.byKey)
	}
	if err := d.Tune(cfg); err != nil {
		panic(err) // a change of mode makes a new table
	}
}

// detail returns how many samples and changes each series may keep for its chart.
// Few of a large metric's charts are ever looked at, so they are coarser.
func (t *Table) detail() int {
	switch n := len(t.all); {
	case n > 5000:
		return 16
	case n > 500:
		return 32
	default:
		return 256
	}
}

// reader returns a watch that can be asked about a series, but not change it.
func (t *Table) reader(s *Series) alert.Watch {
	return alert.Watch{
		State: &s.Alert, Config: &t.cfg.Alert, Detector: s.detector, Usual: s.usual, Sigmas: t.sigmas(),
		Forecast: t.forecast.Reset(s.usual, s.detector.Lifetime()),
		Time:     s.Last, Now: s.Now, Born: s.Born, Active: s.Active, Latest: t.latest, Timeless: t.timeless(s),
	}
}

// sigmas returns how many standard deviations of wander are usual.
func (t *Table) sigmas() float64 {
	// A normal deviate passes k with a chance of about exp(-k*k/2), so tau and the number of
	// series count here as they do for the detector.
	return math.Sqrt(2 * (t.cfg.Detector.Tau + tuning.WanderTau + math.Log(float64(max(len(t.byKey), 1)))))
}

// update lets change work on a series' alert, and collects the events.
func (t *Table) update(s *Series, change func(*alert.Watch)) {
	s.dirty = true
	t.watch = t.reader(s)
	firing := s.Alert.Firing()
	change(&t.watch)
	if len(t.watch.Events) == 0 {
		return
	}
	for _, e := range t.watch.Events {
		t.relate(s, e)
	}
	t.watch.Finish(t.cfg.Metric, LabelMap(t.names, s.Labels), func(e *alert.Event) alert.Where { return t.explain(s, e, firing) })
	t.events = append(t.events, t.watch.Events...)
}

// TakeEvents returns what has happened since the last call, in order.
func (t *Table) TakeEvents() []*alert.Event {
	events := t.events
	if events != nil {
		t.events = nil
	}
	return events
}

// LabelMap pairs label names with their values.
func LabelMap(names, values []string) map[string]string {
	labels := make(map[string]string, len(names))
	for i, name := range names {
		labels[name] = values[i]
	}
	return labels
}
