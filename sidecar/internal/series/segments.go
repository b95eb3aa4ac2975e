package series

import (
	"bytes"
	"encoding/gob"
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	sampleSpace = "sample"
	// sharedDepth is divided among the rings of a metric's series, and maxSampled
	// is how many series get a sample at all. Together they bound the memory.
	sharedDepth, maxSampled = 4096, 512
	// keptPart is how much of their part of the hits segments must keep to be still the cause.
	// Chance alone seldom takes a third of it.
	keptPart = 2.0 / 3
	// saveSampleEvery spares the disk. A sample that lacks its last minute is still a fair one.
	saveSampleEvery = int64(time.Minute)
)

// A sampled is a series' sample, and what it has shown. It is stored as a gob.
type sampled struct {
	segment.Sample
	// Names is the list of fields that it was taken with.
	Names []string

	present    []alert.Segment   // of the firing alert, if they have been found again since it fired
	confusions []alert.Confusion // likewise
	nextFind   uint64            // the lifetime observations at which to do that
	settled    *settled          // nil until they rest on as many records as the sample holds

	savedAdded uint64
	savedAt    int64
}

// settled is how things stood when an alert's segments were last found.
type settled struct {
	from uint64  // the lifetime observations before the latest change
	part float64 // of the latest hits, that the segments held
}

// segments returns where the shift of a firing series is.
func (t *Table) segments(s *Series) []alert.Segment {
	switch {
	case s.Alert.Firing() == nil:
		return nil
	case s.sampled != nil && s.sampled.present != nil:
		return s.sampled.present
	}
	return s.Alert.Firing().Segments
}

// confusions returns what the shift of a firing series confuses.
func (s *Series) confusions() []alert.Confusion {
	if s.Alert.Firing() == nil {
		return nil
	}
	return s.latestConfusions(s.Alert.Firing())
}

// latestConfusions returns the last that were found for an alert.
func (s *Series) latestConfusions(firing *alert.Event) []alert.Confusion {
	if s.sampled != nil && s.sampled.confusions != nil {
		return s.sampled.confusions
	}
	return firing.Confusions
}

// addToSample takes the parts of the observation that a series has just counted.
func (t *Table) addToSample(s *Series, o *extract.Observation) {
	if s.sampled == nil {
		if !t.cfg.Explain.On() || len(t.sampledSeries) >= maxSampled {
			return
		}
		t.setSample(s, &sampled{Names: t.cfg.Explain.Names})
	}
	life := s.detector.Lifetime()
	limits := segment.Limits{Depth: min(sharedDepth/len(t.sampledSeries), segment.MaxDepth)}
	if s.Alert.Firing() != nil {
		limits.ShiftStart = s.Alert.Firing().Start.Index
	}
	if o.Fraction == 0 {
		s.sampled.Add(life.Total, o.Parts, limits)
	} else {
		s.sampled.AddValue(life.Total, &o.Parts[0], o.Fraction, s.typicalOne(), limits)
	}
	if s.Alert.Firing() != nil && life.Total >= s.sampled.nextFind {
		t.findSegmentsAgain(s)
	}
}

// typicalOne returns the mean of a series' values, with each weighted by itself. It is 1 for bits.
func (s *Series) typicalOne() float64 {
	rate := s.detector.Lifetime().Rate()
	return rate + s.detector.Spread()*(1-rate)
}

// findSegmentsAgain finds a firing alert's segments from all that has come since.
func (t *Table) findSegmentsAgain(s *Series) {
	firing := s.Alert.Firing()
	s.planSearch(firing)
	if was := s.sampled.settled; was != nil && was.from == s.Alert.From.Total && t.partExplained(s) >= keptPart*was.part {
		return
	}
	// The latest change may have begun after the alert did.
	where := t.locate(s, firing, s.Alert.Current(s.detector))
	isPlaced := where.Segments != nil || where.Everywhere
	if isPlaced || where.Confusions != nil {
		s.sampled.confusions = append([]alert.Confusion{}, where.Confusions...)
	}
	if !isPlaced {
		return
	}
	s.sampled.present, s.sampled.settled = append([]alert.Segment{}, where.Segments...), nil
	if s.sampled.FilledSince(max(firing.Start.Index, s.Alert.From.Total)) {
		s.sampled.settled = &settled{from: s.Alert.From.Total, part: t.partExplained(s)}
	}
}

// partExplained returns which part of a firing series' latest hits is in its segments.
// The hits of a rise are its ones, and those of a fall its zeros.
func (t *Table) partExplained(s *Series) float64 {
	var hit uint64
	if s.Alert.Firing().Direction == detector.Up.String() {
		hit = 1
	}
	return s.sampled.PartIn(t.segments(s), hit, &t.cfg.Explain)
}

// planSearch gives each search four times the data of the last, so that a long incident costs few.
func (s *Series) planSearch(firing *alert.Event) {
	total := s.detector.Lifetime().Total
	s.sampled.nextFind = total + 3*(total-min(firing.Start.Index, total)+1)
}

