// Package usual learns what to expect of a series: a forecast of its rate, and
// a margin by which a window may stray from that. Package alert explains how
// they are used. In log odds,
//
//	forecast = level + daily shape + weekly shape
//
// A steady series has no shape, and so a flat forecast.
package usual

import (
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// Times are in Unix nanoseconds, and hours are counted from the Unix epoch.
const (
	minute = int64(time.Minute)
	hour   = int64(time.Hour)

	hoursPerDay  = 24
	hoursPerWeek = 7 * hoursPerDay
	youngHours   = int64(tuning.Young / time.Hour)
)

// A Model is what one series has learned. Its zero value knows nothing. It is
// given the series' lifetime counts, so it has no work to do within a minute.
//
// A model that is never advanced, as for records without times, learns only a level.
type Model struct {
	born    int64 // the first observation's time
	spacing int64 // the time between the two latest marks
	marks   markList
	hours   hourlyCounts

	level  level
	shape  *shape  // nil if the forecast is flat
	wander float32 // a standard deviation in log odds
	drift  float32 // how far the past week's log odds were from the level
	blips  *blips  // nil until there is one

	fittedAt    int64   // the hour of the latest fit
	fittedTotal uint64  // the lifetime observations then
	bursts      float32 // the most dispersion that bursts could account for then
	fittedHours uint16  // how many hours it spanned
	saved       bool    // the hours and the shape are as they were last stored
}

// Due reports whether an observation at now is the first of its minute, and so
// must be preceded by [Model.Advance].
func (m *Model) Due(now int64) bool {
	return !m.Timed() || now/minute != m.now()/minute
}

// Advance moves the model to now. The counts are those before the observation made at now.
func (m *Model) Advance(now int64, life detector.Counts) {
	switch {
	case !m.Timed():
		m.born, m.level.anchor = now, now/hour
		m.hours = hourlyCounts{current: now / hour, opening: life}
	case now < m.now():
		m.turnBack(now, life)
	default:
		m.spacing = now - m.now()
		newDay := now/hour/hoursPerDay > m.hours.current/hoursPerDay
		if newDay && m.blips != nil && !m.level.away { // an incident of any length is one day's blip
			m.blips = m.blips.closeDay(len(m.hours.past)/hoursPerDay + 1)
		}
		m.saved = m.saved && now/hour == m.hours.current
		m.hours.advance(now/hour, life)
	}
	m.marks.add(Mark{Time: now, Counts: life})
}

// turnBack follows a clock that had run ahead. What was counted meanwhile belongs to the present hour.
func (m *Model) turnBack(now int64, life detector.Counts) {
	m.marks.dropFrom(now)
	m.hours.turnBack(now/hour, life)
	m.born, m.fittedAt = min(m.born, now), min(m.fittedAt, now/hour)
	m.level.anchor, m.level.leftAt = min(m.level.anchor, now/hour), min(m.level.leftAt, now/hour)
	m.saved = false
}

// Timed reports whether the model has ever been advanced.
func (m *Model) Timed() bool { return !m.marks.empty() }

func (m *Model) now() int64 { return m.marks.newest.Time }

// young reports whether the series has yet to learn its daily shape and its blips.
func (m *Model) young() bool { return int64(m.fittedHours) < youngHours }

// Moves reports whether the series is known to have a shape or to wander.
func (m *Model) Moves() bool { return m.shape != nil || m.wander > 0 }

// Noise is how much a series' counts vary, as its detector has measured it.
type Noise struct{ Dispersion, Spread float64 }

// NoiseOf returns the noise that a detector has measured.
func NoiseOf(d *detector.Detector) Noise { return Noise{d.Dispersion(), d.Spread()} }

// Dispersion returns how much of the detector's dispersion is due to bursts.
func (m *Model) Dispersion(measured Noise) float64 {
	if m.young() {
		return measured.Dispersion
	}
	return min(measured.Dispersion, max(float64(m.bursts), measured.Spread))
}

// Lend returns a model for a new version, which has had the observations in
// life and is expected to behave as m's series does. Its level is for [Model.Borrow] to set.
func (m *Model) Lend(life detector.Counts) Model {
	heir := *m // the shape is shared, since a fit replaces it and never changes it
	heir.hours.past = slices.Clone(m.hours.past)
	if m.blips != nil {
		heir.blips = new(*m.blips)
	}
	heir.hours.opening, heir.fittedTotal, heir.saved = life, life.Total, false
	heir.marks = markList{}
	if m.Timed() {
		heir.marks.add(Mark{Time: m.now(), Counts: life})
	}
	if m.level.away {
		heir.hours.flagIncident(m.level.leftAt, m.hours.current)
	}
	heir.hours.flagShift(m.hours.current) // or a worse version would learn its own step as a shape or as wander
	return heir
}

// Logit returns the log odds of a rate. It is finite.
func Logit(rate float64) float64 { return math.Log(odds(rate)) }

func odds(rate float64) float64 {
	const edge = 1e-12
	rate = min(max(rate, edge), 1-edge)
	return rate / (1 - rate)
}

// Scale returns the rate whose odds are some factor times those of the given one.
func Scale(rate, factor float64) float64 { return rate * factor / (1 - rate + rate*factor) }

// Sign is +1 for a rise and -1 for a fall.
func Sign(dir detector.Direction) float64 {
	if dir == detector.Down {
		return -1
	}
	return 1
}
