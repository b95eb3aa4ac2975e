package usual

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/driftcar/driftcar/detector"
)

// A model is stored in two parts, because they change at different paces: the
// recent part every minute, and the learned part once an hour.

// A codec reads fields from buf or appends them to it, so that one list of
// fields serves both directions.
type codec struct {
	buf     []byte
	reading bool
	bad     bool
}

func number[T ~int | ~int8 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64](c *codec, values ...*T) {
	for _, v := range values {
		if !c.reading {
			c.buf = binary.AppendVarint(c.buf, int64(*v))
			continue
		}
		value, n := binary.Varint(c.buf)
		if n <= 0 {
			c.bad = true
			return
		}
		*v, c.buf = T(value), c.buf[n:]
	}
}

// relative codes a value as its distance from an earlier one, which is shorter.
func relative[T ~int64 | ~uint64](c *codec, v *T, from T) {
	distance := *v - from
	number(c, &distance)
	if c.reading {
		*v = from + distance
	}
}

func (c *codec) floats(values ...*float32) {
	for _, v := range values {
		bits := math.Float32bits(*v)
		number(c, &bits)
		if c.reading {
			*v = math.Float32frombits(bits)
		}
	}
}

func (c *codec) counts(v *detector.Counts, from detector.Counts) {
	relative(c, &v.Ones, from.Ones)
	relative(c, &v.Total, from.Total)
}

// list codes the length of a slice, and returns it for its elements to be coded.
func list[T any](c *codec, items *[]T, most int) []T {
	n := len(*items)
	number(c, &n)
	if n < 0 || n > most {
		c.bad = true
		return nil
	}
	if c.reading && n > 0 {
		*items = make([]T, n)
	}
	return *items
}

func (m *Model) recentFields(c *codec) {
	number(c, &m.born, &m.spacing, &m.shiftedAt, &m.anchor, &m.fittedAt, &m.hours.current, &m.hours.incidentUntil)
	number(c, &m.known, &m.fittedTotal)
	level := math.Float64bits(m.level)
	number(c, &level)
	if c.reading {
		m.level = math.Float64frombits(level)
	}

	c.counts(&m.hours.opening, detector.Counts{})
	previous := Mark{m.hours.current * hour, m.hours.opening}
	const mostMarks = 200 // far more than there can be
	marks := m.marks.appendTo(make([]Mark, 0, stackMarks))
	for i := range list(c, &marks, mostMarks) {
		relative(c, &marks[i].Time, previous.Time)
		c.counts(&marks[i].Counts, previous.Counts)
		previous = marks[i]
	}
	scales := m.jitter.unpack()
	for i := range scales {
		s := &scales[i]
		c.counts(&s.opening, previous.Counts)
		c.counts(&s.previous, detector.Counts{})
		c.floats(&s.count, &s.excess, &s.precision, &s.size)
	}
	if c.reading {
		m.marks.set(marks)
		m.jitter.pack(&scales)
	}
}

func (m *Model) learnedFields(c *codec) {
	var previous packedCounts
	for i := range list(c, &m.hours.past, keptHours) {
		counts := &m.hours.past[i]
		ones, zeros := int64(counts.ones), int64(counts.zeros)
		relative(c, &ones, int64(previous.ones))
		relative(c, &zeros, int64(previous.zeros))
		if c.reading {
			*counts = packedCounts{packedCount(ones), packedCount(zeros)}
		}
		previous = *counts
	}
	var moves uint8
	if m.shape != nil {
		moves = 1
	}
	number(c, &moves)
	if moves == 0 {
		return
	}
	if c.reading {
		m.shape = &shape{}
	}
	number(c, &m.shape.days)
	c.floats(&m.shape.wander, &m.shape.roughness, &m.shape.weeklyMean)
	for h := range m.shape.daily {
		c.floats(&m.shape.daily[h])
	}
	for h := range list(c, &m.shape.weekly, hoursPerWeek) {
		number(c, &m.shape.weekly[h])
	}
	c.bad = c.bad || m.shape.weekly != nil && len(m.shape.weekly) != hoursPerWeek
}

// AppendRecent appends the part of the model that changes every minute.
func (m *Model) AppendRecent(buf []byte) []byte {
	c := codec{buf: buf}
	m.recentFields(&c)
	return c.buf
}

// AppendLearned appends the part that changes once an hour.
func (m *Model) AppendLearned(buf []byte) []byte {
	c := codec{buf: buf}
	m.learnedFields(&c)
	return c.buf
}

// HasLearned reports whether the learned part has changed since [Model.Saved].
func (m *Model) HasLearned() bool { return m != nil && !m.saved }

// Saved notes that the learned part has been stored.
func (m *Model) Saved() {
	if m != nil {
		m.saved = true
	}
}

// Restore returns the model whose two parts are given.
func Restore(recent, learned []byte) (*Model, error) {
	m := &Model{saved: true}
	first, second := codec{buf: recent, reading: true}, codec{buf: learned, reading: true}
	m.recentFields(&first)
	m.learnedFields(&second)
	if first.bad || second.bad || len(first.buf)+len(second.buf) > 0 {
		return nil, errors.New("what it had learned is corrupt")
	}
	return m, nil
}
