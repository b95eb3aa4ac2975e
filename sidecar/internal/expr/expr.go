// Package expr compiles HCL expressions into closures over a record. HCL's own
// evaluator converts every operand and needs the whole record as an object,
// which is far too slow to do for each line of a log.
package expr

import (
	"math"
	"strings"

	"github.com/hashicorp/hcl/v2"

	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// The names by which expressions reach their records.
const (
	Record = "record"
	Truth  = "truth"
	Each   = "each" // the current element of for_each
)

// An Env is what expressions are evaluated in. An expression that gives no value
// leaves the reason in Fault.
type Env struct {
	Record, Truth *record.Record
	Each          Element
	Fault         record.Fault
	// Hint is set by a comparison whose result is suspect. Whoever reads it clears it.
	Hint record.Fault
	// Mismatch is set when an expression's [Expr.Sides] differ. Whoever reads it clears it first.
	Mismatch Mismatch
	// Evidence, if set, is told the values of each == and != that has fields on both sides.
	Evidence *guard.Evidence
	// With Tracing, each comparison adds its values to Compared.
	Tracing  bool
	Compared []string

	scratch     []byte
	collections value.Collections
	remembered  []remembered
	highest     highest
	pending     []value.Value // a stack of the elements of lists that are being made
	splatItem   value.Value   // the element that [*] has reached
}

// Reset prepares for a new record. Text from earlier results is no longer valid.
func (e *Env) Reset(rec *record.Record) {
	e.Record, e.scratch, e.remembered = rec, e.scratch[:0], e.remembered[:0]
	e.collections.Reset()
	e.highest.of = ""
}

// Size returns about how many bytes the results since Reset take.
func (e *Env) Size() int { return len(e.scratch) + e.collections.Size() }

// empty notes that an expression has no value, and returns none.
func (e *Env) empty(n *Expr) value.Value {
	e.Fault = record.Fault{Reason: record.EmptyField, Field: n.source}
	return value.Value{}
}

// suspect notes that a result may not be what the user meant.
func (e *Env) suspect(why string) { e.Hint = record.Fault{Reason: record.Suspect, Want: why} }

func (e *Env) badValue(n *Expr, v value.Value, want string) {
	if e.isAbridged(v) {
		want = `a whole list, since "..." stands for some of it; log it with tolist() or json.dumps`
	}
	e.Fault = record.Fault{Reason: record.BadValue, Field: n.source, Got: v.String(), Want: want}
}

// An Expr is a compiled expression.
type Expr struct {
	eval   func(*Env) value.Value
	source string
	fields map[string][]*record.Field // of the whole expression or an operand, by root name
	sides  *comparison

	isQuoted bool // a constant in quotes
	isText   bool // a call of tostring
}

// Compile compiles e, which was parsed from src. It may name the given roots.
func Compile(e hcl.Expression, src []byte, roots ...string) (*Expr, hcl.Diagnostics) {
	c := compiler{src: src, roots: roots, fields: map[string][]*record.Field{}}
	n := c.compile(e)
	n.fields = c.fields
	for _, sides := range c.equalities {
		sides.guarded = &guard.Comparison{Sides: [2]string{sides.x.source, sides.y.source}, Operator: sides.operator, Within: n.source}
	}
	if len(c.equalities) == 1 {
		n.sides = c.equalities[0]
		n.sides.keepsMismatch = true
	}
	return n, c.diags
}

// Fields returns the fields that the expression reads from a root. A nil
// expression reads none.
func (n *Expr) Fields(root string) []*record.Field {
	if n == nil {
		return nil
	}
	return n.fields[root]
}

// String returns the expression as it was written.
func (n *Expr) String() string { return n.source }

// Value evaluates the expression.
func (n *Expr) Value(e *Env) value.Value { return n.eval(e) }

// Bit evaluates the expression as a bit.
func (n *Expr) Bit(e *Env) (bit, ok bool) {
	v := n.eval(e)
	if v.Kind == value.Bool {
		return v.Num != 0, true
	}
	if !v.OK() {
		return false, false
	}
	bit, ok = e.sole(v).Bit()
	if !ok {
		e.badValue(n, v, "a bit (true, false, 1 or 0); compare it with something")
	}
	return bit, ok
}

// Float evaluates the expression as a number.
func (n *Expr) Float(e *Env) (float64, bool) { return n.AsFloat(e, n.eval(e)) }

// AsFloat returns a value of the expression as a number.
func (n *Expr) AsFloat(e *Env, v value.Value) (float64, bool) {
	f, ok := v.Float()
	if ok || !v.OK() {
		return f, ok
	}
	f, ok = e.sole(v).Float()
	if !ok {
		e.notNumber(n, v)
	}
	return f, ok
}

func (e *Env) notNumber(n *Expr, v value.Value) {
	switch {
	case e.isList(v):
		e.badValue(n, v, "a number; pick an element with [0], max() or min(), or use for_each")
	case v.Kind == value.Text && strings.Contains(v.Text, ","):
		e.badValue(n, v, `clearly a number; for a CSV file, set decimal to "," or "."`)
	default:
		e.badValue(n, v, "a number")
	}
}

// Text evaluates the expression as text.
func (n *Expr) Text(e *Env) (string, bool) {
	v := n.eval(e)
	if v.Kind == value.Text {
		return v.Text, true
	}
	return v.String(), v.OK()
}

// number returns the result of arithmetic, unless it is infinite or NaN.
func (n *Expr) number(e *Env, f float64) value.Value {
	v := value.OfNumber(f)
	if math.IsNaN(f) || math.IsInf(f, 0) {
		e.badValue(n, v, "a finite number; guard against dividing by zero")
		return value.Value{}
	}
	return v
}

// text returns s as a result. Unlike a field, a result may be empty.
func text(s string) value.Value { return value.Value{Kind: value.Text, Text: s} }
