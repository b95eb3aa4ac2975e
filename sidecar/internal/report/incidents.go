package report

import (
	"cmp"
	"fmt"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
)

// incidents returns all incidents, worst first. The snapshot says which are
// firing, since an alert can outlast the memory of its event.
func incidents(t *alert.Timeline, s *pipeline.Snapshot) []*alert.Report {
	all := t.Ended()
	for _, m := range s.Metrics {
		for _, v := range m.Series {
			if v.Firing != nil {
				ongoing := t.Ongoing(v.Firing, v.Segments, v.Current, v.Lifetime.Total)
				ongoing.Confusions = v.Confusions
				all = append(all, ongoing)
			}
		}
	}
	for _, in := range all { // labels go on coming after an incident's last event
		e := in.Event()
		if v := s.Find(e.Metric, e.Labels); v != nil && v.Estimate != nil {
			in.Check = cmp.Or(v.Estimate.Checks[e.Start.Index], in.Check)
		}
	}
	alert.SortWorstFirst(all)
	return all
}

// date adds what only the series' history knows: whether it has times, and the latest of them.
// It reports whether the series is still watched.
func date(in *alert.Report, p *pipeline.Pipeline, s *pipeline.Snapshot) bool {
	e := in.Event()
	v := s.Find(e.Metric, e.Labels)
	if v == nil {
		return false
	}
	c := p.Chart(e.Metric, v.Labels)
	if len(c.Samples) == 0 {
		return false
	}
	in.Timed = c.Timed
	if in.Resolved == nil {
		in.End.Time = time.Unix(0, c.Samples[len(c.Samples)-1].Time).UTC()
	}
	return true
}

// Tone is the style of the state. Only a recovery is good news.
func (in listedIncident) Tone() string {
	switch in.State() {
	case alert.Firing:
		return "bad"
	case alert.Recovered:
		return "good"
	case alert.Withdrawn:
		return ""
	}
	return "warn"
}

// segmentSentence says what happened in one segment.
func segmentSentence(s alert.Segment) string {
	rates := fmt.Sprintf("from %s to %s", alert.Percent(s.Before.Rate), alert.Percent(s.After.Rate))
	switch {
	case s.Before.Total == 0:
		rates = "which is new, at " + alert.Percent(s.After.Rate)
	case s.Grew:
		rates = "whose share of the traffic changed, at " + alert.Percent(s.After.Rate)
	}
	if s.Overlaps {
		rates += ", in much the same records"
	}
	return fmt.Sprintf("%s, %s (%.0f%% of the shift)", s, rates, 100*s.Share)
}

// confusionSentence says how one pair of values grew.
func confusionSentence(c alert.Confusion) string {
	return fmt.Sprintf("%s, from %s to %s of all observations (%.0f%% of the shift)", c, alert.Percent(c.Before.Rate), alert.Percent(c.After.Rate), 100*c.Share)
}
