package usual

import (
	"math/bits"

	"github.com/driftcar/driftcar/detector"
)

// keptHours is three weeks: the fewest in which two can outvote an odd one.
const keptHours = 3 * hoursPerWeek

// hourlyCounts holds the counts of each recent hour.
type hourlyCounts struct {
	current int64           // the hour that is being filled
	opening detector.Counts // the lifetime counts when it began
	past    []packedCounts  // the hours before it, oldest first
}

// advance closes the current hour, if the hour to is a later one.
func (h *hourlyCounts) advance(to int64, life detector.Counts) {
	if to <= h.current {
		return
	}
	h.push(pack(life.Minus(h.opening)))
	for range min(to-h.current-1, keptHours) {
		h.push(packedCounts{})
	}
	h.current, h.opening = to, life
}

func (h *hourlyCounts) push(c packedCounts) {
	if len(h.past) == keptHours {
		h.past = append(h.past[:0], h.past[1:]...)
	}
	h.past = append(h.past, c)
}

func (h *hourlyCounts) oldest() int64 { return h.current - int64(len(h.past)) }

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

// A packedCount is a floating-point number with ten significant bits.
type packedCount uint16

const significantBits = 10

func packCount(n uint64) packedCount {
	dropped := max(bits.Len64(n)-significantBits, 0)
	return packedCount(dropped<<significantBits) | packedCount(n>>dropped)
}

// value returns the middle of the counts that pack to c.
func (c packedCount) value() float64 {
	step := float64(uint64(1) << (c >> significantBits))
	return float64(c&(1<<significantBits-1))*step + (step-1)/2
}
