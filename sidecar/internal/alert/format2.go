package alert

import (
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// Format2 is a State as stored formats 1 and 2 have it.
type Format2 struct {
	// Base is the level. Unless the series is Away, what came after From is part of it too.
	Base      detector.Counts `json:"base"`
	Away      bool            `json:"away"`
	Left      detector.Counts `json:"left"`
	LeftTime  int64           `json:"left_time"` // 0 in format 1
	From      detector.Counts `json:"from"`
	FromTime  int64           `json:"from_time"`
	Restarted int64           `json:"restarted"`
	Since     int64           `json:"since"` // when it fired
	Cleared   uint64          `json:"cleared"`
	Against   *Version        `json:"against"`
	Firing    *Event          `json:"firing"`
	Suspended bool            `json:"suspended"`
	Reopened  uint32          `json:"reopened"`
}

// Baseline returns the level of a series that had no shape, given its lifetime counts.
func (old *Format2) Baseline(life detector.Counts) detector.Counts {
	if old.Away {
		return old.Base
	}
	return old.Base.Plus(life.Minus(old.From))
}

// Migrate sets the state from an earlier format's. The model must have been restored.
func (w *Watch) Migrate(old *Format2) {
	*w.State = State{
		From: usual.Mark{Time: old.FromTime, Counts: old.From}, Restarted: old.Restarted, Cleared: old.Cleared,
		Against: old.Against, Suspended: old.Suspended, Reopened: old.Reopened,
	}
	w.planLook()
	if w.Against != nil {
		w.Usual.Borrow(w.Usual.Level(w.life()))
	}
	firing := old.Firing
	if firing == nil {
		return
	}
	w.Open = &Incident{
		Event:     firing,
		Direction: detector.Up,
		Start:     usual.Mark{Time: firing.Start.Time.UnixNano(), Counts: old.Left},
		Noticed:   w.present(),
		Normal:    w.Usual.Level(w.life()),
		Seen:      w.present(),
		OffFor:    time.Duration(max(w.Now-old.Since, 0)),
	}
	if firing.Direction == detector.Down.String() {
		w.Open.Direction = detector.Down
	}
	w.Open.Told = usual.Level{Rate: firing.After.Rate, Known: firing.After.Total}
	w.Usual.Leave(w.Open.Normal, w.Open.Start.Time)
}
