package expr

import (
	"math"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

func unary(op *hclsyntax.Operation, x *Expr) evaluator {
	if op == hclsyntax.OpNegate {
		return numeric(x, func(f float64) float64 { return -f })
	}
	return func(e *Env) value.Value {
		bit, ok := x.Bit(e)
		return boolIf(!bit, ok)
	}
}

// boolIf returns b as a value if ok, and otherwise no value.
func boolIf(b, ok bool) value.Value {
	if !ok {
		return value.Value{}
	}
	return value.OfBool(b)
}

func numeric(x *Expr, f func(float64) float64) evaluator {
	return func(e *Env) value.Value {
		a, ok := x.Float(e)
		if !ok {
			return value.Value{}
		}
		return value.OfNumber(f(a))
	}
}

func (c *compiler) binary(n *Expr, e *hclsyntax.BinaryOpExpr) evaluator {
	x, y := c.operand(e.LHS), c.operand(e.RHS)
	switch e.Op {
	case hclsyntax.OpLogicalAnd, hclsyntax.OpLogicalOr:
		return logical(x, y, e.Op == hclsyntax.OpLogicalOr)
	case hclsyntax.OpEqual, hclsyntax.OpNotEqual:
		for _, side := range []hclsyntax.Expression{e.LHS, e.RHS} {
			if v, ok := constant(side); ok && v.Text == "" {
				return c.fail(side, "Comparison with empty text", "A record with an empty field is skipped before it is compared. Use has(record.name) to test for a value.")
			}
		}
		if e.Op == hclsyntax.OpEqual {
			return c.equality(x, "==", y)
		}
		return c.equality(x, "!=", y)
	case hclsyntax.OpLessThan:
		return compare(x, "<", y).ordering(-1, -1)
	case hclsyntax.OpLessThanOrEqual:
		return compare(x, "<=", y).ordering(-1, 0)
	case hclsyntax.OpGreaterThan:
		return compare(x, ">", y).ordering(1, 1)
	case hclsyntax.OpGreaterThanOrEqual:
		return compare(x, ">=", y).ordering(0, 1)
	case hclsyntax.OpAdd:
		return arithmetic(n, x, y, func(a, b float64) float64 { return a + b })
	case hclsyntax.OpSubtract:
		return arithmetic(n, x, y, func(a, b float64) float64 { return a - b })
	case hclsyntax.OpMultiply:
		return arithmetic(n, x, y, func(a, b float64) float64 { return a * b })
	case hclsyntax.OpDivide:
		return arithmetic(n, x, y, func(a, b float64) float64 { return a / b })
	default:
		return arithmetic(n, x, y, math.Mod)
	}
}

// logical evaluates y only if x is not the value that decides: true for ||, and false for &&.
func logical(x, y *Expr, deciding bool) evaluator {
	return func(e *Env) value.Value {
		bit, ok := x.Bit(e)
		if ok && bit != deciding {
			bit, ok = y.Bit(e)
		}
		return boolIf(bit, ok)
	}
}

func arithmetic(n, x, y *Expr, op func(a, b float64) float64) evaluator {
	return func(e *Env) value.Value {
		a, ok := x.Float(e)
		if !ok {
			return value.Value{}
		}
		b, ok := y.Float(e)
		if !ok {
			return value.Value{}
		}
		return n.number(e, op(a, b))
	}
}
