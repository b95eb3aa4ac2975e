package segment

import (
	"iter"
	"math"
	"slices"

	"github.com/driftcar/driftcar/detector"
)

// An alert's start is where the rate as a whole changed most, and chance can put that
// well off. Too late a start leaves few new hits, and too early a one dilutes them.

// plentyOfHits is about what it takes to show a segment with a tenth of the traffic beyond doubt.
const plentyOfHits = 60

// otherStarts yields the shift as if it had begun earlier or later. Their counts are estimates.
func (s *Sample) otherStarts(shift Shift) iter.Seq[Shift] {
	return func(yield func(Shift) bool) {
		var hits []uint64
		for _, r := range s.Rings[shift.hit()] {
			for i := range r.Entries {
				hits = append(hits, r.Entries[i].Index)
			}
		}
		slices.Sort(hits)
		first, _ := slices.BinarySearch(hits, shift.Start)
		since := len(hits) - first
		tries := []int{2 * since, 4 * since}
		if since > plentyOfHits {
			tries = []int{since / 2, since / 4}
		}
		for _, n := range tries {
			if n == 0 || 2*n > len(hits) {
				return
			}
			if !yield(shift.from(hits[len(hits)-n], float64(n)/float64(since))) {
				return
			}
		}
	}
}

// from returns the shift with another start, since which there have been so many times its hits.
func (s Shift) from(start uint64, times float64) Shift {
	total := s.Start + s.After.Total - start
	hits := min(uint64(math.Round(times*countOf(s.After, s.hit()))), total)
	after := detector.Counts{Ones: hits, Total: total}
	if s.hit() == 0 {
		after.Ones = total - hits
	}
	s.Left, s.Start, s.After = min(s.Left, start), start, after
	return s
}
