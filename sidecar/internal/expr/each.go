package expr

import (
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// An Element is one step of for_each: each.key and each.value.
type Element struct{ Key, Value value.Value }

// Elements opens the expression's value, which must be a list or a map. They last until the Env is reset.
func (n *Expr) Elements(e *Env, v value.Value) (value.Collection, bool) {
	if !v.OK() {
		return value.Collection{}, false
	}
	elements, ok := e.collections.Open(v)
	if !ok {
		e.badValue(n, v, "a list or a map")
	}
	return elements, ok
}

// ReadsEach reports whether the expression, which may be nil, names each.key or each.value.
func (n *Expr) ReadsEach() bool { return len(n.Fields(Each)) > 0 }

// each compiles a path that starts at the current element.
func (c *compiler) each(n *Expr, e *hclsyntax.ScopeTraversalExpr, steps []string) evaluator {
	if len(steps) == 0 || !slices.Contains([]string{"key", "value"}, steps[0]) {
		return c.fail(e, "Unknown name", "Write each.key or each.value, or a path such as each.value.score%s.", record.MinusHint(n.source))
	}
	c.fields[Each] = append(c.fields[Each], record.NewField(steps...))
	start := &Expr{eval: func(e *Env) value.Value { return e.Each.Key }}
	if steps[0] == "value" {
		start.eval = func(e *Env) value.Value {
			if !e.Each.Value.OK() {
				return e.empty(n)
			}
			return e.Each.Value
		}
	}
	return traverse(n, start, steps[1:])
}

// A remembered value is that of an expression for the current record.
type remembered struct {
	of    *Expr
	value value.Value
}

// sameForAllElements reports whether e is in a loop, but does not depend on its element.
func (c *compiler) sameForAllElements(e hcl.Expression) bool {
	return slices.Contains(c.roots, Each) && !readsEach(e) && c.splats == 0
}

func readsEach(e hcl.Expression) bool {
	return slices.ContainsFunc(e.Variables(), func(t hcl.Traversal) bool { return t.RootName() == Each })
}

// oncePerRecord keeps a loop from decoding the same list again for each of its elements.
// Bits are not kept, so that check can show their comparisons for every element.
func oncePerRecord(n *Expr, eval evaluator) evaluator {
	return func(e *Env) value.Value {
		for i := range e.remembered {
			if e.remembered[i].of == n {
				return e.remembered[i].value
			}
		}
		v := eval(e)
		if v.OK() && v.Kind != value.Bool {
			e.remembered = append(e.remembered, remembered{n, v})
		}
		return v
	}
}
