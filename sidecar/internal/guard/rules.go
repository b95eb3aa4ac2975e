package guard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// maxValuesListed is how many values of each side a finding names.
const maxValuesListed = 3

// findings applies the rules to one comparison. The first that holds explains it best.
// A near miss says better than any of them why two sides share no value.
func (t *tally) findings(hasNearMisses bool) []Finding {
	switch {
	case t.isOffByOne(0):
		return []Finding{t.offByOne(0)}
	case t.isOffByOne(1):
		return []Finding{t.offByOne(1)}
	case t.sharesNoValue() && !hasNearMisses:
		return []Finding{t.noSharedValue()}
	case t.equal+t.unequal < Enough:
		return nil
	}
	return append(t.strays(0), t.strays(1)...)
}

func (t *tally) finding(kind Kind, count uint64, example Example, why string) Finding {
	return Finding{Kind: kind, Subject: t.Sides[0] + " " + t.Operator + " " + t.Sides[1], Count: count, Why: why, Example: example}
}

// commonest returns the form that a side has most often.
func (s *side) commonest() (commonest form) {
	for f := range forms {
		if s.forms[f].count > s.forms[commonest].count {
			commonest = f
		}
	}
	return commonest
}

func (s *side) example() Example { return s.forms[s.commonest()].Example }

// isOffByOne reports whether the sides mostly differ, with one counting its classes from 0 and the other from 1.
func (t *tally) isOffByOne(fromZero int) bool {
	low, high := &t.sides[fromZero], &t.sides[1-fromZero]
	isShifted := low.lowest == 0 && high.lowest == 1 && low.highest > 0 && high.highest == low.highest+1
	return isShifted && t.unequal >= Enough && t.unequal > t.equal
}

func (t *tally) offByOne(fromZero int) Finding {
	low := &t.sides[fromZero]
	why := fmt.Sprintf("%s runs from 0 to %v, but %s from 1 to %v, and they mostly differ; if they number the same classes, compare %[1]s + 1",
		t.Sides[fromZero], low.highest, t.Sides[1-fromZero], low.highest+1)
	return t.finding(OffByOne, t.unequal, low.example(), why)
}

func (t *tally) sharesNoValue() bool {
	isShared := func(text string) bool { return slices.Contains(t.sides[1].distinct, text) }
	return t.equal == 0 && t.sides[0].elements >= Enough && !slices.ContainsFunc(t.sides[0].distinct, isShared)
}

func (t *tally) noSharedValue() Finding {
	odd := 0 // the side that is further from a plain class
	if t.sides[1].commonest() > t.sides[0].commonest() {
		odd = 1
	}
	why := fmt.Sprintf("%s and %s never share a value: one has %s and the other %s; %s",
		t.Sides[0], t.Sides[1], t.sides[0].listed(), t.sides[1].listed(), t.remedy(odd, t.sides[odd].commonest()))
	return t.finding(NoSharedValue, t.unequal, t.sides[odd].example(), why)
}

func (s *side) listed() string {
	var values []string
	for _, text := range s.distinct[:min(len(s.distinct), maxValuesListed)] {
		v := value.OfText(text)
		if f, _ := formOf(v); f == list {
			v.Kind = value.Nested
		}
		values = append(values, shown(v))
	}
	return strings.Join(values, ", ")
}

// has reports whether a side has had a form.
func (t *tally) has(index int, f form) bool { return t.matched[f] || t.sides[index].forms[f].count > 0 }

// isStray reports whether a form on one side can hardly be a class. Among
// numbers, that goes for a placeholder even if the other side has one too.
func (t *tally) isStray(index int, f form) bool {
	isAmongNumbers := t.has(index, whole) && !t.has(index, word)
	if f == placeholder && isAmongNumbers {
		return true
	}
	return !t.has(1-index, f)
}

// strays returns a finding for each form of one side that is no class.
func (t *tally) strays(index int) (found []Finding) {
	for _, f := range []form{negative, fraction, word, quoted, placeholder} {
		s := &t.sides[index].forms[f]
		if s.count == 0 || !t.isStray(index, f) {
			continue
		}
		stray := s.values[index]
		if strings.Contains(t.Within, stray) && f != fraction { // it is a default, which the user chose
			continue
		}
		why := fmt.Sprintf("%s has values like %s, which are unlike those of %s and count as different; %s",
			t.Sides[index], stray, t.Sides[1-index], t.remedy(index, f))
		finding := t.finding(StrayValue, s.count, s.Example, why)
		finding.Variant = fmt.Sprint(index, f)
		found = append(found, finding)
	}
	return found
}

// remedy says what to do about a side whose values of some form never equal the other's.
func (t *tally) remedy(index int, f form) string {
	name, first := t.Sides[index], t.sides[index].forms[f].values[index]
	leaveOut := fmt.Sprintf("if %s means no value, leave those records out with --where '%s != %[1]s' (where or truth_where, in a config)", first, name)
	switch f {
	case negative:
		return fmt.Sprintf("%s, and if it is the other side's 0, compare (%s > 0)", leaveOut, name)
	case fraction:
		return fmt.Sprintf("if it is a probability, compare (%s >= 0.5), and if it is a measure, test the size of the difference with abs()", name)
	case quoted:
		return fmt.Sprintf(`take the quotes off with regex(%s, "['\"](.*)['\"]")`, name)
	case placeholder:
		return leaveOut
	case list:
		return fmt.Sprintf("if each element is a prediction, go through them with --for-each '%s' (for_each, in a config) and compare each.value with %s[each.key]", t.Sides[0], t.Sides[1])
	}
	respell := fmt.Sprintf(`spell both alike: cut the class out, as with regex(%s, "[0-9]+"), or look an index's name up, as with ["cat", "dog"][%s]`, name, t.Sides[1-index])
	if t.equal > 0 {
		return leaveOut + ", or else " + respell
	}
	return respell
}
