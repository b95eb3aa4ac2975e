package counters

import (
	"math"
	"slices"
	"time"
)

// shortestGap keeps records that were read at one instant from implying an endless rate.
const shortestGap = int64(time.Millisecond)

// traffic is how much a process's counters have lately grown.
type traffic struct {
	// Sizes holds the latest blocks, newest first, and Gaps the nanoseconds that
	// each took. Three are the fewest whose median ignores one odd block.
	Sizes, Gaps [3]float64
	// GrewAt is when the counters last moved, in Unix nanoseconds. It is not the
	// time of the last poll, since a server repeats a value until it has a newer one.
	GrewAt int64
}

func (t *traffic) add(size uint64, at int64) {
	copy(t.Sizes[1:], t.Sizes[:])
	copy(t.Gaps[1:], t.Gaps[:])
	t.Sizes[0] = float64(size)
	t.Gaps[0] = float64(max(at-t.GrewAt, shortestGap))
}

// expect returns the usual and the most growth that the latest blocks suggest by
// a given time. The usual is 0 until two blocks are known, and the most until one is.
func (t *traffic) expect(at int64) (usual, most float64) {
	var scaled [3]float64
	for i, size := range t.Sizes {
		if size > 0 {
			scaled[i] = size * math.Max(1, float64(at-t.GrewAt)/t.Gaps[i])
		}
	}
	slices.Sort(scaled[:])
	return scaled[1], scaled[2]
}
