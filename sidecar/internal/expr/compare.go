package expr

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// maxComparedShown is how many bytes of each compared value check shows.
const maxComparedShown = 60

// A comparison is the two sides of an operator, and the operator as it is written.
type comparison struct {
	x, y     *Expr
	operator string

	caseHint, listHint string
	keepsMismatch      bool
}

func compare(x *Expr, operator string, y *Expr) *comparison {
	return &comparison{x: x, y: y, operator: operator}
}

func (c *comparison) equality(want bool) evaluator {
	c.caseHint = fmt.Sprintf("%s and %s differ only in letter case, which counts as different; "+
		"if it should not, write lower(%[1]s) %[3]s lower(%[2]s)", c.x, c.y, c.operator)
	c.listHint = fmt.Sprintf("%s %s %s compares a list with a single value, which counts as different; "+
		"pick an element with [0] or argmax(), search with contains(), or use for_each", c.x, c.operator, c.y)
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
		equal := value.Equal(a, b)
		if !equal {
			equal = c.lookAgain(e, a, b)
		}
		if !equal && c.keepsMismatch {
			e.Mismatch = Mismatch{a, b}
		}
		return value.OfBool(equal == want)
	}
}

// lookAgain compares values whose texts differ, as lists or by their sole elements.
// It leaves a hint if they differ in a way that the user may not have meant.
func (c *comparison) lookAgain(e *Env, a, b value.Value) (equal bool) {
	if bracketed(a) || bracketed(b) {
		a, b = e.sole(a), e.sole(b)
		if e.equal(a, b) {
			return true
		}
		if e.isList(a) != e.isList(b) {
			e.Hint = record.Fault{Reason: record.Suspect, Want: c.listHint}
			return false
		}
	}
	if a.Text != "" && value.Alike(a.Text, b.Text) {
		e.Hint = record.Fault{Reason: record.Suspect, Want: c.caseHint}
	}
	return false
}

func (e *Env) isList(v value.Value) bool {
	if !bracketed(v) {
		return false
	}
	elements, _ := e.collections.Open(v)
	return elements.IsList
}

// equal is [value.Equal] that compares two lists element by element.
func (e *Env) equal(a, b value.Value) bool {
	if !a.OK() || !b.OK() {
		return a.Kind == b.Kind
	}
	if value.Equal(a, b) {
		return true
	}
	if !e.isList(a) || !e.isList(b) {
		return false
	}
	left, _ := e.collections.Open(a)
	right, _ := e.collections.Open(b)
	return slices.EqualFunc(left.Values, right.Values, e.equal)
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
		if e.Tracing && ok {
			c.trace(e, a, b)
		}
		return boolIf(lo <= order && order <= hi, ok)
	}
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
	isBareNumber := isNumber && s == strings.TrimSpace(s)
	if v.Kind != value.Text || isBareNumber {
		return s
	}
	return strconv.Quote(s)
}
