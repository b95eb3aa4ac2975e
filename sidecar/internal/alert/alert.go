package alert

import (
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// Config says which shifts deserve an alert.
type Config struct {
	Direction detector.Direction
	MinShift  float64
	// AcceptAfter is how long a shift must be seen to last before it becomes the level; 0 is never.
	AcceptAfter time.Duration
	// For is how long a shift must last before it fires.
	For                 time.Duration
	Labels, Annotations map[string]string
	// Compare, if set, is the label that tells versions of one thing apart.
	Compare string
}

func (c *Config) watches(dir detector.Direction) bool {
	return c.Direction == detector.Both || c.Direction == dir
}

// accepts reports whether a shift has lasted long enough to become the level.
func (c *Config) accepts(lasted time.Duration) bool {
	return c.AcceptAfter > 0 && lasted >= c.AcceptAfter
}

// State is one series' alert state. Its zero value is a new series.
type State struct {
	// From is where the latest change began, and Restarted when it was detected.
	From      usual.Mark `json:"from,omitzero"`
	Restarted int64      `json:"restarted,omitempty"`
	// Moving is when the first change since the latest alert began, or 0.
	Moving int64 `json:"moving,omitempty"`
	// NextLook is the lifetime observations at which to look again, or 0 if the detector can be left to watch.
	NextLook uint64 `json:"next_look,omitempty"`
	// Cleared is the lifetime observations when the latest incident ended. They cannot fire another.
	Cleared uint64 `json:"cleared,omitempty"`
	// Restated is where the series' values last went over to another scale. No window reaches across it.
	Restated usual.Mark `json:"restated,omitzero"`

	// Against is the version whose level a new series is held to, until it has its own.
	Against *Version `json:"against,omitempty"`

	// Open is the incident whose alert is firing. Pending is one that nobody has been told of:
	// it has yet to last Config.For, or is in the direction that is not watched.
	Open    *Incident `json:"open,omitempty"`
	Pending *Incident `json:"pending,omitempty"`
	// Accepted is the latest shift that has become the level and has not gone back.
	Accepted *Incident `json:"accepted,omitempty"`

	// Suspended says that receivers were told of the open alert's end, as its metric left
	// the config. Reopened counts how often a metric has come back like that.
	Suspended bool   `json:"suspended,omitempty"`
	Reopened  uint32 `json:"reopened,omitempty"`
}

// Firing returns the event of the alert that is firing, or nil.
func (s *State) Firing() *Event {
	if s.Open == nil {
		return nil
	}
	return s.Open.Event
}

// accepted returns the shifts that have become the level and have not gone back, latest first.
func (s *State) accepted() (shifts []*Incident) {
	for shift := s.Accepted; shift != nil; shift = shift.Earlier {
		shifts = append(shifts, shift)
	}
	return shifts
}

// FirstAccepted returns the firing event of the earliest accepted shift that has not gone back, or nil.
func (s *State) FirstAccepted() *Event {
	shifts := s.accepted()
	if shifts == nil {
		return nil
	}
	return shifts[len(shifts)-1].Event
}

// Current returns the counts since the latest change began.
func (s *State) Current(d *detector.Detector) detector.Counts {
	return d.Lifetime().Minus(s.From.Counts)
}

// Due reports whether enough observations have come for another [Watch.Look].
func (s *State) Due(total uint64) bool { return s.NextLook > 0 && total >= s.NextLook }

// HasIncident reports whether there is a shift whose end is awaited.
func (s *State) HasIncident() bool { return s.Open != nil || s.Pending != nil || s.Accepted != nil }

// IsCalm reports whether the series is at its level, as far as is known.
func (s *State) IsCalm() bool { return s.Open == nil && s.Pending == nil }

// Unsettled returns the firing event of the open alert, or else of an accepted shift
// that is too recent to be taken for lasting. It returns nil if there is neither.
func (s *State) Unsettled(now int64) *Event {
	const week = int64(7 * 24 * time.Hour)
	if s.Open == nil && s.Accepted != nil && now-s.Accepted.Start.Time < week {
		return s.Accepted.Event
	}
	return s.Firing()
}

// Untried reports whether the series has never had an incident.
func (s *State) Untried() bool { return s.IsCalm() && s.Cleared == 0 }

// IsOnTrial reports whether a version may be given another's level. An alert
// that has ended does not settle a comparison, but one that is open keeps its level.
func (s *State) IsOnTrial() bool {
	if s.Against == nil {
		return s.Untried()
	}
	return s.IsCalm()
}

// Predates reports whether a time is before the start of the shift that is firing.
func (s *State) Predates(at int64) bool { return s.Open != nil && at < s.Open.Start.Time }

// TurnBack follows a clock that had run ahead: nothing has happened later than now.
func (s *State) TurnBack(now int64) {
	s.From.Time, s.Restarted, s.Moving = min(s.From.Time, now), min(s.Restarted, now), min(s.Moving, now)
	for _, incident := range append(s.accepted(), s.Open, s.Pending) {
		if incident == nil {
			continue
		}
		for _, mark := range []*usual.Mark{&incident.Start, &incident.Noticed, &incident.Seen} {
			mark.Time = min(mark.Time, now)
		}
	}
}

// A Watch is a State together with what it needs to judge a series at one moment.
// Its times are in Unix nanoseconds.
type Watch struct {
	*State
	Config   *Config
	Detector *detector.Detector
	Usual    *usual.Model
	Forecast *usual.Forecast
	// Sigmas is how many standard deviations of wander are usual.
	Sigmas float64
	// Time is that of the latest observation, which may be wrong. Now is the series'
	// clock, and Born what that showed at its first observation.
	Time, Now, Born int64
	// Active is for how long the series has had observations, not counting its gaps.
	Active time.Duration
	// Latest is how many observations came with the latest poll, or 1 for a record.
	Latest uint64
	// Timeless says that the times mean nothing, so that nothing can wait for Config.For.
	Timeless bool
	// Events is what has happened, in order. They are incomplete until [Watch.Finish].
	Events []*Event
}

// Changed reports a change, and looks at what it means.
func (w *Watch) Changed(c *detector.Change) {
	after := w.windowOf(c.After, c.StartMark)
	e := w.event(Change, c.Before, after)
	e.Score, e.Threshold = c.Score, c.Threshold
	e.Expected = w.ExpectedOf(after)
	w.Events = append(w.Events, e)

	w.From, w.Restarted = w.startOf(after), w.Now
	if w.Moving == 0 {
		w.Moving = after.Time
	}
	w.planLook()
	w.Look()
}

// Look fires or resolves alerts, if the latest observations call for that.
func (w *Watch) Look() {
	if w.Due(w.life().Total) {
		w.planLook()
	}
	if w.Open != nil {
		w.followOpen()
	}
	isWaitingToFire := w.Pending != nil && !w.dips()
	if w.Open == nil && !isWaitingToFire {
		w.followAccepted()
	}
	if w.dips() {
		w.followDip()
	}
	strongest := w.search()
	switch {
	case w.dips(): // nothing can be worse than usual until that is over
	case w.Pending != nil:
		w.followPending()
	case w.Open != nil:
		w.raise(w.searchWorse())
	case strongest != nil:
		w.raise(strongest)
	default:
		w.reconsiderLevel()
	}
}

// dips reports whether the series has an incident in the direction that is not watched.
func (w *Watch) dips() bool { return w.Pending != nil && !w.Config.watches(w.Pending.Direction) }

// planLook looks often while little is known, and then with every 3% or so of the detector's window.
func (w *Watch) planLook() {
	w.NextLook = w.life().Total + max(w.Detector.Window().Total/32, 4)
}

func (w *Watch) life() detector.Counts { return w.Detector.Lifetime() }
