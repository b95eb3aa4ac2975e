package report

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// Accepting a shift ends its alert, but not the shift. This file follows such an
// incident on, until a second resolved event says that the rate went back.

// noteTurn keeps a change that may be the way back, and forgets it if the rate
// leaves again. The change's own expectation is of the accepted level, so it is
// held against the incident's.
func (in *incident) noteTurn(change *alert.Event) {
	switch {
	case change.Start.Index <= in.latest.start.Index: // an old change that was seen late
	case !in.reaches(change, in.Event().Expected):
		in.turn = nil
	case change.Direction != in.Event().Direction:
		in.turn = &change.Start
	}
}

// goBack ends an accepted incident for good. The shift lasted until the change
// that undid it or, if none was seen, until the calm stretch began.
func (in *incident) goBack(e *alert.Event) {
	known := in.end
	in.Resolved = e
	back := startOfAfter(e, known)
	if in.turn != nil && in.turn.Index <= back.Index {
		back = *in.turn
	}
	in.endBefore(back)
	if in.Accepted != nil && back.Index > known.Index {
		in.excess += in.shiftOf(in.latest) * float64(in.end.Index-known.Index)
	}
}

// addWayBack takes an alert's second end. The series' open alert, if any, is another one.
func (t *Timeline) addWayBack(name string, e *alert.Event) {
	i := slices.IndexFunc(t.accepted[name], func(in *incident) bool { return in.Accepted.FiringID == e.FiringID })
	if i < 0 { // the earlier events are forgotten
		in := newIncident(e)
		in.end = e.Start
		in.goBack(e)
		t.addEnded(in)
		return
	}
	t.accepted[name][i].goBack(e)
	t.forgetAccepted(t.accepted[name][i])
}

func (t *Timeline) addAccepted(in *incident) {
	if t.accepted == nil {
		t.accepted = map[string][]*incident{}
	}
	t.accepted[in.name] = append(t.accepted[in.name], in)
}

func (t *Timeline) forgetAccepted(in *incident) {
	t.accepted[in.name] = slices.DeleteFunc(t.accepted[in.name], func(other *incident) bool { return other == in })
	if len(t.accepted[in.name]) == 0 {
		delete(t.accepted, in.name)
	}
}
