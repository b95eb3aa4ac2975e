package expr

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// maxComparedShown is how many bytes of each compared value check shows.
const maxComparedShown = 60

// A comparison is the two sides of an operator, and the operator as it is written.
type comparison struct {
	x, y     *Expr
	operator string
	guarded  *guard.Comparison // nil unless both sides read fields

	hints         hints
	keepsMismatch bool
}

func compare(x *Expr, operator string, y *Expr) *comparison {
	return &comparison{x: x, y: y, operator: operator, hints: hintsFor(x, operator, y)}
}

func (c *comparison) equality(want bool) evaluator {
	return func(e *Env) value.Value {
		a := c.x.eval(e)
		if !a.OK() {
			return a
		}
		b := c.y.eval(e)
		if !b.OK() {
			return value.Value{}
		}
		if e.Tracing {
			c.trace(e, a, b)
		}
		equal := c.sameValue(e, a, b)
		if !equal {
			equal = c.lookAgain(e, a, b)
		}
		if c.guarded != nil && e.Evidence != nil {
			e.Evidence.Compared(c.guarded, e.Record, a, b, equal)
		}
		if !equal && c.keepsMismatch {
			e.Mismatch = Mismatch{a, b}
		}
		return value.OfBool(equal == want)
	}
}

// sameValue compares two single values. Where the answer depends on what they stand for, it leaves a hint.
func (c *comparison) sameValue(e *Env, a, b value.Value) bool {
	likeness := value.Liken(a, b)
	if likeness == value.Same || likeness == value.Different {
		return likeness == value.Same
	}
	if c.x.isText || c.y.isText {
		return false
	}
	if likeness == value.SameAsBits {
		e.suspect(c.hints.bits)
		return false
	}
	if likeness == value.SameAsDecimal && c.mayBeVersions(a, b) {
		return false
	}
	e.suspect(c.hints.numbers)
	return true
}

// mayBeVersions reports whether the user wrote one side in quotes, and the other is not known to be a number.
func (c *comparison) mayBeVersions(a, b value.Value) bool {
	return (c.x.isQuoted || c.y.isQuoted) && a.Kind == b.Kind && !a.Unquoted && !b.Unquoted
}

// lookAgain compares values whose texts differ, as lists or by their sole elements.
// It leaves a hint if they differ in a way that the user may not have meant.
func (c *comparison) lookAgain(e *Env, a, b value.Value) (equal bool) {
	if a.MayHaveElements() || b.MayHaveElements() {
		if c.equal(e, a, b) {
			return true
		}
		a, b = e.sole(a), e.sole(b)
		if c.equal(e, a, b) {
			return true
		}
		if e.isOnlyWord(a, b) || e.isOnlyWord(b, a) {
			e.suspect(c.hints.prose)
			return false
		}
		if e.isList(a) != e.isList(b) {
			e.suspect(c.hints.list)
			return false
		}
		if e.areReordered(a, b) {
			e.suspect(c.hints.order)
			return false
		}
	}
	if a.Text != "" && value.Alike(a.Text, b.Text) {
		e.suspect(c.hints.letterCase)
	} else if value.LookAlike(a.Text, b.Text) {
		e.suspect(c.hints.form)
	}
	return false
}

// isOnlyWord reports whether list is the likes of [cat], and word is cat.
func (e *Env) isOnlyWord(list, word value.Value) bool {
	elements, _ := e.collections.Open(list)
	return elements.MayBeProse && len(elements.Values) == 1 && value.Equal(elements.Values[0], word)
}

// equal is sameValue that compares two lists element by element.
func (c *comparison) equal(e *Env, a, b value.Value) bool {
	if !a.OK() || !b.OK() {
		return a.Kind == b.Kind
	}
	if c.sameValue(e, a, b) {
		return true
	}
	left, _ := e.collections.Open(a)
	right, _ := e.collections.Open(b)
	if !left.IsList || !right.IsList {
		return false
	}
	if left.IsSet || right.IsSet {
		left.Values = slices.SortedFunc(slices.Values(left.Values), sortOrder)
		right.Values = slices.SortedFunc(slices.Values(right.Values), sortOrder)
	}
	return slices.EqualFunc(left.Values, right.Values, func(a, b value.Value) bool { return c.equal(e, a, b) })
}

// ordering is true when the comparison's result is between lo and hi.
func (c *comparison) ordering(lo, hi int) evaluator {
	return func(e *Env) value.Value {
		a := c.x.eval(e)
		if !a.OK() {
			return a
		}
		b := c.y.eval(e)
		order, ok := value.Compare(a, b)
		if !ok && b.OK() {
			order, ok = c.orderSoleElements(e, a, b)
		}
		if c.mayBeVersions(a, b) && ordersOtherwiseAsVersions(a.Text, b.Text, order) {
			e.suspect(c.hints.versions)
		}
		if e.Tracing && ok {
			c.trace(e, a, b)
		}
		return boolIf(lo <= order && order <= hi, ok)
	}
}

// ordersOtherwiseAsVersions is true of 1.9 and 1.10, given their order as numbers.
func ordersOtherwiseAsVersions(a, b string, order int) bool {
	majorA, minorA := ascii.Cut(a, '.')
	majorB, minorB := ascii.Cut(b, '.')
	x, okA := value.ParseNumber(minorA)
	y, okB := value.ParseNumber(minorB)
	return okA && okB && majorA == majorB && cmp.Compare(x, y) != order
}

// orderSoleElements orders values that may be lists of one, or else says which is no number.
func (c *comparison) orderSoleElements(e *Env, a, b value.Value) (order int, ok bool) {
	a, b = e.sole(a), e.sole(b)
	order, ok = value.Compare(a, b)
	if ok {
		return order, true
	}
	if _, isNumber := a.Float(); isNumber {
		e.notNumber(c.y, b)
	} else {
		e.notNumber(c.x, a)
	}
	return 0, false
}

func (c *comparison) trace(e *Env, a, b value.Value) {
	e.Compared = append(e.Compared, shown(a)+" "+c.operator+" "+shown(b))
}

// shown puts text in quotes, so that space and control characters can be seen.
func shown(v value.Value) string {
	s := record.Clip(v.String(), maxComparedShown)
	_, isNumber := v.Float()
	isBareNumber := isNumber && s == value.Trim(s)
	if v.Kind != value.Text || isBareNumber {
		return s
	}
	return strconv.Quote(s)
}
