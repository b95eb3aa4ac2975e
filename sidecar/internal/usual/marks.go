package usual

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/codec"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// A Mark is a series' lifetime counts just before an observation, and that observation's time.
type Mark struct {
	Time int64 `json:"time,omitempty"`
	detector.Counts
}

// Window returns the observations since the mark, given the lifetime counts.
func (m Mark) Window(life detector.Counts) Window { return Window{life.Minus(m.Counts), m.Time} }

// Fields codes a mark, given one that is near it.
func (m *Mark) Fields(c *codec.Codec, near Mark) {
	codec.Relative(c, &m.Time, near.Time)
	codec.Relative(c, &m.Ones, near.Ones)
	codec.Relative(c, &m.Total, near.Total)
}

// A markList holds marks in their coded form. Its zero value is empty. With a plain
// slice, a polled series takes 6 to 13% more memory in BenchmarkMemory of package series.
type markList struct {
	newest Mark
	// coded holds the marks, newest first: each one's time, and the counts between it and the one before.
	// The first counts are from newest, and so are 0. With [Mark.Fields] instead, add takes 1.6 times as long.
	coded []byte
}

// timeSize is the bytes of a coded time.
const timeSize = 8

func (l *markList) empty() bool { return len(l.coded) == 0 }

// backward yields the marks, newest first.
func (l *markList) backward() iter.Seq[Mark] {
	return func(yield func(Mark) bool) {
		mark := l.newest
		for rest := l.coded; len(rest) > 0; {
			var between detector.Counts
			mark.Time = int64(binary.LittleEndian.Uint64(rest))
			between.Ones, rest = cutUvarint(rest[timeSize:])
			between.Total, rest = cutUvarint(rest)
			mark.Counts = mark.Minus(between)
			if !yield(mark) {
				return
			}
		}
	}
}

func cutUvarint(coded []byte) (value uint64, rest []byte) {
	value, n := binary.Uvarint(coded)
	return value, coded[n:]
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
	coded, later := make([]byte, 0, stackBytes), l.newest
	for _, mark := range slices.Backward(marks) {
		coded = binary.LittleEndian.AppendUint64(coded, uint64(mark.Time))
		coded = binary.AppendUvarint(coded, later.Ones-mark.Ones)
		coded = binary.AppendUvarint(coded, later.Total-mark.Total)
		later = mark
	}
	l.coded = codec.Writer(coded).Flush(l.coded[:0])
}

// appendTo appends the marks to an empty slice, oldest first.
func (l *markList) appendTo(marks []Mark) []Mark {
	for mark := range l.backward() {
		marks = append(marks, mark)
	}
	slices.Reverse(marks)
	return marks
}

// These are sizes of buffer that stay on the stack, and nearly always suffice.
const stackMarks, stackBytes = 32, 512
