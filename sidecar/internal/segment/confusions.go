package segment

import (
	"cmp"
	"math"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Where a bit compared two values and they differed, they are the first two of its entry's fields.
// A pair is named if it has a clearly larger part of the new hits than it had of the earlier ones.

const (
	// The names of the two values. No record's field starts with a NUL.
	leftName, rightName = "\x00l", "\x00r"
	// confusionMargin is by how much a pair's log-likelihood ratio must exceed the log of the number of pairs.
	confusionMargin = 2.5
	// fewestRepeats is how many new hits a pair needs. Free text can come twice by chance.
	fewestRepeats = 3
	// fewestEarlier is how many earlier hits it takes to show which pairs were usual.
	fewestEarlier = 10
	maxConfusions = 3
)

// An ActualSide says which of the two values that a bit compares is the true one.
type ActualSide int

// With UnknownSide, the right one is taken.
const (
	UnknownSide ActualSide = iota
	LeftSide
	RightSide
)

// A mismatch is two values that differed. Its zero value stands for all that are too long to be classes.
type mismatch struct{ left, right string }

// AppendMismatch starts an observation's fields with the two values that its bit found to differ.
func AppendMismatch(buf []byte, left, right string) []byte {
	if max(len(left), len(right)) > longestText { // cut short, different texts would pass for the same
		left, right = "", ""
	}
	return appendPair(appendPair(buf, leftName, left), rightName, right)
}

// mismatch returns what AppendMismatch wrote, if anything.
func (e *entry) mismatch() (m mismatch, ok bool) {
	for name, text := range pairs(record.View(e.Fields)) {
		if name != leftName {
			m.right = text
			return m, name == rightName
		}
		m.left = text
	}
	return m, false
}

// confusions returns the pairs that account for a shift, the most grown first.
func (s *Sample) confusions(shift Shift, cfg *Config) (found []alert.Confusion) {
	f := search{Shift: shift, bit: shift.hit()}
	// Hits without a pair are left out, since a sample from an earlier release has none.
	var paired tally
	byPair := map[mismatch]tally{}
	for _, r := range f.rowsOf(s, cfg.Layouts) {
		if m, ok := r.mismatch(); ok && r.group < missesBefore {
			t := byPair[m]
			t[r.group]++
			byPair[m] = t
			paired[r.group]++
		}
	}
	rivals := float64(max(len(byPair), 2))
	// Where hits used to be very rare, the few that are lacking count as spread evenly.
	lacking := max(fewestEarlier-f.all[hitsBefore], 0)
	for m, t := range byPair {
		if m == (mismatch{}) || t[hitsAfter] < fewestRepeats {
			continue
		}
		score := growthScore(t[hitsAfter], paired[hitsAfter], t[hitsBefore]+lacking/rivals, paired[hitsBefore]+lacking)
		before, after := t[hitsBefore]/max(paired[hitsBefore], 1), t[hitsAfter]/paired[hitsAfter]
		c := f.confusion(before, after)
		if score-math.Log(rivals) >= confusionMargin && c.Share >= before+leastShare*(1-before) {
			c.Actual, c.Predicted = m.oriented(cfg.Actual)
			c.SidesGuessed = cfg.Actual == UnknownSide
			found = append(found, c)
		}
	}
	slices.SortFunc(found, func(a, b alert.Confusion) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.Actual, b.Actual), cmp.Compare(a.Predicted, b.Predicted))
	})
	return found[:min(len(found), maxConfusions)]
}

// confusion gives the figures of a pair that has some part of the hits before the shift, and another after it.
func (f *search) confusion(before, after float64) alert.Confusion {
	stretch := func(part float64, of detector.Counts) alert.Stretch {
		count := part * countOf(of, f.bit)
		return alert.Stretch{Ones: uint64(math.Round(count)), Total: of.Total, Rate: count / float64(max(of.Total, 1))}
	}
	c := alert.Confusion{Before: stretch(before, f.Before), After: stretch(after, f.After)}
	c.Share = min((c.After.Rate-c.Before.Rate)/math.Abs(f.After.Rate()-f.Before.Rate()), 1)
	return c
}

func (m mismatch) oriented(side ActualSide) (actual, predicted string) {
	if side == LeftSide {
		return keep(m.left), keep(m.right)
	}
	return keep(m.right), keep(m.left)
}
