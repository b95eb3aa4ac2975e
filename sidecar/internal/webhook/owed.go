package webhook

import (
	"cmp"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// A refused event is offered again in case the receiver was at fault. The wait
	// doubles each time, so the last of maxRefusals offers comes within a day.
	firstRefusalWait = 5 * time.Minute
	maxRefusals      = 9
	// maxEndAge bounds the ends that pile up for a receiver that never comes back.
	maxEndAge = 7 * 24 * time.Hour
)

// alertID returns the id of the firing event of an event's alert, or "" for a change.
func alertID(e *alert.Event) string {
	if e.Type == alert.Firing {
		return e.ID
	}
	return e.FiringID
}

func bySeq(a, b *item) int { return cmp.Compare(a.seq, b.seq) }

// owe keeps an item that has left the queue undelivered, if the receiver's view
// of an alert would be wrong without it. Only an alert's latest event is kept.
func (r *receiver) owe(it *item) {
	id := alertID(it.Event)
	other := r.owedByAlert[id]
	needed := isNeeded(it, other)
	if other != nil && other.seq <= it.seq {
		r.forget(other)
	}
	if !needed {
		r.space.Delete(state.Seq(it.seq))
		return
	}
	it.Owed = true
	r.owed = append(r.owed, it)
	r.owedByAlert[id] = it
	r.space.Save(state.Seq(it.seq), it)
}

// isNeeded reports whether an item must still be sent, given the one that is owed for its alert, or nil.
func isNeeded(it, other *item) bool {
	switch {
	case alertID(it.Event) == "", it.Refusals >= maxRefusals:
		return false
	case it.Event.Type == alert.Resolved && time.Since(it.Added) > maxEndAge:
		return false
	case other == nil, other == it:
		return true
	case other.seq > it.seq:
		return false
	}
	// A receiver that cannot have heard of an alert need not hear of its end,
	// unless the shift goes on, and may yet have a second end.
	unheard := other.unsent && other.Event.Type == alert.Firing
	return !unheard || it.Event.Reason == alert.Accepted
}

// forget drops an item that is owed.
func (r *receiver) forget(it *item) {
	i := slices.Index(r.owed, it)
	r.owed = slices.Delete(r.owed, i, i+1)
	delete(r.owedByAlert, alertID(it.Event))
	r.space.Delete(state.Seq(it.seq))
}

// nextDue returns a channel that fires when the next owed item may be tried, or nil.
func (r *receiver) nextDue() <-chan time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	var next *item
	for _, it := range r.owed {
		if it.seq > r.released {
			continue
		}
		if next == nil || it.Due.Before(next.Due) {
			next = it
		}
	}
	if next == nil {
		return nil
	}
	return time.After(time.Until(next.Due))
}
