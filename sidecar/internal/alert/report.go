package alert

import (
	"cmp"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// A Report is what the events of one incident say of it, from the start of its shift to its end.
// An [Incident] is dropped when it is over, so only the events can tell of the past.
//
// Its changes cut it into phases. The worst phase says from what to what it went,
// since the firing event knows only the first few observations.
type Report struct {
	Series string // its name
	// Firing is nil if the event is too old to be remembered, and Resolved while the alert fires.
	Firing, Resolved *Event
	// Accepted is the event that accepted the shift. It is also Resolved, until the shift goes back.
	Accepted   *Event
	Segments   []Segment
	Confusions []Confusion
	// Check is the latest that labels have said of an estimated incident, or nil.
	Check *LabelCheck
	// End is where the shift ended, or the latest observation.
	End Point
	// Timed is false if the records have no times, so that only their numbers mean anything.
	Timed bool

	wayBack       *Point // where an accepted shift seems to have gone back
	latest, worst phase
	// excess estimates how many ones the ended phases had beyond those expected, or short of them in a fall.
	excess float64
}

// A phase is a part of an incident that has one rate.
type phase struct {
	start          Point
	rate, expected float64
	known          uint64 // the observations that rate was measured on
	excess         float64
	// back says that the phase is a return to the expected rate.
	back bool
}

func newReport(e *Event) *Report {
	r := &Report{Series: SeriesName(e.Metric, e.Labels), Segments: e.Segments, Confusions: e.Confusions, End: e.Detected, Timed: true}
	r.latest = phase{start: e.Start, rate: e.After.Rate, expected: e.Before.Rate, known: e.After.Total}
	r.worst = r.latest
	if e.Type == Firing {
		r.Firing = e
	}
	return r
}

// Event returns the incident's earliest known event.
func (r *Report) Event() *Event { return cmp.Or(r.Firing, r.Accepted, r.Resolved) }

func (r *Report) rose() bool { return r.Event().Direction == detector.Up.String() }

// refine takes a better measurement of the latest phase, which ends before the
// given observation. A forecast differs from hour to hour, so against one, only
// the rates that came with their own expectation are used.
func (r *Report) refine(s Stretch, next uint64) {
	fitsPhase := r.latest.start.Index+s.Total <= next
	if !r.Event().Expected.Hourly && fitsPhase && s.Total > r.latest.known {
		r.latest.rate, r.latest.known = s.Rate, s.Total
	}
}

// shiftOf returns how far a phase is off, in the incident's direction.
func (r *Report) shiftOf(p phase) float64 {
	if r.rose() {
		return max(p.rate-p.expected, 0)
	}
	return max(p.expected-p.rate, 0)
}

// endPhase adds up the latest phase, which ends before the given observation.
func (r *Report) endPhase(next uint64) {
	p := r.latest
	p.excess = r.shiftOf(p) * float64(next-min(next, p.start.Index))
	r.excess += p.excess
	if p.excess > r.worst.excess {
		r.worst = p
	}
}

// change starts a new phase.
func (r *Report) change(e *Event) {
	if e.Start.Index <= r.latest.start.Index {
		return // it is an old change that was seen late
	}
	r.refine(e.Before, e.Start.Index)
	r.endPhase(e.Start.Index)
	r.latest = phase{start: e.Start, rate: e.After.Rate, expected: r.latest.expected, known: e.After.Total}
	if e.Expected.Hourly {
		r.latest.expected = e.Expected.Rate
	}
	r.latest.back = e.Direction != r.Event().Direction && r.reaches(e, e.Expected)
}

// reaches reports whether the rate after a change may be back in a usual range.
func (r *Report) reaches(change *Event, usual Expected) bool {
	if r.rose() {
		return change.Interval[0] <= usual.High
	}
	return change.Interval[1] >= usual.Low
}

// resolve ends the incident. A recovery is certain only some time after the change that brought it.
func (r *Report) resolve(e *Event) {
	r.Resolved, r.End = e, e.Detected
	if len(e.Confusions) > 0 { // they rest on more records than the firing event's
		r.Confusions = e.Confusions
	}
	if e.Estimate != nil {
		r.Check = e.Estimate.Check
	}
	if e.Reason == Accepted {
		r.Accepted = e
	}
	next := e.Detected.Index + 1
	switch {
	case e.Reason == Recovered && r.latest.back:
		r.endBefore(r.latest.start)
		return
	case e.Reason == Superseded && r.latest.start.Index+e.After.Total < next:
		larger := startOfAfter(e, r.latest.start) // no change marks it
		r.endBefore(larger)
		next = larger.Index
	case e.Reason == Superseded && r.latest.start.Index > e.Start.Index:
		r.endBefore(r.latest.start) // the latest phase is the next incident's
		return
	case e.Reason == Recovered:
		next -= min(next, e.After.Total)
	default:
		r.refine(e.After, next)
	}
	r.endPhase(next)
}

func (r *Report) endBefore(next Point) {
	r.End = Point{Index: next.Index - 1, Time: next.Time}
}

// startOfAfter returns where an event's After began, but no earlier than a known
// point. The event has no time for that, so traffic is taken to be even since the point.
func startOfAfter(e *Event, known Point) Point {
	if known.Index+e.After.Total > e.Detected.Index {
		return known
	}
	index := e.Detected.Index + 1 - e.After.Total
	share := min(float64(index-known.Index)/float64(max(e.Detected.Index-known.Index, 1)), 1)
	since := time.Duration(share * float64(e.Detected.Time.Sub(known.Time)))
	return Point{Index: index, Time: known.Time.Add(since.Round(time.Millisecond))}
}

// weight ranks incidents. One that was withdrawn was no shift at all.
func (r *Report) weight() float64 {
	if r.Resolved != nil && r.Resolved.Reason == Withdrawn {
		return -1
	}
	return r.excess
}

// SortWorstFirst sorts incidents by how many ones they had beyond those expected, or short of them in a fall.
func SortWorstFirst(all []*Report) {
	slices.SortFunc(all, func(a, b *Report) int {
		return cmp.Or(cmp.Compare(b.weight(), a.weight()), cmp.Compare(a.Series, b.Series), cmp.Compare(a.Event().Start.Index, b.Event().Start.Index))
	})
}

// noteWayBack keeps a change that may be the way back, and forgets it if the rate
// leaves again. The change's own expectation is of the accepted level, so it is
// held against the incident's.
func (r *Report) noteWayBack(change *Event) {
	switch {
	case change.Start.Index <= r.latest.start.Index: // an old change that was seen late
	case !r.reaches(change, r.Event().Expected):
		r.wayBack = nil
	case change.Direction != r.Event().Direction:
		r.wayBack = &change.Start
	}
}

// goBack ends an accepted incident for good. The shift lasted until the change
// that undid it or, if none was seen, until the calm stretch began.
func (r *Report) goBack(e *Event) {
	known := r.End
	r.Resolved = e
	if e.Estimate != nil {
		r.Check = cmp.Or(e.Estimate.Check, r.Check)
	}
	back := startOfAfter(e, known)
	if r.wayBack != nil && r.wayBack.Index <= back.Index {
		back = *r.wayBack
	}
	r.endBefore(back)
	if r.Accepted != nil && back.Index > known.Index {
		r.excess += r.shiftOf(r.latest) * float64(r.End.Index-known.Index)
	}
}
