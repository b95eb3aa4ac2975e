package usual

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// A Mark is a series' lifetime counts just before an observation, and that observation's time.
type Mark struct {
	Time int64 `json:"time,omitempty"`
	detector.Counts
}

// Window returns the observations since the mark, given the lifetime counts.
func (m Mark) Window(life detector.Counts) Window { return Window{life.Minus(m.Counts), m.Time} }

// A markList holds marks in a third of the memory that a slice of them takes.
// Its zero value is empty.
type markList struct {
	newest Mark
	// steps holds each mark, newest first, as its distance from the one before
	// in varints. The first distance is from newest, and so is 0.
	steps []byte
}

func (l *markList) empty() bool { return len(l.steps) == 0 }

// backward yields the marks, newest first.
func (l *markList) backward() iter.Seq[Mark] {
	return func(yield func(Mark) bool) {
		mark, rest := l.newest, l.steps
		next := func() uint64 {
			distance, n := binary.Uvarint(rest)
			rest = rest[n:]
			return distance
		}
		for len(rest) > 0 {
			mark.Time -= int64(next())
			mark.Ones -= next()
			mark.Total -= next()
			if !yield(mark) {
				return
			}
		}
	}
}

// add appends a mark, and drops those that their neighbours can stand in for. So each window
// is at most twice as long as the next. They reach back a day, or until they span enough ones.
func (l *markList) add(newest Mark) {
	marks := l.appendTo(make([]Mark, 0, stackMarks))
	age := func(i int) int64 { return newest.Time - marks[i].Time }
	if len(marks) > 1 && age(1) >= hoursPerDay*hour {
		if IsEnough(newest.Minus(marks[1].Counts)) || age(0) > int64(tuning.History) {
			marks = slices.Delete(marks, 0, 1)
		}
	}
	for i := len(marks) - 2; i > 0; i-- {
		if age(i-1) <= 2*age(i+1) {
			marks = slices.Delete(marks, i, i+1)
		}
	}
	l.set(append(marks, newest))
}

// dropFrom drops the marks from some time on.
func (l *markList) dropFrom(time int64) {
	l.set(slices.DeleteFunc(l.appendTo(nil), func(m Mark) bool { return m.Time >= time }))
}

// set replaces the marks with the given ones, which are oldest first.
func (l *markList) set(marks []Mark) {
	if len(marks) == 0 {
		*l = markList{}
		return
	}
	l.newest = marks[len(marks)-1]
	steps, later := make([]byte, 0, stackBytes), l.newest
	for _, mark := range slices.Backward(marks) {
		steps = binary.AppendUvarint(steps, uint64(later.Time-mark.Time))
		steps = binary.AppendUvarint(steps, later.Ones-mark.Ones)
		steps = binary.AppendUvarint(steps, later.Total-mark.Total)
		later = mark
	}
	if size := max(len(steps), firstStepsSize); size > cap(l.steps) {
		l.steps = slices.Grow([]byte(nil), size) // append would double it
	}
	l.steps = append(l.steps[:0], steps...)
}

// appendTo appends the marks to an empty slice, oldest first.
func (l *markList) appendTo(marks []Mark) []Mark {
	for mark := range l.backward() {
		marks = append(marks, mark)
	}
	slices.Reverse(marks)
	return marks
}

// firstStepsSize holds a day's marks. Starting smaller would save nothing: when many
// series grow together, the buffers that they outgrow leave holes all over the heap.
const firstStepsSize = 112

// Buffers of these sizes stay on the stack, and nearly always suffice.
const (
	stackMarks = 32
	stackBytes = 512
)
