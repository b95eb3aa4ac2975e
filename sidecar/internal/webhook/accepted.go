package webhook

import (
	"maps"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// An alert whose shift was accepted has a second end if the shift goes back. That
// is for the receivers that were told of the acceptance, and for no others: to
// them it would be the end of something that they never heard of.

// maxAccepted bounds a receiver's record, since many accepted shifts never go
// back. It is a few for each series of a metric that has as many as it may by default.
const maxAccepted = 40_000

// takesSecondEnds is false for Alertmanager. There the first end closed the alert,
// and a second would close any newer one with the same labels.
func (r *receiver) takesSecondEnds() bool { return r.cfg.Format != Alertmanager }

// awaits reports whether an event ends something that the receiver was told of.
func (r *receiver) awaits(e *alert.Event) bool {
	if e.WasAccepted {
		_, told := r.accepted[e.FiringID]
		return told && r.takesSecondEnds()
	}
	return r.told[e.FiringID] != nil
}

// noteAccepted records that the receiver is told of an acceptance.
func (r *receiver) noteAccepted(firingID string, at time.Time) {
	if !r.takesSecondEnds() {
		return
	}
	r.accepted[firingID] = at
	r.acceptedSpace.Save(firingID, at)
	if len(r.accepted) <= maxAccepted {
		return
	}
	// Many go at once, so that sorting is rare.
	oldestFirst := slices.SortedFunc(maps.Keys(r.accepted), func(a, b string) int { return r.accepted[a].Compare(r.accepted[b]) })
	for _, id := range oldestFirst[:maxAccepted/10] {
		r.forgetAccepted(id)
	}
}

func (r *receiver) forgetAccepted(firingID string) {
	delete(r.accepted, firingID)
	r.acceptedSpace.Delete(firingID)
}
