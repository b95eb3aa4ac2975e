package alert

import (
	"fmt"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// This file makes the events that tell of a series.

func (w *Watch) event(kind string, before detector.Counts, after usual.Window) *Event {
	e := &Event{
		Type:      kind,
		Direction: detector.Down.String(),
		Start:     pointAt(w.startOf(after).Total+1, after.Time),
		Detected:  pointAt(w.life().Total, w.Time),
		Before:    stretchOf(before),
		After:     stretchOf(after.Counts),
	}
	if after.Rate() > before.Rate() {
		e.Direction = detector.Up.String()
	}
	const ninetyFivePercent = 1.96
	e.Interval[0], e.Interval[1] = w.Detector.Interval(after.Counts, ninetyFivePercent)
	return e
}

// verdict returns an event that tells of a comparison.
func (w *Watch) verdict(kind string, c comparison) *Event {
	expected := w.describe(c.window, c.level)
	e := w.event(kind, usual.Level{Rate: expected.Rate, Known: c.level.Known}.Counts(), c.window)
	e.Direction, e.Expected = c.dir.String(), expected
	e.Score, e.Threshold = c.score, c.required(c.threshold, c.margin)
	wasFineAtFirst := 2*c.window.Total < w.life().Total && usual.IsEnough(w.startOf(c.window).Counts)
	if !wasFineAtFirst { // otherwise it is an incident like any other
		e.ComparedWith = w.Against
	}
	return e
}

// resolve tells of an incident's end, and returns the event. It changes no state.
func (w *Watch) resolve(incident *Incident, reason string, present usual.Window) *Event {
	e, firing := w.verdict(Resolved, w.compare(present, incident.Normal, incident.Direction)), incident.Event
	e.Reason, e.FiringID, e.Start, e.ComparedWith = reason, firing.ID, firing.Start, firing.ComparedWith
	if w.Reopened > 0 {
		e.salt = firing.ID
	}
	// The labels are the alert's identity, so they must outlive an edit of the config.
	e.AlertLabels, e.Annotations = firing.AlertLabels, firing.Annotations
	w.Events = append(w.Events, e)
	return e
}

// Finish names the events' series, adds where each one's shift is, and seals them.
func (w *Watch) Finish(metric string, labels map[string]string, locate func(*Event) Where) {
	for _, e := range w.Events {
		where := locate(e)
		e.Metric, e.Labels = metric, labels
		e.Segments, e.Everywhere, e.Examples = where.Segments, where.Everywhere, where.Examples
		e.Confusions = where.Confusions
		e.Seal(!w.Timeless)
	}
}

// Expire resolves any alert, because the series has fallen silent and is about to be dropped.
func (w *Watch) Expire() {
	if w.Open != nil {
		w.resolve(w.Open, Expired, w.since(w.From))
		w.Open = nil
	}
}

// Suspend tells of the alert's end, because its metric has left the config. The incident stays open.
func (w *Watch) Suspend() {
	w.resolve(w.Open, Removed, w.since(w.From))
	w.Suspended = true
}

// Reopen fires a suspended alert again, under a new id.
func (w *Watch) Reopen() {
	w.Suspended = false
	w.Reopened++
	e := *w.Open.Event
	e.AlertLabels, e.Annotations, e.salt = w.Config.Labels, w.Config.Annotations, fmt.Sprint(w.Reopened)
	w.Open.Event = &e
	w.Events = append(w.Events, &e)
}
