package alert

import (
	"math"

	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// exactly is the observations behind a level that is taken as given.
const exactly = 1 << 36

// findCalm reports whether a window after some lifetime observations shows an incident's end. The
// first to do so is often a lucky one, so it returns the longest that looks usual.
func (w *Watch) findCalm(incident *Incident, after uint64, shows func(*Incident, comparison) bool) (calm usual.Window, found bool) {
	for window := range w.windows(after) {
		// A job that may be running is no reason for an all-clear.
		mildest := w.Forecast.Edge(incident.Normal, window, opposite(incident.Direction))
		c := w.compareWith(mildest, window, incident.Normal, incident.Direction)
		if c.off(tuning.Plausible) && !w.withinMinShift(c) {
			continue
		}
		found = found || shows(incident, c)
		if window.Total > calm.Total {
			calm = window
		}
	}
	return calm, found
}

// isOver reports whether a window that looks usual is also clearly below the incident.
// No amount of data shows a rate to be exactly the usual one.
func (w *Watch) isOver(incident *Incident, c comparison) bool {
	if w.withinMinShift(c) {
		return true
	}
	shifted, _ := w.bounds(w.levelBefore(incident, c.window).Counts(), c.dir, tuning.Plausible)
	return w.isUnder(c, shifted)
}

// hasRecovered asks more than isOver. A few records at three times the usual rate
// are plausible, and far under an outage, but are no reason for an all-clear.
func (w *Watch) hasRecovered(incident *Incident, c comparison) bool {
	// One good poll may be that of a healthy sender beside a failing one.
	isOnePoll := c.window.Total <= w.Latest && w.Usual.Length(c.window) < int64(tuning.OutageLasts)
	if isOnePoll || !w.isOver(incident, c) {
		return false
	}
	near := c.level.Times(max(tuning.Back, math.Exp(c.wander)), c.dir)
	return w.withinMinShift(c) || w.isUnder(c, near.Rate) || w.calmHasLasted(incident, c.window)
}

// calmHasLasted is for a series that has too few ones to show soon that it is near its level.
func (w *Watch) calmHasLasted(incident *Incident, calm usual.Window) bool {
	observations := w.startOf(calm).Total - incident.Start.Total
	length := tuning.CalmShare * float64(calm.Time-incident.Start.Time)
	needed := min(max(int64(length), int64(tuning.OutageLasts)), int64(tuning.LongestCalm))
	return calm.Total >= tuning.Outlast*observations || w.Usual.Length(calm) >= needed
}

// isUnder reports whether the window of a comparison is clearly milder than a rate. A false
// all-clear is worse than a false page, so it takes as much evidence as firing does.
func (w *Watch) isUnder(c comparison, rate float64) bool {
	under := w.compare(c.window, usual.Level{Rate: rate, Known: exactly}, opposite(c.dir))
	return under.score > under.required(c.threshold, tuning.OffWander*c.wander)
}

func (w *Watch) withinMinShift(c comparison) bool {
	_, most := w.offset(c)
	return w.Config.MinShift > 0 && most < w.Config.MinShift
}

// clear puts an incident behind the series, which has been calm since the start of a window.
func (w *Watch) clear(incident *Incident, calm usual.Window) {
	w.From, w.Moving = w.startOf(calm), 0
	w.Cleared = w.From.Total
	if w.Open == nil {
		w.Usual.Return(incident.Normal, incident.Anchor, incident.Start.Time, usual.Mark{Time: min(calm.Time, w.Now), Counts: w.From.Counts})
	}
}

// followAccepted tells of the accepted shifts that have gone back, latest first.
func (w *Watch) followAccepted() {
	for w.Accepted != nil {
		latest := w.Accepted
		calm, ok := w.findWayBack(latest)
		if !ok {
			return
		}
		w.resolve(latest, Recovered, calm).WasAccepted = true
		w.Accepted, w.Pending = latest.Earlier, nil
		w.clear(latest, calm)
	}
}

// findWayBack allows no more wander than there was before the shift. A thin
// series takes days to show its way back, and meanwhile learns that as wander.
func (w *Watch) findWayBack(accepted *Incident) (calm usual.Window, found bool) {
	earlier := *w
	if wander := w.Usual.LearnedWander(); wander > accepted.Wander {
		earlier.Sigmas *= accepted.Wander / wander
	}
	if !earlier.straysBack(accepted) {
		return calm, false
	}
	return earlier.findCalm(accepted, accepted.Seen.Total, earlier.hasGoneBack)
}

// straysBack is a quick test for what [Watch.hasGoneBack] needs, since most accepted shifts stay for good.
func (w *Watch) straysBack(accepted *Incident) bool {
	for window := range w.windows(accepted.Seen.Total) {
		if dir, strays := w.strays(window, accepted.Told); strays && dir != accepted.Direction {
			return true
		}
	}
	return false
}

// hasGoneBack is looked at for months, so the way back must be a shift of its own and not a lucky hour.
func (w *Watch) hasGoneBack(accepted *Incident, c comparison) bool {
	return w.hasRecovered(accepted, c) && w.compare(c.window, accepted.Told, opposite(c.dir)).unusual()
}

// headsBack reports whether a shift looks like the way back from an accepted one, which is no new incident.
func (w *Watch) headsBack(c comparison) bool {
	latest := w.Accepted
	if latest == nil {
		return false
	}
	return c.dir != latest.Direction && !w.compare(c.window, latest.Normal, latest.Direction).off(tuning.Certain)
}
