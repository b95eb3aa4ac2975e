package alert

import (
	"fmt"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

func (w *Watch) firingDirection() detector.Direction {
	if w.Firing.Direction == detector.Down.String() {
		return detector.Down
	}
	return detector.Up
}

// measure notes how far off the rate is, if a window shows that it still is.
func (w *Watch) measure(window usual.Window) {
	c := w.compare(window)
	if least, _ := c.offset(w.firingDirection(), certainZ); least > 0 && c.evidence() > 1 {
		w.Shift = least
	}
}

// fewestForOutage keeps a few ones in a row, which are likely enough at a raised rate, from passing for an outage.
const fewestForOutage = 30

// dwarfed reports whether the alert is for a slight shift, and the level has
// since become an outage. Whoever chose to live with the one must hear of the other.
func (w *Watch) dwarfed(level comparison) bool {
	const outage = 3 // as an odds ratio
	slight := 1.6
	if w.FromTime-w.Since > int64(time.Hour) {
		slight = outage // by now it may be lived with, or be a daily cycle that is yet to be learned
	}
	if w.From.Total < w.Firing.Detected.Index {
		return false // the level is still the one that fired
	}
	if level.window.Total < fewestForOutage || w.isBrief(level.window) {
		return false
	}
	before, fired, least := w.Firing.Before.Rate, w.From.Minus(w.Left).Rate(), w.Firing.Interval[0]
	now, highest := w.Detector.Interval(level.window.Counts, certainZ)
	usualNow := level.expected.High // a nightly job is no outage
	if w.firingDirection() == detector.Down {
		before, fired, least = 1-before, 1-fired, 1-w.Firing.Interval[1]
		now, usualNow = 1-highest, 1-level.expected.Low
	}
	return oddsRatio(max(fired, least), before) < slight &&
		oddsRatio(now, usualNow) > outage*oddsRatio(fired, before) && level.evidence() > 1
}

func oddsRatio(rate, to float64) float64 { return rate * (1 - to) / (to * (1 - rate)) }

func (w *Watch) tryResolve() {
	level := w.compare(w.level())
	if w.dwarfed(level) {
		w.resolve(Superseded, level.window)
		w.Cleared, w.Left, w.LeftTime = w.From.Total, w.From, w.FromTime
		return
	}
	if w.unfounded(level) && w.plausible(w.compare(w.window())) {
		w.resolve(Withdrawn, w.absence())
		return
	}
	if w.Usual.Moves() {
		// The alert fired on little data, which understates how far the rate has to come
		// back. A nightly job within the level would overstate it, hence the limit.
		least, _ := level.offset(w.firingDirection(), certainZ)
		w.Shift = max(w.Shift, min(least, doubling(w.Firing.Before.Rate, w.firingDirection())))
	}
	// Waiting for a change would not do: the detector's window restarts at
	// each, so the end of a short outage may never be one.
	for window := range w.sinceFiring {
		if !w.isSeconds(window) && w.recovered(w.compare(window)) {
			if w.Usual != nil {
				w.Usual.Recovered(w.Firing.Start.Time.UnixNano(), min(window.Time, w.Now))
			}
			w.resolve(Recovered, window)
			w.beginLevel(window)
			return
		}
	}
	if w.lasted(w.Config, w.Now) {
		w.Accept()
	}
}

// sinceFiring yields the windows in which a recovery may show.
func (w *Watch) sinceFiring(yield func(usual.Window) bool) {
	if !w.Usual.Moves() {
		yield(w.window())
		return
	}
	life := w.Detector.Lifetime()
	for window := range w.Usual.Windows(life) {
		if life.Total-window.Total < w.Firing.Detected.Index || !yield(window) {
			return
		}
	}
}

// unfounded reports whether the alert would not fire, or nearly, knowing what
// is now known of the series' bursts. A new series takes its first for a shift.
func (w *Watch) unfounded(level comparison) bool {
	fired := level
	fired.window.Counts = w.Firing.After.counts()
	fired.expected = usual.Steady(w.Firing.Before.counts())
	if w.Usual != nil {
		fired.expected.Margin = w.Usual.Jitter(w.Firing.Detected.Time.Sub(w.Firing.Start.Time), w.Sigmas)
	}
	return fired.evidence() < weakEvidence && level.evidence() < weakEvidence && w.compare(w.absence()).evidence() < weakEvidence
}

// recovered reports whether a window shows that the rate is back.
//
// No amount of data shows a rate to be exactly the expected one. Back means that
// it looks so, and is certainly nearer than a tolerance: half the shift, but no
// more than a doubling of the odds, or a third of one if the series moves. So that a baseline near 0 does not take for
// ever, the tolerance is at least a fiftieth of the shift. A series that wanders
// is also back when it is where it often is.
func (w *Watch) recovered(c comparison) bool {
	dir := w.firingDirection()
	_, most := c.offset(dir, certainZ)
	if most < max(w.Config.MinShift, c.wander(dir)) {
		return true
	}
	tolerance := doubling(c.expected.Rate, dir)
	if w.Usual.Moves() {
		// The same shift is smaller at a milder hour, which must not pass for its end.
		tolerance = min(doubling(c.expected.Low, dir), doubling(c.expected.High, dir)) / 3
	}
	return most < min(w.Shift/2, max(tolerance, w.Shift/50, 2*c.doubt(dir))) && w.plausible(c)
}

// doubling returns by how much a rate moves if its odds double in a direction.
func doubling(rate float64, dir detector.Direction) float64 {
	if dir == detector.Down {
		rate = 1 - rate
	}
	return 2*rate/(1+rate) - rate
}

// plausible reports whether a window could be as expected, as far as the alert's direction goes.
func (w *Watch) plausible(c comparison) bool {
	dir := w.firingDirection()
	least, _ := c.offset(dir, plausibleZ)
	return least <= c.doubt(dir)+c.wander(dir)
}

// Accept makes the present level the baseline, and resolves any alert.
func (w *Watch) Accept() {
	if w.Firing != nil {
		w.resolve(Accepted, w.level())
	}
	w.adopt()
}

// Expire resolves any alert, because the series has fallen silent and is about to be dropped.
func (w *Watch) Expire() {
	if w.Firing != nil {
		w.resolve(Expired, w.level())
	}
}

// Suspend tells of the alert's end, because its metric has left the config. The state stays as it is.
func (w *Watch) Suspend() {
	kept := *w.State
	w.resolve(Removed, w.level())
	*w.State = kept
	w.Suspended = true
}

// Reopen fires a suspended alert again, under a new id.
func (w *Watch) Reopen() {
	w.Suspended = false
	w.Reopened++
	e := *w.Firing
	e.AlertLabels, e.Annotations, e.salt = w.Config.Labels, w.Config.Annotations, fmt.Sprint(w.Reopened)
	w.Firing = &e
	w.Events = append(w.Events, &e)
}

func (w *Watch) resolve(reason string, present usual.Window) {
	e, firing := w.verdict(Resolved, w.compare(present)), w.Firing
	e.Reason, e.FiringID, e.Direction, e.Start = reason, firing.ID, firing.Direction, firing.Start
	if w.Reopened > 0 {
		e.salt = firing.ID
	}
	// The labels are the alert's identity, so they must outlive an edit of the config.
	e.AlertLabels, e.Annotations = firing.AlertLabels, firing.Annotations
	w.Firing, w.Since, w.Cleared = nil, w.Now, w.Detector.Lifetime().Total
	w.Events = append(w.Events, e)
}
