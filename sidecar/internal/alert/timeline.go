package alert

import (
	"cmp"
	"maps"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

const (
	// keptIncidents bounds the memory of a scan to some tens of megabytes. The worst are kept.
	keptIncidents = 10_000
	// keptChanges is as many single changes as anyone would scroll through. The latest are kept.
	keptChanges = 500
)

// A Timeline sorts events into the reports of incidents, and single changes. Its zero value is empty.
type Timeline struct {
	Changes []*Event // oldest first
	// These count what there was no room for.
	DroppedIncidents, DroppedChanges int

	open  map[string]*Report // by the name of the series
	ended []*Report
	// accepted holds the ended incidents whose shift goes on, by series and oldest first.
	accepted map[string][]*Report
}

// Add takes the next event.
func (t *Timeline) Add(e *Event) {
	if t.open == nil {
		t.open, t.accepted = map[string]*Report{}, map[string][]*Report{}
	}
	name := SeriesName(e.Metric, e.Labels)
	switch {
	case e.Kind == Blind: // it is not about a rate, so it is no part of an incident
		t.addChange(e)
	case e.WasAccepted:
		t.addWayBack(name, e)
	case e.Type == Firing:
		if n := len(t.Changes); n > 0 && e.Repeats(t.Changes[n-1]) {
			t.Changes = t.Changes[:n-1]
		}
		t.open[name] = newReport(e)
	case e.Type == Resolved:
		r := cmp.Or(t.open[name], newReport(e))
		r.resolve(e)
		delete(t.open, name)
		if r.Accepted != nil {
			t.accepted[name] = append(t.accepted[name], r)
		}
		t.addEnded(r)
	case e.Type == Change:
		if r := t.open[name]; r != nil {
			r.change(e)
		}
		for _, r := range t.accepted[name] {
			r.noteWayBack(e)
		}
		t.addChange(e)
	}
}

func (t *Timeline) addChange(e *Event) {
	t.Changes = append(t.Changes, e)
	if len(t.Changes) > keptChanges {
		t.Changes = t.Changes[1:]
		t.DroppedChanges++
	}
}

func (t *Timeline) addEnded(r *Report) {
	t.ended = append(t.ended, r)
	if len(t.ended) == 2*keptIncidents {
		SortWorstFirst(t.ended)
		for _, dropped := range t.ended[keptIncidents:] {
			t.forgetAccepted(dropped)
		}
		t.ended = slices.Delete(t.ended, keptIncidents, len(t.ended))
		t.DroppedIncidents += keptIncidents
	}
}

// Repeats reports whether e is an alert that says all that the change before it did.
func (e *Event) Repeats(change *Event) bool {
	sameSeries := e.Metric == change.Metric && maps.Equal(e.Labels, change.Labels)
	sameSpan := e.Start.Index == change.Start.Index && e.Detected.Index == change.Detected.Index
	return e.Type == Firing && change.Type == Change && sameSeries && sameSpan
}

// Ended returns the reports of the incidents whose alerts have been resolved.
func (t *Timeline) Ended() []*Report { return slices.Clone(t.ended) }

// Ongoing returns the report of a firing alert, whose event the timeline may never have had. Its
// series has had total observations, and current are the counts since its latest change began.
func (t *Timeline) Ongoing(firing *Event, segments []Segment, current detector.Counts, total uint64) *Report {
	r := newReport(firing)
	if known := t.open[r.Series]; known != nil && known.Firing.ID == firing.ID {
		*r = *known
	}
	if len(segments) > 0 {
		r.Segments = segments
	}
	r.End.Index = total
	r.refine(stretchOf(current), total+1)
	r.endPhase(total + 1)
	return r
}

// addWayBack takes an alert's second end. The series' open alert, if any, is another one.
func (t *Timeline) addWayBack(name string, e *Event) {
	i := slices.IndexFunc(t.accepted[name], func(r *Report) bool { return r.Accepted.FiringID == e.FiringID })
	if i < 0 { // the earlier events are forgotten
		r := newReport(e)
		r.End = e.Start
		r.goBack(e)
		t.addEnded(r)
		return
	}
	t.accepted[name][i].goBack(e)
	t.forgetAccepted(t.accepted[name][i])
}

func (t *Timeline) forgetAccepted(r *Report) {
	t.accepted[r.Series] = slices.DeleteFunc(t.accepted[r.Series], func(other *Report) bool { return other == r })
	if len(t.accepted[r.Series]) == 0 {
		delete(t.accepted, r.Series)
	}
}
