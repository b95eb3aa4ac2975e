package alert

import (
	"math"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// mostAccepted bounds the memory of a series that keeps getting worse.
const mostAccepted = 8

// An Incident is a shift away from a normal level.
type Incident struct {
	// Event is the one that fired, or nil while the incident is pending.
	Event     *Event             `json:"event,omitempty"`
	Direction detector.Direction `json:"direction"`
	// Start is where it began, and Noticed where it fired or began to be pending.
	Start   usual.Mark `json:"start"`
	Noticed usual.Mark `json:"noticed"`
	// Normal is the level before it, and Told the one at which it fired or was accepted.
	Normal usual.Level `json:"normal"`
	Told   usual.Level `json:"told"`
	// Anchor is the hour from which Normal was measured.
	Anchor int64 `json:"anchor"`
	// Wander is the series' before it.
	Wander float64 `json:"wander,omitempty"`
	// Seen is up to where the rate is known to have been off, and SeenActive the
	// series' active time there. OffFor is for how long that was, since it fired.
	Seen       usual.Mark    `json:"seen"`
	SeenActive time.Duration `json:"seen_active,omitempty"`
	OffFor     time.Duration `json:"off_for,omitempty"`
	// Earlier is the accepted shift that this one was accepted on top of, or nil.
	Earlier *Incident `json:"earlier,omitempty"`
}

// levelBefore returns the level that an incident had up to a window.
func (w *Watch) levelBefore(incident *Incident, window usual.Window) usual.Level {
	return w.Forecast.LevelOf(w.since(incident.Start), window)
}

// followOpen ends the open incident if it was none, is over, or has lasted.
func (w *Watch) followOpen() {
	open := w.Open
	if w.wasBurst(open) {
		w.resolve(open, Withdrawn, w.since(open.Start))
		w.Open, w.Pending = nil, nil
		w.Usual.Return(open.Normal, open.Anchor, w.Now, open.Start)
		w.Cleared = w.life().Total
		return
	}
	if calm, ok := w.findCalm(open, open.Noticed.Total, w.hasRecovered); ok {
		w.resolve(open, Recovered, calm)
		w.Open, w.Pending = nil, nil
		w.clear(open, calm)
		return
	}
	w.completeOnset(open)
	if !w.compare(w.since(open.Seen), open.Normal, open.Direction).off(tuning.Certain) {
		return
	}
	open.OffFor = max(open.OffFor+w.Active-open.SeenActive, 0) // a clock that turns back takes its time with it
	open.Seen, open.SeenActive = w.present(), w.Active
	// A pending incident is far worse than the one that was told of, and must not be accepted with it.
	if w.Config.accepts(open.OffFor) && w.Pending == nil && w.searchWorse() == nil {
		w.Accept()
	}
}

// wasBurst reports whether an alert would be far from firing, knowing what is now known
// of the series' bursts, and the rate has been usual since. A new series takes its first for a shift.
func (w *Watch) wasBurst(open *Incident) bool {
	score, threshold := w.Detector.Weigh(open.Event.Before.counts(), open.Event.After.counts())
	if score >= tuning.WithdrawBelow*threshold*w.dispersion()/w.Detector.Dispersion() {
		return false
	}
	since := w.since(open.Noticed)
	return since.Total >= tuning.Outlast*open.Event.After.Total && !w.compare(since, open.Normal, open.Direction).off(tuning.Plausible)
}

// completeOnset takes the observations that follow the firing at once as part of
// what fired. The first poll of an outage holds only some of it.
func (w *Watch) completeOnset(open *Incident) {
	next := w.since(open.Noticed)
	isNext := open.Noticed.Total == open.Event.Detected.Index && next.Total > 0
	if !isNext || w.Now-open.Start.Time >= int64(tuning.OutageLasts) {
		return
	}
	level := w.Forecast.LevelOf(next, usual.Window{})
	level.Rate, _ = w.bounds(level.Counts(), open.Direction, tuning.Certain)
	open.Told = milder(open.Told, level, opposite(open.Direction))
	open.Noticed = w.present()
}

// searchWorse returns the strongest window that is far beyond the open incident, or nil.
func (w *Watch) searchWorse() (strongest *comparison) {
	open := w.Open
	for window := range w.windows(open.Noticed.Total) {
		// What was told may have been a lucky stretch, or have eased since.
		level := milder(open.Told, w.levelBefore(open, window), open.Direction)
		c := w.compare(window, level, open.Direction)
		c.margin = max(c.margin, math.Log(tuning.Worse))
		if w.deservesAlert(c) && c.beats(strongest) {
			strongest = new(c)
		}
	}
	return strongest
}

// Accept makes the present rate the level, and resolves any alert. It does nothing, and
// reports false, if the rate is usual.
func (w *Watch) Accept() bool {
	open := w.Open
	if open == nil {
		return w.acceptUntold()
	}
	settled := w.settledPart(open)
	w.resolve(open, Accepted, settled)
	w.accept(settled)
	open.Told, open.Seen = w.Usual.Level(w.life()), w.present()
	open.Earlier = w.Accepted
	w.Open, w.Accepted = nil, open
	if shifts := w.accepted(); len(shifts) > mostAccepted {
		shifts[mostAccepted-1].Earlier = nil
	}
	return true
}

// settledPart returns all of an incident, unless a good part at its end differs from the rest.
func (w *Watch) settledPart(incident *Incident) usual.Window {
	whole := w.since(incident.Start)
	settled, best := whole, 1.0
	for window := range w.windows(incident.Noticed.Total) {
		if tuning.Outlast*window.Total < whole.Total {
			continue
		}
		before := w.levelBefore(incident, window)
		dir, _ := w.strays(window, before)
		if evidence := w.compare(window, before, dir).evidence(); evidence > best {
			settled, best = window, evidence
		}
	}
	return settled
}
