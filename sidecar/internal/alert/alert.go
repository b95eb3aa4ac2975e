// Package alert turns a series' changes into a state that a person is told of
// once. A change is a fact about two neighbouring stretches; an alert says that
// the rate is away from its baseline, however many steps that took.
//
// A series is at home while its observations add to the baseline. A change
// sends it away, and from then on its level, the stretch since the latest
// change, is held against the baseline until it fires, settles or is accepted.
package alert

import (
	"time"

	"github.com/driftcar/driftcar/detector"
)

const (
	// sure is the width, in standard errors, of the intervals that decisions
	// rest on. It is wide because they are looked at again and again.
	sure = 3
	// likely is the width within which a rate counts as the baseline's.
	likely = 2
	// weak is the share of the threshold under which a difference is let go.
	// The gap up to the whole threshold keeps alerts from flapping.
	weak = 0.5
	// young is how many independent ones, or zeros, it takes to know a baseline.
	young = 30
	// outlast is how many times longer than the baseline a better rate must
	// hold to replace it early, so that a bad start does not blind the series.
	outlast = 4
)

// Config says which shifts deserve an alert.
type Config struct {
	Direction detector.Direction
	MinShift  float64
	// AcceptAfter is how long a shift lasts before it becomes the baseline; 0 is never.
	AcceptAfter         time.Duration
	Labels, Annotations map[string]string
}

// State is one series' alert state. Its zero value is a new series.
type State struct {
	Base detector.Counts `json:"base,omitzero"` // the baseline, without the level while at home
	Away bool            `json:"away,omitempty"`
	// Left and From are the lifetime counts when it left home and when the level began.
	Left     detector.Counts `json:"left,omitzero"`
	From     detector.Counts `json:"from,omitzero"`
	FromTime int64           `json:"from_time,omitempty"`
	// Restarted is when the detector's window began.
	Restarted int64 `json:"restarted,omitempty"`
	// Since is when the level was noticed or, while firing, when that began.
	Since    int64  `json:"since,omitempty"`
	NextLook uint64 `json:"next_look,omitempty"`

	Firing *Event `json:"firing,omitempty"`
	// Shift is the least by which the rate was known to be off, when last measured.
	Shift float64 `json:"shift,omitempty"`
}

// A Watch is a State together with what it needs to judge a series at one moment.
type Watch struct {
	*State
	Config   *Config
	Detector *detector.Detector
	// Time is that of the latest observation, in Unix nanoseconds. Now is the
	// highest so far, since one old record must not make a new alert look old.
	Time, Now int64
	// Emit names and seals an event, and sends it on.
	Emit func(*Event)
}

// Level returns the counts since the latest change began.
func (s *State) Level(d *detector.Detector) detector.Counts { return d.Lifetime().Minus(s.From) }

// Baseline returns the counts that the series is held against.
func (s *State) Baseline(d *detector.Detector) detector.Counts {
	if s.Away {
		return s.Base
	}
	return s.Base.Plus(s.Level(d))
}

// Due reports whether Look has anything to do. It is cheap enough for every observation.
func (s *State) Due(cfg *Config, total uint64, now int64) bool {
	return s.Away && (total >= s.NextLook || s.lasted(cfg, now))
}

func (s *State) lasted(cfg *Config, now int64) bool {
	return cfg.AcceptAfter > 0 && now-s.Since >= int64(cfg.AcceptAfter)
}

// Changed reports a change, and starts a new level at it.
func (w Watch) Changed(c *detector.Change) {
	e := w.event(Change, c.Before, c.After)
	e.Start, e.Score, e.Threshold = pointAt(c.Start, c.StartMark), c.Score, c.Threshold
	w.Emit(e)

	split := w.Detector.Lifetime().Minus(c.After)
	ended := split.Minus(w.From)
	switch {
	case !w.Away:
		w.Base, w.Away, w.Left = w.Base.Plus(ended), true, split
	case w.Firing != nil:
		w.measure(ended)
		w.measure(c.After)
	case w.evidence(ended) < weak:
		w.Base, w.Left = w.Base.Plus(ended), split
	}
	if w.From, w.FromTime, w.Restarted = split, c.StartMark, w.Time; w.Firing == nil {
		w.Since = w.Now
	}
	w.Look()
}

