package usual

import (
	"math"

	"github.com/driftcar/driftcar/detector"
)

// Scaled returns the level on a scale that is some factor higher, given how many observations the factor is worth.
func (l Level) Scaled(factor float64, known uint64) Level {
	return Level{min(l.Rate*factor, 1), min(l.Known, known)}
}

// Restate puts the model on another scale, since its series' values will be. The past hours take the
// given rates, or else their own times a factor. The windows start anew, and the next fit is due at once.
func (m *Model) Restate(level Level, hourly map[int64]float64, factor float64, life detector.Counts) {
	m.level.base, m.level.since = level.Counts(), life
	if !m.Timed() {
		return
	}
	m.hours.restate(hourly, factor)
	m.hours.opening = life
	m.marks.set([]Mark{{Time: m.now(), Counts: life}})
	m.fittedAt, m.fittedTotal, m.saved = m.hours.current-youngHours, 0, false
}

func (h *hourlyCounts) restate(rates map[int64]float64, factor float64) {
	var carried float64 // so that thin hours are not all rounded the same way
	for at := h.oldest(); at < h.current; at++ {
		s, stored := h.sample(at), &h.past[at-h.oldest()]
		exact := s.ones * factor
		if rate, isKnown := rates[at]; isKnown {
			exact = s.total * rate
		}
		exact = min(exact, s.total)
		ones := min(max(math.Round(exact+carried), 0), math.Floor(s.total))
		carried += exact - ones
		stored.ones = stored.ones&flagBit | packCount(uint64(ones))
		stored.zeros = stored.zeros&flagBit | packCount(uint64(s.total-ones))
	}
}
