package alert

import "github.com/driftcar/driftcar/detector"

func (w Watch) firingDirection() detector.Direction {
	if w.Firing.Direction == detector.Down.String() {
		return detector.Down
	}
	return detector.Up
}

// measure notes how far off the rate is, if c shows that it still is.
func (w Watch) measure(c detector.Counts) {
	if least, _ := w.offset(c, w.firingDirection(), sure); least > 0 && w.evidence(c) > 1 {
		w.Shift = least
	}
}

func (w Watch) tryResolve() {
	life, window := w.Detector.Lifetime(), w.Detector.Window()
	switch {
	case w.unfounded() && w.usual(window):
		w.resolve(Withdrawn, life.Minus(w.Left))
		w.Since = w.Now
	case w.recovered(window):
		w.resolve(Recovered, window)
		w.From, w.FromTime, w.Since = life.Minus(window), w.Restarted, w.Now
	case w.lasted(w.Config, w.Now):
		w.Accept()
	}
}

// unfounded reports whether the alert would not fire, or nearly, knowing what
// is now known of the series' bursts. A new series takes its first for a shift.
func (w Watch) unfounded() bool {
	return w.weigh(w.Firing.Before.counts(), w.Firing.After.counts()) < weak &&
		w.evidence(w.Level(w.Detector)) < weak &&
		w.evidence(w.Detector.Lifetime().Minus(w.Left)) < weak
}

// recovered reports whether the window shows that the rate is back. Waiting for
// a change would not do: the window restarts at each, so the end of a short
// outage may never be one. Unlike the level, the window is free of the
// observations that were selected for crossing the threshold.
//
// No amount of data shows a rate to be exactly the baseline's. Back means that
// it looks like the baseline, and is surely nearer than a margin: half the
// shift, but no more than a doubling of the odds. So that a baseline near 0
// does not take for ever, the margin is at least a fiftieth of the shift.
func (w Watch) recovered(window detector.Counts) bool {
	dir := w.firingDirection()
	_, most := w.offset(window, dir, sure)
	if most < w.Config.MinShift {
		return true
	}
	_, doubt := w.offset(w.Base, dir, likely)
	p := w.Base.Rate()
	if dir == detector.Down {
		p = 1 - p
	}
	return most < min(w.Shift/2, max(2*p/(1+p)-p, w.Shift/50, 2*doubt)) && w.usual(window)
}

// usual reports whether c could be the baseline, as far as the alert's direction goes.
func (w Watch) usual(c detector.Counts) bool {
	least, _ := w.offset(c, w.firingDirection(), likely)
	_, doubt := w.offset(w.Base, w.firingDirection(), likely)
	return least <= doubt
}

// Accept makes the present level the baseline, and resolves any alert.
func (w Watch) Accept() {
	if w.Firing != nil {
		w.resolve(Accepted, w.Level(w.Detector))
	}
	w.Away, w.Base = false, detector.Counts{}
}

// End resolves any alert, because the series is about to be dropped.
func (w Watch) End(reason string) {
	if w.Firing != nil {
		w.resolve(reason, w.Level(w.Detector))
	}
}

func (w Watch) resolve(reason string, present detector.Counts) {
	e, firing := w.event(Resolved, w.Base, present), w.Firing
	e.Reason, e.FiringID, e.Direction, e.Start = reason, firing.ID, firing.Direction, firing.Start
	// The labels are the alert's identity, so they must outlive an edit of the config.
	e.AlertLabels, e.Annotations = firing.AlertLabels, firing.Annotations
	w.Firing = nil
	w.Emit(e)
}