// Look holds the level against the baseline.
func (w Watch) Look() {
	// Often while little is known, then every 3% or so of the window.
	w.NextLook = w.Detector.Lifetime().Total + min(max(w.Detector.Window().Total/32, 4), 256)
	if w.Firing != nil {
		w.tryResolve()
	}
	if w.Firing == nil && w.Away && !w.tryFire() {
		w.trySettle()
	}
}

func (w Watch) tryFire() bool {
	level := w.Level(w.Detector)
	if window := w.Detector.Window(); !w.off(level) && w.off(window) {
		// An old change was reported late, after a new shift had already begun.
		level, w.From, w.FromTime = window, w.Detector.Lifetime().Minus(window), w.Restarted
	}
	if !w.off(level) {
		return false
	}
	// The level is the stretch that happened to cross the threshold, so its
	// own rate overstates the shift.
	least, _ := w.offset(level, w.direction(level), sure)
	if least < w.Config.MinShift && w.Config.MinShift > 0 {
		return false
	}
	e := w.event(Firing, w.Base, level)
	e.AlertLabels, e.Annotations = w.Config.Labels, w.Config.Annotations
	w.Firing, w.Shift, w.Since = e, least, w.Now
	w.Emit(e)
	return true
}

func (w Watch) off(c detector.Counts) bool { return w.watched(c) && w.evidence(c) > 1 }

// trySettle brings a quiet series home, if its level can join or replace the baseline.
func (w Watch) trySettle() {
	level, lasted := w.Level(w.Detector), w.lasted(w.Config, w.Now)
	known := float64(min(w.Base.Ones, w.Base.Total-w.Base.Ones)) >= young*w.Detector.Dispersion()
	outlasted := lasted || level.Total >= w.Base.Total
	switch window := w.Detector.Window(); {
	case 2*window.Total < level.Total && !lasted:
		// At home only the detector watches, and it cannot see a shift that
		// began before its window did. So that must first show the level to hold.
	case !known && w.evidence(w.Detector.Lifetime().Minus(w.Left)) < weak && (outlasted || !w.watched(level)):
		w.Away, w.From = false, w.Left // the bursts were part of it
	case w.evidence(level) < weak && outlasted:
		w.Away = false
	case !w.watched(level) && (lasted || level.Total >= outlast*w.Base.Total):
		w.Away, w.Base = false, detector.Counts{}
	case lasted:
		// A shift under MinShift is never adopted, or small steps could not add up.
		w.Since = w.Now
	}
}

// evidence returns how far c is from the baseline, as a share of the threshold.
func (w Watch) evidence(c detector.Counts) float64 { return w.weigh(w.Base, c) }

func (w Watch) weigh(a, b detector.Counts) float64 {
	score, threshold := w.Detector.Weigh(a, b)
	return score / max(threshold, 1e-9)
}

func (w Watch) direction(c detector.Counts) detector.Direction {
	if c.Rate() > w.Base.Rate() {
		return detector.Up
	}
	return detector.Down
}

func (w Watch) watched(c detector.Counts) bool {
	return w.Config.Direction == detector.Both || w.Config.Direction == w.direction(c)
}

// offset returns an interval for how far c's rate is from the baseline's in a direction.
func (w Watch) offset(c detector.Counts, dir detector.Direction, z float64) (least, most float64) {
	low, high := w.Detector.Interval(c, z)
	if dir == detector.Down {
		return w.Base.Rate() - high, w.Base.Rate() - low
	}
	return low - w.Base.Rate(), high - w.Base.Rate()
}

func (w Watch) event(kind string, before, after detector.Counts) *Event {
	e := &Event{
		Type:      kind,
		Direction: detector.Down.String(),
		Start:     pointAt(w.From.Total+1, w.FromTime),
		Detected:  pointAt(w.Detector.Lifetime().Total, w.Time),
		Before:    stretchOf(before),
		After:     stretchOf(after),
	}
	if after.Rate() > before.Rate() {
		e.Direction = detector.Up.String()
	}
	e.Score, e.Threshold = w.Detector.Weigh(before, after)
	e.Interval[0], e.Interval[1] = w.Detector.Interval(after, 1.96)
	return e
}
