package usual

import (
	"iter"
	"math"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// A Window is a series' latest observations, and the time of the first of them.
type Window struct {
	detector.Counts
	Time int64
}

// Start returns where the window begins, given the lifetime counts.
func (w Window) Start(life detector.Counts) Mark { return Mark{w.Time, life.Minus(w.Counts)} }

// Windows yields windows from a minute to a day long, or more in a thin series. The shortest comes first.
func (m *Model) Windows(life detector.Counts) iter.Seq[Window] {
	return func(yield func(Window) bool) {
		for mark := range m.marks.backward() {
			if !yield(mark.Window(life)) {
				return
			}
		}
	}
}

// Length returns how long a window is. Its latest observation may be a poll, which stands for an interval.
func (m *Model) Length(w Window) int64 {
	if !m.Timed() {
		return 0
	}
	return max(m.now()-w.Time, 0) + max(m.spacing, minute)
}

// spread yields the hours of a window, newest first, each with its number of observations.
func (m *Model) spread(w Window, life detector.Counts) iter.Seq2[int64, float64] {
	return func(yield func(int64, float64) bool) {
		first, left := max(m.hours.oldest(), w.Time/hour), float64(w.Total)
		inHour := float64(life.Total - m.hours.opening.Total)
		for at := m.hours.current; left >= 1; at-- {
			n := min(inHour, left)
			if at <= first {
				n = left
			}
			if n > 0 && !yield(at, n) {
				return
			}
			left -= n
			inHour = m.hours.total(at - 1)
		}
	}
}

func (m *Model) expectedOnes(l Level, w Window, life detector.Counts) (ones float64) {
	if m.shape == nil {
		return l.Rate * float64(w.Total)
	}
	for at, n := range m.spread(w, life) {
		ones += n * l.at(m.shape.at(at))
	}
	return ones
}

// at returns the rate at some offset in log odds from the level.
func (l Level) at(offset float64) float64 { return Scale(l.Rate, math.Exp(offset)) }

// Forecast returns the rate that a level gives a window.
func (m *Model) Forecast(l Level, w Window, life detector.Counts) float64 {
	if m.shape == nil {
		return l.Rate
	}
	if w.Total == 0 {
		return l.at(m.shape.at(m.hours.current))
	}
	return m.expectedOnes(l, w, life) / float64(w.Total)
}

// Known returns how many observations the forecast for a window is worth.
func (m *Model) Known(l Level, w Window) uint64 {
	if m.shape == nil || m.shape.days == 0 {
		return l.Known
	}
	// Each hour's forecast rests on that hour of the days before.
	return min(l.Known, uint64(float64(m.shape.days)*max(float64(w.Total), m.traffic(m.hours.current))))
}

// traffic guesses the observations in an hour, which may not be over yet.
func (m *Model) traffic(at int64) float64 {
	return max(m.hours.total(at), m.hours.total(at-1), m.hours.total(at-hoursPerDay))
}

// ThisHour returns a window that stands for the whole of the present hour.
func (m *Model) ThisHour() Window {
	return Window{Counts: detector.Counts{Total: uint64(max(m.traffic(m.hours.current), 1))}, Time: m.now()}
}

// Outage returns the rate from which on a window is an outage, whatever the series has been through.
func (m *Model) Outage(l Level, w Window, dir detector.Direction) float64 {
	rate, far := tuning.OutageRate, l.Times(tuning.OutageOdds, dir).Rate
	if m.Length(w) < int64(tuning.OutageLasts) {
		rate = 1
	}
	if dir == detector.Down {
		return min(1-rate, far)
	}
	return max(rate, far)
}
