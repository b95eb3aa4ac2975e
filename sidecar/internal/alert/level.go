package alert

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// This file moves the level when no alert does.

// current holds the observations since the latest change against the level.
func (w *Watch) current() comparison {
	window := w.since(w.From)
	level := w.normal(window)
	dir, _ := w.strays(window, level)
	return w.compare(window, level, dir)
}

// reconsiderLevel deals with a rate that has changed, or is a new version's, and has not fired.
func (w *Watch) reconsiderLevel() {
	if w.From.Total == 0 && w.Against == nil {
		return
	}
	c := w.current()
	better := !w.Config.watches(c.dir)
	outlasts := c.window.Total >= tuning.Outlast*c.level.Known
	switch {
	case w.Against != nil && better && c.unusual():
		// It clears nothing, since a third version may be better still.
		cleared := max(w.Cleared, w.From.Total)
		w.adopt(c.window)
		w.Cleared = cleared
	case w.Against != nil && !c.off(tuning.Plausible) && w.isCertainlyUsual(c.window):
		w.Against = nil
		w.Usual.Own()
	case w.Against == nil && outlasts && (better || !c.off(tuning.Plausible)):
		// A bad start must not blind the series.
		w.Usual.Adopt(c.window, w.life())
	case c.unusual():
		// Left to add to the level, a dip would make its own end fire, and steps under MinShift would never add up.
		w.Usual.Fix(c.level)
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
	c := w.current()
	if w.Pending == nil && !c.unusual() {
		return false
	}
	w.adopt(c.window)
	return true
}

// adopt makes a window the level.
func (w *Watch) adopt(window usual.Window) {
	w.Usual.Adopt(window, w.life())
	w.Against, w.Pending, w.Moving = nil, nil, 0
	w.Cleared = w.life().Total
}

// HoldAgainst holds all that a new version has seen against the level of another.
func (w *Watch) HoldAgainst(other *Version, level usual.Level) {
	w.Against = other
	w.Usual.Borrow(level)
	w.NextLook = w.life().Total + 1
}
