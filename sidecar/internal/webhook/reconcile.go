package webhook

import (
	"maps"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// An OpenAlert is an alert that is firing.
type OpenAlert struct {
	Event  *alert.Event // its firing event
	Notify []string     // the webhooks that must know of it
	// Notified is Notify as it was last stored. It stands in for the receivers'
	// records in state of format 1, which has none.
	Notified []string
}

// Reconcile takes all the alerts that are open, and queues for each receiver the
// difference from what it has been told. It reports whether it queued anything.
// A receiver that has left an alert's Notify still gets its end from [Outbox.Add].
func (o *Outbox) Reconcile(open []OpenAlert, now time.Time) (queued bool) {
	hasRecords := o.space.Get(recordsKey) != nil
	if !hasRecords {
		o.space.Save(recordsKey, true)
	}
	isOpen := map[string]bool{}
	for _, a := range open {
		isOpen[a.Event.ID] = true
	}
	for _, r := range slices.Concat(o.receivers, o.absent) {
		for _, id := range slices.Sorted(maps.Keys(r.told)) {
			if !isOpen[id] {
				r.add(endOf(r.told[id]), now)
				queued = true
			}
		}
	}
	for _, r := range o.receivers {
		for _, a := range open {
			switch {
			case r.told[a.Event.ID] != nil:
			case !hasRecords && slices.Contains(a.Notified, r.cfg.Name):
				r.note(a.Event, now) // no receiver runs before the first Reconcile
			case slices.Contains(a.Notify, r.cfg.Name):
				r.add(a.Event, now)
				queued = true
			}
		}
	}
	return queued
}

// note brings the receiver's record up to date with an event that it is to get.
func (r *receiver) note(e *alert.Event, now time.Time) {
	switch e.Type {
	case alert.Firing:
		r.told[e.ID] = e
		r.toldSpace.Save(e.ID, e)
	case alert.Resolved:
		delete(r.told, e.FiringID)
		r.toldSpace.Delete(e.FiringID)
		if e.Reason == alert.Accepted {
			r.noteAccepted(e.FiringID, now)
		} else if e.WasAccepted {
			r.forgetAccepted(e.FiringID)
		}
	}
}

// endOf makes the end of an alert that has gone without one, as when its
// metric's state could not be read.
func endOf(firing *alert.Event) *alert.Event {
	e := *firing
	e.Type, e.Reason, e.FiringID = alert.Resolved, alert.Removed, firing.ID
	e.Seal(true)
	return &e
}
