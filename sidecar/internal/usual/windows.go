package usual

import (
	"iter"
	"math"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

const (
	// The marks reach back a day, or in a thin series until they span anchorOnes.
	// More data would not help, since wander is then larger than sampling noise.
	longestWindow = hoursPerDay * hour
	// windowRatio is the most by which the lengths of neighbouring windows differ.
	windowRatio = 2
)

// A Window is a series' latest observations, and the time of the first of them.
type Window struct {
	detector.Counts
	Time int64
}

// Windows yields windows from a minute to a day long, the shortest first.
func (m *Model) Windows(life detector.Counts) iter.Seq[Window] {
	return func(yield func(Window) bool) {
		for mark := range m.marks.backward() {
			if !yield(Window{life.Minus(mark.Counts), mark.Time}) {
				return
			}
		}
	}
}

// Strays reports whether any window is further from its forecast than wander and
// sampling can explain. It is a cheap and lenient test, which spares nearly all
// calls of [Model.Expect].
func (m *Model) Strays(life detector.Counts, sigmas float64, watched detector.Direction) bool {
	reach := math.Exp(sigmas * float64(m.shape.wander) / 2)
	var expected, walked float64
	at, inHour := m.hours.current, float64(life.Total-m.hours.opening.Total)
	rate := m.rate(m.shape.at(at))
	for w := range m.Windows(life) {
		total := float64(w.Total)
		for walked+inHour < total && at > m.hours.oldest() {
			walked += inHour
			expected += inHour * rate
			at--
			inHour, rate = m.hours.total(at), m.rate(m.shape.at(at))
		}
		ones := expected + (total-walked)*rate
		zeros, excess := total-ones, float64(w.Ones)-ones
		if excess*excess*total < sigmas*sigmas*ones*zeros {
			continue
		}
		observed, forecast := float64(w.Ones)*zeros, float64(w.Total-w.Ones)*ones
		if watched != detector.Down && observed > reach*forecast || watched != detector.Up && forecast > reach*observed {
			return true
		}
	}
	return false
}

// addMark appends a mark, and drops those that their neighbours can stand in for.
func (m *Model) addMark(newest Mark) {
	marks := m.marks.appendTo(make([]Mark, 0, stackMarks))
	age := func(i int) int64 { return newest.Time - marks[i].Time }
	if len(marks) > 1 && age(1) >= longestWindow {
		spanned := newest.Minus(marks[1].Counts)
		if min(spanned.Ones, spanned.Total-spanned.Ones) >= anchorOnes || age(0) > keptHours*hour {
			marks = slices.Delete(marks, 0, 1)
		}
	}
	for i := len(marks) - 2; i > 0; i-- {
		if age(i-1) <= windowRatio*age(i+1) {
			marks = slices.Delete(marks, i, i+1)
		}
	}
	m.marks.set(append(marks, newest))
}