// locate searches a series' sample for the place of an alert's shift.
func (t *Table) locate(s *Series, e *alert.Event, after detector.Counts) alert.Where {
	total := s.detector.Lifetime().Total
	if rose := after.Rate() > e.Before.Rate; rose != (e.Direction == detector.Up.String()) || after.Total < e.After.Total {
		return alert.Where{}
	}
	before := detector.Counts{Ones: e.Before.Ones, Total: e.Before.Total}
	shift := segment.Shift{Left: e.Start.Index, Start: max(total-after.Total+1, e.Start.Index), Before: before, After: after}
	if predecessor := t.predecessor(s, e.ComparedWith); predecessor != nil && predecessor.sampled != nil {
		shift.Predecessor, shift.PredecessorEnd = &predecessor.sampled.Sample, math.MaxUint64
		if own := predecessor.Alert.Firing(); own != nil && own.ComparedWith == nil { // its own shift is no baseline
			shift.PredecessorEnd = own.Start.Index
		}
	}
	workspace := &t.searchSpace
	if !t.Replay { // a sidecar's searches are too far apart to keep memory for
		workspace = &segment.Workspace{}
	}
	where := s.sampled.Find(shift, &t.cfg.Explain, workspace)
	if s.Estimate != nil { // only labelled predictions have any
		where.Confusions = nil
	}
	return where
}

// predecessor returns the series of the version that another is compared with, or nil if there is none any more.
func (t *Table) predecessor(s *Series, version *alert.Version) *Series {
	if version == nil {
		return nil
	}
	label := slices.Index(t.names, version.Label)
	if label < 0 {
		return nil
	}
	labels := slices.Clone(s.Labels)
	labels[label] = version.Value
	return t.byKey[keyOf(labels)]
}

// explain returns where the shift of an event is, given the alert that was firing before it.
// When that ends, the sample forgets whatever is not the baseline.
func (t *Table) explain(s *Series, e, firing *alert.Event) alert.Where {
	where := alert.Where{Segments: e.Segments, Confusions: e.Confusions, Everywhere: e.Everywhere, Examples: e.Examples} // of a reopened alert
	switch {
	case s.sampled == nil:
	case e.Type == alert.Firing:
		where = t.locate(s, e, detector.Counts{Ones: e.After.Ones, Total: e.After.Total})
		s.sampled.present, s.sampled.confusions, s.sampled.settled = nil, nil, nil
		s.planSearch(e)
	case e.WasAccepted && firing == nil: // what was the baseline for a while is so no more
		s.sampled.Forget(e.Start.Index, e.Detected.Index+1-e.After.Total)
	case e.Type == alert.Resolved && firing != nil && !e.WasAccepted:
		where.Segments, where.Confusions = firing.Segments, s.latestConfusions(firing)
		if s.sampled.present != nil {
			where.Segments = s.sampled.present
		}
		switch e.Reason {
		case alert.Accepted:
			s.sampled.Forget(0, firing.Start.Index)
		case alert.Recovered:
			s.sampled.Forget(firing.Start.Index, math.MaxUint64)
		}
	}
	return where
}

// setSample gives a series a sample, or with nil takes it away.
func (t *Table) setSample(s *Series, sample *sampled) {
	if s.sampled != nil {
		t.sampledSeries = slices.DeleteFunc(t.sampledSeries, func(other *Series) bool { return other == s })
		t.staleSamples = append(t.staleSamples, state.Seq(s.id))
	}
	s.sampled = sample
	if sample != nil {
		t.sampledSeries = append(t.sampledSeries, s)
	}
}

// dropOutdatedSamples drops those that were taken with other fields. They would
// make a newly listed field look new, and keep one that is no longer listed.
func (t *Table) dropOutdatedSamples() {
	for _, s := range slices.Clone(t.sampledSeries) {
		if !slices.Equal(s.sampled.Names, t.cfg.Explain.Names) {
			t.setSample(s, nil)
		}
	}
}

// loadSamples reads the stored samples. One that cannot be read is taken anew, as no count depends on it.
func (t *Table) loadSamples() {
	space := t.space.Sub(sampleSpace)
	unused := map[string]bool{}
	for _, key := range space.Keys() {
		unused[key] = true
	}
	for i := 0; i < len(t.all) && len(unused) > 0; i++ {
		key, sample := state.Seq(t.all[i].id), &sampled{}
		if unused[key] && gob.NewDecoder(bytes.NewReader(space.Get(key))).Decode(sample) == nil {
			sample.savedAdded = sample.Added
			t.setSample(t.all[i], sample)
			delete(unused, key)
		}
	}
	for key := range unused {
		t.staleSamples = append(t.staleSamples, key)
	}
	t.dropOutdatedSamples()
}

// saveSamples stores those that have grown by half, or have waited long enough.
func (t *Table) saveSamples() {
	space := t.space.Sub(sampleSpace)
	for _, key := range t.staleSamples {
		space.Delete(key)
	}
	t.staleSamples = nil
	for _, s := range t.sampledSeries {
		sample := s.sampled
		unsaved := sample.Added - sample.savedAdded
		canWait := 2*unsaved < sample.savedAdded && s.Touched-sample.savedAt < saveSampleEvery
		if unsaved == 0 || canWait {
			continue
		}
		var encoded bytes.Buffer
		if err := gob.NewEncoder(&encoded).Encode(sample); err != nil {
			panic(err) // it can hold every value that a sample has
		}
		space.Put(state.Seq(s.id), encoded.Bytes())
		sample.savedAdded, sample.savedAt = sample.Added, s.Touched
	}
}
