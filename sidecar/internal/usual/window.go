package usual

import (
	"iter"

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

// LastMinute returns the window since the start of the minute that had observations before the present one.
func (m *Model) LastMinute(life detector.Counts) (last Window) {
	for last = range m.Windows(life) {
		if last.Time < m.now() {
			break
		}
	}
	return last
}

// Length returns how long a window is. Its latest observation may be a poll, which stands for an interval.
func (m *Model) Length(w Window) int64 {
	if !m.Timed() {
		return 0
	}
	return max(m.now()-w.Time, 0) + max(m.spacing, minute)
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
