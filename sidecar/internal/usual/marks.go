package usual

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

// A Mark is a series' lifetime counts just before an observation, and that observation's time.
type Mark struct {
	Time int64
	detector.Counts
}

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
	l.steps = overwrite(slices.Grow(l.steps[:0], firstStepsSize), steps)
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

// overwrite copies data into kept, or else into a new slice with little room to spare.
func overwrite(kept, data []byte) []byte {
	if len(data) > cap(kept) {
		kept = nil
	}
	return append(kept[:0], data...)
}
