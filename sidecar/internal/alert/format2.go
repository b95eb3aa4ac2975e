package alert

import (
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// Format2 is a State as stored formats 1 and 2 have it.
type Format2 struct {
	// Base is the level. Unless the series is Away, what came after From is part of it too.
	Base      detector.Counts `json:"base"`
	Away      bool            `json:"away"`
	Left      detector.Counts `json:"left"`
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

// AddsSince returns the lifetime counts from which on observations are part of the level, beside Base.
func (old *Format2) AddsSince(life detector.Counts) detector.Counts {
	if old.Away {
		return life
	}
	return old.From
}

// Migrate sets the state from an earlier format's. The model must have been restored.
// Changes holds the lifetime counts at which the latest changes began or were detected.
func (w *Watch) Migrate(old *Format2, changes []detector.Counts) {
	*w.State = State{
		From: usual.Mark{Time: old.FromTime, Counts: old.From}, Restarted: old.Restarted, Cleared: old.Cleared,
		Against: old.Against, Suspended: old.Suspended, Reopened: old.Reopened,
	}
	w.planLook()
	if w.Against != nil {
		w.Usual.Borrow(w.Usual.Level(w.life()), detector.Counts{})
	}
	if old.Firing != nil {
		w.Open = w.migrateIncident(old, changes)
		w.Usual.Leave(w.Open.Normal, w.Open.Start.Time)
	}
}

func (w *Watch) migrateIncident(old *Format2, changes []detector.Counts) *Incident {
	open := &Incident{
		Event:     old.Firing,
		Direction: detector.Up,
		Start:     old.startOfFiring(changes),
		Noticed:   w.present(),
		Normal:    w.Usual.Level(w.life()),
		Anchor:    w.Usual.Anchor(),
		Seen:      w.present(),
		OffFor:    time.Duration(max(w.Now-old.Since, 0)),
	}
	if old.Firing.Direction == detector.Down.String() {
		open.Direction = detector.Down
	}
	// Those formats were slow to see a thin series recover, so the calm may have begun long ago.
	latest := w.since(w.From)
	if w.From.Total >= old.Firing.Detected.Index && !w.compare(latest, open.Normal, open.Direction).off(tuning.Plausible) {
		open.Noticed = w.From
	}
	// The event may tell of a first poll that held only part of the shift. The rest of it is no news.
	open.Told = w.levelBefore(open, w.since(open.Noticed))
	return open
}

// startOfFiring returns where the firing alert began. Its event does not say how many ones
// came before that, and Left can be as early as a dip or another incident.
func (old *Format2) startOfFiring(changes []detector.Counts) usual.Mark {
	start := usual.Mark{Time: old.Firing.Start.Time.UnixNano(), Counts: old.Left}
	for _, known := range append(changes, old.From) {
		if known.Total > start.Total && known.Total < old.Firing.Start.Index {
			start.Counts = known
		}
	}
	return start
}
