package segment

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// A faulty device is often slow too, and then its name and its latency explain a shift equally well.
// Both are named, and the value first, since that can be acted on.

const (
	// leastOverlap is how many of the new hits in either segment must be in both.
	leastOverlap = 0.6
	// mostSizeRatio is how many times the traffic of one the other may have. A wide one holds the hits, but says less.
	mostSizeRatio = 2
)

func isRange(s alert.Segment) bool { return s.Above != nil || s.Below != nil }

// withOverlap returns the best candidate alone, or else a value and a range, of which it is one.
func (f *search) withOverlap(best candidate, columns []*column) []candidate {
	others := slices.DeleteFunc(slices.Clone(columns), func(c *column) bool { return c == best.column })
	other, margin := f.best(others, func(s alert.Segment) bool { return isRange(s) != isRange(best.Segment) })
	if margin < laterMargin || !f.areAlikeInSize(best.tally, other.tally) || overlap(&best, &other) < leastOverlap {
		return []candidate{best}
	}
	value, number := best, other
	if isRange(best.Segment) {
		value, number = other, best
	}
	number.Overlaps = true
	return []candidate{value, number}
}

func (f *search) areAlikeInSize(a, b tally) bool {
	sizeA, sizeB := f.trafficAfter(a), f.trafficAfter(b)
	return max(sizeA, sizeB) <= mostSizeRatio*min(sizeA, sizeB)
}

// overlap returns which part of the unexplained new hits in either candidate is in both.
func overlap(a, b *candidate) float64 {
	inA := map[*row]bool{}
	for r := range a.rows {
		inA[r] = true
	}
	var both float64
	for r := range b.rows {
		if inA[r] && r.group == hitsAfter && !r.explained {
			both++
		}
	}
	return both / (a.tally[hitsAfter] + b.tally[hitsAfter] - both)
}
