package usual

import (
	"math"
	"time"

	"github.com/driftcar/driftcar/detector"
)

const (
	// minutesPerWander adds to the squared number of standard deviations that
	// jitter is allowed. There are some hundred minutes to each turn of the
	// wander, so twice the log of that keeps false alerts as rare.
	minutesPerWander = 13
	// wanderKept is the share of wander that is counted on to last from one hour
	// to the next. It is low enough to be harmless where none does.
	wanderKept = 0.6
	// youngAge is how long a series needs to have seen each hour of the day twice.
	youngAge = 2 * hoursPerDay * hour
)

// An Expectation is what is usual for a window.
type Expectation struct {
	// Rate is the forecast. Low and High are the rates that the window would
	// have if the shape's steps and peaks came up to an hour early or late.
	Rate, Low, High float64
	// Known is how many observations the forecast is worth.
	Known uint64
	// Margin is how far beyond Low and High the rate can wander, in log odds.
	Margin float64
	// Drifted is where wander had taken the log odds just before the window.
	Drifted float64
}

// Steady returns the expectation that the rate stays that of base.
func Steady(base detector.Counts) Expectation {
	return Expectation{Rate: base.Rate(), Low: base.Rate(), High: base.Rate(), Known: base.Total}
}

// Range returns the rates that are usual, given the share of the margin to allow.
func (e Expectation) Range(share float64) (low, high float64) {
	if e.Margin == 0 {
		return e.Low, e.High
	}
	return rateOf(logit(e.Low) - share*e.Margin), rateOf(logit(e.High) + share*e.Margin)
}

// Wandered returns the margin as a share of the way from the rate from to a window's.
func (e Expectation) Wandered(from float64, c detector.Counts) float64 {
	if e.Margin == 0 {
		return 0
	}
	distance := sample{ones: float64(c.Ones), total: float64(c.Total), expected: logit(from)}.residual()
	// Wander does not jump, so it has further to go if it had been on the other side.
	margin := e.Margin + min(e.Drifted*math.Copysign(1, distance), 0)
	return margin / max(math.Abs(distance), 1e-9)
}

// Margin returns how far a window of a steady series may stray, in log odds, if
// sigmas standard deviations are usual. The series left its baseline at left.
//
// A young series cannot know yet that it has a daily cycle. So it gets the benefit
// of the doubt for a move that took a good part of its life, but not for a jump.
func (m *Model) Margin(w Window, left int64, sigmas float64) float64 {
	var wander float64
	if age, took := m.now()-m.born, float64(m.now()-left); age > 0 && age < youngAge && took > 0 {
		part := min(1, 3*took/float64(age))
		wander = priorWander * part * part * math.Sqrt(min(1, took/float64(2*hour)))
	}
	return m.margin(w, wander, sigmas)
}

func (m *Model) margin(w Window, wander, sigmas float64) float64 {
	return math.Hypot(sigmas*wander, m.Jitter(time.Duration(m.now()-w.Time), sigmas))
}

// Jitter returns the part of the margin that is for moves within minutes. The
// span is from a window's first observation to its last.
func (m *Model) Jitter(span time.Duration, sigmas float64) float64 {
	length := max(int64(span), 0) + max(m.spacing, minute)
	return math.Sqrt((sigmas*sigmas + minutesPerWander) * m.jitter.variance(length))
}

func (m *Model) now() int64 { return m.marks.newest.Time }

// Expect returns what is usual for the latest observations of a series that
// moves, if sigmas standard deviations of wander are usual.
func (m *Model) Expect(w Window, life detector.Counts, sigmas float64) Expectation {
	total := max(float64(w.Total), 1)
	var ones, low, high float64
	at, inHour := m.hours.current, float64(life.Total-m.hours.opening.Total)
	for left := total; ; at-- {
		n := min(inHour, left)
		if at <= m.hours.oldest() || at <= w.Time/hour {
			n = left
		}
		if n > 0 {
			ones += n * m.rate(m.shape.at(at))
			low += m.furthest(at, n, -1)
			high += m.furthest(at, n, +1)
		}
		left -= n
		if left < 1 {
			break
		}
		inHour = m.hours.total(at - 1)
	}
	low += m.peaks(max(w.Time, at*hour), m.now(), -1)
	high += m.peaks(max(w.Time, at*hour), m.now(), +1)

	e := Expectation{Rate: ones / total, Known: m.known, Margin: m.margin(w, m.shape.wanderAt(m.hours.current), sigmas)}
	e.Low, e.High = min(max(low/total, 0), e.Rate), max(min(high/total, 1), e.Rate)
	e.Drifted = m.drifted(at)
	if m.shape.days > 0 {
		// Each hour's forecast rests on that hour of the days before.
		e.Known = min(e.Known, uint64(float64(m.shape.days)*max(total, m.traffic(m.hours.current))))
	}
	return e
}

// drifted returns how much of the wander in the two hours before at is likely to last.
func (m *Model) drifted(at int64) float64 {
	var before sample
	var expected float64
	for h := max(at-2, m.hours.oldest()); h < at; h++ {
		s := m.hours.sample(h)
		before.ones += s.ones
		before.total += s.total
		expected += s.total * m.rate(m.shape.at(h))
	}
	if before.total == 0 {
		return 0
	}
	before.expected = logit(expected / before.total)
	wander := float64(m.shape.wander)
	signal := wander * wander * expected * (1 - expected/before.total) // against a sampling noise of 1
	return wanderKept * min(max(before.residual()*signal/(signal+1), -2*wander), 2*wander)
}

// At returns what is usual for the whole hour around a time, by what is known now.
func (m *Model) At(when int64, sigmas float64) Expectation {
	at := when / hour
	e := Expectation{Rate: m.rate(m.shape.at(at)), Known: m.known, Margin: sigmas * m.shape.wanderAt(at)}
	traffic := max(m.traffic(at), 1)
	e.Low = min(max((m.furthest(at, traffic, -1)+m.peaks(when, when, -1))/traffic, 0), e.Rate)
	e.High = max(min((m.furthest(at, traffic, +1)+m.peaks(when, when, +1))/traffic, 1), e.Rate)
	return e
}

func (m *Model) rate(offset float64) float64 { return rateOf(m.level + offset) }

// traffic guesses the observations in an hour, which may not be over yet.
func (m *Model) traffic(at int64) float64 {
	return max(m.hours.total(at), m.hours.total(at-1), m.hours.total(at-hoursPerDay))
}
