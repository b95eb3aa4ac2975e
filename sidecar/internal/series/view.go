package series

import (
	"cmp"
	"iter"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// A View is a series at one moment.
type View struct {
	Labels []string

	Lifetime         detector.Counts
	Current          detector.Counts // since the latest change began
	Changes          uint64
	Firing           *alert.Event
	Accepted         *alert.Event      // what fired for the oldest accepted shift that has not gone back
	Segments         []alert.Segment   // where the firing alert's shift is, by all that is known so far
	Confusions       []alert.Confusion // and what it confuses
	Expected         alert.Expected
	Score, Threshold float64
	Dispersion       float64
	Spread           float64       // the part of Dispersion that is not from bursts: 1 for bits, and less for values
	Estimate         *EstimateView // nil unless the series is estimated from confidence
	LastChange       int64         // when it was detected, in Unix nanoseconds; 0 if never

	// Since this process started.
	Observed   detector.Counts
	Ups, Downs uint64
}

// HasValues reports whether the series has had observations between 0 and 1.
func (v *View) HasValues() bool { return v.Spread < 1 }

// Burstiness returns how many times more the series varies than if its observations were independent.
func (v *View) Burstiness() float64 {
	if v.Spread == 0 {
		return 1
	}
	return v.Dispersion / v.Spread
}

// view changes nothing in the series. Its detector's settings may be out of
// date, so a copy is made in spare and tuned there.
func (t *Table) view(s *Series, spare *detector.Detector) View {
	*spare = *s.detector
	t.tuneDetector(spare)
	w := t.reader(s)
	w.Detector = spare
	status := spare.Status()
	var before loaded
	if s.loaded != nil {
		before = *s.loaded
	}
	return View{
		Labels:     s.Labels,
		Lifetime:   s.lifetime(),
		Current:    s.Alert.Current(s.detector),
		Changes:    uint64(s.Changes[0]) + uint64(s.Changes[1]),
		Firing:     s.Alert.Firing(),
		Accepted:   s.Alert.FirstAccepted(),
		Segments:   t.segments(s),
		Confusions: s.confusions(),
		Expected:   w.Expected(),
		Score:      status.Score,
		Threshold:  status.Threshold,
		Dispersion: s.detector.Dispersion(),
		Spread:     s.detector.Spread(),
		Estimate:   s.estimateView(),
		LastChange: s.history.lastChange,
		Observed:   s.lifetime().Minus(before.counts),
		Ups:        uint64(s.Changes[0] - before.changes[0]),
		Downs:      uint64(s.Changes[1] - before.changes[1]),
	}
}

// Len returns the number of series.
func (t *Table) Len() int { return len(t.all) }

// All yields a view of each series, oldest first. The table may be changed
// between two views; series that are added meanwhile are left out.
func (t *Table) All() iter.Seq[View] {
	return func(yield func(View) bool) {
		var spare detector.Detector
		newest := t.lastID
		for i := 0; i < len(t.all) && t.all[i].id <= newest; {
			s := t.all[i]
			if !yield(t.view(s, &spare)) {
				return
			}
			if i < len(t.all) && t.all[i] == s {
				i++
			} else { // some series have expired
				i, _ = slices.BinarySearchFunc(t.all, s.id+1, func(s *Series, id uint64) int { return cmp.Compare(s.id, id) })
			}
		}
	}
}

// Views returns all series, oldest first.
func (t *Table) Views() []View { return slices.Collect(t.All()) }
