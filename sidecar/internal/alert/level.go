package alert

import (
	"math"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// This file moves the level when no alert does.

// reconsiderLevel deals with a rate that has changed, or is a new version's, and has not fired.
func (w *Watch) reconsiderLevel() {
	if w.From.Total == 0 && w.Against == nil {
		return
	}
	window := w.since(w.From)
	level := w.normal(window)
	dir, strays := w.strays(window, level)
	outlasts := window.Total >= tuning.Outlast*level.Known
	if w.Against == nil && !strays && !outlasts {
		return
	}
	c, better := w.compare(window, level, dir), !w.Config.watches(dir)
	switch {
	case w.Against != nil && better && c.unusual():
		w.adopt(c.window)
	case w.Against != nil && !c.off(tuning.Plausible) && w.isCertainlyUsual(c.window):
		w.Against = nil
		w.Usual.Own()
	case w.Against == nil && outlasts && (better || !c.off(tuning.Plausible)):
		// A bad start must not blind the series.
		w.adopt(c.window)
	case better && c.unusual() && c.beyond(tuning.Certain, math.Log(tuning.Worse)):
		// A smaller one may be a weekend. It becomes the level once it has held for most of a week.
		w.Pending = w.begin(&c)
	case c.unusual():
		// Left to add to the level, a dip would make its own end fire, and steps under MinShift would never add up.
		w.Usual.Fix(c.level)
	}
}

// followDip follows a large shift in the direction that is not watched. Like any incident
// it teaches nothing, and becomes the level if it lasts, but nobody is told.
func (w *Watch) followDip() {
	dip := w.Pending
	if w.dropPendingIfOver() {
		return
	}
	lasted := w.Config.accepts(w.Active - dip.SeenActive)
	if lasted || w.since(dip.Start).Total >= tuning.Outlast*dip.Normal.Known {
		w.adopt(w.settledPart(dip))
	}
}

// isCertainlyUsual reports whether all the rates that a window may have are in the usual
// range, so that more records would show nothing. A young series' range is too wide to go by alone.
func (w *Watch) isCertainlyUsual(window usual.Window) bool {
	expected := w.ExpectedOf(window)
	low, high := w.bounds(window.Counts, detector.Up, tuning.Certain)
	return usual.IsEnough(window.Counts) && low >= expected.Low && high <= expected.High
}

// measuresVersion reports whether a window is so long that its shift is the version's own. That
// shows every day while the evidence builds up, and must not be learned as a routine blip.
func (w *Watch) measuresVersion(window usual.Window) bool {
	return w.Against != nil && w.Usual.Length(window) >= int64(tuning.WanderLasts)
}

// acceptUntold accepts a shift that is pending, slight, or in a direction that is not watched.
func (w *Watch) acceptUntold() bool {
	window := w.since(w.From)
	level := w.normal(window)
	if dir, _ := w.strays(window, level); w.Pending == nil && !w.compare(window, level, dir).unusual() {
		return false
	}
	w.accept(window)
	return true
}

// adopt makes a window the level. Only what comes before it is cleared, since a
// version may yet be held against another that is better still.
func (w *Watch) adopt(window usual.Window) {
	w.Usual.Adopt(window, w.life())
	w.Against, w.Pending, w.Moving = nil, nil, 0
	w.Cleared = max(w.Cleared, w.startOf(window).Total)
}

// accept makes a shift the level, and clears all that has been seen of it.
func (w *Watch) accept(window usual.Window) {
	w.adopt(window)
	w.Cleared = w.life().Total
}

// Restate follows a calm series' values to another scale, given what becomes of a level there.
func (w *Watch) Restate(restated func(usual.Level) usual.Level) {
	w.Detector.Restate(restated(usual.Level{Rate: w.Detector.Window().Rate()}).Rate)
	w.From.Counts = w.life().Minus(w.Detector.Window())
	w.Restated = w.present()
	for _, shift := range w.accepted() {
		shift.Normal, shift.Told = restated(shift.Normal), restated(shift.Told)
	}
}

// HoldAgainst holds all that a new version has seen against the level of another.
func (w *Watch) HoldAgainst(other *Version, level usual.Level) {
	w.Against = other
	w.Usual.Borrow(level, w.Restated.Counts)
	w.NextLook = w.life().Total + 1
}
