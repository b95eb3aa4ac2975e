package report

import (
	"maps"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

const (
	// keptIncidents bounds the memory of a scan to some tens of megabytes. The worst are kept.
	keptIncidents = 10_000
	// keptChanges is as many single changes as anyone would scroll through. The latest are kept.
	keptChanges = 500
)

// A Timeline sorts events into incidents and single changes. Its zero value is empty.
type Timeline struct {
	open    map[string]*incident // by the name of the series
	ended   []*incident
	changes []*alert.Event // oldest first
	// accepted holds the ended incidents whose shift goes on, by series and oldest first.
	accepted map[string][]*incident

	droppedIncidents, droppedChanges int
}

// Add takes the next event.
func (t *Timeline) Add(e *alert.Event) {
	if e.Kind == alert.Blind { // it is not about a rate, so it is no part of an incident
		t.addChange(e)
		return
	}
	name := alert.SeriesName(e.Metric, e.Labels)
	if e.WasAccepted {
		t.addWayBack(name, e)
		return
	}
	in := t.open[name]
	switch e.Type {
	case alert.Firing:
		if n := len(t.changes); n > 0 && repeats(e, t.changes[n-1]) {
			t.changes = t.changes[:n-1]
		}
		if t.open == nil {
			t.open = map[string]*incident{}
		}
		t.open[name] = newIncident(e)
	case alert.Resolved:
		if in == nil {
			in = newIncident(e)
		}
		in.resolve(e)
		delete(t.open, name)
		if in.Accepted != nil {
			t.addAccepted(in)
		}
		t.addEnded(in)
	case alert.Change:
		if in != nil {
			in.change(e)
		}
		for _, accepted := range t.accepted[name] {
			accepted.noteTurn(e)
		}
		t.addChange(e)
	}
}

func (t *Timeline) addChange(e *alert.Event) {
	t.changes = append(t.changes, e)
	if len(t.changes) > keptChanges {
		t.changes = t.changes[1:]
		t.droppedChanges++
	}
}

func (t *Timeline) addEnded(in *incident) {
	t.ended = append(t.ended, in)
	if len(t.ended) == 2*keptIncidents {
		sortWorstFirst(t.ended)
		for _, dropped := range t.ended[keptIncidents:] {
			t.forgetAccepted(dropped)
		}
		t.ended = slices.Delete(t.ended, keptIncidents, len(t.ended))
		t.droppedIncidents += keptIncidents
	}
}

// repeats reports whether an alert says all that the change before it did.
func repeats(e, change *alert.Event) bool {
	return e.Type == alert.Firing && change.Type == alert.Change && e.Metric == change.Metric && maps.Equal(e.Labels, change.Labels) &&
		e.Start.Index == change.Start.Index && e.Detected.Index == change.Detected.Index
}

// incidents returns all incidents, worst first. The snapshot says which are
// firing, since an alert can outlast the memory of its event.
func (t *Timeline) incidents(s *pipeline.Snapshot) []*incident {
	all := slices.Clone(t.ended)
	for _, m := range s.Metrics {
		for _, v := range m.Series {
			if v.Firing != nil {
				all = append(all, t.firing(v))
			}
		}
	}
	sortWorstFirst(all)
	return all
}

// firing returns a firing series' incident, up to its latest observation.
func (t *Timeline) firing(v *series.View) *incident {
	in := newIncident(v.Firing)
	if known := t.open[in.name]; known != nil && known.Firing.ID == v.Firing.ID {
		*in = *known
	}
	if len(v.Segments) > 0 {
		in.Segments = v.Segments
	}
	in.end.Index = v.Lifetime.Total
	in.refine(alert.Stretch{Total: v.Level.Total, Rate: v.Level.Rate()}, in.end.Index+1)
	in.endLevel(in.end.Index + 1)
	return in
}

// date adds what only the series' history knows: whether it has times, and the latest of them.
func (in *incident) date(p *pipeline.Pipeline, s *pipeline.Snapshot) {
	e := in.Event()
	var values []string
	for _, name := range labelNames(s, e.Metric) {
		values = append(values, e.Labels[name])
	}
	c := p.Chart(e.Metric, values)
	if len(c.Samples) == 0 {
		in.gone = true
		return
	}
	in.timed = c.Timed
	if in.Resolved == nil {
		in.end.Time = time.Unix(0, c.Samples[len(c.Samples)-1].Time).UTC()
	}
}

func labelNames(s *pipeline.Snapshot, metric string) []string {
	for _, m := range s.Metrics {
		if m.Name == metric {
			return m.Labels
		}
	}
	return nil
}
