package usual

import (
	"math"

	"github.com/driftcar/driftcar/detector"
)

// Restate puts the model on another scale, since its series' values will be. rateOf gives a past
// hour's rate on that scale. The windows start anew, and the next fit is due at once.
func (m *Model) Restate(level Level, rateOf func(hour int64, old float64) float64, life detector.Counts) {
	m.level.base, m.level.since = level.Counts(), life
	if !m.Timed() {
		return
	}
	m.hours.restate(rateOf)
	m.hours.opening = life
	m.marks.set([]Mark{{Time: m.now(), Counts: life}})
	m.fittedAt, m.fittedTotal, m.saved = m.hours.current-youngHours, 0, false
}

func (h *hourlyCounts) restate(rateOf func(hour int64, old float64) float64) {
	var carried float64 // so that thin hours are not all rounded the same way
	for at := h.oldest(); at < h.current; at++ {
		s, stored := h.sample(at), &h.past[at-h.oldest()]
		exact := s.total * rateOf(at, s.ones/max(s.total, 1))
		ones := min(max(math.Round(exact+carried), 0), math.Floor(s.total))
		carried += exact - ones
		stored.ones = stored.ones&flagBit | packCount(uint64(ones))
		stored.zeros = stored.zeros&flagBit | packCount(uint64(s.total-ones))
	}
}
