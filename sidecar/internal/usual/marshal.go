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

func (c *codec) flags(values ...*bool) {
	for _, v := range values {
		var n uint8
		if *v {
			n = 1
		}
		number(c, &n)
		if c.reading {
			*v = n != 0
		}
	}
}

func (m *Model) recentFields(c *codec) {
	l := &m.level
	number(c, &m.born, &m.spacing, &l.leftAt, &l.anchor, &m.fittedAt, &m.hours.current, &m.hours.incidentUntil)
	number(c, &m.fittedTotal, &l.base.Ones, &l.base.Total, &l.since.Ones, &l.since.Total)
	number(c, &m.fittedHours)
	c.flags(&l.fixed, &l.away, &l.borrowed)
	c.floats(&m.wander, &m.drift, &m.bursts)
	m.markFields(c)
	hasBlips := m.blips != nil
	c.flags(&hasBlips)
	if !hasBlips {
		return
	}
	if c.reading {
		m.blips = &blips{}
	}
	for i := range m.blips {
		c.bytes(m.blips[i][:])
	}
}

func (c *codec) bytes(data []byte) {
	switch {
	case !c.reading:
		c.buf = append(c.buf, data...)
	case len(c.buf) < len(data):
		c.bad = true
	default:
		c.buf = c.buf[copy(data, c.buf):]
	}
}

func (m *Model) markFields(c *codec) {
	c.counts(&m.hours.opening, detector.Counts{})
	previous := Mark{m.hours.current * hour, m.hours.opening}
	const mostMarks = 200 // far more than there can be
	marks := m.marks.appendTo(make([]Mark, 0, stackMarks))
	for i := range list(c, &marks, mostMarks) {
		relative(c, &marks[i].Time, previous.Time)
		c.counts(&marks[i].Counts, previous.Counts)
		previous = marks[i]
	}
	if c.reading {
		m.marks.set(marks)
	}
}

// learnedFields are the same in formats 2 and 3. Only format 2 has a use for the two numbers.
func (m *Model) learnedFields(c *codec, wander, weeklyMean *float32) {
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
	shaped := m.shape != nil
	c.flags(&shaped)
	if !shaped {
		return
	}
	if c.reading {
		m.shape = &shape{}
	}
	number(c, &m.shape.days)
	c.floats(wander, &m.shape.roughness, weeklyMean)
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
	m.learnedFields(&c, new(float32), new(float32))
	return c.buf
}

// HasLearned reports whether the learned part has changed since [Model.Saved].
func (m *Model) HasLearned() bool { return !m.saved }

// Saved notes that the learned part has been stored.
func (m *Model) Saved() { m.saved = true }

// Restore sets the model from its two parts.
func (m *Model) Restore(recent, learned []byte) error {
	*m = Model{saved: true}
	first, second := codec{buf: recent, reading: true}, codec{buf: learned, reading: true}
	m.recentFields(&first)
	m.learnedFields(&second, new(float32), new(float32))
	return errors.Join(first.finish(), second.finish())
}

func (c *codec) finish() error {
	if c.bad || len(c.buf) > 0 {
		return errors.New("what it had learned is corrupt")
	}
	return nil
}
