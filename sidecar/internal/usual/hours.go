package usual

import (
	"math/bits"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// keptHours is how much history there is.
const keptHours = int(tuning.History / time.Hour)

// growthHours is the least by which the history grows. See codec.Compact for why it is not less.
const growthHours = 32

// hourlyCounts holds the counts of each recent hour.
type hourlyCounts struct {
	current int64           // the hour that is being filled
	opening detector.Counts // the lifetime counts when it began
	past    []packedCounts  // the hours before it, oldest first
	// incidentUntil is the last hour of the latest incident, which may be the current one.
	incidentUntil int64
}

// advance closes the current hour, if the hour to is a later one.
func (h *hourlyCounts) advance(to int64, life detector.Counts) {
	if to <= h.current {
		return
	}
	closed := pack(life.Minus(h.opening))
	if h.current == h.incidentUntil {
		closed.ones |= flagBit
	}
	h.push(closed)
	// Whole weeks of a gap are left out. So no gap, and no wrong time, wipes out the history.
	for range (to - h.current - 1) % hoursPerWeek {
		h.push(packedCounts{})
	}
	h.current, h.opening = to, life
}

func (h *hourlyCounts) push(c packedCounts) {
	if len(h.past) == keptHours {
		h.past = append(h.past[:0], h.past[1:]...)
	}
	if n := len(h.past); n == cap(h.past) {
		// Append would double it, or take it far beyond keptHours.
		h.past = append(make([]packedCounts, 0, min(n+growthHours+n/8, keptHours)), h.past...)
	}
	h.past = append(h.past, c)
}

// turnBack makes an earlier hour the current one, and forgets those after it.
func (h *hourlyCounts) turnBack(to int64, life detector.Counts) {
	h.current -= (h.current - to) / hoursPerWeek * hoursPerWeek // as in advance
	if to == h.current {
		return
	}
	h.opening = life
	if to >= h.oldest() {
		s := h.sample(to)
		h.opening = life.Minus(detector.Counts{Ones: min(uint64(s.ones), life.Ones), Total: min(uint64(s.total), life.Total)})
	}
	h.past = h.past[:max(to-h.oldest(), 0)]
	h.current = to
}

// appendSamples appends the closed hours that had observations.
func (h *hourlyCounts) appendSamples(samples []sample) []sample {
	shifted := false
	for at := h.oldest(); at < h.current; at++ {
		s := h.sample(at)
		shifted = shifted || s.shifted
		if s.total > 0 {
			s.shifted, shifted = shifted, false
			samples = append(samples, s)
		}
	}
	return samples
}

// flagShift notes that the level moved in an hour, or else in the nearest closed one.
func (h *hourlyCounts) flagShift(at int64) {
	if at = min(at, h.current-1); at >= h.oldest() {
		h.past[at-h.oldest()].zeros |= flagBit
	}
}

// flagIncident notes that some hours had an incident, and so no shift that lasted.
func (h *hourlyCounts) flagIncident(from, to int64) {
	for at := max(from, h.oldest()); at <= to && at < h.current; at++ {
		h.past[at-h.oldest()].ones |= flagBit
		h.past[at-h.oldest()].zeros &^= flagBit
	}
	h.incidentUntil = to
}

func (h *hourlyCounts) oldest() int64 { return h.current - int64(len(h.past)) }

// sample returns the counts of a closed hour.
func (h *hourlyCounts) sample(at int64) sample {
	c := h.past[at-h.oldest()]
	return sample{
		at: at, ones: c.ones.value(), total: c.ones.value() + c.zeros.value(),
		incident: c.ones&flagBit != 0, shifted: c.zeros&flagBit != 0,
	}
}

// total returns the observations in a closed hour, or 0 for any other.
func (h *hourlyCounts) total(at int64) float64 {
	if at < h.oldest() || at >= h.current {
		return 0
	}
	c := h.past[at-h.oldest()]
	return c.ones.value() + c.zeros.value()
}

// packedCounts is an hour's counts in four bytes. Only the model reads them,
// so no reported count is ever rounded.
type packedCounts struct{ ones, zeros packedCount }

func pack(c detector.Counts) packedCounts {
	return packedCounts{packCount(c.Ones), packCount(c.Total - c.Ones)}
}

// A packedCount is a floating-point number with ten significant bits. It holds
// up to 2^41, and has a bit to spare.
type packedCount uint16

const (
	significantBits = 10
	largestCount    = 1<<41 - 1
	// flagBit is set in the ones of an hour that had an incident, and in the zeros of one in which the level moved.
	flagBit packedCount = 1 << 15
)

func packCount(n uint64) packedCount {
	n = min(n, largestCount)
	dropped := max(bits.Len64(n)-significantBits, 0)
	return packedCount(dropped<<significantBits) | packedCount(n>>dropped)
}

// value returns the middle of the counts that pack to c.
func (c packedCount) value() float64 {
	step := float64(uint64(1) << (c &^ flagBit >> significantBits))
	return float64(c&(1<<significantBits-1))*step + (step-1)/2
}
