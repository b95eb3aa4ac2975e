package alert

import (
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// normal returns the level that a window is held against.
func (w *Watch) normal(window usual.Window) usual.Level {
	return w.Usual.Level(w.startOf(window).Counts)
}

// search returns the strongest of the windows that deserve an alert, or nil. It notes
// blips in all of them, since what fires must still be able to become routine.
func (w *Watch) search() (strongest *comparison) {
	for window := range w.windows(0) {
		level := w.normal(window)
		dir, strays := w.strays(window, level)
		if !strays || !w.Config.watches(dir) {
			continue
		}
		c := w.compare(window, level, dir)
		if !w.measuresVersion(window) {
			w.Usual.NoteBlip(window, c.blip(), dir)
		}
		if w.deservesAlert(c) && !w.headsBack(c) && c.beats(strongest) {
			strongest = new(c)
		}
	}
	return strongest
}

func (w *Watch) deservesAlert(c comparison) bool {
	if !c.unusual() || w.startOf(c.window).Total < w.Cleared || w.Usual.Predates(c.window) {
		return false
	}
	// This is the stretch that happened to cross the threshold, so its own rate overstates the shift.
	least, _ := w.offset(c)
	return w.Config.MinShift == 0 || least >= w.Config.MinShift
}

// begin returns an incident that starts with the window of a comparison.
func (w *Watch) begin(c *comparison) *Incident {
	start := w.startOf(c.window)
	if w.Open == nil {
		w.Usual.Leave(c.level, min(start.Time, w.Now))
	}
	w.planLook()
	return &Incident{
		Direction: c.dir, Start: start, Normal: c.level, Anchor: w.Usual.Anchor(), Wander: w.Usual.LearnedWander(),
		Noticed: w.present(), Seen: start, SeenActive: w.Active,
	}
}

// raise fires for a comparison, if there is one, or waits for Config.For.
func (w *Watch) raise(c *comparison) {
	if c == nil {
		return
	}
	incident := w.begin(c)
	if w.Config.For == 0 || w.Timeless {
		w.fire(incident)
		return
	}
	w.Pending = incident
	w.followPending()
}

// followPending fires once the shift has been seen to outlast Config.For, and drops it if it is over before.
func (w *Watch) followPending() {
	pending, wait := w.Pending, int64(w.Config.For)
	if w.dropPendingIfOver() {
		return
	}
	if w.Now-pending.Start.Time < wait {
		pending.Seen = w.present()
		return
	}
	if w.Now-pending.Noticed.Time >= wait && w.compare(w.since(pending.Seen), pending.Normal, pending.Direction).off(tuning.Certain) {
		w.Pending = nil
		w.fire(pending)
	}
}

// dropPendingIfOver ends the pending incident, of which nobody was told, and reports whether it was over.
func (w *Watch) dropPendingIfOver() bool {
	pending := w.Pending
	calm, isOver := w.findCalm(pending, pending.Noticed.Total, w.isOver)
	if isOver {
		w.Pending = nil
		w.clear(pending, calm)
	}
	return isOver
}

// fire tells of an incident. It takes the place of any that is open.
func (w *Watch) fire(incident *Incident) {
	window := w.since(incident.Start)
	if open := w.Open; open != nil {
		incident.Normal = open.Normal
		w.resolve(open, Superseded, window)
		w.Open = nil
	}
	e := w.verdict(Firing, w.compare(window, incident.Normal, incident.Direction))
	e.AlertLabels, e.Annotations = w.Config.Labels, w.Config.Annotations
	w.Events = append(w.Events, e)

	incident.Event, incident.Told = e, w.Forecast.LevelOf(window, usual.Window{})
	incident.Noticed, incident.Seen, incident.SeenActive = w.present(), w.present(), w.Active
	w.Open, w.From = incident, incident.Start
}
