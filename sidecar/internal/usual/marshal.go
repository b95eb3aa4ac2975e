package usual

import (
	"cmp"

	"github.com/driftcar/driftcar/sidecar/internal/codec"
)

// A model is stored in two parts, because they change at different paces: the
// recent part every minute, and the learned part once an hour.

func (m *Model) recentFields(c *codec.Codec) {
	l := &m.level
	codec.Number(c, &m.born, &m.spacing, &l.leftAt, &l.anchor, &m.fittedAt, &m.hours.current, &m.hours.incidentUntil)
	codec.Number(c, &m.fittedTotal, &l.base.Ones, &l.base.Total, &l.since.Ones, &l.since.Total)
	codec.Number(c, &m.fittedHours)
	c.Flags(&l.fixed, &l.away, &l.borrowed)
	c.Floats(&m.wander, &m.drift, &m.bursts)
	m.markFields(c)
	if codec.Optional(c, &m.blips) {
		for i := range m.blips {
			c.Array(m.blips[i][:])
		}
	}
}

func (m *Model) markFields(c *codec.Codec) {
	codec.Number(c, &m.hours.opening.Ones, &m.hours.opening.Total)
	previous := Mark{m.hours.current * hour, m.hours.opening}
	const mostMarks = 200 // far more than there can be
	marks := m.marks.appendTo(make([]Mark, 0, stackMarks))
	for i := range codec.List(c, &marks, mostMarks) {
		marks[i].Fields(c, previous)
		previous = marks[i]
	}
	if c.Reading() {
		m.marks.set(marks)
	}
}

// learnedFields are the same in formats 2 and 3. Only format 2 has a use for the two numbers.
func (m *Model) learnedFields(c *codec.Codec, wander, weeklyMean *float32) {
	var previous packedCounts
	for i := range codec.List(c, &m.hours.past, keptHours) {
		counts := &m.hours.past[i]
		ones, zeros := int64(counts.ones), int64(counts.zeros)
		codec.Relative(c, &ones, int64(previous.ones))
		codec.Relative(c, &zeros, int64(previous.zeros))
		if c.Reading() {
			*counts = packedCounts{packedCount(ones), packedCount(zeros)}
		}
		previous = *counts
	}
	if !codec.Optional(c, &m.shape) {
		return
	}
	codec.Number(c, &m.shape.days)
	c.Floats(wander, &m.shape.roughness, weeklyMean)
	for h := range m.shape.daily {
		c.Floats(&m.shape.daily[h])
	}
	for h := range codec.List(c, &m.shape.weekly, hoursPerWeek) {
		codec.Number(c, &m.shape.weekly[h])
	}
	if m.shape.weekly != nil && len(m.shape.weekly) != hoursPerWeek {
		c.Reject()
	}
}

// AppendRecent appends the part of the model that changes every minute.
func (m *Model) AppendRecent(buf []byte) []byte {
	c := codec.Writer(buf)
	m.recentFields(c)
	return c.Bytes()
}

// AppendLearned appends the part that changes once an hour.
func (m *Model) AppendLearned(buf []byte) []byte {
	c := codec.Writer(buf)
	m.learnedFields(c, new(float32), new(float32))
	return c.Bytes()
}

// HasLearned reports whether the learned part has changed since [Model.Saved].
func (m *Model) HasLearned() bool { return !m.saved }

// Saved notes that the learned part has been stored.
func (m *Model) Saved() { m.saved = true }

// Restore sets the model from its two parts.
func (m *Model) Restore(recent, learned []byte) error {
	*m = Model{saved: true}
	first, second := codec.Reader(recent), codec.Reader(learned)
	m.recentFields(first)
	m.learnedFields(second, new(float32), new(float32))
	return cmp.Or(first.Finish(), second.Finish())
}
