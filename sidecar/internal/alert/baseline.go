package alert

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// This file keeps the baseline of a steady series. Its observations add to the
// baseline until a change sends it away. From then on its level is held against
// the baseline, until that fires, joins the baseline or replaces it.

const (
	// baselineOnes is how many independent ones, and zeros, it takes to know a baseline.
	baselineOnes = 30
	// replaceRatio is how many times longer than the baseline a better rate must
	// hold to replace it early, so that a bad start does not blind the series.
	replaceRatio = 4
)

// Baseline returns the counts that a steady series is held against.
func (s *State) Baseline(d *detector.Detector) detector.Counts {
	if s.Away {
		return s.Base
	}
	return s.Base.Plus(s.Level(d))
}

// Inherit holds all that a new series has seen since it was born against another version's baseline.
func (w *Watch) Inherit(base detector.Counts, from *Version, born int64) {
	w.Base, w.Against, w.Away = base, from, true
	w.Left, w.LeftTime = detector.Counts{}, born
	w.From, w.FromTime = detector.Counts{}, born
	w.Since, w.NextLook = w.Now, 0
}

// Rebase gives a series that has stopped moving the baseline that its forecast rested on.
func (w *Watch) Rebase(base detector.Counts) {
	w.Base, w.Away = base, false
	w.beginLevel(w.window())
}

// endLevel decides what becomes of the level that a change has ended.
func (w *Watch) endLevel(next usual.Window) {
	split := w.Detector.Lifetime().Minus(next.Counts)
	ended := usual.Window{Counts: split.Minus(w.From), Time: w.FromTime}
	switch {
	case w.Firing != nil:
		w.measure(ended)
	case !w.Away:
		w.Base, w.Away, w.Left, w.LeftTime = w.Base.Plus(ended.Counts), true, split, next.Time
	case w.compare(ended).evidence() < weakEvidence:
		w.Base, w.Left = w.Base.Plus(ended.Counts), split
	}
}

// trySettle brings a quiet series back, if its level can join or replace the baseline.
func (w *Watch) trySettle() {
	level, lasted := w.compare(w.level()), w.lasted(w.Config, w.Now)
	known := float64(min(w.Base.Ones, w.Base.Total-w.Base.Ones)) >= baselineOnes*w.Detector.Dispersion()
	outlasted := lasted || level.window.Total >= w.Base.Total
	switch {
	case 2*w.window().Total < level.window.Total && !lasted:
		// Once back, only the detector watches, and it cannot see a shift that
		// began before its window did. So that must first show the level to hold.
	case !known && w.compare(w.absence()).evidence() < weakEvidence && (outlasted || !w.watched(level)):
		w.Away, w.From = false, w.Left // the bursts were part of the baseline
	case level.evidence() < weakEvidence && outlasted:
		w.Away = false
	case !w.watched(level) && (lasted || level.window.Total >= replaceRatio*w.Base.Total):
		w.adopt()
	case lasted:
		// A shift under MinShift is never adopted, or small steps could not add up.
		w.Since = w.Now
	}
}

// adopt makes the level the baseline.
func (w *Watch) adopt() {
	if w.Usual != nil {
		w.Usual.Shifted(w.LeftTime, w.FromTime, w.Level(w.Detector), w.Detector.Lifetime())
	}
	w.Away, w.Base, w.Against = false, detector.Counts{}, nil
}
