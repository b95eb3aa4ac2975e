package detector

import (
	"math"
	"sort"
)

// findChange is the paper's FindChange: it tests only some borders, and reaches
// at least 1-epsilon of the best score.
//
// The paper counts the window's start as a border too. That split has an empty
// left side and scores 0, so here the candidates run from the first real
// border to the last, and both ends are always tested.
func (s *search) findChange(epsilon float64) {
	if len(s.hull) == 0 {
		return
	}
	var rightBuf, leftBuf [64]int
	byRight := s.findCands(rightBuf[:0], epsilon)
	byLeft := s.findCandsLeft(leftBuf[:0], epsilon)

	// Merge the two lists: one ascends, the other descends, and both hold the two ends.
	prev := -1
	for len(byRight) > 0 {
		c := min(byRight[0], byLeft[len(byLeft)-1])
		if byRight[0] == c {
			byRight = byRight[1:]
		}
		if byLeft[len(byLeft)-1] == c {
			byLeft = byLeft[:len(byLeft)-1]
		}
		s.test(c)
		if prev+1 < c {
			if i := s.findSegment(s.hull[c].left, s.right(prev)); i != prev && i != c {
				s.test(i)
			}
		}
		prev = c
	}
}

func (s *search) right(i int) Counts { return s.end.Minus(s.hull[i].left) }

// findCands is the paper's FindCands: borders, ascending, whose right-hand
// rates approximate those of all the others.
func (s *search) findCands(out []int, epsilon float64) []int {
	last := len(s.hull) - 1
	return ladder(out, last, epsilon, func(i int) float64 {
		right := s.right(i)
		return logRatio(right.Ones, surplus(s.hull[i].left, right))
	})
}

// findCandsLeft is the paper's FindCands': the same for the left-hand rates,
// descending.
func (s *search) findCandsLeft(out []int, epsilon float64) []int {
	last := len(s.hull) - 1
	out = ladder(out, last, epsilon, func(i int) float64 {
		left := s.hull[last-i].left
		return logRatio(left.zeros(), surplus(left, s.right(last-i)))
	})
	for i := range out {
		out[i] = last - out[i]
	}
	return out
}

// logRatio returns log(observed/expected), where expected = observed-excess.
func logRatio(observed uint64, excess float64) float64 {
	return cell(observed, excess) / float64(observed)
}

// ladder appends 0, last, and between them each first index at which the
// increasing function height has grown by more than 1/(1-epsilon).
func ladder(out []int, last int, epsilon float64, height func(int) float64) []int {
	out = append(out, 0)
	for i := 0; i < last; {
		reach, from := height(i)/(1-epsilon), i+1
		i = from + sort.Search(last-from, func(j int) bool { return height(from+j) > reach })
		out = append(out, i)
	}
	return out
}

// findSegment is the paper's FindSegment: the best border when the rates on
// the two sides are fixed at those of low and high. It lies just before the
// first block that high explains at least as well as low.
//
// low is a left side that spans two blocks or more, and high such a right
// side. Only the first block can be all zeros and only the last all ones, so
// both rates lie strictly between 0 and 1 and the logarithms are finite.
func (s *search) findSegment(low, high Counts) int {
	perOne := math.Log(low.Rate() / high.Rate())
	perZero := math.Log(low.flip().Rate() / high.flip().Rate())
	return sort.Search(len(s.hull)-1, func(i int) bool {
		block := s.hull[i+1].left.Minus(s.hull[i].left)
		return float64(block.Ones)*perOne+float64(block.zeros())*perZero <= 0
	})
}
