package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// An incident is one alert, from the start of its shift to its end.
//
// Its changes cut it into levels. The worst level says from what to what it went,
// since the firing event knows only the first few observations.
type incident struct {
	// Firing is nil if the event is too old to be remembered, and Resolved while the alert fires.
	Firing, Resolved *alert.Event
	// Accepted is the event that accepted the shift. It is also Resolved, until the shift goes back.
	Accepted *alert.Event
	Segments []alert.Segment

	name string       // of the series
	end  alert.Point  // where the shift ended, or the latest observation
	turn *alert.Point // where an accepted shift seems to have gone back
	// timed is false if the records have no times, so that only their numbers mean anything.
	timed bool
	gone  bool // the series is no longer watched

	latest, worst level
	// excess estimates how many ones the ended levels had beyond those expected, or short of them in a fall.
	excess float64
}

// A level is a part of an incident that has one rate.
type level struct {
	start          alert.Point
	rate, expected float64
	known          uint64 // the observations that rate was measured on
	excess         float64
	// back says that the level is a return to the expected rate.
	back bool
}

func newIncident(e *alert.Event) *incident {
	in := &incident{name: alert.SeriesName(e.Metric, e.Labels), Segments: e.Segments, end: e.Detected, timed: true}
	in.latest = level{start: e.Start, rate: e.After.Rate, expected: e.Before.Rate, known: e.After.Total}
	in.worst = in.latest
	if e.Type == alert.Firing {
		in.Firing = e
	}
	return in
}

// Event returns the incident's earliest known event.
func (in *incident) Event() *alert.Event { return cmp.Or(in.Firing, in.Accepted, in.Resolved) }

func (in *incident) rose() bool { return in.Event().Direction == "up" }

// refine takes a better measurement of the latest level, which ends before the
// given observation. A forecast differs from hour to hour, so against one, only
// the rates that came with their own expectation are used.
func (in *incident) refine(s alert.Stretch, next uint64) {
	if !in.Event().Expected.Hourly && s.Total > in.latest.known && in.latest.start.Index+s.Total <= next {
		in.latest.rate, in.latest.known = s.Rate, s.Total
	}
}

// shiftOf returns how far a level is off, in the incident's direction.
func (in *incident) shiftOf(l level) float64 {
	if in.rose() {
		return max(l.rate-l.expected, 0)
	}
	return max(l.expected-l.rate, 0)
}

// endLevel adds up the latest level, which ends before the given observation.
func (in *incident) endLevel(next uint64) {
	l := in.latest
	l.excess = in.shiftOf(l) * float64(next-min(next, l.start.Index))
	in.excess += l.excess
	if l.excess > in.worst.excess {
		in.worst = l
	}
}

// change starts a new level.
func (in *incident) change(e *alert.Event) {
	if e.Start.Index <= in.latest.start.Index {
		return // it is an old change that was seen late
	}
	in.refine(e.Before, e.Start.Index)
	in.endLevel(e.Start.Index)
	in.latest = level{start: e.Start, rate: e.After.Rate, expected: in.latest.expected, known: e.After.Total}
	if e.Expected.Hourly {
		in.latest.expected = e.Expected.Rate
	}
	in.latest.back = e.Direction != in.Event().Direction && in.reaches(e, e.Expected)
}

// reaches reports whether the rate after a change may be back in a usual range.
func (in *incident) reaches(change *alert.Event, usual alert.Expected) bool {
	if in.rose() {
		return change.Interval[0] <= usual.High
	}
	return change.Interval[1] >= usual.Low
}

// resolve ends the incident. A recovery is certain only some time after the change that brought it.
func (in *incident) resolve(e *alert.Event) {
	in.Resolved, in.end = e, e.Detected
	if e.Reason == alert.Accepted {
		in.Accepted = e
	}
	next := e.Detected.Index + 1
	switch {
	case e.Reason == alert.Recovered && in.latest.back:
		in.endBefore(in.latest.start)
		return
	case e.Reason == alert.Superseded && in.latest.start.Index+e.After.Total < next:
		larger := startOfAfter(e, in.latest.start) // no change marks it
		in.endBefore(larger)
		next = larger.Index
	case e.Reason == alert.Superseded && in.latest.start.Index > e.Start.Index:
		in.endBefore(in.latest.start) // the latest level is the next incident's
		return
	case e.Reason == alert.Recovered:
		next -= min(next, e.After.Total)
	default:
		in.refine(e.After, next)
	}
	in.endLevel(next)
}

func (in *incident) endBefore(next alert.Point) {
	in.end = alert.Point{Index: next.Index - 1, Time: next.Time}
}

// startOfAfter returns where an event's After began, but no earlier than a known
// point. The event has no time for that, so traffic is taken to be even since the point.
func startOfAfter(e *alert.Event, known alert.Point) alert.Point {
	if known.Index+e.After.Total > e.Detected.Index {
		return known
	}
	index := e.Detected.Index + 1 - e.After.Total
	share := min(float64(index-known.Index)/float64(max(e.Detected.Index-known.Index, 1)), 1)
	since := time.Duration(share * float64(e.Detected.Time.Sub(known.Time)))
	return alert.Point{Index: index, Time: known.Time.Add(since.Round(time.Millisecond))}
}

// weight ranks incidents. One that was withdrawn was no shift at all.
func (in *incident) weight() float64 {
	if in.Resolved != nil && in.Resolved.Reason == alert.Withdrawn {
		return -1
	}
	return in.excess
}

func sortWorstFirst(all []*incident) {
	slices.SortFunc(all, func(a, b *incident) int {
		return cmp.Or(cmp.Compare(b.weight(), a.weight()), cmp.Compare(a.name, b.name), cmp.Compare(a.Event().Start.Index, b.Event().Start.Index))
	})
}
