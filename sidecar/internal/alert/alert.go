// Package alert turns a series' observations into a state that a person is told
// of once. A change is a fact about two neighbouring stretches. An alert says
// that the rate is not what is usual for the series, however many steps that took.
//
// Every decision has the same form: a window of the latest observations is held
// against an expectation (compare.go). A steady series is expected to stay at its
// baseline, the sum of its past (baseline.go). One that moves is expected to
// follow its forecast (package usual).
package alert

import (
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

const day = int64(24 * time.Hour)

// Config says which shifts deserve an alert.
type Config struct {
	Direction detector.Direction
	MinShift  float64
	// AcceptAfter is how long a shift lasts before it becomes the baseline; 0 is never.
	AcceptAfter time.Duration
	// For is how long a shift must last before it fires.
	For                 time.Duration
	Labels, Annotations map[string]string
	// Compare, if set, is the label that tells versions of one thing apart.
	Compare string
}

// State is one series' alert state. Its zero value is a new series.
type State struct {
	// Base is the baseline. Unless the series is Away, its level is part of the baseline too.
	Base detector.Counts `json:"base,omitzero"`
	// Left and From are the lifetime counts when it left its baseline and when the level began.
	Left     detector.Counts `json:"left,omitzero"`
	LeftTime int64           `json:"left_time,omitempty"`
	From     detector.Counts `json:"from,omitzero"`
	FromTime int64           `json:"from_time,omitempty"`
	// Restarted is when the detector's window began.
	Restarted int64 `json:"restarted,omitempty"`
	// Since is when the level was noticed or, while firing, when that began.
	Since    int64  `json:"since,omitempty"`
	NextLook uint64 `json:"next_look,omitempty"`
	// Cleared is the lifetime observations when the latest alert ended. They cannot fire another.
	Cleared uint64 `json:"cleared,omitempty"`

	// Against is the version whose baseline a new series has inherited, until it has its own.
	Against *Version `json:"against,omitempty"`

	Firing *Event `json:"firing,omitempty"`
	// Away says that the series has left its baseline, whether or not that has fired.
	Away bool `json:"away,omitempty"`
	// Suspended says that receivers were told of Firing's end, as its metric left the
	// config. Reopened counts how often a metric has come back like that.
	Suspended bool   `json:"suspended,omitempty"`
	Reopened  uint32 `json:"reopened,omitempty"`
	// Shift is the least by which the rate was known to be off, when last measured.
	Shift float64 `json:"shift,omitempty"`
}

// A Watch is a State together with what it needs to judge a series at one moment.
type Watch struct {
	*State
	Config   *Config
	Detector *detector.Detector
	// Usual is nil in paper mode, and for records that have no time.
	Usual *usual.Model
	// Sigmas is how many standard deviations of wander are usual.
	Sigmas float64
	// Time is that of the latest observation, in Unix nanoseconds. Now is the
	// highest so far, since one old record must not make a new alert look old.
	Time, Now int64
	// Events is what has happened, in order. They are yet to be named and sealed.
	Events []*Event
}

// Level returns the counts since the latest change began.
func (s *State) Level(d *detector.Detector) detector.Counts { return d.Lifetime().Minus(s.From) }

// Due reports whether Look has anything to do. It is cheap enough for every observation.
func (s *State) Due(cfg *Config, total uint64, now int64) bool {
	return s.Away && (total >= s.NextLook || s.lasted(cfg, now))
}

func (s *State) lasted(cfg *Config, now int64) bool {
	return cfg.AcceptAfter > 0 && now-s.Since >= int64(cfg.AcceptAfter)
}

// level returns the observations since the latest change began.
func (w *Watch) level() usual.Window {
	return usual.Window{Counts: w.Level(w.Detector), Time: w.FromTime}
}

// window returns the observations since the latest change was detected. Unlike
// the level, they are free of those that were selected for crossing the threshold.
func (w *Watch) window() usual.Window {
	return usual.Window{Counts: w.Detector.Window(), Time: w.Restarted}
}

// absence returns the observations since the series left its baseline.
func (w *Watch) absence() usual.Window {
	return usual.Window{Counts: w.Detector.Lifetime().Minus(w.Left), Time: w.LeftTime}
}

func (w *Watch) beginLevel(at usual.Window) {
	w.From, w.FromTime = w.Detector.Lifetime().Minus(at.Counts), at.Time
}

// Changed reports a change, and starts a new level at it.
func (w *Watch) Changed(c *detector.Change) {
	after := usual.Window{Counts: c.After, Time: c.StartMark}
	e := w.event(Change, c.Before, c.After)
	e.Start, e.Score, e.Threshold = pointAt(c.Start, c.StartMark), c.Score, c.Threshold
	e.Expected = w.describe(w.expect(after))
	w.Events = append(w.Events, e)

	if !w.Usual.Moves() {
		w.endLevel(after)
	}
	w.beginLevel(after)
	w.Restarted = w.Time
	if w.Firing != nil {
		w.measure(after)
	} else {
		w.Since = w.Now
	}
	w.Look()
}

// Look fires or resolves the alert, if the latest observations call for that.
func (w *Watch) Look() {
	// Often while little is known, then every 3% or so of the window.
	w.NextLook = w.Detector.Lifetime().Total + min(max(w.Detector.Window().Total/32, 4), 256)
	if w.Firing != nil {
		w.tryResolve()
	}
	if w.Firing != nil || w.tryFire() {
		return
	}
	if w.Usual.Moves() {
		// A forecast needs no baseline, but a new version is worth looking at closely.
		w.Away = w.Against != nil && w.Now-w.LeftTime < day
	} else if w.Away {
		w.trySettle()
	}
	if !w.Away {
		w.Against = nil
	}
}

// Learns reports whether the series may learn from its latest hours. An alert is
// judged to its end by what was usual before it. And one clean step in a steady
// series is a shift to accept, which would pass for wander on the day it came.
func (w *Watch) Learns() bool {
	if w.Firing != nil {
		return false
	}
	oneStep := w.Away && !w.Usual.Moves() && 10*w.level().Total >= 9*w.absence().Total
	return !oneStep || w.Now-w.LeftTime > day+day/4 || w.compare(w.level()).evidence() < 1
}

// Strays reports whether a series that moves needs a Look, though nothing has
// changed. The detector cannot see a rate that stays up when it usually falls.
func (w *Watch) Strays() bool {
	return w.Firing != nil || w.Usual.Strays(w.Detector.Lifetime(), w.Sigmas, w.Config.Direction)
}

// suspects yields the windows in which a shift may show. The detector's come
// first, since they say best when it began.
func (w *Watch) suspects(yield func(usual.Window) bool) {
	// The window is for an old change that was reported late, after a new shift had begun.
	if !w.Usual.Moves() {
		_ = w.Away && yield(w.level()) && yield(w.window())
		return
	}
	life := w.Detector.Lifetime()
	offer := func(window usual.Window) bool {
		return window.Total == 0 || life.Total-window.Total < w.Cleared || yield(window)
	}
	split := w.Detector.Status()
	if !offer(w.level()) || !offer(usual.Window{Counts: split.After, Time: split.StartMark}) {
		return
	}
	for window := range w.Usual.Windows(life) {
		if !offer(window) {
			return
		}
	}
}

func (w *Watch) tryFire() bool {
	for window := range w.suspects {
		c := w.compare(window)
		if !w.watched(c) || c.evidence() <= w.evidenceNeeded(window) {
			continue
		}
		// This is the stretch that happened to cross the threshold, so its own
		// rate overstates the shift.
		least, _ := c.offset(c.direction(), certainZ)
		if !w.Usual.Moves() {
			w.beginLevel(window)
		}
		if w.Config.MinShift == 0 || least >= w.Config.MinShift {
			w.fire(c, least)
			return true
		}
		if !w.Usual.Moves() {
			break
		}
	}
	return false
}

// evidenceNeeded asks more of the latest seconds of a series that moves. Single records offer
// far more such windows than polls do, and would otherwise give more false alerts.
func (w *Watch) evidenceNeeded(window usual.Window) float64 {
	const forSeconds = 1.25
	if w.isSeconds(window) {
		return forSeconds
	}
	return 1
}

// isSeconds is isBrief for single records. One poll takes no time, but stands for a whole interval.
func (w *Watch) isSeconds(window usual.Window) bool {
	return w.isBrief(window) && w.Now > window.Time
}

// isBrief reports whether a window of a series that moves began less than a minute ago.
func (w *Watch) isBrief(window usual.Window) bool {
	return w.Usual.Moves() && w.Now-window.Time < int64(time.Minute)
}

func (w *Watch) fire(c comparison, least float64) {
	w.beginLevel(c.window)
	if w.Usual.Moves() {
		w.Away, w.Left, w.LeftTime = true, w.From, w.FromTime
	}
	e := w.verdict(Firing, c)
	e.AlertLabels, e.Annotations = w.Config.Labels, w.Config.Annotations
	w.Firing, w.Shift, w.Since = e, least, w.Now
	w.Events = append(w.Events, e)
}

func (w *Watch) watched(c comparison) bool {
	return w.Config.Direction == detector.Both || w.Config.Direction == c.direction()
}

// verdict returns an event that tells of a comparison.
func (w *Watch) verdict(kind string, c comparison) *Event {
	e := w.event(kind, c.baseline(c.expected.Rate), c.window.Counts)
	e.Score, e.Threshold = c.weigh()
	e.Expected, e.ComparedWith = w.describe(c.expected), w.Against
	return e
}

func (w *Watch) event(kind string, before, after detector.Counts) *Event {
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
	e.Interval[0], e.Interval[1] = w.Detector.Interval(after, 1.96)
	return e
}
