package guard

import (
	"math"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Comparison is an == or != with fields on both sides. It holds each as it is written.
type Comparison struct {
	Sides    [2]string
	Operator string
	// Within is the whole expression.
	Within string
}

// A form is a rough class of values. Two sides that spell their classes alike have the same forms.
type form uint8

const (
	whole    form = iota
	negative      // such as -1 for no label
	fraction
	word
	quoted      // as in b'cat'
	placeholder // what some programs write for no value
	list
	forms // how many there are
)

// formOf also returns the value of a whole number.
func formOf(v value.Value) (form, float64) {
	if len(v.Text) == 1 && v.Text[0]-'0' <= 9 { // the commonest classes need no parsing
		return whole, float64(v.Text[0] - '0')
	}
	switch v.Text {
	case "NA", "N/A", "n/a", "<NA>", "None", "NaT", "nil", "undefined", "?", "-", ".", "unlabeled", "unlabelled":
		return placeholder, 0
	}
	number, isNumber := v.Float()
	switch {
	case isNumber && number != math.Trunc(number):
		return fraction, 0
	case isNumber && number < 0:
		return negative, 0
	case isNumber:
		return whole, number
	case v.Text == "":
		return word, 0
	case v.Kind == value.Nested || v.Text[0] == '[':
		return list, 0
	}
	if last := v.Text[len(v.Text)-1]; last == '\'' || last == '"' {
		return quoted, 0
	}
	return word, 0
}

// maxDistinct is how many values of each side are kept, to tell whether the two share any.
const maxDistinct = 32

// A tally sums up the values of one comparison.
type tally struct {
	*Comparison
	equal, unequal uint64
	matched        [forms]bool // the forms that equal values have had
	sides          [2]side
}

// A side is the values that one side had where it differed from the other.
type side struct {
	forms           [forms]sighting
	lowest, highest float64 // of the whole numbers
	// These are kept only until the sides are first equal.
	distinct []string
	elements int // a list counts as many as it has
}

func newTally(c *Comparison) tally {
	empty := side{lowest: math.Inf(1), highest: math.Inf(-1)}
	return tally{Comparison: c, sides: [2]side{empty, empty}}
}

func (t *tally) noteEqual(left, right value.Value) {
	t.equal++
	f, _ := formOf(left)
	t.matched[f] = true
	if left.Text != right.Text { // such as yes and 1
		f, _ = formOf(right)
		t.matched[f] = true
	}
}

// noteUnequal counts one side's value, and returns the sighting of its form.
func (t *tally) noteUnequal(index int, v value.Value) *sighting {
	s := &t.sides[index]
	f, number := formOf(v)
	if f == whole {
		s.lowest, s.highest = min(s.lowest, number), max(s.highest, number)
	}
	if t.equal == 0 {
		s.addDistinct(v.String())
		s.elements++
		if f == list {
			s.elements += strings.Count(v.Text, ",")
		}
	}
	s.forms[f].count++
	return &s.forms[f]
}

func (s *side) addDistinct(text string) {
	if len(s.distinct) < maxDistinct && !slices.Contains(s.distinct, text) {
		s.distinct = append(s.distinct, strings.Clone(text))
	}
}

func (t *tally) merge(later *tally) {
	t.equal += later.equal
	t.unequal += later.unequal
	for i := range t.sides {
		s, l := &t.sides[i], &later.sides[i]
		for f := range forms {
			s.forms[f].merge(&l.forms[f])
			t.matched[f] = t.matched[f] || later.matched[f]
		}
		s.lowest, s.highest = min(s.lowest, l.lowest), max(s.highest, l.highest)
		s.elements += l.elements
		for _, text := range l.distinct {
			s.addDistinct(text)
		}
	}
}
