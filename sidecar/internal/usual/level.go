package usual

import (
	"math"

	"github.com/driftcar/driftcar/detector"
)

// A Level is a rate with the shape taken out, and how many observations it rests on.
type Level struct {
	Rate  float64 `json:"rate"`
	Known uint64  `json:"known"`
}

func levelOf(c detector.Counts) Level { return Level{c.Rate(), c.Total} }

// Counts returns counts that have the level's rate and weight.
func (l Level) Counts() detector.Counts {
	return detector.Counts{Ones: uint64(math.Round(l.Rate * float64(l.Known))), Total: l.Known}
}

// Times returns the level whose odds are further in a direction by some factor.
func (l Level) Times(factor float64, dir detector.Direction) Level {
	if dir == detector.Down {
		factor = 1 / factor
	}
	return Level{Scale(l.Rate, factor), l.Known}
}

// level is where a series normally is.
//
// At first it is the sum of the series' calm past. Later it is fitted to one fixed
// week, the anchor. It does not follow the rate, or a slow decay would become
// normal without anyone being told.
type level struct {
	base   detector.Counts
	since  detector.Counts // the lifetime counts from which on observations add to base, unless it is fixed
	anchor int64           // the first hour of its week
	leftAt int64           // the hour in which the open incident began

	fixed    bool
	away     bool // an incident is open
	borrowed bool // it is another version's
}

// Level returns the level that a window is held against, given the lifetime
// counts at its start. A window is never held against itself.
func (m *Model) Level(start detector.Counts) Level {
	l := &m.level
	isGrowing := !l.fixed && !l.away && !l.borrowed
	if !isGrowing || start.Total <= l.since.Total {
		return levelOf(l.base)
	}
	return levelOf(l.base.Plus(start.Minus(l.since)))
}

// Fix stops the level from growing, so that small steps can add up.
func (m *Model) Fix(normal Level) { m.level.base, m.level.fixed = normal.Counts(), true }

// Borrow holds all that the series has seen since some lifetime counts against another version's level, until [Model.Own].
func (m *Model) Borrow(l Level, since detector.Counts) {
	m.level.base, m.level.since = l.Counts(), since
	m.level.away, m.level.borrowed = false, true
}

// Own makes a borrowed level the series' own.
func (m *Model) Own() { m.level.borrowed = false }

// Leave notes that the series left its normal level at some time. It learns nothing until it is back.
func (m *Model) Leave(normal Level, at int64) {
	m.level.base, m.level.leftAt, m.level.away = normal.Counts(), at/hour, true
}

// Predates reports whether a window began before the level did. It would show the shift from the one before.
func (m *Model) Predates(w Window) bool {
	return m.Timed() && !m.level.borrowed && w.Time/hour < m.level.anchor-1
}

// Anchor returns the first hour of the week that the level is fitted to.
func (m *Model) Anchor() int64 { return m.level.anchor }

// Return notes that an incident which began at some time is over, and puts the level and its anchor back.
// Its hours can teach a shape, if it comes again on most days, but no level and no wander.
func (m *Model) Return(normal Level, anchor, began int64, calm Mark) {
	if m.level.away {
		began = min(began, m.level.leftAt*hour)
	}
	m.level.base, m.level.since, m.level.away = normal.Counts(), calm.Counts, false
	if calm.Time-began < hoursPerWeek*hour {
		m.hours.flagIncident(began/hour, calm.Time/hour)
		m.level.anchor = anchor
	} else {
		m.hours.flagShift(calm.Time / hour)
		m.level.anchor = noAnchor
	}
	m.saved = false
}

// noAnchor is an hour that no history reaches back to.
const noAnchor = math.MinInt32

// Adopt makes a window the level. The shape stays.
func (m *Model) Adopt(w Window, life detector.Counts) {
	m.hours.flagShift(w.Time / hour)
	if m.level.away {
		m.hours.flagShift(m.level.leftAt)
	}
	m.saved = false
	m.level = level{base: m.LevelOf(w, Window{}, life).Counts(), since: life, anchor: w.Time/hour + 1, fixed: m.shape != nil}
}

// LevelOf is [Forecast.LevelOf], for a single use.
func (m *Model) LevelOf(w, less Window, life detector.Counts) Level {
	return new(Forecast).Reset(m, life).LevelOf(w, less)
}
