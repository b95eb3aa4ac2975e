package expr

import (
	"github.com/hashicorp/hcl/v2"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Mismatch is the values of the two [Expr.Sides], where they differed.
type Mismatch struct{ Left, Right value.Value }

// Sides returns the operands of the expression's one == or != that has fields on both sides.
// They are nil if it has none or several, or is nil itself.
func (n *Expr) Sides() (left, right *Expr) {
	if n == nil || n.sides == nil {
		return nil, nil
	}
	return n.sides.x, n.sides.y
}

// operand compiles a part of an expression that knows which fields it reads.
func (c *compiler) operand(e hcl.Expression) *Expr {
	all := c.fields
	c.fields = map[string][]*record.Field{}
	n := c.compile(e)
	n.fields, c.fields = c.fields, all
	for root, fields := range n.fields {
		all[root] = append(all[root], fields...)
	}
	return n
}

// equality compiles == or !=, and notes it if both sides read fields.
func (c *compiler) equality(x *Expr, operator string, y *Expr) evaluator {
	sides := compare(x, operator, y)
	if len(x.fields) > 0 && len(y.fields) > 0 {
		c.equalities = append(c.equalities, sides)
	}
	return sides.equality(operator == "==")
}
