// Package usual learns what rate is usual for a series at each hour, and how
// far it wanders from that. In log odds, the model is
//
//	rate = level + daily shape + weekly shape + wander
//
// It is fitted to three weeks of hourly counts. Every estimate starts from a
// median and leaves out the hours that are far from it, so an incident teaches
// nothing unless it comes on most days. A part that cannot be told from
// sampling noise is left out, and a series that has none of them is steady.
//
// The level is that of one fixed week, the anchor. It does not follow the rate,
// or a slow decay would become normal without anyone being told.
//
// docs/detection.md describes the model for users.
package usual

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// Times are in Unix nanoseconds, and hours are counted from the Unix epoch.
const (
	minute = int64(time.Minute)
	hour   = int64(time.Hour)

	hoursPerDay  = 24
	hoursPerWeek = 7 * hoursPerDay
)

// A Model is what one series has learned. Its zero value knows nothing. It is
// given the series' lifetime counts, so it has no work to do within a minute.
type Model struct {
	born    int64 // the first observation's time
	spacing int64 // the time between the two latest marks
	marks   markList
	hours   hourlyCounts
	jitter  jitter

	shiftedAt int64   // the first hour after the latest accepted shift
	anchor    int64   // the first hour of the week that gives the level
	level     float64 // in log odds
	known     uint64  // the observations that the level rests on
	shape     *shape  // nil while the series is steady

	fittedAt    int64  // the hour of the latest fit
	fittedTotal uint64 // the lifetime observations then
	saved       bool   // the hours and the shape are as they were last stored
}

// Due reports whether an observation at now is the first of its minute, and so
// must be preceded by [Model.Advance].
func (m *Model) Due(now int64) bool {
	return m.marks.empty() || now/minute > m.marks.newest.Time/minute
}

// Advance moves the model to now. The counts are those before the observation
// made at now, and dispersion is the detector's.
func (m *Model) Advance(now int64, life detector.Counts, dispersion float64) {
	if m.marks.empty() {
		m.born, m.shiftedAt, m.anchor = now, now/hour, now/hour
		m.hours = hourlyCounts{current: now / hour, opening: life}
		m.jitter.begin(life)
	} else {
		before := m.marks.newest.Time
		m.spacing = now - before
		m.saved = m.saved && now/hour <= m.hours.current
		m.hours.advance(now/hour, life)
		m.jitter.advance(before, now, life, dispersion)
	}
	m.addMark(Mark{Time: now, Counts: life})
}

// Moves reports whether the series has a shape or wanders. If not, it is
// steady, and the sum of its past says all that there is to expect.
func (m *Model) Moves() bool { return m != nil && m.shape != nil }

// Level returns counts that have the level's rate and weight.
func (m *Model) Level() detector.Counts {
	return detector.Counts{Ones: uint64(rateOf(m.level) * float64(m.known)), Total: m.known}
}

// Shifted takes the latest observations, which began at the time from, as the
// new level. The shape stays. The series left its old level at the time left.
func (m *Model) Shifted(left, from int64, latest, life detector.Counts) {
	if m.Moves() && latest.Total > 0 {
		expected := m.Expect(Window{Counts: latest, Time: from}, life, 0).Rate
		m.level += sample{ones: float64(latest.Ones), total: float64(latest.Total), expected: logit(expected)}.residual()
		m.known = latest.Total
	}
	m.shiftedAt, m.anchor = left/hour+1, from/hour+1
	m.fittedAt = 0
}

// Recovered notes an incident that lasted from one time to another. Its hours
// can teach a shape, if it comes again on most days, but no level and no wander.
//
// The level is then taken from the past week, so that a drift which has been
// reported is not reported again every day.
func (m *Model) Recovered(from, to int64) {
	m.hours.flag(from/hour, to/hour)
	m.saved = false
	if m.Moves() {
		m.anchor = max(m.anchor, m.hours.current-hoursPerWeek)
	}
	m.fittedAt = 0
}

// Inherit returns the model for a new series that has had the observations in
// life, and is expected to behave as m's series does.
func (m *Model) Inherit(life detector.Counts) *Model {
	heir := *m
	heir.saved = false
	heir.hours.past = append([]packedCounts(nil), m.hours.past...)
	heir.hours.opening, heir.fittedTotal = life, life.Total
	heir.jitter = slices.Clone(m.jitter)
	heir.jitter.begin(life)
	heir.marks = markList{}
	if !m.marks.empty() {
		heir.marks.set([]Mark{{Time: m.marks.newest.Time, Counts: life}})
	}
	return &heir // the shape is shared, since a fit replaces it and never changes it
}
